"""From a source point's stack to the advice for it."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.components import recorded_wave, wave_traces
from ..message import Message
from ..messages.advice import Advice, GoBack
from ..messages.gathers import Stacked, gather_of
from ..messages.verdict import Verdict
from ..settings import Settings

if TYPE_CHECKING:
    from ...analysis.quality.snr import SignalToNoise

NAMED_POINTS = 6


def without_stack(named: dict[str, Any], verdicts: Sequence[Verdict]) -> Message[Advice]:
    reasons = Counter(verdict.reasons[0] for verdict in verdicts if verdict.reasons)
    why = f" ({', '.join(reason for reason, _ in reasons.most_common())})" if reasons else ""
    return Message(Advice(**named, advice="repeat", text=f"No usable blow{why}. Hit again."))


def with_stack(named: dict[str, Any], stack: Message[Stacked], settings: Settings) -> Message[Advice]:
    from ...analysis.quality.snr import blows_needed

    quality, blows = settings.quality, stack.header.blows
    snr = _signal_to_noise(stack, settings)
    if snr is None:
        text = "The noise cannot be measured: record a pre-trigger, or for longer. Another blow would show it."
        return Message(Advice(**named, advice="more", blows=blows, text=text))
    snr_db, band_hz = round(snr.overall_db, 1), snr.band_hz(quality.target_snr_db)
    more = blows_needed(blows, snr_db, quality.target_snr_db)
    standing = f"{snr_db:.0f} dB after {_blows(blows)}"
    named = named | {"blows": blows, "snr_db": snr_db, "band_hz": band_hz}
    if not more:
        usable = f", usable from {band_hz[0]:.0f} to {band_hz[1]:.0f} Hz" if band_hz else ""
        advice = Advice(**named, advice="done", more_blows=0, text=f"{standing}{usable}. Move on.")
    elif snr.is_repeating or blows + more > quality.max_blows:
        advice = Advice(
            **named,
            advice="repeat",
            futile=True,
            text=f"{standing}. {_futile(snr, blows + more, quality.target_snr_db)}",
        )
    else:
        text = f"{standing}. About {_blows(more, 'more ')} will reach {quality.target_snr_db:g} dB."
        advice = Advice(**named, advice="more", more_blows=more, text=text)
    arrays = {"snr_db": snr.db.astype(np.float32), "offsets_m": snr.offsets_m, "frequencies_hz": snr.frequencies_hz}
    return Message(advice, arrays)


def go_back(advices: Sequence[Advice]) -> GoBack:
    """Points with nothing come first, then those furthest below the target."""
    wanting = [advice for advice in advices if advice.advice != "done"]
    wanting.sort(key=lambda advice: (advice.blows > 0, advice.futile, advice.snr_db or 0.0, advice.key))
    listed = [f"{_place(advice)} ({_want(advice)})" for advice in wanting[:NAMED_POINTS]]
    others = f" and {len(wanting) - NAMED_POINTS} more" if len(wanting) > NAMED_POINTS else ""
    text = (
        f"Go back to {', '.join(listed)}{others}." if wanting else "Every point shot so far is done." if advices else ""
    )
    return GoBack(setups=tuple(advice.key for advice in wanting), done=len(advices) - len(wanting), text=text)


def _signal_to_noise(stack: Message[Stacked], settings: Settings) -> "SignalToNoise | None":
    from ...analysis.quality.robust import medians
    from ...analysis.quality.snr import signal_to_noise

    whole = gather_of(stack)
    gather = wave_traces(whole, recorded_wave(whole.components, settings.wave))
    wanted = gather.offsets_m <= (settings.quality.max_offset or np.inf)
    gather = gather.replace(live=gather.live & wanted) if (gather.live & wanted).any() else gather
    scatter = medians(stack.arrays["scatter"][np.isin(whole.channels, gather.channels[gather.live])])
    differences = (stack.arrays["scatter_hz"], scatter) if len(scatter) and np.isfinite(scatter).all() else None
    # A trigger taken from the waves comes after the first of them.
    is_quiet = stack.header.time_zero_is_exact
    return signal_to_noise(gather, settings.frequencies_hz, differences, is_quiet)


def _futile(snr: "SignalToNoise", total: int, target_db: float) -> str:
    if snr.is_repeating:
        return "More blows will not help: the same noise is in every one. Find its source, or use a heavier hammer."
    reach_m = snr.reach_m(target_db)
    reach = f" The target is met out to {reach_m:.0f} m." if reach_m else ""
    return f"More blows will not help: it would take about {total}. Use a heavier source or wait for quiet.{reach}"


def _blows(count: int, kind: str = "") -> str:
    return f"{count} {kind}blow{'s' * (count != 1)}"


def _place(advice: Advice) -> str:
    x, y = (round(value, 2) + 0.0 for value in advice.source[:2])
    return f"({x:.10g}, {y:.10g})" if y else f"{x:.10g} m"


def _want(advice: Advice) -> str:
    if advice.more_blows:
        return _blows(advice.more_blows, "more ")
    return "too noisy" if advice.futile else "another blow" if advice.blows else "no usable blow"
