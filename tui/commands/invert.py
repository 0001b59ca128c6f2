"""`groundroll invert`: Vs at depth, from a survey or from curves in files."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.errors import GroundrollError
from ...stream import tables
from ...stream.client import Survey, open_survey
from ...stream.inversion.standalone import CurveFiles
from ...stream.message import Header, Message
from ...stream.messages.vs import VsCheckerboard, VsComparison, VsModel
from ...stream.results import Results
from ...stream.settings_file import all_settings
from ...stream.workers import open_mapper
from ..options import add_settings, chosen_settings
from ..progress import progress_bar
from ..text import plain

# The summary gives Vs at about this many depths.
SUMMARY_DEPTHS = 8


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", type=Path, nargs="+", metavar="SURVEY|CURVE", help="A survey's folder, or files of curves"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="Also write the model: .csv, .txt (Geopsy) or .vtk"
    )
    parser.add_argument("--table", default="vs", help="What -o writes, such as vs30 or vs-fit (vs)")
    parser.add_argument("--wave", type=str.lower, choices=("rayleigh", "love"), help="Which wave the curves are of")
    parser.add_argument("--compare", action="store_true", help="Also run the other methods and say how far they differ")
    parser.add_argument("--checkerboard", action="store_true", help="Also test what two-station tomography resolves")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Spread the work over a dask.distributed cluster")
    add_settings(parser, "inversion")


def run(args: argparse.Namespace) -> int:
    changes = {"inversion.method": None, **chosen_settings(args), **({"wave": args.wave} if args.wave else {})}
    export = tables.named(args.table)
    if VsModel.topic not in (kind.topic.partition("-")[0] for kind in export.needs):
        raise GroundrollError(f"{args.table} does not come from an inversion. Write it with groundroll export.")
    write = args.output and tables.writer_for(export, args.output)
    if args.output and args.output.resolve() in [path.resolve() for path in args.paths]:
        raise GroundrollError(f"{args.output} is one of the curves. Nothing was written. Give -o another name.")
    kinds: list[type[Header]] = [VsModel, *[VsComparison] * args.compare, *[VsCheckerboard] * args.checkerboard]
    with _opened(args.paths, changes, args.scheduler) as results:
        for kind in kinds:
            with progress_bar() as show:
                results.refresh(kind, progress=show)
            print(*map(plain, _summary(results, kind)), sep="\n", flush=True)
        if write:
            with progress_bar() as show:
                results.refresh(*export.needs, progress=show)
            for warning in write(results, args.output):
                print(f"WARNING: {plain(warning)}", file=sys.stderr)
            print(f"Wrote {plain(str(args.output))}.")
        elif isinstance(results, Survey):
            print(f"Next: groundroll export {plain(str(args.paths[0]))} vs, or report.")
    return 0


@contextlib.contextmanager
def _opened(paths: list[Path], changes: dict[str, Any], scheduler: str | None) -> Iterator[Survey | CurveFiles]:
    """Settings under which a survey cannot be inverted are not remembered, or they would stop its exports too."""
    if missing := [path for path in paths if not path.exists()]:
        raise GroundrollError(
            f"There is no survey or file {missing[0]}. Nothing was changed. Check its name and folder."
        )
    if all(path.is_file() for path in paths):
        with open_mapper(scheduler) as mapper:
            yield CurveFiles(paths, changes, mapper)
        return
    if len(paths) > 1:
        raise GroundrollError("Name one survey, or only files of curves. Nothing was changed.")
    with open_survey(paths[0], scheduler=scheduler) as survey:
        before = survey.settings
        survey.configure(changes)
        try:
            yield survey
        except GroundrollError:
            if survey.header(VsModel) is None:
                survey.configure({name: all_settings()[name].value_in(before) for name in changes})
            raise


def _summary(results: Results, kind: type[Header]) -> Iterator[str]:
    if kind is VsModel and (model := results.get(VsModel)):
        yield from _model_lines(model)
    if kind is VsComparison and (comparison := results.get(VsComparison)):
        for (first, second), (vs, vp) in zip(comparison.header.pairs, comparison.arrays["total"], strict=True):
            yield f"{first} and {second} " + (
                f"differ by {vs:.1f} % in Vs and {vp:.1f} % in Vp." if vs >= 0 else "share no ground."
            )
        yield from filter(None, [comparison.header.note])
    if kind is VsCheckerboard and (test := results.get(VsCheckerboard)):
        layers = list(zip(test.arrays["depth_m"], test.arrays["correlation"], strict=True))
        found = ", ".join(f"{value:.2f} at {depth:.1f} m" for depth, value in layers[:: -(-len(layers) // 5)])
        yield f"Checkerboard of {test.header.square_m:.3g} m squares, correlation with what is recovered: {found}."


def _model_lines(model: Message[VsModel]) -> Iterator[str]:
    header, arrays = model.header, model.arrays
    yield header.summary()
    yield from (f"  {choice}" for choice in header.choices)
    yield "  depth m   Vs m/s   sigma   range over the site" if header.curves > 1 else "  depth m   Vs m/s   sigma"
    reached = np.flatnonzero(arrays["depth_m"] <= header.depth_m)
    for step in reached[np.unique(np.linspace(0, len(reached) - 1, SUMMARY_DEPTHS).round().astype(int))]:
        vs, sigma = arrays["vs"][step], arrays["sigma"][step]
        extremes = f"   {np.nanmin(vs):.0f}-{np.nanmax(vs):.0f}" if header.curves > 1 else ""
        yield f"  {arrays['depth_m'][step]:7.1f}   {np.nanmedian(vs):6.0f}   {np.nanmedian(sigma):5.0f}{extremes}"
    if header.vs30:
        yield f"{header.vs30.summary()}."
