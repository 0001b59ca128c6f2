"""The verdict on one blow, from its measures and those of a few others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from .context import Context, Finding, like_paths, likeness
from .measures import Measures
from .noise import burst, is_silent, steady_noise
from .position import misplaced
from .repeats import Witness, burst_against, is_heard, same_place, witnesses
from .source import contains, cut_short, is_odd, poor_sweep, second_hit, weak_blow
from .timing import Lateness, lateness

_SILENT = Finding("no-signal", "No blow is to be seen: a false trigger, or the spread is not connected. Hit again.")
_ODD = Finding("odd", "Its wavelet is unlike the other blows'. Check that the plate lies flat.", rejects=False)


@dataclass(frozen=True)
class Review:
    """`revised` says that the blows struck up to this one would have given another verdict.

    A rejected blow has its timing and polarity too, in case the operator accepts it.
    """

    verdict: Literal["accept", "repaired", "reject", "duplicate"]
    findings: tuple[Finding, ...] = ()
    late_s: float | None = None
    polarity: int = 1
    revised: bool = False


def review(blow: Measures, context: Context) -> Review:
    found = _as_one_record(blow, context)
    if found.verdict != "reject" and (holder := _counted_in(blow, context)):
        text = (
            f"Its {'blows are' if blow.blows > 1 else 'blow is'} also in {context.name(holder)}, which is used instead."
        )
        return Review("duplicate", (Finding("restacked", text),))
    place = context.point.index(blow)
    if found.verdict != "accept" and place + 1 < len(context.point):
        rank = context.ranks.get(blow, 0)
        earlier = [[other for other in blows if context.ranks.get(other, 0) <= rank] for blows in context.neighbours]
        then = replace(context, point=context.point[: place + 1], after=(), neighbours=earlier)
        return replace(found, revised=_as_one_record(blow, then).verdict != found.verdict)
    return found


def _counted_in(blow: Measures, context: Context) -> Measures | None:
    """The record that is stacked in this one's place: the same samples saved before, or a usable, grown stack."""
    place = context.point.index(blow)
    for other in context.point[:place]:
        if other.checksum == blow.checksum:
            return other
    for other in reversed(context.point[place + 1 :]):
        if contains(other, blow) and _as_one_record(other, context).verdict != "reject":
            return other
    return None


def _as_one_record(blow: Measures, context: Context) -> Review:
    neighbours = witnesses(context)
    heard = [other for other in context.point if other is blow or is_heard(other)]
    findings: list[Finding | None] = [*poor_sweep(blow, context), *_stale_stack(blow, context)]
    steady = steady_noise(blow, context)
    if steady and findings and findings[0]:
        # Dividing by a poor force is what raised the noise.
        findings[0] = findings[0]._replace(rejects=findings[0].rejects or steady.rejects)
    findings.append(steady)
    if is_silent(blow, heard, neighbours):
        findings.append(_SILENT)
    if _rejects(findings):
        return _concluded(findings, Lateness(), _polarity(blow, heard, neighbours))

    # A blow that a burst has spoiled is no standard for this one.
    heard = [other for other in heard if other is blow or not burst_against(other, blow)]
    repeats = same_place(blow, heard)
    late = lateness(blow, repeats, neighbours)
    echo = second_hit(blow, repeats, neighbours)
    noise = None if echo or steady else burst(blow, late.late_s, heard, neighbours)
    elsewhere = misplaced(blow, heard, neighbours, context, is_retimed=bool(late.evidence))
    findings += [elsewhere, echo, noise]
    if not _rejects(findings):
        odd = _ODD if is_odd(blow, repeats) else None
        findings += [_trigger(late), weak_blow(blow, repeats, neighbours), odd, cut_short(blow)]
    return _concluded(findings, Lateness() if elsewhere else late, _polarity(blow, repeats, neighbours))


def _rejects(findings: Sequence[Finding | None]) -> bool:
    return any(finding and finding.rejects for finding in findings)


def _concluded(findings: Sequence[Finding | None], late: Lateness, polarity: int) -> Review:
    found = tuple(
        sorted(filter(None, findings), key=lambda finding: (not finding.rejects, finding.reason != "trigger"))
    )
    # A tenth of a millisecond is finer than any evidence, and spares the stack a recomputation at each new blow.
    late_s = round(late.late_s, 4) if late.evidence else None
    return Review("reject" if _rejects(found) else "accept" if late_s is None else "repaired", found, late_s, polarity)


def _trigger(late: Lateness) -> Finding | None:
    if not late.evidence:
        return None
    error = f"{1e3 * abs(late.late_s):.0f} ms {'early' if late.late_s > 0 else 'late'}"
    return Finding(
        "trigger", f"The trigger fired {error}, going by {late.evidence}. The timing is corrected.", rejects=False
    )


def _stale_stack(blow: Measures, context: Context) -> list[Finding]:
    for other in context.before[:1]:
        if other.sketch.source.tobytes() != blow.sketch.source.tobytes() and contains(blow, other):
            text = (
                f"It still holds the blows of {context.name(other)}, from another point. Clear the stack and hit again."
            )
            return [Finding("restacked", text)]
    return []


def _polarity(blow: Measures, repeats: Sequence[Measures], neighbours: Sequence[Witness]) -> int:
    """Against the point's first blow; and the other way if that one is clearly opposite to its neighbours' first."""
    polarity = likeness(blow, repeats[0]).polarity
    if blow.push == "sideways":
        matches = [(like_paths(repeats[0], witness.blow), witness.polarity) for witness in neighbours]
        votes = [match.polarity * sign for match, sign in matches if match.correlation >= 0.7]
        if votes.count(-1) >= max(2, 0.75 * len(votes)):
            return -polarity
    return polarity
