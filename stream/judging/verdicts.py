"""From a review and the operator's decisions to the verdict that is published."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from msgspec.structs import replace

from ..decision import Overrule, TreatChannel
from ..messages.verdict import Verdict
from ..results import Results

if TYPE_CHECKING:
    from ...analysis.quality.channels import ChannelFaults
    from ...analysis.quality.review import Review


def verdict_of(key: str, review: "Review", faults: "ChannelFaults") -> Verdict:
    sentences = [finding.text for finding in review.findings]
    if review.revised:
        sentences.insert(0, "Revised: later blows show that this was the odd one.")
    if review.polarity < 0 and review.verdict != "reject":
        sentences.append("Struck from the other side: it is subtracted.")
    return Verdict(
        key=key,
        verdict=review.verdict,
        reasons=tuple(dict.fromkeys(finding.reason for finding in review.findings)),
        explanation=" ".join(sentences),
        late_s=review.late_s,
        polarity=review.polarity,
        stacked=review.verdict in ("accept", "repaired"),
        revised=review.revised,
        flags=faults.flags,
        dropped=faults.dropped,
        flipped=faults.flipped,
        swapped=faults.swapped,
        humming=faults.humming,
        hum_hz=faults.hum_hz,
    )


@dataclass(frozen=True)
class Orders:
    """The operator's standing decisions on blows and channels."""

    overrules: dict[str, str]
    treatments: Sequence[TreatChannel]

    @classmethod
    def of(cls, results: Results) -> Self:
        overrules = {decision.blow: decision.verdict for decision in results.decisions(Overrule)}
        return cls(dict(overrules), results.decisions(TreatChannel))

    def actions(self, key: str) -> dict[int, str]:
        """What is to be done with this blow's channels. The later decision wins."""
        return {each.channel: each.action for each in self.treatments if each.blow in (None, key)}

    def named_differently(self, other: Self) -> list[str]:
        """The blows that a decision names in only one of the two."""
        changed = {key for key, _ in self.overrules.items() ^ other.overrules.items()}
        return sorted(changed | {each.blow for each in {*self.treatments} ^ {*other.treatments} if each.blow})

    def applied(self, verdict: Verdict, channels: Collection[int]) -> Verdict:
        for channel, action in self.actions(verdict.key).items():
            if channel in channels:
                verdict = _treated(verdict, channel, action)
        overrule = self.overrules.get(verdict.key)
        verdict = _overruled(verdict, overrule) if overrule else verdict
        return verdict if verdict.stacked else replace(verdict, late_s=None)


def _overruled(verdict: Verdict, overrule: str) -> Verdict:
    """What was found stays on record, as warnings."""
    text = f"{overrule.capitalize()}ed by the operator."
    if verdict.reasons:
        text += f" Found: {', '.join(verdict.reasons)}."
    verdict = replace(verdict, reasons=("operator", *verdict.reasons), explanation=text, overruled=True, revised=False)
    if overrule == "reject":
        return replace(verdict, verdict="reject", stacked=False)
    return replace(verdict, verdict="accept" if verdict.late_s is None else "repaired", stacked=True)


def _treated(verdict: Verdict, channel: int, action: str) -> Verdict:
    def with_it(channels: tuple[int, ...], wanted: bool) -> tuple[int, ...]:
        return tuple(sorted({*channels, channel} if wanted else set(channels) - {channel}))

    flags = defaultdict(tuple, verdict.flags)
    if action == "mute":
        flags[channel] += ("muted",)
        return replace(verdict, flags=dict(sorted(flags.items())), dropped=with_it(verdict.dropped, True))
    if action == "flip":
        flags[channel] = tuple(dict.fromkeys((*flags[channel], "reversed")))
        return replace(verdict, flags=dict(sorted(flags.items())), flipped=with_it(verdict.flipped, True))
    return replace(
        verdict,
        dropped=with_it(verdict.dropped, False),
        flipped=with_it(verdict.flipped, False),
        humming=with_it(verdict.humming, False),
        swapped=tuple(pair for pair in verdict.swapped if channel not in pair),
    )
