"""How well a vibrator did what it was told."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Array
from ..gather import Sweep
from .robust import TINY, decibels, moving_mean, quantile

# The force's amplitude and phase against the pilot change slowly, as the ground's response does.
SMOOTHING_S = 0.12
# A sweep is off where it has less than this share of its usual amplitude.
OFF_SHARE = 0.15


@dataclass(frozen=True)
class SweepQuality:
    """level_db    of the force, or of the pilot where no force was recorded
    distortion  RMS of all that does not follow the pilot, over the RMS of what does
    lost        the share of the pilot's time without force
    on_s        how long there was force
    """

    level_db: float
    distortion: float
    lost: float
    on_s: float


def sweep_quality(sweep: Sweep) -> SweepQuality | None:
    signal = sweep.force if sweep.force is not None else sweep.pilot
    if signal is None:
        return None
    signal, length = signal - signal.mean(), round(SMOOTHING_S / sweep.dt_s)
    power = moving_mean(signal.astype(float) ** 2, length // 2)
    is_on = _is_on(power)
    level_db, on_s = float(decibels(power[is_on].mean())), float(is_on.sum() * sweep.dt_s)
    if sweep.force is None or sweep.pilot is None:
        return SweepQuality(level_db, 0.0, 0.0, on_s)
    pilot = _analytic(sweep.pilot - sweep.pilot.mean())
    told = np.abs(pilot) > 0.5 * quantile(np.abs(pilot), 0.9)
    carrier = pilot / (np.abs(pilot) + TINY)
    following = 2 * (moving_mean(moving_mean(signal * carrier.conj(), length), length) * carrier).real
    distortion = np.sqrt(((signal - following)[told] ** 2).sum() / ((following[told] ** 2).sum() + TINY))
    return SweepQuality(level_db, float(distortion), float((told & ~is_on).sum() / max(told.sum(), 1)), on_s)


def _is_on(power: Array) -> Array:
    is_on: Array = power >= OFF_SHARE**2 * quantile(power[power >= 0.01 * power.max()], 0.5)
    return is_on


def _analytic(signal: Array) -> Array:
    size = fft.next_fast_len(len(signal))
    analytic: Array = fft.ifft(2 * fft.rfft(signal, size), size)[: len(signal)]
    return analytic
