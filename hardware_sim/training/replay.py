"""A real survey as an exercise. Its own final verdicts stand in for the truth, and no repair changes its records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.errors import GroundrollError
from ..faults import Fault
from ..sources import Hammer
from .craft import REPAIRS, SYMPTOMS, Standard
from .exercise import Exercise, Spell, Struck

# A channel's flag is a lasting fault, which the trainee should find, once it has stood for this many records.
LASTING_RECORDS = 3

BRIEFING = """These are the records of a real survey, in the order in which they were shot. Judge each one, and \
order a replant for any geophone that stays bad. The records cannot change any more, so a repair only shows that \
you saw the fault. You are scored against the survey's final verdicts and its operator's decisions, which are not \
certain truth."""


@dataclass(frozen=True)
class PastRecord:
    """A file of one blow, and what the survey made of it in the end."""

    name: str
    source: tuple[float, float]
    verdict: str
    reasons: tuple[str, ...]
    explanation: str
    flags: Mapping[int, tuple[str, ...]]
    sweep: bool = False

    @property
    def standard(self) -> Standard:
        if self.verdict == "reject":
            return "bad"
        return "either" if self.verdict == "repaired" or set(self.reasons) - {"operator"} else "good"


class Replay(Exercise):
    def __init__(self, name: str, records: Sequence[PastRecord], channels: int, read: Callable[[str], bytes]) -> None:
        if not records:
            raise GroundrollError(f"{name} holds no judged record of a single shot, so there is nothing to replay.")
        super().__init__(name, seed=None)
        self.title, self.briefing = f"Replay of {name}", BRIEFING
        self.hint = "Compare each blow with the others at its point, and each trace with its neighbours."
        self._records, self._read = records, read
        self._places = list(dict.fromkeys(record.source for record in records))
        self.points, self.channels = np.array(self._places), channels
        self.sweeps = any(record.sweep for record in records)

    @property
    def is_over(self) -> bool:
        return len(self.blows) == len(self._records)

    @property
    def records_left(self) -> int:
        return len(self._records) - len(self.blows)

    def move(self, point: int) -> None:
        raise GroundrollError("A replay follows the crew that shot it. Strike to see its next record.")

    def inject(self, fault: Fault, lasting: bool = False) -> None:
        raise GroundrollError("A replay's records are real, and take no faults.")

    def progress(self, point: int) -> float:
        good = sum(record.source == self._places[point] and record.standard == "good" for record in self._records)
        if not good:
            return float(any(blow.point == point for blow in self.blows))
        return sum(blow.standard == "good" for blow in self.kept_at(point)) / good

    def _record(self) -> tuple[Struck, list[tuple[str, bytes]]]:
        record = self._records[len(self.blows)]
        content = self._read(record.name)
        self.point = self._places.index(record.source)
        self._follow_flags(self._records[len(self.blows) :][:LASTING_RECORDS])
        symptoms = tuple(name for name in SYMPTOMS if name in record.reasons)
        symptoms += ("weak",) * bool({"odd", "short", "weak-sweep"} & set(record.reasons))
        story = f"the survey's verdict was {record.verdict}. {record.explanation}".rstrip(". ")
        blow = Struck(
            record.name, self.point, record.standard, symptoms, story, Hammer().cycle_s, frozenset(record.flags)
        )
        return blow, [(record.name, content)]

    def _follow_flags(self, coming: Sequence[PastRecord]) -> None:
        known = {spell.fault.channel for spell in self.spells}
        for channel, flags in coming[0].flags.items():
            lasting = [flag for flag in flags if all(flag in record.flags.get(channel, ()) for record in coming)]
            kinds = [flag for flag in lasting if flag in REPAIRS["replant"].mends]
            if kinds and len(coming) == LASTING_RECORDS and channel not in known:
                self.spells.append(Spell(Fault(kinds[0], channel=channel)))
                known |= {channel + 1} if kinds[0] == "swapped" else set()
        for spell in self.unmended:
            spell.blows += spell.fault.kind in coming[0].flags.get(spell.fault.channel or 0, ())
