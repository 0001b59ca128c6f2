"""`groundroll figure`: one figure of the report as PNG, SVG or PDF."""

import argparse
import math
import sys
from pathlib import Path

from ...analysis.errors import GroundrollError
from ...stream.client import open_survey
from ...stream.messages.dispersion import place_of
from ..progress import progress_bar
from ..report.catalogue import CHARTS, Choice, chart_named
from ..report.freshness import INVERSIONS, bring_up_to_date, outdated
from ..text import plain

FORMATS = ("png", "svg", "pdf")
DPI = 300


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder; it may be running")
    parser.add_argument("name", help="One of the figures below")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="Ends in .png, .svg or .pdf; NAME.png by default"
    )
    parser.add_argument("--frequency", type=_positive, metavar="HZ", help="One map, at the nearest frequency")
    parser.add_argument("--depth", type=_positive, metavar="M", help="One slice of Vs, at the nearest depth")
    parser.add_argument("--at", type=_place, metavar="X[,Y]", help="The nearest stack, window, profile or panel")
    parser.add_argument("--record", metavar="FILE", help="For `gather`: this record instead of a stack")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "figures:\n" + "\n".join(f"  {chart.name:<22}{chart.title}" for chart in CHARTS)


def run(args: argparse.Namespace) -> int:
    chart = chart_named(args.name)
    path = args.output or Path(f"{chart.name}.png")
    if (file_format := path.suffix.lower().lstrip(".")) not in FORMATS:
        raise GroundrollError(f"A figure cannot be written as {path.name}. End the name in .png, .svg or .pdf.")
    with open_survey(args.survey) as survey:
        from ..report.render import render

        # Asking for a figure is asking for its results, but an inversion is started only by `invert`.
        with progress_bar() as show:
            full = not set(chart.needs) & set(INVERSIONS)
            warnings = bring_up_to_date(survey, chart.needs, full, show)
        picture = render(chart, survey, Choice(args.frequency, args.depth, args.at, args.record), file_format, DPI)
        warnings += [warning for kind, warning in outdated(survey).items() if kind in chart.needs]
    if picture is None:
        why = " ".join(warnings) or chart.absent
        raise GroundrollError(f"This survey holds nothing for the figure {chart.name}. Nothing was written. {why}")
    path.write_bytes(picture)
    for warning in warnings:
        print(f"WARNING: {plain(warning)}", file=sys.stderr)
    print(f"The figure is {plain(str(path))}")
    return 0


def _positive(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def _place(text: str) -> tuple[float, ...]:
    try:
        return place_of(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a place; write 24 or 24,10") from None
