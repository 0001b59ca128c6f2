"""The stacks, as SEG-Y or SEG-2."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...acquire.formats.seg2 import write_seg2
from ...acquire.formats.segy import Ensemble, write_segy
from ...acquire.record import Record
from ...analysis.errors import GroundrollError
from ...analysis.gather import Gather
from ..export import Export
from ..messages.gathers import Stacked, gather_of
from ..results import Results

_APPROXIMATE = "Time zero is only approximate in {} of the {} stacks: their records had no exact trigger."


def _stacks(results: Results) -> list[Stacked]:
    """By source position."""
    stacks = sorted(results.headers(Stacked).values(), key=lambda stack: (stack.source or (), stack.key))
    if not stacks:
        raise GroundrollError("There is no stack yet, so nothing was written. `export SURVEY records` says why.")
    return stacks


def _gathers(results: Results, stacks: Sequence[Stacked]) -> Iterator[tuple[Stacked, Gather]]:
    for stack in stacks:
        if message := results.get(Stacked, stack.key):
            yield message.header, gather_of(message)


def _time_zero_warnings(stacks: Sequence[Stacked]) -> list[str]:
    count = sum(not stack.time_zero_is_exact for stack in stacks)
    return [_APPROXIMATE.format(count, len(stacks))] if count else []


def _as_segy(results: Results, path: Path) -> list[str]:
    """One file with every stack. Where the sample interval varies, also one file for each interval."""
    stacks = _stacks(results)
    warnings = _write_segy(results, stacks, path) + _time_zero_warnings(stacks)
    intervals = sorted({stack.dt_s for stack in stacks})
    if len(intervals) > 1:
        names = []
        for dt_s in intervals:
            own = path.with_stem(f"{path.stem}-{1e6 * dt_s:.4g}us")
            warnings += _write_segy(results, [stack for stack in stacks if stack.dt_s == dt_s], own)
            names.append(own.name)
        warnings.append(
            f"The stacks have different sample intervals. {path.name} gives each trace's own in its header; "
            f"for programs that expect one to a file, use {' and '.join(names)}."
        )
    return list(dict.fromkeys(warnings))


def _write_segy(results: Results, stacks: Sequence[Stacked], path: Path) -> list[str]:
    counts = Counter(gather.samples.shape[1] for _, gather in _gathers(results, stacks))
    longest = max(counts, default=0)
    ensembles = (
        Ensemble(
            samples=np.pad(gather.samples, ((0, 0), (0, max(longest - gather.samples.shape[1], 0))))[:, :longest],
            dt_s=gather.dt_s,
            t0_s=gather.t0_s,
            receivers=gather.geometry.receivers,
            source=gather.geometry.source,
            blows=gather.blows,
            channels=gather.channels,
            live=gather.live,
            components=gather.components,
        )
        for _, gather in _gathers(results, stacks)
    )
    description = [
        "VERTICAL STACKS BY GROUNDROLL, ONE FIELD RECORD FOR EACH SOURCE POINT",
        "SAMPLES ARE MEANS OF THE BLOWS",
    ]
    with path.open("wb") as file:
        warnings = write_segy(file, ensembles, description)
    padded = [f"In {path.name}, the shorter stacks end in zeros, so that all traces have {longest:,} samples."]
    return warnings + (padded if len(counts) > 1 else [])


def _as_seg2(results: Results, path: Path) -> list[str]:
    """Programs expect one shot to a SEG-2 file, so the stacks after the first go into numbered files beside it."""
    stacks = _stacks(results)
    for number, (stack, gather) in enumerate(_gathers(results, stacks), 1):
        record = Record(
            samples=gather.samples,
            dt_s=gather.dt_s,
            t0_s=gather.t0_s,
            blows=gather.blows,
            source=gather.geometry.source,
            receivers=gather.geometry.receivers,
            components=gather.components,
            time_zero_is_exact=stack.time_zero_is_exact,
            number=number,
        )
        _numbered(path, number).write_bytes(write_seg2(record, channels=gather.channels.tolist()))
    several = (
        f"SEG-2 holds one shot to a file: the {len(stacks)} stacks are in {path.name} and "
        f"{_numbered(path, 2).name} to {_numbered(path, len(stacks)).name}, by source position."
    )
    return ([several] if len(stacks) > 1 else []) + _time_zero_warnings(stacks)


def _numbered(path: Path, number: int) -> Path:
    return path if number == 1 else path.with_stem(f"{path.stem}_{number}")


EXPORTS = [
    Export(
        name="stacks",
        summary="The stacked traces of every source point",
        needs=(Stacked,),
        writers={".sgy": _as_segy, ".segy": _as_segy, ".sg2": _as_seg2, ".seg2": _as_seg2},
    )
]
