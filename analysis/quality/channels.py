"""Flags on a blow's channels, and what is done about them. Slow faults are read from the records around it too."""

from collections import defaultdict
from collections.abc import Sequence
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
REVERSED_AGREEMENT = -0.2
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
    swapped = np.isin(np.arange(len(flipped)), swaps)
    loose = _loose(blow, before, after) & ~swapped
    humming = traces.humming & ~traces.dead
    masks = {
        "dead": traces.dead,
        "reversed": flipped & ~loose,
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
    # A channel's fault never costs the record: where the gain is too high all round, the clipped traces are all there is.
    dropped = traces.dead | traces.noisy | loose | (overdriven & (overdriven.mean() <= 0.5))
    return ChannelFaults(
        flags={channel: tuple(flags[channel]) for channel in sorted(flags)},
        dropped=tuple(traces.channels[dropped].tolist()),
        flipped=tuple(traces.channels[masks["reversed"]].tolist()),
        swapped=tuple((int(traces.channels[one]), int(traces.channels[other])) for one, other in swaps),
        humming=tuple(traces.channels[humming].tolist()),
        hum_hz=traces.hum_hz if humming.any() else None,
    )


def _pooled(own: Array, others: Sequence[Array], weights: Array) -> Array:
    """A blow's own evidence where that is decisive; else the mean in which clear evidence counts most."""
    values = np.array([own, *others])
    say = np.nan_to_num(values**2) * np.append(2.0, weights)[:, None]
    mean = (say * np.nan_to_num(values)).sum(axis=0) / (say.sum(axis=0) + 0.02)
    return np.where(np.abs(own) >= DECISIVE, own, mean)


def _miswired(blow: Measures, before: list[Measures], after: list[Measures]) -> tuple[Array, list[tuple[int, int]]]:
    """Which rows are reversed, and which pairs of rows are swapped."""
    wiring, others = blow.traces.wiring, [other.traces.wiring for other in (*before, *after)]
    weights = 1 / (1 + np.concatenate([np.arange(len(before)), np.arange(len(after))]) / 2)
    own = (wiring.agreement, wiring.swap_gain) if is_heard(blow) else (np.full(len(wiring.previous), np.nan),) * 2
    same_link = [other.previous == wiring.previous for other in others]
    agreement = _pooled(
        own[0],
        [np.where(same, other.agreement, np.nan) for other, same in zip(others, same_link, strict=True)],
        weights,
    )
    swap_gain = _pooled(
        own[1],
        [np.where(same, other.swap_gain, np.nan) for other, same in zip(others, same_link, strict=True)],
        weights,
    )

    flipped, swaps = np.zeros(len(agreement), bool), []
    for rows in _cables(wiring.previous):
        links = agreement[rows[1:]]
        for link in _swapped_links(links, swap_gain[rows[1:]]):
            swaps.append((int(rows[link]), int(rows[link + 1])))
            links[max(link - 1, 0) : link + 2] = DECISIVE
        flipped[rows] = _reversed(links)
    return flipped, swaps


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


def _reversed(agreement: Array) -> Array:
    """One trace between two links that change sign; then whole runs, such as a cable that is wired the other way."""
    flipped, links = np.zeros(len(agreement) + 1, bool), agreement.copy()
    while True:
        both = np.where(np.maximum(links[:-1], links[1:]) < 0.1, (links[:-1] + links[1:]) / 2, 0)
        worst = int(both.argmin())
        if both[worst] > REVERSED_AGREEMENT:
            break
        flipped[worst + 1] ^= True
        links[worst : worst + 2] *= -1
    beyond_change = np.cumsum(np.append(False, links <= -DECISIVE)) % 2 == 1
    return np.asarray(flipped ^ (beyond_change if beyond_change.mean() <= 0.5 else ~beyond_change))


def _loose(blow: Measures, before: list[Measures], after: list[Measures]) -> Array:
    """The ground colours a geophone's waves from some directions; a poor plant does so from all."""
    own_db = blow.traces.colour_db
    loose = np.abs(own_db) >= STRONG_COLOUR_DB
    suspect = np.abs(own_db) >= COLOUR_DB
    for side in (before, after) if suspect.any() else ():
        by_point = {other.sketch.source.tobytes(): other.traces.colour_db for other in reversed(side)}
        by_point.pop(blow.sketch.source.tobytes(), None)
        colours_db = np.array([*by_point.values()][::-1]).reshape(-1, *own_db.shape) * np.sign(own_db)
        loose |= suspect & (np.isfinite(colours_db).sum(axis=0) >= 2) & (medians(colours_db) >= COLOUR_DB)
    return np.asarray(loose.any(axis=1) & is_heard(blow))
