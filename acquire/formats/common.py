"""What the readers of all formats share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from ...analysis.arrays import Array
from ..record import IncompleteRecord, Record, UnreadableRecord

# From radar-like sampling to long-period stations; anything else is a damaged header.
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 1e-7, 10.0
LONGEST_DELAY_S = 3600.0
# Beyond any map grid.
FARTHEST_POSITION_M = 1e9


@dataclass(frozen=True)
class Format:
    """One file format.

    recognises  whether the bytes begin as this format does, even if they are cut short
    read        the shots in the bytes; takes the sample interval that the user gave, if any
    check       raises as `read` would for a file that is cut short or broken, without decoding samples.
                Returns whether the headers prove that nothing more will follow.
    continuous  it holds untriggered data, to be cut into shots
    """

    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, float | None], Sequence[Record]]
    check: Callable[[bytes], bool]
    continuous: bool = False


class LazyRecords(Sequence[Record]):
    """The shots of a file, each decoded when it is asked for."""

    def __init__(self, count: int, decode: Callable[[int], Record]) -> None:
        self._indices, self._decode = range(count), decode

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Record]: ...
    def __getitem__(self, index: int | slice) -> Record | Sequence[Record]:
        if isinstance(index, slice):
            return [self._decode(position) for position in self._indices[index]]
        return self._decode(self._indices[index])


def require_bytes(content: bytes, end: int, part: str) -> None:
    """Raise unless the file reaches to the end of this part of it."""
    if end > len(content):
        raise IncompleteRecord(
            f"The file is cut short: it ends at byte {len(content):,}, and {part} runs to byte {end:,}. "
            "Save or copy it again."
        )


def checked_interval(dt_s: float) -> float:
    if not SHORTEST_INTERVAL_S <= dt_s <= LONGEST_INTERVAL_S:
        raise UnreadableRecord(f"Its sample interval, {dt_s:g} s, is impossible.")
    return float(dt_s)


def checked_delay(t0_s: float) -> float:
    if not abs(t0_s) <= LONGEST_DELAY_S:
        raise UnreadableRecord(f"Its recording delay, {t0_s:g} s, is impossible.")
    return float(t0_s) + 0.0


def possible_positions(positions: Array) -> Array | None:
    """The positions, unless one of them can be no place."""
    return positions if (np.abs(positions) < FARTHEST_POSITION_M).all() else None


def silence_broken_traces(samples: Array) -> tuple[str, ...]:
    """Zero every trace that holds a NaN or an infinity, in place, and return a note that says which."""
    if np.isfinite(samples.min()) and np.isfinite(samples.max()):
        return ()
    broken = np.flatnonzero(~np.isfinite(samples).all(axis=1))
    samples[broken] = 0
    return (f"Channels with samples that are not numbers were set to zero: {channel_list(broken + 1)}.",)


def channel_list(channels: Array | Sequence[int]) -> str:
    """Ascending channel numbers in short, such as "1-3, 7"."""
    numbers = np.asarray(channels)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    words = [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]
    return ", ".join(words[:8] + ["..."] * (len(words) > 8))
