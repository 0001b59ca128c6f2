"""`groundroll forward`: dispersion curves of layered models, as CSV."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...acquire.geopsy import read_models
from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.gather import Wave
from ...analysis.modes import GradedModel, LayeredModel, phase_velocity, solve_modes
from ...stream.settings import parse_frequencies
from ...stream.workers import open_mapper

MOST_MODES = 100
MOST_FILE_BYTES = 512 * 2**20
# Each worker takes models until they amount to about this many roots.
ROOTS_PER_CALL = 20_000
COLUMNS = "model,mode,frequency_hz,velocity"
DERIVATIVES = "layer,by_vs,by_thickness"


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", type=Path, help="One or many layered models, as Geopsy's text")
    parser.add_argument("--frequencies", required=True, metavar="5:60:1", help="First:last:step in Hz, or a comma list")
    parser.add_argument("--wave", type=str.lower, choices=("rayleigh", "love"), default="rayleigh")
    parser.add_argument("--modes", type=int, default=1, metavar="N", help="How many, from the fundamental up (1)")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--group", action="store_true", help="Group velocity instead of phase velocity")
    kind.add_argument(
        "--derivatives", action="store_true", help=f"Add {DERIVATIVES}: how phase velocity answers to each layer"
    )
    parser.epilog = f"Writes {COLUMNS}. A mode has no row at a frequency below its cut-off."


def run(args: argparse.Namespace) -> int:
    try:
        frequency_hz = np.array(parse_frequencies(args.frequencies))
    except ValueError as error:
        raise GroundrollError(f"--frequencies: {error}.") from None
    if not 1 <= args.modes <= MOST_MODES:
        raise GroundrollError(f"--modes is how many modes to give, from 1 to {MOST_MODES}.")
    models = read_models(args.models.name, _content(args.models))
    size = max(1, ROOTS_PER_CALL // (args.modes * len(frequency_hz)))
    calls = [(first + 1, models[first : first + size]) for first in range(0, len(models), size)]
    rows = _derivative_rows if args.derivatives else partial(_velocity_rows, args.group)
    print(f"{COLUMNS},{DERIVATIVES}" if args.derivatives else COLUMNS)
    with open_mapper() as mapper:
        for text in mapper(lambda call: "".join(rows(call[0], call[1], frequency_hz, args.wave, args.modes)), calls):
            sys.stdout.write(text)
    return 0


def _content(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_FILE_BYTES:
            raise GroundrollError(f"{path} is too large to be a file of models. Check that it is the right file.")
        return path.read_bytes()
    except OSError as error:
        raise GroundrollError(f"{path} cannot be read: {error.strerror}. Check its name and folder.") from None


def _velocity_rows(
    group: bool, first: int, models: list[GradedModel], frequency_hz: Array, wave: Wave, modes: int
) -> Iterator[str]:
    sliced = [model.sliced(frequency_hz[-1]) for model in models]
    alike = defaultdict(list)
    for index, model in enumerate(sliced):
        alike[len(model.vs)].append(index)
    velocity = np.empty((len(models), modes, len(frequency_hz)))
    for indices in alike.values():
        batch = LayeredModel.stacked([sliced[index] for index in indices])
        velocity[indices] = (
            solve_modes(batch, frequency_hz, wave, modes).group
            if group
            else phase_velocity(batch, frequency_hz, wave, modes)
        )
    frequencies, found = frequency_hz.tolist(), np.isfinite(velocity)
    for (index, mode, step), value in zip(np.argwhere(found).tolist(), velocity[found].tolist(), strict=True):
        yield f"{first + index},{mode},{frequencies[step]},{value:.7g}\n"


def _derivative_rows(
    first: int, models: list[GradedModel], frequency_hz: Array, wave: Wave, modes: int
) -> Iterator[str]:
    for number, model in enumerate(models, first):
        found = solve_modes(model.sliced(frequency_hz[-1]), frequency_hz, wave, modes)
        by_top, by_bottom, by_thickness = model.derivatives(found, frequency_hz[-1])
        for mode, step in np.argwhere(np.isfinite(found.phase)):
            start = f"{number},{mode},{frequency_hz[step]},{found.phase[mode, step]:.7g}"
            slopes = zip(by_top[mode, step] + by_bottom[mode, step], by_thickness[mode, step] + 0.0, strict=True)
            yield from (
                f"{start},{layer},{vs:.5g},{thickness:.5g}\n" for layer, (vs, thickness) in enumerate(slopes, 1)
            )
