"""The trainee's side of an exercise: the actions, their cost in field time, and the log that is scored."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ..faults import Fault
from .craft import CHANNEL_LOOKS, REPAIRS, SYMPTOMS, Standard, channels_of, repair_for, sentence

# A lasting fault is mended promptly if it spoils no more records than this: one to see it, one to be sure.
PROMPT_BLOWS = 2


@dataclass
class Struck:
    """One record, what it deserved, and what the trainee said. `snr_db` is of this blow alone.

    unsound     its bad channels; `new_faults` are those that were sound until now
    suspects    the channels that the trainee pointed at before answering
    """

    name: str
    point: int
    standard: Standard
    symptoms: tuple[str, ...]
    story: str
    cost_s: float
    unsound: frozenset[int]
    snr_db: float | None = None
    new_faults: tuple[Fault, ...] = ()
    suspects: frozenset[int] = frozenset()
    kept: bool | None = None
    named: str | None = None

    @property
    def is_right(self) -> bool:
        return self.kept is not None and self.standard != ("bad" if self.kept else "good")

    @property
    def is_misnamed(self) -> bool:
        return self.standard == "bad" and bool(self.symptoms) and self.named not in self.symptoms

    @property
    def missed(self) -> list[Fault]:
        return [fault for fault in self.new_faults if not self.suspects & channels_of(fault)]

    @property
    def accused(self) -> list[int]:
        """Sound channels that the trainee took for bad."""
        return sorted(self.suspects - self.unsound)

    def feedback(self) -> str:
        """The truth about the blow, and how it could be seen."""
        if self.standard == "good":
            return "The blow was sound." + ("" if self.kept else " Refuse a blow only if the whole record is wrong.")
        truth = sentence(self.story)
        if self.standard == "either":
            return f"{truth} That may be called either way."
        return " ".join([truth, *(SYMPTOMS[name].looks for name in self.symptoms[:1])])

    def channel_feedback(self) -> str:
        said = [
            f"You missed {fault.describe()}. {CHANNEL_LOOKS[fault.kind]}"
            if fault in self.missed
            else f"You spotted {fault.describe()}."
            for fault in self.new_faults
        ]
        return " ".join([*said, *(f"Channel {channel} was sound." for channel in self.accused)])


@dataclass(eq=False)
class Spell:
    """A lasting fault. `blows` counts the records that showed it."""

    fault: Fault
    blows: int = 0
    mended: bool = False

    def is_mended_by(self, repair: str, channel: int | None) -> bool:
        if repair != repair_for(self.fault):
            return False
        return repair != "replant" or self.fault.channel is None or channel in channels_of(self.fault)


@dataclass(frozen=True)
class Order:
    """A repair that was ordered. It was `needed` if there was something for it to mend."""

    repair: str
    channel: int | None
    after_blows: int
    needed: bool
    outcome: str


class Exercise(ABC):
    """An action that cannot be done now raises GroundrollError, and costs nothing."""

    title: str
    briefing: str
    hint: str
    points: Array
    channels: int
    sweeps: bool = False
    budget_s: float | None = None

    def __init__(self, name: str, seed: int | None) -> None:
        self.name, self.seed = name, seed
        self.point = 0
        self.clock_s = 0.0
        self.blows: list[Struck] = []
        self.spells: list[Spell] = []
        self.orders: list[Order] = []

    @abstractmethod
    def _record(self) -> tuple[Struck, list[tuple[str, bytes]]]:
        """The next blow, and the files that it makes."""

    @abstractmethod
    def progress(self, point: int) -> float:
        """From 0 to 1: how far the good blows kept at a point go towards what it needs."""

    @abstractmethod
    def move(self, point: int) -> None:
        """Carry the source to a point, counted from 0."""

    @abstractmethod
    def inject(self, fault: Fault, lasting: bool = False) -> None:
        """An instructor's fault, from the next blow on."""

    @property
    def points_needed(self) -> int:
        return len(self.points)

    @property
    def is_over(self) -> bool:
        return self.budget_s is not None and self.clock_s >= self.budget_s

    @property
    def unjudged(self) -> Struck | None:
        return self.blows[-1] if self.blows and self.blows[-1].kept is None else None

    @property
    def unmended(self) -> list[Spell]:
        return [spell for spell in self.spells if not spell.mended]

    def kept_at(self, point: int) -> list[Struck]:
        return [blow for blow in self.blows if blow.point == point and blow.kept]

    def good_blows(self, point: int) -> int:
        return sum(blow.standard != "bad" for blow in self.kept_at(point))

    def surplus_blows(self, point: int) -> int:
        """Good blows kept at a point long after it had enough."""
        return 0

    def strike(self) -> list[tuple[str, bytes]]:
        """Strike once. Returns the name and content of each file that the instrument saves."""
        self.check_ready()
        known = [spell for spell in self.spells if spell.blows]
        blow, files = self._record()
        shown = [spell.fault for spell in self.spells if spell.blows and spell not in known]
        blow.new_faults = tuple(fault for fault in shown if fault.affects == "channel" and fault.channel)
        self.blows.append(blow)
        self.clock_s += blow.cost_s
        return files

    def waiting_blow(self) -> Struck:
        if self.unjudged is None:
            raise GroundrollError("No blow is waiting for an answer. Strike first.")
        return self.unjudged

    def suspect(self, channel: int) -> None:
        """Point at a channel of the waiting blow as bad, or take that back."""
        self.waiting_blow().suspects ^= {channel}

    def judge(self, keep: bool, symptom: str | None = None) -> Struck:
        blow = self.waiting_blow()
        blow.kept, blow.named = keep, symptom
        return blow

    def order(self, repair: str, channel: int | None = None) -> Order:
        self.check_ready()
        if repair == "replant" and not 1 <= (channel or 0) <= self.channels:
            raise GroundrollError(f"Name a channel from 1 to {self.channels}.")
        mended = self._mend(repair, channel)
        outcome = "; ".join(spell.fault.describe() for spell in mended)
        if not mended and self.blows and self._answers(repair, self.blows[-1]):
            order = Order(repair, channel, len(self.blows), True, "Done. That fault had already passed.")
        else:
            order = Order(
                repair,
                channel,
                len(self.blows),
                bool(mended),
                f"Mended: {outcome}." if mended else "Nothing was wrong there.",
            )
        self.orders.append(order)
        self.clock_s += REPAIRS[repair].cost_s
        return order

    def _mend(self, repair: str, channel: int | None) -> list[Spell]:
        mended = [spell for spell in self.unmended if spell.is_mended_by(repair, channel)]
        for spell in mended:
            spell.mended = True
        return mended

    def _answers(self, repair: str, blow: Struck) -> bool:
        """Whether this is the first repair since a bad blow, and fits it: a trainee cannot know that it will pass."""
        first = not any(order.after_blows == len(self.blows) and order.repair == repair for order in self.orders)
        return first and any(set(SYMPTOMS[name].kinds) & set(REPAIRS[repair].mends) for name in blow.symptoms)

    def check_ready(self) -> None:
        """Refuse to go on while a blow waits for its answer, or once the exercise is over."""
        if self.unjudged:
            raise GroundrollError("Judge the last blow first.")
        if self.is_over:
            raise GroundrollError("The exercise is over. Pack up to see the debrief.")
