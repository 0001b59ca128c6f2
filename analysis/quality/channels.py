"""Flags on a blow's channels, and what is done about them. Slow faults are read from the records around it too."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .context import Context, same_channels
from .measures import Measures
from .repeats import is_heard
from .robust import medians

# A trace that only touches the rail keeps its phase, and is the one nearest the source: it is flagged and kept.
MAX_CLIPPED_SWINGS = 2
# Evidence on a link that is this strong stands alone, so that a fault is seen at once when it comes or is mended.
DECISIVE = 0.5
# The mean of a reversed trace's two links; and the one link of a trace at the end of the cable.
REVERSED_AGREEMENT = -0.2
END_AGREEMENT = -0.35
# Weaker evidence is discounted as if by one record's word, this strong, that there is nothing.
DOUBT = 0.3
# A fault that the ground could mimic must show from this many other source points.
OTHER_POINTS = 3
# A step of half a cycle in the moveout changes the sign of a ringing wave too, but it delays the envelope as well.
MAX_STEP_CYCLES = 0.35
SWAP_GAIN = 0.2
SWAPPED_AGREEMENT = 0.5
# A geophone is loose when it colours the waves by this much from most source points, or the second from any one.
COLOUR_DB = 7.0
STRONG_COLOUR_DB = 16.0


@dataclass(frozen=True)
class ChannelFaults:
    """All by channel number."""

    flags: dict[int, tuple[str, ...]]
    dropped: tuple[int, ...]
    flipped: tuple[int, ...]
    swapped: tuple[tuple[int, int], ...]
    humming: tuple[int, ...]
    hum_hz: float | None


def channel_faults(blow: Measures, context: Context) -> ChannelFaults:
    traces = blow.traces
    before, after = (
        [other for other in side if same_channels(blow, other) and is_heard(other)]
        for side in (context.before, context.after)
    )
    flipped, swaps = _miswired(blow, before, after)
    loose = _loose(blow, before, after)
    # A loose geophone lags, which can pass for half a swap.
    swaps = [pair for pair in swaps if loose[list(pair)].sum() != 1]
    swapped = np.isin(np.arange(len(flipped)), swaps)
    loose &= ~swapped
    humming = traces.humming & ~traces.dead
    masks = {
        "dead": traces.dead,
        "reversed": flipped,
        "swapped": swapped,
        "clipped": (traces.clipped_swings > 0) & ~traces.dead,
        "noisy": traces.noisy | humming,
        "coupling": loose,
    }
    flags = defaultdict(list)
    for flag, mask in masks.items():
        for channel in traces.channels[mask].tolist():
            flags[channel].append(flag)
    overdriven = traces.clipped_swings > MAX_CLIPPED_SWINGS
    # A channel's fault never costs the record: where the gain is too high all round, there is nothing else.
    dropped = traces.dead | traces.noisy | loose | (overdriven & (overdriven.mean() <= 0.5))
    return ChannelFaults(
        flags={channel: tuple(flags[channel]) for channel in sorted(flags)},
        dropped=tuple(traces.channels[dropped].tolist()),
        flipped=tuple(traces.channels[masks["reversed"]].tolist()),
        swapped=tuple((int(traces.channels[one]), int(traces.channels[other])) for one, other in swaps),
        humming=tuple(traces.channels[humming].tolist()),
        hum_hz=traces.hum_hz if humming.any() else None,
    )


def _pooled(own: Array, others: Array, weights: Array) -> Array:
    """A blow's own evidence where that is decisive; else the mean in which clear evidence counts most."""
    values = np.vstack([own, others])
    say = np.nan_to_num(values**2) * np.append(2.0, weights)[:, None]
    mean = (say * np.nan_to_num(values)).sum(axis=0) / (say.sum(axis=0) + DOUBT)
    return np.where(np.abs(own) >= DECISIVE, own, mean)


def _miswired(blow: Measures, before: list[Measures], after: list[Measures]) -> tuple[Array, list[tuple[int, int]]]:
    """Which rows are reversed, and which pairs of rows are swapped."""
    previous = blow.traces.wiring.previous

    def evidence(other: Measures) -> Array:
        wiring = other.traces.wiring
        return np.where((wiring.previous == previous) & is_heard(other), [wiring.agreement, wiring.swap_gain], np.nan)

    own, others = evidence(blow), np.reshape([*map(evidence, before + after)], (-1, 2, len(previous)))
    weights = 1 / (1 + np.concatenate([np.arange(len(before)), np.arange(len(after))]) / 2)
    agreement, swap_gain = (_pooled(own[kind], others[:, kind], weights) for kind in (0, 1))
    always_negative = np.zeros(len(previous), bool)
    for side in (before, after):
        if len(elsewhere := _one_per_point(blow, side)) >= OTHER_POINTS:
            agreements = np.array([evidence(other)[0] for other in elsewhere])
            steps = medians(np.where(agreements < 0, [other.traces.wiring.step for other in elsewhere], np.nan))
            changes_sign = (np.mean(agreements <= -DECISIVE, axis=0) > 0.5) & ~(agreements > 0).any(axis=0)
            always_negative |= changes_sign & (steps < MAX_STEP_CYCLES)

    flipped, swaps = np.zeros(len(agreement), bool), []
    for rows in _cables(previous):
        links = agreement[rows[1:]]
        for link in _swapped_links(links, swap_gain[rows[1:]]):
            swaps.append((int(rows[link]), int(rows[link + 1])))
            links[max(link - 1, 0) : link + 2] = DECISIVE
        flipped[rows] = _reversed(links, always_negative[rows[1:]])
    return flipped, swaps


def _one_per_point(blow: Measures, others: list[Measures]) -> list[Measures]:
    """The first of the others from each source point but the blow's own."""
    by_point = {other.sketch.source.tobytes(): other for other in reversed(others)}
    by_point.pop(blow.sketch.source.tobytes(), None)
    return [*by_point.values()]


def _cables(previous: Array) -> list[Array]:
    """The rows of each component, in the order of their links."""
    chains: dict[int, list[int]] = {}
    for row, earlier in enumerate(previous.tolist()):
        if earlier >= 0:
            chains[row] = chains.pop(earlier, [earlier])
            chains[row].append(row)
    return [np.array(rows) for rows in chains.values()]


def _swapped_links(agreement: Array, gain: Array) -> list[int]:
    found: list[int] = []
    for link in sorted(np.flatnonzero(gain >= SWAP_GAIN).tolist(), key=lambda link: -gain[link]):
        three = agreement[max(link - 1, 0) : link + 2]
        mended = three.mean() + gain[link]
        if mended >= max(SWAPPED_AGREEMENT, np.abs(three).mean()) and all(abs(link - other) > 2 for other in found):
            found.append(link)
    return sorted(found)


def _reversed(agreement: Array, always_negative: Array) -> Array:
    """One trace between two links that change sign, or at an end; then whole runs, such as a cable wired the other
    way. A sharp edge in the ground can change one link's sign too, but not from every source point."""
    flipped, links = np.zeros(len(agreement) + 1, bool), agreement.copy()
    while True:
        both = np.where(np.maximum(links[:-1], links[1:]) < 0.1, (links[:-1] + links[1:]) / 2, 0)
        worst = int(both.argmin())
        if both[worst] > REVERSED_AGREEMENT:
            break
        flipped[worst + 1] ^= True
        links[worst : worst + 2] *= -1
    stands_alone = always_negative & (np.convolve(always_negative, (1, 0, 1), "same") == 0)
    is_end = np.isin(np.arange(len(links)), (0, len(links) - 1))
    beyond_change = (
        np.cumsum(np.append(False, (links <= -DECISIVE) & stands_alone | (links <= END_AGREEMENT) & is_end)) % 2 == 1
    )
    return np.asarray(flipped ^ (beyond_change if beyond_change.mean() <= 0.5 else ~beyond_change))


def _loose(blow: Measures, before: list[Measures], after: list[Measures]) -> Array:
    """The ground colours a geophone's waves from some directions; a poor plant does so from all."""
    own_db = blow.traces.colour_db
    loose = np.abs(own_db) >= STRONG_COLOUR_DB
    suspect = np.abs(own_db) >= 0.7 * COLOUR_DB
    for side in (before, after, before + after) if suspect.any() else ():
        colours_db = np.reshape([other.traces.colour_db for other in _one_per_point(blow, side)], (-1, *own_db.shape))
        colours_db = colours_db * np.sign(own_db)
        is_ever_plain = (colours_db < COLOUR_DB / 2).sum(axis=0) > np.isfinite(colours_db).sum(axis=0) // 5
        loose |= (
            suspect
            & ~is_ever_plain
            & (np.isfinite(colours_db).sum(axis=0) >= OTHER_POINTS)
            & (medians(colours_db) >= COLOUR_DB)
        )
    return np.asarray(loose.any(axis=1) & is_heard(blow))
