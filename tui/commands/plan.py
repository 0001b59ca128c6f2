"""`groundroll plan`: lay out a survey, and see what it would resolve before leaving the office."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError

if TYPE_CHECKING:
    from ...analysis.survey_design.layouts import Plan

FIGURE_ENDINGS = (".png", ".svg", ".pdf")
TABLES = ("stations.csv", "planned-shots.csv")
# Wave groups travel at about this share of the shear-wave velocity, at their slowest.
SLOWEST_SHARE = 0.5


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("layout", choices=["line", "perimeter", "grid"], help="A perimeter keeps everyone off the ground inside it")
    add("--depth", type=_size, required=True, metavar="M", help="How deep the target lies")
    add("--area", type=_area, metavar="WxH", help="The site's sides in metres, for a perimeter or a grid")
    add("--length", type=_size, metavar="M", help="Of a line; one spread by default")
    add("--channels", type=_channels, default=24, metavar="N", help="Of the seismograph (24)")
    add("--spacing", type=_size, metavar="M", help="Between geophones; chosen from the depth and the site by default")
    add("--target", type=_size, metavar="M", help="Side of the checkerboard's squares; the depth by default")
    add("--velocity", type=_size, default=200.0, metavar="M/S", help="A guess at the shear-wave velocity (200)")
    add("--origin", type=_position, default=(0.0, 0.0), metavar="X,Y", help="Map position of the first corner")
    add("--bearing", type=_number, default=90.0, metavar="DEG", help="Of the line, or the side W, from north (90)")
    add("-o", "--output", type=Path, metavar="DIR", help=f"Write {' and '.join(TABLES)} in this folder")
    add("--figure", type=Path, metavar="FILE", help="Also draw the plan as PNG, SVG or PDF")


def run(args: argparse.Namespace) -> int:
    from ...analysis.survey_design.layouts import WAVELENGTHS_PER_DEPTH, shortcomings
    from ...analysis.survey_design.preview import preview
    from ..plan_pictures import print_preview, save_preview

    _check_files(args)
    plan = _laid_out(args)
    longest_m, square_m = WAVELENGTHS_PER_DEPTH * args.depth, args.target or args.depth
    seen = preview(plan, longest_m / 2, square_m)
    print(*_description(plan, longest_m, args.velocity), sep="\n", end="\n\n")
    print_preview(plan, seen)
    print(f"\nRays cross {100 * seen.covered:.0f} % of the ground, {np.median(seen.rays):.0f} to a typical cell.")
    verdict = "well" if seen.correlation >= 0.7 else "blurred" if seen.correlation >= 0.5 else "poorly"
    print(f"Squares of {square_m:g} m come back {verdict}: correlation {seen.correlation:.2f}.")
    for shortcoming in shortcomings(plan, args.depth):
        print(f"WARNING: {shortcoming}")
    if args.figure:
        save_preview(plan, seen, args.figure)
        print(f"Wrote {args.figure}.")
    if args.output:
        stations, shots = _write_tables(plan, args)
        print(f'Wrote both tables. In the field, add to `groundroll live`: --stations "{stations}" --planned "{shots}"')
        if plan.first_stations.any():
            print("The spread rolls, so also give --shots a table of each file's x and first_station.")
    else:
        print("Add -o DIR to write the tables of stations and shots.")
    return 0


def _laid_out(args: argparse.Namespace) -> "Plan":
    from ...analysis.survey_design import layouts

    if args.layout == "line":
        if args.area:
            raise GroundrollError("A line has no --area. Give its --length, or plan a perimeter or a grid.")
        return layouts.line(args.depth, args.channels, args.length, args.spacing)
    if args.length or not args.area:
        raise GroundrollError(f"A {args.layout} needs the site's sides and no --length. Write --area 30x20.")
    width_m, height_m = args.area
    return (layouts.grid if args.layout == "grid" else layouts.perimeter)(
        width_m, height_m, args.channels, args.spacing
    )


def _description(plan: "Plan", longest_m: float, velocity: float) -> list[str]:
    lowest_hz, highest_hz = velocity / longest_m, velocity / min(plan.spacing_m, longest_m / 3)
    farthest_m = max(np.hypot(*(setup.receivers - setup.source).T).max() for setup in plan.setups)
    listen_s = math.ceil(10 * (farthest_m / (SLOWEST_SHARE * velocity) + 3 / lowest_hz)) / 10
    spreads = len(set(plan.first_stations.tolist()))
    rolled = f" in {spreads} spreads of {plan.channels} channels" if spreads > 1 else ""
    return [
        f"{len(plan.stations)} stations {plan.spacing_m:.3g} m apart{rolled}; {len(plan.shots)} source points.",
        f"At {velocity:g} m/s, source and geophones must work from {lowest_hz:.3g} to {highest_hz:.3g} Hz.",
        f"Record for {listen_s:g} s, with 0.1 s before the trigger.",
    ]


def _check_files(args: argparse.Namespace) -> None:
    if args.figure and args.figure.suffix.lower() not in FIGURE_ENDINGS:
        raise GroundrollError(f"{args.figure.name} is no kind of figure. End the name in {', '.join(FIGURE_ENDINGS)}.")
    for name in TABLES if args.output else ():
        if (args.output / name).exists():
            raise GroundrollError(
                f"{args.output / name} exists, and was left alone. Remove it, or name another folder."
            )
    if args.output:
        args.output.mkdir(parents=True, exist_ok=True)
    if args.figure and not args.figure.parent.is_dir():
        raise GroundrollError(f"The folder {args.figure.parent} does not exist. Nothing was written. Make it first.")


def _write_tables(plan: "Plan", args: argparse.Namespace) -> tuple[Path, Path]:
    east, north = math.sin(math.radians(args.bearing)), math.cos(math.radians(args.bearing))

    def write(name: str, header: str, points: Array, *more: Array) -> Path:
        mapped = (points @ np.array([[east, north], [-north, east]]) + args.origin).round(3) + 0.0
        rows = np.column_stack([np.arange(1, len(points) + 1), mapped, *more])
        np.savetxt(args.output / name, rows, "%.12g", ",", header=header, comments="", encoding="utf-8")
        return Path(args.output / name)

    stations = write(TABLES[0], "station,x,y", plan.stations)
    return stations, write(TABLES[1], "shot,x,y,first_station", plan.shots, plan.first_stations + 1)


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _size(text: str) -> float:
    if not 0.05 <= (value := _number(text)) <= 1e5:
        raise argparse.ArgumentTypeError(f"{text} is not between 0.05 and 100000")
    return value


def _channels(text: str) -> int:
    if not text.isdecimal() or not 6 <= int(text) <= 4096:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 6 to 4096")
    return int(text)


def _area(text: str) -> tuple[float, float]:
    if len(sides := re.split("[xX×]", text)) > 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not an area. Write 30x20, or 30 for a square")
    return _size(sides[0]), _size(sides[-1])


def _position(text: str) -> tuple[float, float]:
    if len(parts := text.split(",")) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not a position. Write X,Y")
    return _number(parts[0]), _number(parts[1])
