"""Choosing each trace's group arrival among its peaks, and accepting or rejecting it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from ..arrays import Array
from .arrivals import Arrivals
from .kernels import hear_from_neighbours

LEAST_SNR = 3.0
# Nearer than this many periods of travel, surface and body waves have not yet parted.
LEAST_CYCLES = 1.0
# A peak with a rival of more than this share of its height is one of two interfering waves, and neither is on time.
MOST_RIVAL = 0.8
# A peak needs this many of its widths before the record's end, or the cut moves it.
END_WIDTHS = 1.5
GATE_SIGMAS = 2.5
NEIGHBOUR_SIGMAS = 3.0
# Scatter of picks from interference, as a share of their width, until the survey's own is known.
USUAL_SCATTER = 0.15
# How far the time between two geophones may differ from the expected, as a share of the time to travel between them:
# the uncertainty of the wavefront's direction and of the slowness there.
TIE_SLACK = 0.3


class Status(IntEnum):
    ACCEPTED = 0
    NO_PEAK = 1
    TOO_NEAR = 2
    WEAK = 3
    RECORD_ENDS = 4
    OUTSIDE_GATE = 5
    UNLIKE_NEIGHBOURS = 6


@dataclass(frozen=True, eq=False)
class GroupTimes:
    """Each field is (paths, frequencies).

    time_s   the chosen peak of the path's own trace
    tied_s   the same, tied to the neighbouring paths
    noise_s  its uncertainty from noise
    blur_s   its width, more where it has a rival: errors from interference grow in proportion
    """

    time_s: Array
    tied_s: Array
    noise_s: Array
    blur_s: Array
    status: Array

    @property
    def accepted(self) -> Array:
        accepted: Array = self.status == Status.ACCEPTED.value
        return accepted

    def sigma_s(self, scatter: Array) -> Array:
        """Each pick's own uncertainty, where interference scatters picks by this share of their width."""
        sigma: Array = np.sqrt(self.noise_s**2 + (scatter * self.blur_s) ** 2)
        return sigma

    def rejecting(self, which: Array, why: Status) -> "GroupTimes":
        return replace(self, status=np.where(self.accepted & which, np.uint8(why), self.status))

    def __getitem__(self, index: slice | tuple[slice, Array]) -> "GroupTimes":
        return GroupTimes(*(np.ascontiguousarray(getattr(self, field.name)[index]) for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["GroupTimes"]) -> "GroupTimes":
        return cls(*(np.vstack([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True, eq=False)
class Expectation:
    """When the wave should arrive on each trace, (traces, frequencies), at what slowness, and to what share of that."""

    time_s: Array
    slowness_s_m: Array
    share: float


def pick(arrivals: Arrivals, columns: Array, offsets_m: Array, receivers: Array, expected: Expectation) -> GroupTimes:
    """Group times at the frequencies `arrivals.frequencies_hz[columns]`."""
    times, snr, widths = (v[:, columns].astype(np.float32) for v in (arrivals.time_s, arrivals.snr, arrivals.width_s))
    filter_s = arrivals.filter_s[:, columns].astype(np.float32)
    travel_s = offsets_m[:, None] * expected.slowness_s_m
    gate_s = np.hypot(expected.share * travel_s, 0.5 * filter_s)
    astray = (times - expected.time_s[..., None]) / gate_s[..., None]
    choice = (snr * np.exp(-0.5 * np.minimum(astray**2, 100))).argmax(axis=2)[..., None]
    time_s, height, width_s, astray = (np.take_along_axis(v, choice, 2)[..., 0] for v in (times, snr, widths, astray))
    rival = np.where(choice[..., 0] == 0, snr[..., 1], snr[..., 0]) / np.maximum(height, 1e-3)
    faults = {
        Status.NO_PEAK: height == 0,
        Status.TOO_NEAR: travel_s * arrivals.frequencies_hz[columns] < LEAST_CYCLES,
        Status.RECORD_ENDS: np.maximum(time_s, expected.time_s) + END_WIDTHS * width_s > arrivals.end_s,
        Status.WEAK: (height < LEAST_SNR) | (rival > MOST_RIVAL),
        Status.OUTSIDE_GATE: np.abs(astray) > GATE_SIGMAS,
    }
    status = np.select(list(faults.values()), [int(fault) for fault in faults]).astype(np.uint8)
    # Noise tilts the envelope; the peak moves by that tilt over its curvature.
    noise_s = width_s**2 / (np.sqrt(np.float32(2)) * filter_s * np.maximum(height, 1))
    blur_s = width_s * (1 + 2 * np.minimum(rival, 1) ** 2)
    apart_m = np.hypot(*np.diff(receivers[:, :2], axis=0).T)
    slack_s = TIE_SLACK * apart_m[:, None] * np.broadcast_to(expected.slowness_s_m, time_s.shape)[1:]
    anomaly_s = time_s - expected.time_s
    sigma_s = np.where(status == 0, np.hypot(noise_s, USUAL_SCATTER * blur_s), np.inf)
    status[unlike_neighbours(anomaly_s, sigma_s, slack_s)] = Status.UNLIKE_NEIGHBOURS
    # Neighbours share their interference, so the tie can average away only the noise.
    anomaly_s = tie(anomaly_s, np.where(status == 0, noise_s, np.inf), slack_s)
    return GroupTimes(time_s, (expected.time_s + anomaly_s).astype(np.float32), noise_s, blur_s, status)


def tie(anomaly_s: Array, sigma_s: Array, slack_s: Array) -> Array:
    """Long's constrained least squares: the anomalies, (traces, frequencies), that best fit both their picks and
    a difference of zero, give or take `slack_s`, between neighbours. A pick with infinite sigma takes no part.
    """
    own = sigma_s.astype(float) ** -2
    heard_s, weight = _neighbours_say(anomaly_s, own, slack_s)
    tied: Array = (weight * heard_s + own * anomaly_s) / (weight + own)
    return tied


def unlike_neighbours(anomaly_s: Array, sigma_s: Array, slack_s: Array) -> Array:
    """Which picks disagree with what the tie of all the others predicts."""
    trusted = own = sigma_s.astype(float) ** -2
    # A wild pick first makes its good neighbours look odd too; it loses its say, and they recover.
    for _ in range(3):
        heard_s, weight = _neighbours_say(anomaly_s, trusted, slack_s)
        surprise = (anomaly_s - heard_s) ** 2 * own * weight / (own + weight) / NEIGHBOUR_SIGMAS**2
        trusted = own / (1 + surprise**2)
    odd: Array = surprise > 1
    return odd


def _neighbours_say(anomaly_s: Array, weights: Array, slack_s: Array) -> tuple[Array, Array]:
    values, weights, slack = (np.ascontiguousarray(v, float) for v in (anomaly_s, weights, slack_s**2))
    weight, total = np.full_like(values, 1e-9), np.zeros_like(values)
    hear_from_neighbours(values, weights, slack, weight, total)
    return total / weight, weight
