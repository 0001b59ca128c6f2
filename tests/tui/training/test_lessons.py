"""Scripted trainees play every lesson. The careful one sees only what the real pipeline makes of the records."""

import contextlib

import numpy as np
import pytest

from groundroll.acquire.driver import Delivery
from groundroll.analysis.errors import GroundrollError
from groundroll.hardware_sim.training.craft import REPAIRS, SYMPTOMS
from groundroll.hardware_sim.training.debrief import debrief
from groundroll.hardware_sim.training.lesson import load_lesson, shipped_lessons
from groundroll.stream.messages.advice import Advice
from groundroll.stream.messages.gathers import Blow
from groundroll.stream.messages.group_maps import GroupMap
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.owner import Owner
from groundroll.stream.pipeline import installed_stages
from groundroll.tui.training.course import course_of_lesson

SEED = 1
MOST_BLOWS_AT_A_POINT = 16


def route(exercise):
    return np.linspace(0, len(exercise.points) - 1, exercise.points_needed).round().astype(int).tolist()


def play_blindly(exercise, keep):
    for point in route(exercise):
        exercise.move(point)
        for _ in range(exercise.lesson.blows):
            exercise.strike()
            exercise.judge(keep, None if keep else "noise")
    exercise.mark(*exercise.points.mean(axis=0))
    return debrief(exercise).score


class CarefulTrainee:
    """Refuses what the program faults, mends what stays, and strikes until a point has enough."""

    def __init__(self, exercise, owner):
        self.exercise, self.owner = exercise, owner
        self.last_symptom, self.last_faulty = None, set()

    def play(self):
        for point in route(self.exercise):
            if not self.exercise.is_over:
                self.exercise.move(point)
            for _ in range(MOST_BLOWS_AT_A_POINT):
                if self.exercise.is_over or self.strike_and_see_if_done():
                    break
        if self.exercise.lesson.find:
            self.exercise.mark(*self.slowest_place())
        return debrief(self.exercise)

    def strike_and_see_if_done(self):
        exercise = self.exercise
        ((name, content),) = exercise.strike()
        self.owner.record(Delivery(name, content))
        verdict = self.read(Verdict, name).header
        symptom = next((reason if reason in SYMPTOMS else "weak" for reason in verdict.reasons), None)
        faulty = [] if symptom else [channel for channel, flags in verdict.flags.items() if flags != ("clipped",)]
        faulty = faulty if len(faulty) <= 2 else []  # geophones do not fail in rows
        for channel in faulty:
            exercise.suspect(channel)
        exercise.judge(symptom is None, symptom)
        if symptom:
            self.owner.decisions.decide("overrule", {"blow": name, "verdict": "reject"})
        with contextlib.suppress(GroundrollError):  # field time may run out between two repairs
            self.repair(verdict, symptom, faulty)
        if exercise.lesson.target_snr_db is None:
            return len(exercise.kept_at(exercise.point)) >= exercise.lesson.blows
        return self.read(Advice, self.owner.results.header(Blow, name).setup).header.advice == "done"

    def repair(self, verdict, symptom, faulty):
        for channel in self.last_faulty & set(faulty):
            self.exercise.order("replant", channel)
        self.last_faulty = self.last_faulty if symptom else set(faulty) - self.last_faulty
        if not symptom and ("clipped",) in verdict.flags.values():
            self.exercise.order("gain")
        if symptom and symptom == self.last_symptom:
            self.exercise.order(next(name for name, one in REPAIRS.items() if SYMPTOMS[symptom].kinds[0] in one.mends))
        self.last_symptom = symptom

    def slowest_place(self):
        found = self.read(GroupMap).arrays
        crossed = found["rays"].sum(axis=0) >= np.median(found["rays"].sum(axis=0))
        best = found["velocity"][found["picks"].argmax()]
        place = np.nanargmin(np.where(crossed, best, np.nan))
        return found["x"].flat[place], found["y"].flat[place]

    def read(self, kind, key=""):
        self.owner.pipeline.refresh([kind.topic])
        return self.owner.results.get(kind, key)


def play_carefully(lesson, seed, folder):
    course = course_of_lesson(lesson, seed)
    stages = [stage for stage in installed_stages() if stage.lane in ("verdict", "stack", "map")]
    with Owner(folder, course.settings or {"frequencies": "30,45"}, role="batch", stages=stages) as owner:
        return CarefulTrainee(course.exercise, owner).play()


@pytest.mark.parametrize("name", shipped_lessons())
def test_care_clearly_beats_accepting_or_refusing_everything(name, tmp_path):
    lesson = load_lesson(name)
    careful = play_carefully(lesson, SEED, tmp_path)
    blind = [play_blindly(course_of_lesson(lesson, SEED).exercise, keep) for keep in (True, False)]
    assert careful.score >= max(blind) + 35, [blind, *careful.lines(), *careful.entries]
