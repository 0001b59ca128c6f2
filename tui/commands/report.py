"""`groundroll report`: one self-contained HTML file about a survey."""

import argparse
from pathlib import Path

from ...analysis.errors import GroundrollError
from ...stream.client import open_survey
from ...stream.durable import write_durably
from ...stream.message import Header
from ...stream.messages.advice import Chore
from ...stream.messages.dispersion import DepthReached
from ..missing import still_missing
from ..progress import progress_bar
from ..report.catalogue import CHARTS
from ..report.freshness import bring_up_to_date, outdated
from ..text import plain


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder; it may be running")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="By default, report.html in that folder")
    parser.add_argument(
        "--full",
        action="store_true",
        help="First run the full inversion, the two-station curves and the reflection sections; it can take minutes",
    )


def run(args: argparse.Namespace) -> int:
    if args.output:
        _check_output(args.output)
    with open_survey(args.survey) as survey, progress_bar() as show:
        from ..report.document import build_report

        needs: list[type[Header]] = [Chore, DepthReached, *(kind for chart in CHARTS for kind in chart.needs)]
        failures = bring_up_to_date(survey, needs, args.full, show)
        path = args.output or survey.path / "report.html"
        write_durably(path, build_report(survey, failures, show).encode("utf-8"))
        urgent = [gap for gap in still_missing(survey) if gap.urgent]
        warnings = [*failures, *dict.fromkeys(outdated(survey).values())]
    lines = [f"WARNING: {warning}" for warning in warnings]
    lines += ["Before you pack up:", *(f"  - {gap.what}. {gap.action}" for gap in urgent)] if urgent else []
    print(*map(plain, lines), f"The report is {plain(str(path))}", sep="\n")
    return 0


def _check_output(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise GroundrollError(
            f"The report cannot be written as {path}. Nothing was written. "
            "Name a file that ends in .html; for a PDF, print that from a browser."
        )
    if not path.parent.is_dir():
        raise GroundrollError(f"The folder {path.parent} does not exist. Nothing was written. Make it first.")
