"""Between a survey's results and the inversions: their inputs, their work in pieces, and their messages."""
