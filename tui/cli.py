"""The `groundroll` command. Only the module of the command that runs is imported, so help is instant."""

import argparse
import difflib
import importlib
import os
import sys
from collections.abc import Sequence

from ..analysis.errors import GroundrollError

COMMANDS = {
    "demo": "A simulated crew, the real pipeline and the dashboard",
    "live": "Record and analyse as shots are saved",
    "process": "Analyse files or folders of records",
    "view": "The dashboard on a running or finished survey",
    "export": "Write a table, or the format that a file's ending names",
    "invert": "Shear-wave velocity at depth",
    "reflect": "Reflection sections",
    "report": "One self-contained HTML file about a survey",
    "figure": "One figure of the report as PNG, SVG or PDF",
    "decide": "Overrule a verdict, a channel, a position or a pick; list and undo decisions",
    "send": "Run a driver alone, on the seismograph's own computer",
    "keys": "Make the keys that let a driver on another computer send",
    "info": "What a record holds",
    "plan": "Lay out a survey and show its coverage",
    "forward": "Dispersion curves of layered models",
    "simulate": "A simulated instrument",
    "train": "Exercises for a crew",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _dispatch(words)
    except GroundrollError as error:
        print(error, file=sys.stderr)
        return 1


def _dispatch(words: list[str]) -> int:
    name = words[0] if words else "welcome"
    module = importlib.import_module(f"{__package__}.commands.{name}")
    parser = argparse.ArgumentParser(prog=f"groundroll {name}", description=COMMANDS.get(name))
    module.arguments(parser)
    return int(module.run(parser.parse_args(words[1:])) or 0)
