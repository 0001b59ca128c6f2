"""Carries out a verdict on a blow's traces."""

import numpy as np

from ..analysis.gather import Gather
from ..analysis.sampling import delay
from .messages.verdict import Verdict


def corrected(gather: Gather, verdict: Verdict) -> Gather:
    """The blow as it goes into the stack: timing and polarity put right, faulty traces no longer live."""
    sign = np.where(np.isin(gather.channels, verdict.flipped), -verdict.polarity, verdict.polarity)
    samples = delay(gather.samples * sign[:, None].astype(np.float32), -(verdict.late_s or 0.0) / gather.dt_s)
    return gather.replace(samples=samples, live=gather.live & ~np.isin(gather.channels, verdict.dropped))


def treatment(verdict: Verdict) -> tuple[object, ...]:
    """All that `corrected` takes from a verdict: while this is unchanged, so is the corrected blow."""
    channels = verdict.dropped, verdict.flipped, verdict.swapped, verdict.humming
    return verdict.late_s, verdict.polarity, verdict.hum_hz, *channels
