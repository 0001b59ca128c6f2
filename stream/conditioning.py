"""From a stored file to blows: read, deconvolved if a sweep, and placed."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..acquire.formats import read_records
from ..acquire.record import Record
from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError
from ..analysis.gather import Gather
from ..analysis.geometry import SAME_PLACE_M, Geometry
from .decision import MoveGeophone, MoveSource
from .message import Message, fingerprint
from .messages.gathers import Blow, gather_arrays, gather_fields
from .messages.inputs import Arrival, Table
from .placement import Placement
from .results import Results
from .sweeps import geophone_traces


@dataclass(frozen=True)
class Recipe:
    """Everything besides a file's bytes that goes into its blows."""

    general: str
    source_moves: Sequence[MoveSource]
    geophone_moves: Sequence[MoveGeophone]

    @classmethod
    def of(cls, results: Results) -> "Recipe":
        settings = results.settings
        tables = {key: table.basis for key, table in results.headers(Table).items() if key.startswith("geometry.")}
        general = fingerprint(settings.geometry, settings.sweep, settings.sample_interval, tables)
        return cls(general, results.decisions(MoveSource), results.decisions(MoveGeophone))

    def fingerprint_for(self, arrival: Arrival) -> str:
        moves: list[MoveSource | MoveGeophone] = [*self.source_moves, *self.geophone_moves]
        own = [move for move in moves if move.blow is None or arrival.key in (move.blow, move.blow.rpartition("#")[0])]
        return fingerprint(self.general, arrival.basis, arrival.copy_of, own)


class Conditioner:
    """Keeps the last file it read, since one file may hold hundreds of shots."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._lock = threading.Lock()
        self._last_file: tuple[object, Sequence[Record]] = None, ()
        self._last_placement: tuple[str, Placement] | None = None

    def count(self, arrival: Arrival) -> int:
        """How many blows the file gives. One that cannot be read gives one, which says why."""
        try:
            return max(1, len(self._records(arrival)))
        except GroundrollError:
            return 1

    def blow(self, arrival: Arrival, part: int, recipe: Recipe) -> Message[Blow]:
        named: dict[str, Any] = {
            "key": blow_key(arrival.key, part),
            "file": arrival.key,
            "part": part,
            "read_with": recipe.fingerprint_for(arrival),
        }
        state = "unreadable"
        try:
            record = self._records(arrival)[part]
            named["acquired"] = record.acquired.isoformat() if record.acquired else ""
            record, geophones, sweep = geophone_traces(record, self._results.settings.sweep)
            state = "no-geometry"
            gather = self._placed(record, geophones, arrival.key, part, recipe).replace(sweep=sweep)
        except (GroundrollError, IndexError) as error:
            if arrival.copy_of and state == "no-geometry":
                return Message(Blow(**named, state="duplicate", problem=f"It is a copy of {arrival.copy_of}."))
            return Message(Blow(**named, state=state, problem=str(error)))  # type: ignore[arg-type]
        named |= gather_fields(gather) | {"time_zero_is_exact": record.time_zero_is_exact}
        named["point"] = point_key(gather.geometry.source)
        if arrival.copy_of:
            return Message(Blow(**named, state="duplicate", problem=f"It is a copy of {arrival.copy_of}."))
        spread = fingerprint(_snapped(gather.geometry.receivers), gather.channels, gather.components)[:8]
        made_from = arrival.basis, part, record.dt_s, self._results.settings.sweep
        basis = fingerprint(made_from, gather.geometry.source, gather.geometry.receivers, spread)
        return Message(Blow(**named, basis=basis, setup=f"{named['point']}@{spread}"), gather_arrays(gather))

    def reload(self, header: Blow) -> Message[Blow] | None:
        """A blow's arrays, made again from its file. None if it has just ceased to be usable."""
        if header.state != "ready":
            return Message(header)
        arrival = self._results.header(Arrival, header.file)
        message = self.blow(arrival, header.part, Recipe.of(self._results)) if arrival else None
        if message and message.header.state == "unreadable" and message.header.read_with == header.read_with:
            raise GroundrollError(message.header.problem)
        return message if message and message.header.state == "ready" else None

    def _records(self, arrival: Arrival) -> Sequence[Record]:
        interval = self._results.settings.sample_interval
        with self._lock:
            if self._last_file[0] != (arrival.basis, interval):
                message = self._results.get(Arrival, arrival.key)
                if message is None:
                    raise GroundrollError(f"{arrival.key} is no longer in the survey.")
                records = read_records(message.arrays["content"].tobytes(), interval)
                self._last_file = (message.header.basis, interval), records
            return self._last_file[1]

    def _placed(self, record: Record, geophones: Array, file: str, part: int, recipe: Recipe) -> Gather:
        key, placement = blow_key(file, part), self._placement(recipe)
        moves = [move for move in recipe.source_moves if move.blow == key]
        try:
            rows, geometry = placement.place(record, file, part, geophones)
        except GroundrollError:
            if not moves:
                raise
            rows, geometry = placement.place(record, file, part, geophones, source=_moved(np.zeros(3), moves))
        receivers = geometry.receivers.copy()
        for move in recipe.geophone_moves:
            for row in np.flatnonzero(rows + 1 == move.channel) if move.blow in (None, key) else ():
                receivers[row] = _moved(receivers[row], [move])
        components = placement.components(record)
        return Gather(
            samples=record.samples
            if len(rows) == len(record.samples) and (np.diff(rows) > 0).all()
            else record.samples[rows],
            dt_s=record.dt_s,
            t0_s=record.t0_s,
            geometry=Geometry(_moved(geometry.source, moves), receivers),
            blows=record.blows,
            channels=rows + 1,
            components="".join(components[row] for row in rows) if components else "",
            full_scale=np.empty(0) if record.full_scale is None else record.full_scale[rows],
        )

    def _placement(self, recipe: Recipe) -> Placement:
        last = self._last_placement
        if last is None or last[0] != recipe.general:
            last = self._last_placement = recipe.general, Placement.of(self._results)
        return last[1]


def blow_key(file: str, part: int) -> str:
    return f"{file}#{part + 1}" if part else file


def point_key(source: Array) -> str:
    return ",".join(f"{value:.2f}" for value in _snapped(source[:2]) * SAME_PLACE_M)


def _snapped(positions: Array) -> Array:
    snapped: Array = np.round(positions / SAME_PLACE_M).astype(np.int64)
    return snapped


def _moved(position: Array, moves: Sequence[MoveSource | MoveGeophone]) -> Array:
    for move in moves:
        position = np.array(
            [old if new is None else new for old, new in zip(position, (move.x, move.y, move.z), strict=True)]
        )
    return position
