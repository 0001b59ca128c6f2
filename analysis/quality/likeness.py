"""How two blows into the same geophones compare.

The ground is linear: whatever the hammer and the trigger did, two blows at one place differ by a single filter,
the same on every trace. The filter holds their lag, polarity and any second hit. What it leaves unexplained,
beyond the noise, means that they were struck at different places.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy import fft

from ..arrays import Array
from .echo import Echo, echo_in_ratio
from .robust import TINY, decibels, median, moving_mean
from .sketch import Sketch, shared_spectra

MAX_LAG_S = 0.5
# Records that begin this far apart on their waves are cut to the same start.
MIN_CUT_S = 0.004
MAX_CUT_S = 0.15
# A narrow-band wavelet half a period late looks much like its opposite. Where the record does not say that blows
# are struck sideways, the opposite must be this much the better match, and this good.
OPPOSITE_MARGIN = 1.1
OPPOSITE_CORRELATION = 0.87

Push: TypeAlias = Literal["down", "sideways", "unknown"]


@dataclass(frozen=True)
class Likeness:
    """One blow against another.

    lag_s        how much later its waves come
    correlation  at that lag and polarity, as a share of what the noise allows
    allowed      what the noise allows
    coherence    like `correlation`, after the best single filter
    in_step      1 when that filter puts every trace in phase, or only noise keeps it from doing so; else less
    gain_db      how much stronger it is
    echo         a second hit that it has and the other lacks; `other_echo` the reverse
    """

    lag_s: float = 0.0
    polarity: int = 1
    correlation: float = 0.0
    allowed: float = 0.0
    coherence: float = 0.0
    in_step: float = 1.0
    gain_db: float = 0.0
    echo: Echo = Echo()
    other_echo: Echo = Echo()

    def reversed(self) -> Self:
        return replace(self, lag_s=-self.lag_s, gain_db=-self.gain_db, echo=self.other_echo, other_echo=self.echo)


def best_lag(frequencies_hz: Array, cross: Array, push: Push) -> tuple[float, int, float]:
    """The lag in s, the polarity and the height of the peak of the correlation with this cross-spectrum."""
    size = fft.next_fast_len(8 * len(cross), real=True)
    curve = fft.irfft(cross, size) * size / 2
    step_s = 1 / (size * frequencies_hz[1])
    reach = min(int(MAX_LAG_S / step_s), size // 2 - 2)
    curve = np.concatenate([curve[-reach - 1 :], curve[: reach + 2]])
    to_beat = {
        "down": np.inf,
        "sideways": curve.max(),
        "unknown": max(OPPOSITE_MARGIN * curve.max(), OPPOSITE_CORRELATION),
    }
    polarity = -1 if -curve.min() > to_beat[push] else 1
    top = 1 + int((polarity * curve[1:-1]).argmax())
    before, peak, after = polarity * curve[top - 1 : top + 2]
    between = np.clip(0.5 * (before - after) / min(before - 2 * peak + after, -TINY), -1, 1)
    return float(step_s * (top - reach - 1 + between)), polarity, float(peak)


def shared_rows(one: Sketch, other: Sketch) -> tuple[Array, Array, Array]:
    """The rows of each that hold the same usable channels, and the correlation that their noise allows."""
    _, rows, other_rows = np.intersect1d(one.channels, other.channels, assume_unique=True, return_indices=True)
    allowed = np.sqrt(one.purity[rows] * other.purity[other_rows])
    unclipped = (allowed > 0) & ~one.clipped[rows] & ~other.clipped[other_rows]
    used = unclipped if unclipped.sum() >= 0.3 * len(rows) else allowed > 0
    return rows[used], other_rows[used], allowed[used]


def prompt_correlation(one: Sketch, other: Sketch, within_s: float) -> float:
    """About the `correlation` of two blows at most so far apart in time, of either polarity. It costs far less."""
    rows, other_rows, allowed = shared_rows(one, other)
    if not len(rows):
        return 0.0
    frequencies, first, second = shared_spectra(one, other, rows, other_rows)
    cross = (allowed**2).astype(np.float32) @ (first * second.conj()) / (allowed**3).sum()
    lags_s = np.linspace(-within_s, within_s, 5)
    # The envelope, which is never below the correlation itself and needs few lags.
    return float(np.abs(np.exp(2j * np.pi * np.outer(lags_s, frequencies)) @ cross).max())


def compare(one: Sketch, other: Sketch, push: Push = "down") -> Likeness:
    """What a late trigger has cut from one record is left out of the other too."""
    alike = _compare(one, other, push)
    later, earlier = (one, other) if alike.lag_s > 0 else (other, one)
    start_s = earlier.t0_s + abs(alike.lag_s)
    if not MIN_CUT_S < start_s - later.t0_s < MAX_CUT_S or start_s < later.arrivals.onset_s[later.clear].min(
        initial=np.inf
    ):
        return alike
    later, earlier = later.opening_at(start_s), earlier.opening_at(earlier.t0_s)
    cut = _compare(later, earlier, push) if alike.lag_s > 0 else _compare(earlier, later, push)
    return cut if cut.coherence > alike.coherence and abs(cut.lag_s - alike.lag_s) < MIN_CUT_S else alike


def _compare(one: Sketch, other: Sketch, push: Push) -> Likeness:
    rows, other_rows, allowed = shared_rows(one, other)
    if not len(rows):
        return Likeness()
    frequencies, first, second = shared_spectra(one, other, rows, other_rows)
    weights = (allowed**2 / (allowed**2).sum()).astype(np.float32)
    products = first * second.conj()
    powers = np.abs(first) ** 2, np.abs(second) ** 2
    cross, power, other_power = weights @ products, weights @ powers[0], weights @ powers[1]
    expected = float(weights @ allowed)
    lag_s, polarity, peak = best_lag(frequencies, cross / expected, push)

    turn = (polarity * np.exp(2j * np.pi * frequencies * lag_s)).astype(np.complex64)
    cross = cross * turn
    coherent = np.abs(cross) ** 2 / (power * other_power + TINY)
    trust = moving_mean(coherent, 9)
    trust = np.where(trust > 0.3, trust / (1.1 - trust), 0) * _above_floor(power * other_power)
    correlations = _filtered_correlations(products * turn, powers, cross, (power, other_power))
    coherence, in_step = _agreement(correlations, allowed, freedom=0.5 / ((powers[0] * powers[1]).sum(axis=1) + TINY))
    strengths = one.arrivals.power[rows] / other.arrivals.power[other_rows]
    return Likeness(
        lag_s=lag_s,
        polarity=polarity,
        correlation=peak,
        allowed=expected,
        coherence=coherence,
        in_step=in_step,
        gain_db=median(decibels(strengths[allowed >= median(allowed)])),
        echo=echo_in_ratio(frequencies, cross / (other_power + TINY), trust),
        other_echo=echo_in_ratio(frequencies, cross.conj() / (power + TINY), trust),
    )


def _above_floor(product: Array) -> Array:
    """Near 1 in the band that both blows fill, and falling to 0 outside it."""
    level = np.sqrt(moving_mean(product.astype(float), 9).clip(0))
    share: Array = level / (level + 0.02 * level.max() + TINY)
    return share


def _filtered_correlations(
    products: Array, powers: tuple[Array, Array], cross: Array, means: tuple[Array, Array]
) -> Array:
    """Each trace's complex correlation, once both blows are shaped to their common spectrum and phase."""
    common = np.sqrt(means[0] * means[1])
    norms = [power @ (common / (mean + TINY)) for power, mean in zip(powers, means, strict=True)]
    correlations: Array = products @ (cross.conj() / (np.abs(cross) + TINY)) / (np.sqrt(norms[0] * norms[1]) + TINY)
    return correlations


def _agreement(correlations: Array, allowed: Array, freedom: Array) -> tuple[float, float]:
    """`coherence` and `in_step`, for traces of so many independent frequencies.

    Noise weakens a correlation but hardly turns it; a small move of the source turns it; a large one weakens it.
    The worst tenth is left out, so that a channel that failed between the two blows does not count.
    """
    kept = np.argsort(correlations.real - allowed)[(len(allowed) + 4) // 10 :]
    correlations, allowed, freedom = correlations[kept], allowed[kept], freedom[kept]
    weights, sizes = allowed**2, np.abs(correlations) + TINY
    likely = np.clip(np.maximum(sizes, 0.8 * allowed), 0.01, 1)
    turned_by_noise = (weights * sizes) @ ((1 - likely**2) / (2 * freedom * likely**2))
    matched = weights @ correlations.real
    return float(matched / (weights @ allowed)), float((matched + 3 * turned_by_noise) / (weights @ sizes))
