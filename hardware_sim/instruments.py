"""Geophones and the seismograph."""

from collections.abc import Sequence
from typing import Annotated, Literal

import msgspec
import numpy as np

from ..analysis.arrays import Array
from .faults import Fault, of_kind
from .spec import NotNegative, Positive, Share, Spec

FULL_SCALE_AT_0_DB_MV = 1414.0
# The amplifier's own noise, as a share of full scale, and the least it can be at high gain.
SELF_NOISE_SHARE, SELF_NOISE_MV = 6e-7, 2e-4


class Geophone(Spec, frozen=True, kw_only=True):
    """A moving coil on a spike, which resonates in the soil at about `coupling_hz`.

    sensitivity  in V per m/s
    scatter      the share by which geophones differ in gain; their coupling differs twice as much
    """

    natural_hz: Positive = 4.5
    damping: Positive = 0.7
    sensitivity: Positive = 28.8
    coupling_hz: Positive = 220.0
    scatter: Share = 0.1

    def response(self, frequencies_hz: Array, channels: int, faults: Sequence[Fault], seed: int) -> Array:
        """(channels, frequencies): mV per metre of ground displacement."""
        gain, firmness = np.exp(self.scatter * np.random.default_rng(seed).normal(size=(channels, 2)) * (1, 2)).T
        resonance_hz, damping = self.coupling_hz * firmness, np.full(channels, 0.4)
        for fault in of_kind(faults, "coupling"):
            row = (fault.channel or 1) - 1
            resonance_hz[row] = self.coupling_hz / fault.size
            damping[row] /= max(fault.size, 1) ** 0.8
        turn = 1j * frequencies_hz / self.natural_hz
        coil = 1e3 * self.sensitivity * 2j * np.pi * frequencies_hz * turn**2 / (1 + 2 * self.damping * turn + turn**2)
        ratio = (frequencies_hz / resonance_hz[:, None]).astype(np.float32)
        loss = 2j * damping[:, None].astype(np.float32) * ratio
        response: Array = (
            (1 + loss) / (1 - ratio**2 + loss) * coil.astype(np.complex64) * gain[:, None].astype(np.float32)
        )
        return response


class Recorder(Spec, frozen=True, kw_only=True):
    """The seismograph.

    listen_s    from the trigger, or from the end of a sweep, to the end of the record
    jitter_s    standard deviation of a sound trigger
    correlates  whether it correlates sweeps itself; if not, the pilot and the ground force are its last two channels
    saves       each blow alone, one stack for each point, or the growing stack after every blow
    """

    dt_s: Annotated[float, msgspec.Meta(ge=1e-6, le=0.02)] = 0.0005
    listen_s: Positive = 0.8
    pretrigger_s: NotNegative = 0.1
    gain_db: Annotated[float, msgspec.Meta(ge=-60, le=120)] = 0.0
    jitter_s: Share = 0.0003
    correlates: bool = False
    saves: Literal["blows", "stacks", "growing"] = "blows"

    @property
    def full_scale_mv(self) -> float:
        return float(FULL_SCALE_AT_0_DB_MV * 10 ** (-self.gain_db / 20))

    @property
    def self_noise_mv(self) -> float:
        return float(np.hypot(SELF_NOISE_MV, SELF_NOISE_SHARE * self.full_scale_mv))

    @property
    def t0_s(self) -> float:
        return -round(self.pretrigger_s / self.dt_s) * self.dt_s


def saturate(samples: Array, full_scale: Array) -> None:
    """Clip in place. The filter behind a real converter rings, so plateaus ripple and overshoot a little."""
    for row in np.flatnonzero(np.abs(samples).max(axis=1) > full_scale):
        trace, level = samples[row], full_scale[row]
        clipped = np.clip(trace, -level, level)
        excess = np.tanh((trace - clipped) / (0.1 * level))
        ringing = np.convolve(np.abs(np.diff(excess, prepend=0)), (-0.7) ** np.arange(12))[: len(trace)]
        samples[row] = clipped + level * excess * (
            0.03 * np.tanh(ringing) - 0.004 * np.cos(2.4 * np.arange(len(trace)))
        )
