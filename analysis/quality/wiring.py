"""Reversed and swapped channels, from how the waves pass from each geophone to the next on the cable."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Array
from ..gather import Gather
from .robust import median, moving_mean, quantile, unit_rows
from .sketch import emphasis_at

FREQUENCIES = 20
SLOWNESSES = np.linspace(0, 1 / 70, 36, dtype=np.float32)
# The phase velocity at a link is that which best explains this many links around it.
LINKS_AROUND = 9
# Geophones further apart than this many usual spacings are not neighbours.
MAX_GAP = 2.6


@dataclass(frozen=True, eq=False)
class Wiring:
    """Per trace, about its link to the previous usable trace of its component; NaN where nothing can be said.

    agreement  1 when the waves cross the link as they do the links around it, -1 when they change sign
    swap_gain  how much the mean agreement of this link and the two beside it gains if its ends change places
    step       where they change sign, by how many cycles their envelope is delayed too: none by a reversed cable
    previous   the row at the link's other end, or -1
    """

    agreement: Array
    swap_gain: Array
    step: Array
    previous: Array


def wiring_of(gather: Gather, emphasis: Array) -> Wiring:
    """Traces that are not live are bridged."""
    count = len(gather.samples)
    wiring = Wiring(np.full(count, np.nan), np.full(count, np.nan), np.full(count, np.nan), np.full(count, -1))
    components = np.array(list(gather.components))
    for component in set(gather.components):
        rows = np.flatnonzero(gather.live & (components == component))
        if len(rows) >= 6:
            ends = rows[1:]
            wiring.agreement[ends], wiring.swap_gain[ends], wiring.step[ends] = _links(gather.select(rows), emphasis)
            wiring.previous[ends] = rows[:-1]
    return wiring


def _links(gather: Gather, emphasis: Array) -> tuple[Array, Array, Array]:
    size = fft.next_fast_len(gather.samples.shape[1], real=True)
    frequencies = fft.rfftfreq(size, gather.dt_s)
    spectra = unit_rows(fft.rfft(gather.samples, size) * emphasis_at(frequencies, emphasis))
    edges = _band_edges(spectra)
    if len(edges) < 4:
        unknown = np.full(len(spectra) - 1, np.nan)
        return unknown, unknown, unknown
    centres_hz = ((frequencies[edges[:-1]] + frequencies[edges[1:] - 1]) / 2).astype(np.float32)
    spectra = spectra[:, : edges[-1]]
    size_of = np.sqrt(np.add.reduceat(np.abs(spectra) ** 2, edges[:-1], axis=1)) + np.float32(1e-12)

    def coherency(step: int) -> Array:
        cross = np.add.reduceat(spectra[step:] * spectra[:-step].conj(), edges[:-1], axis=1)
        return np.asarray(cross / (size_of[step:] * size_of[:-step]))

    gaps_m = np.linalg.norm(np.diff(gather.geometry.receivers[:, :2], axis=0), axis=1)
    spacing_m, offsets_m = median(gaps_m), gather.offsets_m
    usable = (gaps_m <= MAX_GAP * spacing_m) & (np.minimum(offsets_m[1:], offsets_m[:-1]) > 1.2 * spacing_m)
    one_step, two_steps = coherency(1), coherency(2)
    undo, trust = _local_moveout(one_step * usable[:, None], np.diff(offsets_m).astype(np.float32), centres_hz)

    def agreement(cross: Array, links: slice, weights: Array) -> Array:
        return np.asarray(
            ((cross * undo[links]).real * weights[links]).sum(axis=1) / (weights[links].sum(axis=1) + 0.5)
        )

    # Long waves are the least disturbed by what lies between two geophones, but hardly notice a swap.
    every = slice(None)
    direct = np.where(
        usable, agreement(one_step, every, trust * (median(centres_hz) / centres_hz).clip(max=2) ** 2), np.nan
    )
    as_wired = np.where(usable, agreement(one_step, every, trust), np.nan)
    gains = np.full((3, len(direct)), np.nan)
    gains[0] = agreement(one_step.conj(), every, trust) - as_wired
    gains[1, 1:] = agreement(two_steps, slice(None, -1), trust) - as_wired[:-1]
    gains[2, :-1] = agreement(two_steps, slice(1, None), trust) - as_wired[1:]
    known = np.isfinite(gains).sum(axis=0)
    # A swap must mend all three links; one geophone that lags can gain on two.
    gain = np.minimum(np.nansum(gains, axis=0) / np.maximum(known, 1), 3 * np.fmin.reduce(gains) + 0.15)
    return direct, np.where(usable & (known >= 2), gain, np.nan), _step_cycles(one_step * undo, trust, centres_hz)


def _step_cycles(coherency: Array, trust: Array, frequencies_hz: Array) -> Array:
    """The slope of each link's phase about half a turn, as a delay in cycles of the middle frequency."""
    weights = trust * np.abs(coherency) ** 2 + 1e-6
    middle_hz = weights @ frequencies_hz / weights.sum(axis=1)
    across = frequencies_hz / middle_hz[:, None] - 1
    slopes = (weights * across * np.angle(-coherency)).sum(axis=1) / ((weights * across**2).sum(axis=1) + 1e-12)
    return np.asarray(np.abs(slopes) / (2 * np.pi))


def _band_edges(spectra: Array) -> Array:
    """Bins that split the signal's band into narrow ones, from well below its peak, where links are shortest."""
    energy = np.cumsum((np.abs(spectra) ** 2).sum(axis=0))
    low, high = np.searchsorted(energy, np.array([0.01, 0.85]) * energy[-1])
    return np.unique(np.linspace(max(low, 1), high + 1, FREQUENCIES + 1).round().astype(int))


def _local_moveout(coherency: Array, steps_m: Array, frequencies_hz: Array) -> tuple[Array, Array]:
    """(links, frequencies): the phasor that undoes each link's expected delay, and how far that can be trusted."""
    phases = (2 * np.pi * SLOWNESSES[:, None] * frequencies_hz)[..., None] * steps_m
    by_link = np.ascontiguousarray(coherency.T)
    fits = by_link.real * np.cos(phases) - by_link.imag * np.sin(phases)
    around = min(LINKS_AROUND, len(steps_m))
    sums = moving_mean(fits, around) * around
    # Near the ends of the cable the window stops moving. A link has no say in its own velocity.
    centres = np.clip(np.arange(len(steps_m)), around // 2, len(steps_m) - 1 - (around - 1) // 2)
    others = (sums[..., centres] - fits) / (around - 1)
    best = others.argmax(axis=0)[None]
    phase, fit = (np.take_along_axis(values, best, axis=0)[0].T for values in (phases, others))
    trust = np.maximum(fit, 0) ** 2 / (quantile(fit, 0.75, axis=1)[:, None] ** 2 + 0.05)
    return np.exp(1j * phase), trust
