"""What a page is drawn from: the results, how the recorder stands, and what the operator has selected."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from ...analysis.arrays import Array
from ...analysis.gather import Gather
from ...stream.messages.advice import Advice
from ...stream.messages.gathers import Blow, Stacked, gather_of
from ...stream.messages.inputs import Arrival
from ...stream.messages.verdict import Verdict
from ...stream.results import Results
from .words import Tape

# "stale": the owner has fallen silent. "stopped": it is gone. "finished": the survey is only open for reading.
Standing: TypeAlias = Literal["opening", "recording", "finished", "stale", "stopped"]


class Cursor:
    """A choice among values that come and go, such as channels or frequencies. It stays near the value last chosen."""

    def __init__(self) -> None:
        self._wanted: float | None = None
        self._choices: Array = np.empty(0)
        self._usual = 0

    @property
    def value(self) -> float | None:
        """The choice that was last shown."""
        return float(self._choices[self._index()]) if len(self._choices) else None

    def among(self, choices: Sequence[float] | Array, usual: int = 0) -> int:
        """Offer these choices, and return the index of the one to show: `usual`, until the cursor has been moved."""
        self._choices, self._usual = np.asarray(choices, float), usual
        return self._index()

    def go_to(self, value: float) -> None:
        self._wanted = value

    def step(self, steps: int) -> None:
        if len(self._choices):
            self._wanted = float(self._choices[np.clip(self._index() + steps, 0, len(self._choices) - 1)])

    def _index(self) -> int:
        if self._wanted is None or not len(self._choices):
            return self._usual
        return int(np.abs(self._choices - self._wanted).argmin())


@dataclass
class Selection:
    """Shared by the pages. `blow` is None while they follow the newest."""

    blow: str | None = None
    channel: Cursor = field(default_factory=Cursor)
    frequency: Cursor = field(default_factory=Cursor)


@dataclass
class Scene:
    """Lasts for one frame. With `concealed`, the results hold no verdicts and no advice."""

    results: Results
    selection: Selection = field(default_factory=Selection)
    standing: Standing = "recording"
    concealed: bool = False

    @cached_property
    def blows(self) -> list[Blow]:
        """Every record, in the order of arrival."""
        order = {name: arrival.number for name, arrival in self.results.headers(Arrival).items()}
        return sorted(self.results.headers(Blow).values(), key=lambda blow: (order.get(blow.file, 0), blow.part))

    @cached_property
    def blow(self) -> Blow | None:
        """The record to show."""
        pinned = None if self.selection.blow is None else self.results.header(Blow, self.selection.blow)
        return pinned or (self.blows[-1] if self.blows else None)

    @property
    def verdict(self) -> Verdict | None:
        return self.results.header(Verdict, self.blow.key) if self.blow else None

    @property
    def advice(self) -> Advice | None:
        return self.results.header(Advice, self.blow.setup) if self.blow else None

    @cached_property
    def gather(self) -> Gather | None:
        """The blow as it was recorded."""
        message = self.results.get(Blow, self.blow.key) if self.blow and self.blow.state == "ready" else None
        return gather_of(message) if message and message.arrays else None

    @cached_property
    def stack(self) -> Gather | None:
        """The stack at the blow's source point."""
        message = self.results.get(Stacked, self.blow.setup) if self.blow else None
        return gather_of(message) if message else None

    @cached_property
    def tape(self) -> Tape:
        on_axis = all(blow.source[1] == 0 for blow in self.blows if blow.source)
        return Tape(on_axis, self.results.settings.geometry.units == "feet")

    def place(self, position: Sequence[float] | None) -> str:
        return self.tape.place(position)

    def select(self, blow: Blow) -> None:
        """Show this record. Selecting the newest goes back to following."""
        self.selection.blow = None if blow.key == self.blows[-1].key else blow.key

    def frequency_among(self, frequencies_hz: Sequence[float] | Array) -> int:
        return self.selection.frequency.among(frequencies_hz, usual=len(frequencies_hz) // 2)

    @property
    def why_no_gather(self) -> str:
        if self.blow is None:
            return "No record yet."
        if self.blow.state != "ready":
            return f"{self.blow.key}: {self.blow.problem}"
        return "The traces cannot be read until the recorder answers." if self.standing == "stale" else "Reading…"

    @property
    def is_at_rest(self) -> bool:
        """No recorder is keeping the results fresh, so they must be asked for."""
        return self.standing in ("finished", "stopped")
