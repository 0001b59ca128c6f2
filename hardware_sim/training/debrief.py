"""Sets each decision against the truth, and gives the score."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Array
from .craft import CHANNEL_LOOKS, REPAIRS, SYMPTOMS, repair_for, sentence
from .exercise import PROMPT_BLOWS, Exercise, Spell, Struck
from .simulated import SimulatedExercise

WEIGHTS = {"Judging": 35, "Naming": 10, "Channels": 15, "Repairs": 25, "Points": 20, "Time": 10, "Finding": 40}
# A mark this far outside the thing to find earns nothing.
MISS_M = 4.0


@dataclass(frozen=True)
class Mark:
    """One part of the score: `share` of its weight was earned."""

    name: str
    share: float
    text: str


@dataclass(frozen=True)
class Entry:
    """One decision. `text` explains it where it was a mistake."""

    subject: str
    right: bool
    text: str


@dataclass(frozen=True, eq=False)
class Recovery:
    """Group velocity as the survey found it and as it is, (rows, columns); NaN where unknown.

    On an area, rows run along y at one frequency; on a line they are frequencies. `rows` and `columns` are the axes.
    """

    found: Array
    real: Array
    rows: Array
    columns: Array
    frequency_hz: float | None

    def describe(self) -> str:
        known = np.isfinite(self.found) & np.isfinite(self.real)
        if not known.any():
            return "Your blows gave no map to compare."
        found, real = self.found[known], self.real[known]
        error = 100 * np.median(np.abs(found / real - 1))
        if self.frequency_hz is None:
            return f"Your section of group velocity is typically {error:.1f} % off."
        text = f"Your map of group velocity at {self.frequency_hz:.3g} Hz is typically {error:.1f} % off"
        varied = min(found.std(), real.std()) > 1e-3 * real.mean()
        return text + (f"; its pattern correlates {np.corrcoef(found, real)[0, 1]:.2f}." if varied else ".")


@dataclass(frozen=True)
class Debrief:
    """A part that the exercise did not test is left out, and the others make up the hundred."""

    marks: tuple[Mark, ...]
    entries: tuple[Entry, ...]
    worked: float

    @property
    def score(self) -> int:
        return round(sum(mark.share * self.worth(mark) for mark in self.marks))

    def lines(self) -> Iterator[str]:
        for mark in self.marks:
            yield f"{mark.name:<9}{mark.share * self.worth(mark):3.0f} of {self.worth(mark):2.0f}  {mark.text}"
        if self.worked < 1:
            yield f"You worked {100 * self.worked:.0f} % of the points, and the marks count by that share."

    def worth(self, mark: Mark) -> float:
        return 100 * WEIGHTS[mark.name] / sum(WEIGHTS[other.name] for other in self.marks)


def debrief(exercise: Exercise) -> Debrief:
    """What is earned by judging, repairs and thrift counts in proportion to the survey that was worked through."""
    visited = {blow.point for blow in exercise.blows if blow.kept is not None}
    worked = min(len(visited) / exercise.points_needed, 1.0)
    skills = [_judging(exercise), _naming(exercise), _channels(exercise), _repairs(exercise), _time(exercise)]
    marks = [Mark(mark.name, mark.share * worked, mark.text) for mark in skills if mark]
    marks.append(_points(exercise))
    if isinstance(exercise, SimulatedExercise) and exercise.lesson.find:
        marks.append(_finding(exercise))
    return Debrief(tuple(marks), tuple(_entries(exercise)), worked)


def _judging(exercise: Exercise) -> Mark:
    """Good blows kept plus bad blows refused, less one: the same answer to everything earns nothing."""
    good, bad = ([blow.is_right for blow in _judged(exercise) if blow.standard == kind] for kind in ("good", "bad"))
    share = max(sum(sum(calls) / len(calls) if calls else 1 for calls in (good, bad)) - 1, 0)
    return Mark("Judging", share, f"kept {sum(good)} of {len(good)} good blows, refused {sum(bad)} of {len(bad)} bad")


def _naming(exercise: Exercise) -> Mark | None:
    named = [not blow.is_misnamed for blow in _judged(exercise) if blow.standard == "bad" and blow.symptoms]
    return Mark("Naming", sum(named) / len(named), f"named {sum(named)} of {len(named)} faults") if named else None


def _channels(exercise: Exercise) -> Mark | None:
    """A bad channel counts if it was pointed out in the first record that showed it, before the program said so."""
    blows = _judged(exercise)
    faults, missed = sum(len(blow.new_faults) for blow in blows), sum(len(blow.missed) for blow in blows)
    accused = sum(len(blow.accused) for blow in blows)
    text = f"spotted {faults - missed} of {faults} bad channels; false alarms: {accused}"
    return Mark("Channels", (faults - missed) / (faults + accused), text) if faults else None


def _repairs(exercise: Exercise) -> Mark | None:
    spells = _spells_to_mend(exercise)
    if not spells:
        return None
    needless = sum(not order.needed for order in exercise.orders)
    earned = sum(spell.mended * max(min(PROMPT_BLOWS / spell.blows, 1), 0.4) for spell in spells)
    text = (
        f"mended {sum(spell.mended for spell in spells)} of {len(spells)} lasting faults; needless repairs: {needless}"
    )
    return Mark("Repairs", earned / (len(spells) + needless / 2), text)


def _time(exercise: Exercise) -> Mark:
    """Half the time wasted earns nothing."""
    cycle_s = exercise.blows[0].cost_s if exercise.blows else 0.0
    blows = sum(not blow.is_right for blow in _judged(exercise))
    blows += sum(exercise.surplus_blows(point) for point in range(len(exercise.points)))
    blows += max((max(spell.blows - PROMPT_BLOWS, 0) for spell in exercise.spells), default=0)
    needless_s = sum(REPAIRS[order.repair].cost_s for order in exercise.orders if not order.needed)
    wasted_s = min(blows, len(exercise.blows)) * cycle_s + needless_s
    share = max(1 - 2 * wasted_s / max(exercise.clock_s, 1), 0)
    return Mark("Time", share, f"{clock(exercise.clock_s)} in the field, {clock(wasted_s)} of it wasted")


def _points(exercise: Exercise) -> Mark:
    """A point counts by its progress, less the share of bad blows in its stack and of blows beyond need."""
    earned = []
    for point in range(len(exercise.points)):
        kept = exercise.kept_at(point)
        useless = sum(blow.standard == "bad" for blow in kept) + exercise.surplus_blows(point)
        earned.append(exercise.progress(point) * (1 - useless / max(len(kept), 1)))
    needed = exercise.points_needed
    done = sum(exercise.progress(point) == 1 for point in range(len(exercise.points)))
    text = f"{done} of {needed} points have enough good blows"
    return Mark("Points", sum(sorted(earned)[-needed:]) / needed, text)


def _finding(exercise: SimulatedExercise) -> Mark:
    if exercise.marked is None:
        return Mark("Finding", 0.0, "you marked no place")
    outside_m = -float(exercise.lesson.ground.bodies[0].inside_m(np.array(exercise.marked)))
    place = "({:g}, {:g})".format(*exercise.marked)
    text = f"digging at {place} misses by {outside_m:.1f} m" if outside_m > 0 else f"digging at {place} finds it"
    return Mark("Finding", float(np.clip(1 - outside_m / MISS_M, 0, 1)), text)


def _entries(exercise: Exercise) -> Iterator[Entry]:
    for number, blow in enumerate(_judged(exercise), 1):
        yield _blow_entry(blow)
        if about_channels := blow.channel_feedback():
            yield Entry(blow.name, not (blow.missed or blow.accused), about_channels)
        for order in (order for order in exercise.orders if order.after_blows == number):
            label = f"Replant geophone {order.channel}" if order.channel else REPAIRS[order.repair].label
            yield Entry("repair", order.needed, f"{label}. {order.outcome}")
    for spell in _spells_to_mend(exercise):
        if not spell.mended or spell.blows > PROMPT_BLOWS:
            yield _spell_entry(spell)
    if isinstance(exercise, SimulatedExercise):
        for point in sorted({blow.point for blow in exercise.blows}):
            right = exercise.progress(point) == 1 and not exercise.surplus_blows(point)
            kept = exercise.good_blows(point)
            yield Entry(
                f"point {point + 1}", right, f"Good blows kept: {kept}. Needed: {exercise.blows_needed(point)}."
            )


def _blow_entry(blow: Struck) -> Entry:
    call = "Kept." if blow.kept else f"Refused as {SYMPTOMS[blow.named].label.lower()}." if blow.named else "Refused."
    if blow.is_right and not blow.is_misnamed:
        return Entry(blow.name, True, f"{call} Truth: {blow.story if blow.standard != 'good' else 'sound'}.")
    return Entry(blow.name, False, f"{call} {blow.feedback()}")


def _spell_entry(spell: Spell) -> Entry:
    fault = spell.fault
    fate = "before you mended it" if spell.mended else "and was never mended"
    remedy = REPAIRS[repair_for(fault)].label.lower()
    looks = CHANNEL_LOOKS.get(fault.kind, "The same fault twice running will not pass by itself.")
    return Entry(
        "lasting",
        False,
        f"{sentence(fault.describe())} It was in {spell.blows} records {fate}. {looks} Remedy: {remedy}.",
    )


def _judged(exercise: Exercise) -> list[Struck]:
    return [blow for blow in exercise.blows if blow.kept is not None]


def _spells_to_mend(exercise: Exercise) -> list[Spell]:
    """Those that the trainee had a fair chance to see."""
    return [spell for spell in exercise.spells if spell.blows >= (1 if spell.mended else PROMPT_BLOWS)]


def clock(seconds: float) -> str:
    """Minutes and seconds."""
    return "{}:{:02}".format(*divmod(round(seconds), 60))
