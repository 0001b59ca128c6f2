"""The observer's craft: how each fault shows, what to call it and what mends it."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from ..faults import Fault, of_kind

Standard: TypeAlias = Literal["good", "bad", "either"]


class Repair(NamedTuple):
    label: str
    cost_s: float
    mends: tuple[str, ...]


class Symptom(NamedTuple):
    label: str
    kinds: tuple[str, ...]
    looks: str


REPAIRS = {
    "replant": Repair(
        "Replant a geophone and check its clips", 60, ("dead", "reversed", "noisy", "hum", "coupling", "swapped")
    ),
    "trigger": Repair("Mend the trigger", 120, ("trigger", "no-signal")),
    "wait": Repair("Wait for the truck, and for quiet", 60, ("truck", "noise", "burst", "footsteps")),
    "gain": Repair("Lower the gain by 12 dB", 20, ("clipped",)),
    "plate": Repair(
        "Reseat the plate or baseplate",
        45,
        ("bounce", "double-hit", "odd", "weak", "opposite", "distorted-sweep", "broken-sweep", "dead-force"),
    ),
    "tape": Repair(
        "Check the position and the settings", 40, ("wrong-position", "short", "absurd-geometry", "no-geometry")
    ),
    "instrument": Repair("Clear the instrument's stack and disk", 30, ("growing-stack", "copy", "cut")),
}

# Why a blow is refused, under the names that verdicts use.
SYMPTOMS = {
    "no-signal": Symptom(
        "No signal", ("no-signal",), "Every trace holds noise alone: no wave moves out from the source."
    ),
    "trigger": Symptom(
        "Trigger early or late",
        ("trigger",),
        "The pattern is right but lies too high or too low: traced back to the source, it misses time zero.",
    ),
    "double-hit": Symptom(
        "Double hit or bounce",
        ("double-hit", "bounce"),
        "The whole pattern comes again, later and with the same slope.",
    ),
    "noise": Symptom(
        "Noise: truck, footsteps, a burst",
        ("noise", "burst", "truck", "footsteps"),
        "There is energy that does not spread from the source.",
    ),
    "wrong-position": Symptom(
        "Struck in the wrong place",
        ("wrong-position",),
        "The earliest trace is not the one nearest the stated position.",
    ),
    "weak": Symptom(
        "Weak or odd",
        ("weak", "odd", "opposite", "short", "dead-force"),
        "The far traces sink into noise, or the pulse is unlike the other blows'.",
    ),
    "distorted-sweep": Symptom(
        "Distorted sweep",
        ("distorted-sweep",),
        "The ground force has strong harmonics: more ridges above the first.",
    ),
    "broken-sweep": Symptom(
        "Broken sweep", ("broken-sweep",), "The ground force stops while the pilot goes on, and the traces ring."
    ),
}

CHANNEL_LOOKS = {
    "dead": "The wave skips that trace, which is flat or holds only hiss.",
    "reversed": "That trace has troughs where its neighbours have peaks.",
    "noisy": "That trace is busy from top to bottom, even before the wave arrives.",
    "hum": "That trace has even stripes from top to bottom.",
    "coupling": "That trace goes on ringing after the wave has passed.",
    "swapped": "The arrival steps backwards between two neighbours.",
    "clipped": "The peaks near the source are cut flat.",
}

# The least strength at which a fault spoils a blow. A lesser one may be called either way.
SPOILS_FROM = {
    "no-signal": 0.9,
    "trigger": 0.008,
    "double-hit": 0.3,
    "bounce": 0.3,
    "noise": 10.0,
    "burst": 20.0,
    "truck": 10.0,
    "footsteps": 20.0,
    "wrong-position": 1.0,
    "weak": 20.0,
    "distorted-sweep": 0.4,
    "broken-sweep": 0.15,
}


def standard_of(faults: Iterable[Fault]) -> Standard:
    """What a blow with these faults deserves. A channel's fault costs one trace, never the blow."""
    of_blow = [fault for fault in faults if fault.affects != "channel"]
    if any(abs(fault.size) >= SPOILS_FROM.get(fault.kind, float("inf")) for fault in of_blow):
        return "bad"
    return "either" if of_blow else "good"


def symptoms_of(faults: Iterable[Fault]) -> tuple[str, ...]:
    listed = list(faults)
    return tuple(name for name, symptom in SYMPTOMS.items() if any(of_kind(listed, *symptom.kinds)))


def repair_for(fault: Fault) -> str:
    return next(name for name, repair in REPAIRS.items() if fault.kind in repair.mends)


def channels_of(fault: Fault) -> set[int]:
    if fault.channel is None:
        return set()
    return {fault.channel, fault.channel + (round(fault.size) if fault.kind == "swapped" else 0)}


def sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."
