"""Lasting faults, as things to do. Their wording holds no counts, so that each is reported once."""

from collections.abc import Iterator, Sequence

from ..messages.advice import Chore
from ..messages.gathers import Blow
from ..messages.verdict import Verdict

RECORDS_REMEMBERED = 12
# A fault is lasting after this many records in a row, and mended after this many without it. Noise comes and goes,
# and a loose geophone does not show from every direction.
RAISED_AFTER = {"dead": 2, "reversed": 2, "swapped": 2, "noisy": 3, "coupling": 3}
CLEARED_AFTER = {"dead": 1, "reversed": 1, "swapped": 2, "noisy": 2, "coupling": 4}
# So many channels with one fault have one cause, and make one chore.
MANY_CHANNELS = 4
CLIPPED_CHANNELS = 12

_ONE = {
    "dead": "Check geophone {}: it gives nothing. Clip it to the cable again, or replace it.",
    "reversed": "Turn the clips of geophone {} round: it is reversed. Until then its sign is corrected.",
    "noisy": "Check geophone {}: it is noisy. Dry its connector, and shelter it from wind and power cables.",
    "coupling": "Replant geophone {}: it is loose or tilted.",
}
_MANY = {
    "dead": "Check the cable: geophones {} give nothing.",
    "reversed": "Check the wiring: geophones {} are reversed. Until then their sign is corrected.",
    "noisy": "Check the cable and the earthing: geophones {} are noisy or humming.",
    "coupling": "Replant geophones {}: they are loose or tilted.",
}
_RECORD = {
    "short": "Record for longer: the slowest waves are cut off.",
    "trigger": "Check the trigger switch and its cable: it keeps firing off time.",
    "no-signal": "Check the trigger and the spread cable: records keep coming with no blow in them.",
    "wrong-position": "Check the source positions: the waves keep coming from elsewhere. Give them with --shots.",
}
RECORDS_IN_A_ROW = 3


def chores_from(verdicts: Sequence[Verdict]) -> Iterator[Chore]:
    """`verdicts` are the latest, oldest first."""
    for reason, text in _RECORD.items():
        if _lasts([reason in verdict.reasons for verdict in verdicts], RECORDS_IN_A_ROW, 2):
            yield Chore(key=reason, fault=reason, text=text)
    # A record that is all noise says nothing about a channel.
    verdicts = [verdict for verdict in verdicts if not {"no-signal", "noise"} & set(verdict.reasons) or verdict.stacked]
    yield from _channel_chores(verdicts)
    for pair in sorted({pair for verdict in verdicts for pair in verdict.swapped}):
        if _lasts([pair in verdict.swapped for verdict in verdicts], RAISED_AFTER["swapped"], CLEARED_AFTER["swapped"]):
            text = f"Swap the clips of geophones {pair[0]} and {pair[1]} back. Until then their traces are exchanged."
            yield Chore(key=f"swapped {pair[0]}", fault="swapped", text=text, channels=pair)
    clipped = [sum("clipped" in flags for flags in verdict.flags.values()) >= CLIPPED_CHANNELS for verdict in verdicts]
    if _lasts(clipped, RECORDS_IN_A_ROW, RECORDS_IN_A_ROW):
        yield Chore(key="clipped", fault="clipped", text="Lower the gain, or hit less hard: many geophones clip.")


def geometry_chore(first: Blow) -> Chore:
    """For the blows that have no positions, by the first of them."""
    text = f"Supply positions: {first.key} is kept, and waits for them with any like it. {first.problem}"
    return Chore(key="no-geometry", fault="no-geometry", text=text)


def _channel_chores(verdicts: Sequence[Verdict]) -> Iterator[Chore]:
    """A channel that the operator has muted needs nothing more."""
    muted = {channel for channel, flags in verdicts[-1].flags.items() if "muted" in flags} if verdicts else set()
    for fault, text in _ONE.items():
        had = [{channel for channel, flags in verdict.flags.items() if fault in flags} for verdict in verdicts]
        suspects = sorted(set().union(*had) - muted)
        lasting = [
            each
            for each in suspects
            if _lasts([each in found for found in had], RAISED_AFTER[fault], CLEARED_AFTER[fault])
        ]
        if len(lasting) >= MANY_CHANNELS:
            yield Chore(key=fault, fault=fault, text=_MANY[fault].format(_ranges(lasting)), channels=tuple(lasting))
        else:
            yield from (
                Chore(key=f"{fault} {each}", fault=fault, text=text.format(each), channels=(each,)) for each in lasting
            )


def _lasts(history: Sequence[bool], raised_after: int, cleared_after: int) -> bool:
    marks = "".join("x" if had else "." for had in history)
    raised = marks.rfind("x" * raised_after)
    return raised >= 0 and "." * cleared_after not in marks[raised:]


def _ranges(channels: Sequence[int]) -> str:
    """3, 7-12, 15"""
    firsts = [each for each in channels if each - 1 not in channels]
    lasts = [each for each in channels if each + 1 not in channels]
    return ", ".join(
        f"{first}-{last}" if last > first else str(first) for first, last in zip(firsts, lasts, strict=True)
    )
