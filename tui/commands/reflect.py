"""`groundroll reflect`: reflection sections by three methods, and edits to their velocities."""

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path

from ...analysis.errors import GroundrollError
from ...stream.client import open_survey
from ...stream.exports.reflection import IMAGES
from ...stream.message import Message
from ...stream.messages.reflection import METHOD_TITLES, DropVelocity, PickVelocity, ReflectionSection, VelocityEdit
from ...stream.reflection.picks import central_panel, layers_at
from ...stream.results import Results
from ..options import add_settings, chosen_settings
from ..progress import progress_bar
from ..text import plain

_PICK, _DROP = "TIME:VELOCITY[@X[,Y]]", "TIME[@X[,Y]]"


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder; it may be running")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="Write all three methods here as SEG-Y")
    edits = parser.add_argument_group("velocity edits, for all methods; `groundroll decide` lists and undoes them")
    picking = "Set the RMS velocity at a two-way time in seconds: near X, or along the whole line"
    edits.add_argument("--pick", action="append", default=[], metavar=_PICK, help=picking)
    edits.add_argument("--drop", action="append", default=[], metavar=_DROP, help="Take out the picks at a time")
    add_settings(parser, "reflection")


def run(args: argparse.Namespace) -> int:
    edits = [*(parse_edit(text, drop=True) for text in args.drop), *(parse_edit(text) for text in args.pick)]
    with open_survey(args.survey) as survey:
        survey.configure(chosen_settings(args))
        for edit in edits:
            print(f"Decision {survey.decide(edit)}: {edit.describe()}")
        with progress_bar() as show:
            survey.refresh(ReflectionSection, progress=show)
        sections = [section for method in METHOD_TITLES if (section := survey.get(ReflectionSection, method))]
        for section in sections:
            print(*(plain(line) for line in summary(section)), sep="\n", end="\n\n")
        if args.output:
            _write_all(survey, sections, args.output)
        print(f"The tables section, velocities and migrated now hold the {survey.settings.reflection.method} result.")
        print("`groundroll report` shows all three side by side.")
    return 0


def parse_edit(text: str, drop: bool = False) -> VelocityEdit:
    what, _, where = text.partition("@")
    try:
        numbers, place = [float(part) for part in what.split(":")], [float(part) for part in where.split(",") if where]
    except ValueError:
        numbers, place = [], []
    if len(numbers) != (1 if drop else 2) or len(place) > 2:
        form = f"--drop {_DROP}, as in 0.075@12" if drop else f"--pick {_PICK}, as in 0.075:82@12"
        raise GroundrollError(f"{text!r} is not understood. Nothing was changed. Write {form}.")
    x, y = [*place, None, None][:2]
    try:
        if drop:
            return DropVelocity(time_s=numbers[0], x=x, y=y)
        return PickVelocity(time_s=numbers[0], velocity=numbers[1], x=x, y=y)
    except ValueError as error:
        raise GroundrollError(f"{text}: {error}. Nothing was changed.") from error


def summary(section: Message[ReflectionSection]) -> Iterator[str]:
    """The recipe, and the reflections picked at the middle of the line."""
    header = section.header
    yield (
        f"{header.title}: {header.midpoints} midpoints, fold up to {header.max_fold}"
        if header.midpoints
        else header.title
    )
    yield from _indented(header.recipe)
    if (panel := central_panel(section)) is not None:
        yield f"  Picks at x = {section.arrays['panel_x'][panel]:.2f} m:"
        yield "    two-way time   RMS velocity   interval velocity      depth"
        for time_s, rms, interval, depth_m in layers_at(section, panel):
            yield f"{time_s:14.4f} s{rms:11.1f} m/s{interval:16.1f} m/s{depth_m:9.2f} m"
    yield from _indented(header.note)


def _indented(text: str) -> list[str]:
    return textwrap.wrap(text, 80, initial_indent="  ", subsequent_indent="  ")


def _write_all(results: Results, sections: list[Message[ReflectionSection]], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    warnings: list[str] = []
    for section in sections:
        for image in IMAGES:
            if image.fields[0] in section.arrays:
                method = section.header.key
                warnings += image.write_segy(results, folder / f"{method}-{image.name}.sgy", method)
    print(*(f"WARNING: {warning}" for warning in dict.fromkeys(warnings)), f"SEG-Y files are in {folder}.", sep="\n")
