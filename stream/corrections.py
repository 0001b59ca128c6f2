"""Carries out a verdict on a blow's traces."""

import numpy as np

from ..analysis.gather import Gather
from .messages.verdict import Verdict


def corrected(gather: Gather, verdict: Verdict) -> Gather:
    """The blow as it goes into the stack: hum, wiring, polarity and timing put right, faulty traces no longer live."""
    from ..analysis.quality.hum import remove_hum
    from ..analysis.sampling import delay

    sign = np.where(np.isin(gather.channels, verdict.flipped), -verdict.polarity, verdict.polarity)
    samples = np.nan_to_num(gather.samples * sign[:, None].astype(np.float32), copy=False, posinf=0, neginf=0)
    humming = np.isin(gather.channels, verdict.humming)
    if verdict.hum_hz and humming.any():
        samples[humming] = remove_hum(samples[humming], gather.dt_s, verdict.hum_hz)
    live = gather.live & ~np.isin(gather.channels, verdict.dropped)
    for pair in verdict.swapped:
        rows = np.flatnonzero(np.isin(gather.channels, pair))
        samples[rows], live[rows] = samples[rows[::-1]], live[rows[::-1]]
    return gather.replace(samples=delay(samples, -(verdict.late_s or 0.0) / gather.dt_s), live=live)


def treatment(verdict: Verdict) -> tuple[object, ...]:
    """All that `corrected` takes from a verdict: while this is unchanged, so is the corrected blow."""
    channels = verdict.dropped, verdict.flipped, verdict.swapped, verdict.humming
    return verdict.late_s, verdict.polarity, verdict.hum_hz, *channels
