"""A lesson is a scenario with a briefing, a goal, and troubles that are drawn anew for every seed."""

from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from ..bodies import Disc, Trench
from ..faults import KINDS, Fault
from ..scenario import Scenario, described_text, load_described, shipped
from ..sources import Vibrator
from ..spec import Count, Finite, Positive, Spec


class Trouble(Spec, frozen=True, kw_only=True):
    """One of `kinds`, with `strength` and `after_s` drawn from their ranges. A channel's fault falls on any channel.

    every  spoils one blow in each run of this many
    onset  or else begins between these two blows, and lasts until it is mended
    """

    kinds: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    strength: tuple[Finite, Finite] | None = None
    after_s: tuple[Positive, Positive] | None = None
    every: Annotated[int, msgspec.Meta(ge=2)] | None = None
    onset: tuple[Count, Count] | None = None

    def __post_init__(self) -> None:
        if (self.every is None) == (self.onset is None):
            raise ValueError("a trouble needs either `every` or `onset`")
        self.extremes()

    def extremes(self) -> list[Fault]:
        return [Fault(kind, strength, 1) for kind in self.kinds for strength in self.strength or (None,)]

    def strikes(self, blow: int, seed: list[int]) -> bool:
        """Whether it hits, or begins at, this blow. A passing trouble spares the first, which shows what is normal."""
        if self.onset:
            return bool(blow == np.random.default_rng(seed).integers(min(self.onset), max(self.onset) + 1))
        assert self.every is not None
        run, place = divmod(blow - 2, self.every)
        return bool(blow > 1 and place == np.random.default_rng([*seed, run]).integers(self.every))

    def draw(self, blow: int, seed: list[int], channels: list[int]) -> Fault:
        """The kinds take turns, in an order of the seed's choosing, so that a trainee meets them all."""
        turn = max(blow - 2, 0) // self.every if self.every else 0
        kind = str(np.random.default_rng(seed).permutation(self.kinds)[turn % len(self.kinds)])
        random = np.random.default_rng([*seed, blow, 1])
        strength, after_s = (ends and random.uniform(min(ends), max(ends)) for ends in (self.strength, self.after_s))
        channel = int(random.choice(channels)) if KINDS[kind].affects == "channel" else None
        return Fault(kind, strength, channel, after_s)


class Lesson(Scenario, frozen=True, kw_only=True):
    """A point is done with `blows` good blows kept or, if `target_snr_db` is given, with enough to reach that.

    points_needed  how many points make a full survey; all of them if not given
    budget_s       the field time allowed
    find           the first body, a trench or a disc, is moved by the seed, and the trainee must say where it is
    """

    briefing: str = ""
    hint: str = ""
    troubles: tuple[Trouble, ...] = ()
    target_snr_db: Finite | None = None
    points_needed: Count | None = None
    budget_s: Positive | None = None
    find: bool = False

    def __post_init__(self) -> None:
        if len(self.spreads) > 1 or self.recorder.saves != "blows":
            raise ValueError("a lesson has one spread, and its recorder saves each blow")
        if self.target_snr_db is not None and isinstance(self.source, Vibrator) and not self.recorder.correlates:
            raise ValueError("`target_snr_db` needs a hammer, or a recorder that correlates")
        if self.find and not (self.ground.bodies and isinstance(self.ground.bodies[0], Trench | Disc)):
            raise ValueError("`find` needs a trench or a disc as the first body")

    def possible_faults(self) -> list[Fault]:
        return [*self.faults, *(fault for trouble in self.troubles for fault in trouble.extremes())]

    def seeded(self, seed: int) -> "Lesson":
        """The lesson on another day: other noise, other troubles, and the thing to find somewhere else."""
        if not self.find:
            return self.replace(seed=seed)
        places = np.vstack([self.points, self.spreads[0].receivers])
        random = np.random.default_rng(seed)
        centre = (places.min(axis=0) + places.max(axis=0)) / 2 + random.uniform(-0.25, 0.25, 2) * np.ptp(places, axis=0)
        body = self.ground.bodies[0]
        if isinstance(body, Trench):
            angle = random.uniform(0, np.pi)
            half = np.hypot(*np.subtract(body.end, body.start)) / 2 * np.array([np.cos(angle), np.sin(angle)])
            body = body.replace(start=tuple((centre - half).tolist()), end=tuple((centre + half).tolist()))
        else:
            body = body.replace(centre=tuple(centre.tolist()))
        return self.replace(seed=seed, ground=self.ground.replace(bodies=(body, *self.ground.bodies[1:])))


def shipped_lessons() -> dict[str, str]:
    """The text of each lesson that comes with Groundroll, by name, easiest first."""
    return shipped("lessons")


def load_lesson(name_or_path: str | Path) -> Lesson:
    """A shipped lesson by its name or its number, or any other by its path."""
    return load_described(_named(name_or_path), Lesson, "lesson")


def lesson_text(name_or_path: str | Path) -> str:
    return described_text(_named(name_or_path), "lesson")


def _named(name_or_path: str | Path) -> str | Path:
    return {str(number): name for number, name in enumerate(shipped_lessons(), 1)}.get(str(name_or_path), name_or_path)
