"""A day's work, described in a small TOML file."""

import tomllib
from importlib import resources
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec
import numpy as np

from ..acquire.tables import decode_text
from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError
from ..analysis.gather import Wave
from .faults import Fault
from .ground import Ground
from .instruments import Geophone, Recorder
from .noise import Noise
from .sources import Hammer, Vibrator
from .spec import Count, Place, Share, Spec
from .survey import Survey
from .wavefield import Waves

MAX_STATIONS = 100_000


class Row(Spec, frozen=True):
    """`count` evenly spaced stations from `start` to `end`; with `rows`, that many, each moved on by `row_step`."""

    start: Place
    end: Place | None = None
    count: Count = 1
    rows: Count = 1
    row_step: Place = (0.0, 0.0)

    def __post_init__(self) -> None:
        if (self.count > 1 and self.end in (None, self.start)) or (self.rows > 1 and not any(self.row_step)):
            raise ValueError("several stations need an end away from the start, and several rows a row_step")
        if self.count * self.rows > MAX_STATIONS:
            raise ValueError(f"count times rows must not pass {MAX_STATIONS}")

    @property
    def places(self) -> Array:
        first = np.linspace(self.start, self.end or self.start, self.count)
        return np.vstack([first + np.multiply(row, self.row_step) for row in range(self.rows)]).round(3)


Rows = Annotated[tuple[Row, ...], msgspec.Meta(min_length=1)]


class Spread(Spec, frozen=True):
    """Geophones in channel order, and the points that are shot into them."""

    geophones: Rows
    shots: Rows

    @property
    def receivers(self) -> Array:
        return np.vstack([row.places for row in self.geophones])

    @property
    def points(self) -> Array:
        return np.vstack([row.places for row in self.shots])


class Mishap(Fault, frozen=True):
    """A fault, and when it happens. Points and blows count from 1; left out, they mean all.

    until_point  the last point of a fault that lasts from `point` on
    chance       the share of those blows that it really hits
    """

    point: Count | None = None
    until_point: Count | None = None
    blow: Count | None = None
    chance: Share = 1.0

    @property
    def fault(self) -> Fault:
        return Fault(self.kind, self.strength, self.channel, self.after_s, self.towards)

    def happens(self, point: int, blow: int, random: np.random.Generator) -> bool:
        due = (self.point or 1) <= point <= (self.until_point or self.point or point) and self.blow in (None, blow)
        return random.random() < self.chance and due


class Scenario(Spec, frozen=True, kw_only=True):
    """`blows` good blows are struck at each point. `name` is the file's, unless it gives one."""

    name: str = ""
    description: str = ""
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0
    wave: Wave = "rayleigh"
    blows: Count = 3
    ground: Ground = Ground()
    spreads: Annotated[tuple[Spread, ...], msgspec.Meta(min_length=1)]
    source: Hammer | Vibrator = Hammer()
    geophone: Geophone = Geophone()
    recorder: Recorder = Recorder()
    noise: Noise = Noise()
    waves: Waves = Waves()
    faults: tuple[Mishap, ...] = ()

    @property
    def points(self) -> Array:
        """(points, 2), in the order of shooting."""
        return np.vstack([spread.points for spread in self.spreads])

    def possible_faults(self) -> list[Fault]:
        return list(self.faults)

    def survey(self, spread: int = 0) -> Survey:
        receivers = self.spreads[spread].receivers
        return Survey(
            self.ground,
            receivers,
            self.source,
            self.recorder,
            self.noise,
            self.geophone,
            self.waves,
            self.wave,
            self.seed,
        )


S = TypeVar("S", bound=Scenario)


def load_scenario(name_or_path: str | Path) -> Scenario:
    """A shipped scenario by its name, or any other by its path."""
    return load_described(name_or_path, Scenario, "scenario")


def shipped(folder: str) -> dict[str, str]:
    """The text of the TOML files in one of our folders, by name. A number before a name only sets the order."""
    everything = (resources.files(__package__) / folder).iterdir()
    files = sorted((file for file in everything if file.name.endswith(".toml")), key=lambda file: file.name)
    return {Path(file.name).stem.lstrip("0123456789-"): file.read_text("utf-8") for file in files}


def described_text(name_or_path: str | Path, noun: str) -> str:
    """The TOML of a "scenario" or a "lesson"."""
    texts = shipped(f"{noun}s")
    try:
        return texts.get(str(name_or_path)) or decode_text(Path(name_or_path).read_bytes())
    except OSError as error:
        raise GroundrollError(
            f"Cannot read the {noun} {name_or_path}: {error.strerror}. Name a TOML file, or one of: {', '.join(texts)}."
        ) from error


def load_described(name_or_path: str | Path, kind: type[S], noun: str) -> S:
    text, path = described_text(name_or_path, noun), Path(name_or_path)
    try:
        described = msgspec.convert({"name": path.stem} | tomllib.loads(text), kind)
        for index in range(len(described.spreads)):
            described.survey(index).check(described.possible_faults())
    except (ValueError, msgspec.ValidationError, GroundrollError) as error:
        problem = str(error).replace("`$.", "`").rstrip(".")
        raise GroundrollError(f"The {noun} {path} cannot be used: {problem}. Correct it and try again.") from error
    return described
