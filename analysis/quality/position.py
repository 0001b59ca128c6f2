"""Blows that were not struck where their header says."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..arrays import Array
from .context import Context, Finding, like_paths, likeness, per_pair
from .end_on import move_along_paths
from .likeness import prompt_correlation
from .measures import Measures
from .repeats import JITTER_S, SMALL_MOVE_S, Witness, misses_start, same_place, struck_apart
from .robust import median

# A record repeats one of another point when they correlate this well, with no lag.
TWIN_CORRELATION = 0.85
# The quick estimate rules a twin out only below this, which leaves room for its error.
POSSIBLE_TWIN_CORRELATION = 0.75
# One of two blows that disagree suits its header better when it matches the neighbours by this much more.
CLEARLY_BETTER = 0.1
EXACT_COHERENCE = 0.995
POOR_COHERENCE = 0.985


def misplaced(
    blow: Measures, repeats: Sequence[Measures], neighbours: Sequence[Witness], context: Context, is_retimed: bool
) -> Finding | None:
    """`repeats` are the sound blows with the same header, in order, this one included."""
    own = same_place(blow, repeats)
    rivals = [other for other in repeats if other not in own]
    twin = _twin(blow, neighbours)
    # Off the end of a line, a mistimed blow resembles one from the next point; but its own fellows more.
    fellows = [other for other in own if other is not blow and not _twin(other, neighbours)]
    if twin and any(likeness(blow, other).correlation >= likeness(blow, twin.blow).correlation for other in fellows):
        twin = None
    if twin and (rivals or _yields_to(blow, len(own), twin, neighbours, context)):
        return _finding(f"It repeats {context.name(twin.blow)}, at {_place(twin.blow.sketch.source)}.")
    if blow.seems_at and 2 * sum(bool(other.seems_at) for other in own) > len(own):
        return _finding(f"The waves spread from near {_place(blow.seems_at)}.")
    if _is_poor_repeat(blow, fellows):
        return _finding(
            "It comes at another time than the other blows, and repeats them less well than they do each other."
        )
    rivals = [other for other in rivals if not _twin(other, neighbours) and not other.seems_at]
    if rivals and _is_outvoted(own, max((same_place(other, rivals) for other in rivals), key=len), repeats, neighbours):
        return _finding(f"Its waves differ from those of {context.name(rivals[0])} as they do from another place.")
    if len(repeats) == 1 and (move_m := move_along_paths(blow, [witness.blow for witness in neighbours], is_retimed)):
        side = "further from" if move_m > 0 else "nearer to"
        return _finding(
            f"Its waves come as from {abs(move_m):.1f} m {side} the geophones, unless the trigger misfired."
        )
    return None


def _finding(evidence: str) -> Finding:
    return Finding(
        "wrong-position", f"Not struck where the header says. {evidence} Correct its position, or hit again."
    )


def _place(position: Array | tuple[float, float]) -> str:
    x, y = np.round(position, 1) + 0.0
    return f"({x:.1f}, {y:.1f})" if y else f"{x:.1f} m"


def _is_poor_repeat(blow: Measures, fellows: Sequence[Measures]) -> bool:
    """A small move, seen only where the point's other blows repeat each other very well."""
    alike = [likeness(blow, other) for other in fellows]
    if len(fellows) < 2 or not blow.time_zero_is_exact or min(abs(each.lag_s) for each in alike) < SMALL_MOVE_S:
        return False
    mutual = [likeness(one, other) for one, other in combinations(fellows, 2)]
    are_exact = all(each.coherence >= EXACT_COHERENCE and abs(each.lag_s) < SMALL_MOVE_S for each in mutual)
    is_whole = not any(
        misses_start(blow, other, each.lag_s, share=0.0) for other, each in zip(fellows, alike, strict=True)
    )
    return are_exact and is_whole and all(each.coherence < POOR_COHERENCE and each.allowed > 0.9 for each in alike)


def _twin(blow: Measures, neighbours: Sequence[Witness]) -> Witness | None:
    return next((witness for witness in neighbours if _are_twins(blow, witness.blow)), None)


@per_pair
def _are_twins(one: Measures, other: Measures) -> bool:
    """Whether they repeat each other, although their headers put them far enough apart to differ."""
    first, second = one.sketch, other.sketch
    _, rows, other_rows = np.intersect1d(
        first.channels[first.clear], second.channels[second.clear], return_indices=True
    )
    rows, other_rows = first.clear[rows], second.clear[other_rows]
    if len(rows) < 6 or not np.allclose(first.receivers[rows], second.receivers[other_rows], rtol=0, atol=0.05):
        return False
    due_s = first.slowness * (first.offsets_m[rows] - second.offsets_m[other_rows])
    found_s = first.arrivals.peak_s[rows] - second.arrivals.peak_s[other_rows]
    if not one.time_zero_is_exact:
        due_s, found_s = due_s - due_s.mean(), found_s - median(found_s)
    expected_s = float(np.sqrt(np.mean(due_s**2)))
    if expected_s < JITTER_S or median(np.abs(found_s)) > expected_s:
        return False
    if one.time_zero_is_exact and prompt_correlation(first, second, JITTER_S) < POSSIBLE_TWIN_CORRELATION:
        return False
    alike = likeness(one, other)
    on_time = abs(alike.lag_s) <= min(JITTER_S, 0.4 * expected_s) or not one.time_zero_is_exact
    return on_time and alike.correlation >= TWIN_CORRELATION and alike.in_step >= 0.99 and not struck_apart(one, other)


def _yields_to(blow: Measures, support: int, twin: Witness, neighbours: Sequence[Witness], context: Context) -> bool:
    """Of two records of one place under different headers, whether this one has the wrong header."""
    if bool(twin.blow.seems_at) != bool(blow.seems_at):
        return bool(blow.seems_at)
    others = [witness for witness in neighbours if witness is not twin]
    advantage = _suits_header(blow, others) - _suits_header(twin.blow, others)
    if abs(advantage) >= CLEARLY_BETTER:
        return advantage < 0
    if min(support, 2) != min(twin.support, 2):
        return support < twin.support
    return context.ranks.get(blow, 0) > context.ranks.get(twin.blow, 0)


def _is_outvoted(
    own: list[Measures], rivals: list[Measures], repeats: Sequence[Measures], neighbours: Sequence[Witness]
) -> bool:
    """A single blow yields to several. Otherwise the neighbours decide, or else the header was not moved on in time."""
    if min(len(own), 2) != min(len(rivals), 2):
        return len(own) < len(rivals)
    advantage = _suits_header(own[0], neighbours) - _suits_header(rivals[0], neighbours)
    if abs(advantage) >= CLEARLY_BETTER:
        return advantage < 0
    return repeats.index(own[0]) > repeats.index(rivals[0])


def _suits_header(blow: Measures, neighbours: Sequence[Witness]) -> float:
    """How well its paths match the nearest points' of the same length, with no lag; NaN without neighbours."""
    matches = [like_paths(blow, witness.blow) for witness in neighbours[:4]]
    scores = [match.correlation / (1 + (match.lag_s / (2 * JITTER_S)) ** 2) for match in matches if match.correlation]
    return float(np.mean(scores)) if scores else np.nan
