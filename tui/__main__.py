"""`python -m groundroll.tui` is the `groundroll` command."""

from .cli import run_and_exit

if __name__ == "__main__":
    run_and_exit()
