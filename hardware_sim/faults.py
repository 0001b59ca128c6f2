"""What can go wrong with a blow, a sweep, a channel or a file."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from .spec import Count, Finite, Positive, Spec


class Kind(NamedTuple):
    """`usual` is the strength of a fault that states none; `limits` are the strengths that make sense."""

    affects: Literal["record", "hammer", "sweep", "channel", "file"]
    usual: float
    limits: tuple[float, float]
    strength: str
    story: str


_DB, _SHARE = (-60.0, 120.0), (0.0, 1.0)

KINDS = {
    "trigger": Kind("record", 0.03, (-5, 5), "seconds by which the waves come late", "the trigger fired off time"),
    "no-signal": Kind("record", 1, _SHARE, "share of the blow missing", "the trigger fired with no blow"),
    "noise": Kind("record", 20, _DB, "dB more noise throughout", "noise drowned the whole record"),
    "burst": Kind("record", 30, _DB, "dB above the noise, for 0.2 s", "a burst of noise hit the record"),
    "truck": Kind("record", 26, _DB, "dB above the noise", "a truck was passing"),
    "footsteps": Kind("record", 20, _DB, "dB above the noise", "somebody walked beside the spread"),
    "wrong-position": Kind("record", 4, (-1e5, 1e5), "metres off", "the source was not where the header says"),
    "weak": Kind("record", 14, _DB, "dB weaker", "the source was weak"),
    "short": Kind("record", 0.15, (0.001, 1), "share of the listening time kept", "the record was too short"),
    "opposite": Kind("record", 1, _SHARE, "", "the source pushed the other way"),
    "no-geometry": Kind("record", 1, _SHARE, "", "the header holds no positions"),
    "absurd-geometry": Kind("record", 1, _SHARE, "", "the header puts every geophone at zero"),
    "double-hit": Kind("hammer", 0.6, (0, 10), "second hit over first", "the hammer hit twice"),
    "bounce": Kind("hammer", 0.5, _SHARE, "each bounce over the last", "the plate bounced"),
    "odd": Kind("hammer", 4, (0.1, 100), "times the usual contact time", "the hammer missed the plate"),
    "distorted-sweep": Kind("sweep", 0.7, (0, 10), "harmonics over fundamental", "the baseplate lost contact"),
    "broken-sweep": Kind("sweep", 0.4, _SHARE, "share of the sweep lost", "the sweep broke off"),
    "dead-force": Kind("sweep", 1, _SHARE, "share of the force signal lost", "the force sensor gave nothing"),
    "dead": Kind("channel", 1, _SHARE, "share of the signal lost", "the geophone is not connected"),
    "reversed": Kind("channel", 1, _SHARE, "", "the geophone is wired backwards"),
    "clipped": Kind("channel", 4, (0.01, 1e6), "peak over full scale", "the gain is too high"),
    "noisy": Kind("channel", 1, (0, 1e3), "noise over the trace's RMS", "the connector is wet"),
    "hum": Kind("channel", 1, (0, 1e3), "hum over the trace's RMS", "the cable picks up the mains"),
    "coupling": Kind("channel", 6, (0.1, 100), "times lower a resonance", "the geophone is loose"),
    "swapped": Kind("channel", 1, (-4096, 4096), "channels to its partner", "two take-outs are swapped"),
    "copy": Kind("file", 1, _SHARE, "", "the record was saved twice"),
    "cut": Kind("file", 0.4, _SHARE, "share of the file missing", "the file was cut short"),
    "growing-stack": Kind("file", 1, _SHARE, "", "the instrument's stack was not cleared"),
}


class Fault(Spec, frozen=True):
    """One fault of `KINDS`, at its usual strength unless another is given.

    channel  counted from 1. `clipped` and `hum` without one affect every channel.
    after_s  when a second hit, a bounce, a burst or the break in a sweep comes; when a cut file is completed
    towards  the direction of a wrong position, in degrees from x towards y; along the spread if not given
    """

    kind: str
    strength: Finite | None = None
    channel: Count | None = None
    after_s: Positive | None = None
    towards: Finite | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"There is no fault called {self.kind!r}. Choose from: {', '.join(KINDS)}")
        kind = KINDS[self.kind]
        if not kind.limits[0] <= self.size <= kind.limits[1]:
            raise ValueError(f"The strength of {self.kind!r} must be from {kind.limits[0]:g} to {kind.limits[1]:g}")
        if self.channel is not None and self.channel < 1:
            raise ValueError("Channels count from 1")
        if kind.affects == "channel" and self.channel is None and self.kind not in ("clipped", "hum"):
            raise ValueError(f"The fault {self.kind!r} needs a channel")

    @property
    def size(self) -> float:
        return KINDS[self.kind].usual if self.strength is None else self.strength

    @property
    def affects(self) -> str:
        return KINDS[self.kind].affects

    def describe(self) -> str:
        story = KINDS[self.kind].story
        return f"channel {self.channel}: {story}" if self.channel and self.affects == "channel" else story


def of_kind(faults: Iterable[Fault], *kinds: str) -> Iterator[Fault]:
    return (fault for fault in faults if fault.kind in kinds)


def strength_of(faults: Iterable[Fault], kind: str) -> float:
    """The summed strength of one kind of fault; 0 if there is none."""
    return sum(fault.size for fault in of_kind(faults, kind))
