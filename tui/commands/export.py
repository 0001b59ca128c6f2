"""`groundroll export`: a table as CSV, or in the format that a file's ending names."""

import argparse
import io
import sys
from pathlib import Path

from ...stream import tables
from ...stream.client import open_survey
from ..progress import progress_bar
from ..text import plain

# A script may start `live` and ask for a table in the same breath.
WAIT_FOR_SURVEY_S = 5.0


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder; it may be running")
    parser.add_argument("table", help="One of the tables below")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="Write here instead of to standard output")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "tables:\n" + "\n".join(
        f"  {name:<18}{export.summary} ({' '.join(tables.endings(export))})".replace("%", "%%")
        for name, export in sorted(tables.all_exports().items())
    )


def run(args: argparse.Namespace) -> int:
    tables.named(args.table)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    with open_survey(args.survey, wait_s=WAIT_FOR_SURVEY_S) as survey:
        if args.output:
            with progress_bar() as show:
                warnings = survey.export(args.table, args.output, show)
        else:
            tables.rows_of(export := tables.named(args.table))
            with progress_bar() as show:  # gone before the rows begin, since they may share the terminal
                survey.refresh(*export.needs, progress=show)
            warnings = survey.export(args.table, sys.stdout)
    for warning in warnings:
        print(f"WARNING: {plain(warning)}", file=sys.stderr)
    return 0
