"""The tables of verdicts, channel flags and advice."""

from collections import defaultdict
from collections.abc import Iterator

from ...acquire.ordering import natural_key
from ..export import Export, Row
from ..messages.advice import Advice
from ..messages.gathers import Blow, Spread, spread_key
from ..messages.verdict import Verdict
from ..results import Results

_NEED = {"done": 0, "more": 1, "repeat": 2}


def _blows(results: Results) -> list[Blow]:
    return sorted(results.headers(Blow).values(), key=lambda blow: (natural_key(blow.file), blow.part))


def record_rows(results: Results) -> Iterator[Row]:
    """A row for each shot. One that waits for its positions is kept: accepted, with that as a warning."""
    verdicts = results.headers(Verdict)
    for blow in _blows(results):
        x, y = blow.source[:2] if blow.source else (None, None)
        if blow.state == "no-geometry":
            yield blow.key, x, y, "accept", blow.state, None, blow.problem
        elif blow.state != "ready":
            yield blow.key, x, y, blow.state, "", None, blow.problem
        elif verdict := verdicts.get(blow.key):
            yield blow.key, x, y, verdict.verdict, ";".join(verdict.reasons), verdict.late_s, verdict.explanation
        else:
            yield blow.key, x, y, None, "", None, "It could not be judged."


def channel_rows(results: Results) -> Iterator[Row]:
    """A row for each geophone channel of each judged shot."""
    verdicts = results.headers(Verdict)
    spreads = {spread.header.key: spread.arrays["channels"].tolist() for spread in results.messages(Spread)}
    for blow in _blows(results):
        if verdict := verdicts.get(blow.key):
            for channel in sorted({*spreads.get(spread_key(blow.setup), ()), *verdict.flags}):
                yield blow.key, channel, ";".join(verdict.flags.get(channel, ()))


def point_rows(results: Results) -> Iterator[Row]:
    """A row for each source point. One shot into several spreads has all their blows, and the neediest's advice."""
    points = defaultdict(list)
    for _, advice in sorted(results.headers(Advice).items()):
        points[advice.point].append(advice)
    for setups in sorted(points.values(), key=lambda setups: setups[0].source):
        worst = max(setups, key=lambda advice: (_NEED[advice.advice], -(advice.snr_db or 0.0)))
        blows = sum(advice.blows for advice in setups)
        band = worst.band_hz or (None, None)
        yield *worst.source[:2], blows, worst.snr_db, worst.advice, worst.more_blows, *band, worst.text


EXPORTS = [
    Export(
        "records",
        "The verdict on each record",
        (Blow, Verdict),
        ("file", "source_x", "source_y", "verdict", "reasons", "late_s", "explanation"),
        record_rows,
    ),
    Export("channels", "The faults of each trace", (Blow, Spread, Verdict), ("file", "channel", "flags"), channel_rows),
    Export(
        "points",
        "Signal-to-noise ratio and advice at each source point",
        (Advice,),
        ("source_x", "source_y", "blows", "snr_db", "advice", "more_blows", "low_hz", "high_hz", "explanation"),
        point_rows,
    ),
]
