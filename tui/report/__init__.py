"""The report that a crew takes home, and its figures."""
