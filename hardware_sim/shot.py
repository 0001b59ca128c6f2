"""A simulated record, and the truth about it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..acquire.formats.seg2 import write_seg2
from ..acquire.record import Record
from ..analysis.arrays import Array
from ..analysis.gather import Gather, Wave
from ..analysis.geometry import Geometry
from .faults import Fault
from .ground import Ground

PARTS = ("surface", "refractions", "reflections", "diffractions", "scattered", "air")


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened. Traces are (geophones, time) in mV, on the record's own time axis.

    source   where it was really struck
    late_s   how much later the waves arrived than they should: the trigger's fault and its jitter
    flags    the faults of each unsound channel, by its number
    clean    the waves alone, as sound channels would have recorded them
    noise    the noise alone, before any channel's fault
    """

    faults: tuple[Fault, ...]
    source: Array
    receivers: Array
    late_s: float
    flags: Mapping[int, tuple[str, ...]]
    clean: Array
    noise: Array
    ground: Ground
    wave: Wave
    render: Callable[[Sequence[str], bool], Array]

    def part(self, *names: str) -> Array:
        """The traces of these `PARTS` alone. All of them add up to `clean`."""
        return self.render(names, False)

    def impulse_response(self, *names: str) -> Array:
        """Geophone output over ground force, in mV/N per sample from time zero: what deconvolution should give."""
        return self.render(names or PARTS, True)

    def group_times(self, frequencies_hz: Any, mode: int = 0) -> Array:
        """(geophones, frequencies), in the ground alone."""
        return self.ground.group_times(self.source, self.receivers, frequencies_hz, self.wave, mode)


@dataclass(frozen=True, eq=False)
class Shot:
    record: Record
    truth: Truth

    @property
    def gather(self) -> Gather:
        """The geophone traces as recorded, at the positions that the header gives. A sweep stays uncorrelated."""
        record, count = self.record, len(self.truth.receivers)
        source = self.truth.source if record.source is None else record.source
        return Gather(
            record.samples[:count],
            record.dt_s,
            record.t0_s,
            Geometry(source, self.truth.receivers),
            record.blows,
            components=record.components[:count],
            full_scale=np.empty(0) if record.full_scale is None else record.full_scale[:count],
        )

    def seg2(self) -> bytes:
        """The file that the instrument would save."""
        return write_seg2(self.record)


def stacked(shots: Sequence[Shot]) -> Shot:
    """Blows summed in the instrument, with no alignment. The header and the scalar truths are the last blow's."""
    last = shots[-1]
    if len(shots) == 1:
        return last
    blows = [shot.record.blows for shot in shots]

    def mean(traces: list[Array]) -> Array:
        total = np.zeros_like(traces[-1])
        for weight, one in zip(blows, traces, strict=True):
            total[:, : one.shape[1]] += one[:, : total.shape[1]] * (weight / sum(blows))
        return total

    record = dataclasses.replace(last.record, samples=mean([shot.record.samples for shot in shots]), blows=sum(blows))
    truth = dataclasses.replace(
        last.truth,
        faults=tuple(dict.fromkeys(fault for shot in shots for fault in shot.truth.faults)),
        clean=mean([shot.truth.clean for shot in shots]),
        noise=mean([shot.truth.noise for shot in shots]),
        render=lambda names, impulse: mean([shot.truth.render(names, impulse) for shot in shots]),
    )
    return Shot(record, truth)
