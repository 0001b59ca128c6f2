"""The tables and files that `groundroll export` writes, one module per family."""
