"""`groundroll` with no arguments: leads a newcomer to the demo, training or a new survey."""

import argparse
import shlex
import subprocess
import sys

from ..cli import main
from ..text import plain


def arguments(parser: argparse.ArgumentParser) -> None:
    """There are none."""


def run(args: argparse.Namespace) -> int:
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return main(["--help"])
    from ..dashboard.welcome import Welcome

    words = Welcome().run()
    if not words:
        return 0
    typed = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    print(f"Next time, you can type: groundroll {plain(typed)}", flush=True)
    return main(words)
