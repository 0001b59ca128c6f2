"""One module for each chapter. A figure is a function of results and a choice; None means nothing to show."""
