"""The rules of an exercise. Whole lessons are played in tests/tui/training."""

import numpy as np
import pytest

from groundroll.acquire.formats.seg2 import read_seg2
from groundroll.analysis.errors import GroundrollError
from groundroll.hardware_sim.faults import KINDS, Fault
from groundroll.hardware_sim.training.craft import CHANNEL_LOOKS, REPAIRS, SPOILS_FROM, repair_for, symptoms_of
from groundroll.hardware_sim.training.debrief import debrief
from groundroll.hardware_sim.training.lesson import lesson_text, load_lesson
from groundroll.hardware_sim.training.replay import PastRecord, Replay
from groundroll.hardware_sim.training.simulated import SimulatedExercise


def calm(name="gather", **changes):
    return SimulatedExercise(load_lesson(name).replace(troubles=(), **changes), seed=1)


def keep_one(exercise):
    ((_, content),) = exercise.strike()
    exercise.judge(True)
    return read_seg2(content)


def shares(exercise):
    return {mark.name: mark.share for mark in debrief(exercise).marks}


def test_every_fault_has_a_repair_and_can_be_explained():
    for name, kind in KINDS.items():
        fault = Fault(name, channel=1)
        assert name in REPAIRS[repair_for(fault)].mends
        assert (name in CHANNEL_LOOKS) == (kind.affects == "channel")
        assert symptoms_of([fault]) or name not in SPOILS_FROM


def test_a_seed_repeats_the_exercise_and_another_moves_the_trench():
    def play(seed):
        exercise = SimulatedExercise(load_lesson("trench"), seed)
        return [keep_one(exercise).samples.tobytes() for _ in range(6)], exercise.lesson.ground.bodies

    assert play(7) == play(7)
    assert play(7)[1] != play(8)[1]


def test_only_the_right_repair_changes_the_next_record_but_each_costs_time():
    exercise = calm()
    exercise.inject(Fault("dead", channel=5))
    assert not exercise.order("replant", 6).needed
    assert keep_one(exercise).samples[4].std() < 0.01
    assert exercise.order("replant", 5).needed
    assert keep_one(exercise).samples[4].std() > 0.1
    exercise.move(1)
    assert exercise.clock_s == 2 * 60 + 2 * 8 + 20 + 18


def test_lowering_the_gain_ends_the_clipping():
    exercise = calm("channels")
    exercise.move(1)
    before = keep_one(exercise)
    assert exercise.order("gain").needed
    after = keep_one(exercise)
    assert np.abs(before.samples).max() > before.full_scale[0]
    assert np.abs(after.samples).max() < after.full_scale[0] == pytest.approx(4 * before.full_scale[0], rel=0.01)


def test_an_injected_fault_passes_unless_it_is_lasting():
    exercise = calm()
    exercise.inject(Fault("truck"))
    keep_one(exercise), keep_one(exercise)
    exercise.inject(Fault("trigger"), lasting=True)
    keep_one(exercise), keep_one(exercise), exercise.order("trigger"), keep_one(exercise)
    exercise.inject(Fault("trigger", 0.002))
    keep_one(exercise)
    assert [blow.standard for blow in exercise.blows] == ["bad", "good", "bad", "bad", "good", "either"]


def test_a_blow_must_be_judged_and_the_budget_ends_the_day():
    exercise = calm(budget_s=16)
    exercise.strike()
    with pytest.raises(GroundrollError, match="Judge the last blow"):
        exercise.move(1)
    exercise.judge(True)
    keep_one(exercise)
    with pytest.raises(GroundrollError, match="over"):
        exercise.strike()


def test_packing_up_early_earns_only_that_share():
    exercise = calm()
    assert debrief(exercise).score == 0
    keep_one(exercise), keep_one(exercise)
    assert debrief(exercise).score == 25


def test_too_few_and_too_many_blows_both_cost_marks():
    def points_share(times_needed):
        exercise = calm("blows")
        keep_one(exercise)
        while len(exercise.blows) < times_needed * exercise.blows_needed(0):
            keep_one(exercise)
        return 4 * shares(exercise)["Points"]

    assert points_share(1) == 1
    assert max(points_share(0.3), points_share(3)) < 0.7


def test_the_mark_for_finding_falls_with_the_miss():
    exercise = calm("trench")
    trench = exercise.lesson.ground.bodies[0]
    centre, axis = np.add(trench.start, trench.end) / 2, np.subtract(trench.end, trench.start) / 15
    earned = []
    for aside_m in (1, 4, 9):
        exercise.mark(*(centre + aside_m * axis[::-1] * (1, -1)))
        earned.append(shares(exercise)["Finding"])
    assert earned == pytest.approx([1, 0.5, 0])


def test_the_debrief_explains_each_mistake():
    exercise = calm()
    exercise.inject(Fault("double-hit"))
    exercise.inject(Fault("reversed", channel=9))
    keep_one(exercise), keep_one(exercise), exercise.order("trigger")
    mistakes = " | ".join(entry.text for entry in debrief(exercise).entries if not entry.right)
    for words in ("hit twice", "You missed channel 9", "Nothing was wrong", "never mended", "kept: 1. Needed: 2"):
        assert words in mistakes


def test_a_replay_is_scored_against_the_surveys_verdicts():
    verdicts = [("accept", ()), ("reject", ("noise",)), ("repaired", ("trigger",)), ("accept", ())]
    records = [PastRecord(f"{n}.dat", (n // 2, 0), *one, "", {3: ("dead",)}) for n, one in enumerate(verdicts)]
    replay = Replay("site", records, channels=12, read=str.encode)
    assert replay.strike() == [("0.dat", b"0.dat")]
    replay.suspect(3), replay.judge(True), replay.order("replant", 3)
    for keep, symptom in ((False, "noise"), (False, "trigger"), (True, None)):
        replay.strike(), replay.judge(keep, symptom)
    assert replay.is_over
    assert debrief(replay).score == 100


def test_a_mistake_in_a_lesson_is_named(tmp_path):
    (tmp_path / "mine.toml").write_text(lesson_text("1").replace('"truck"', '"broken-sweep"'), "utf-8")
    with pytest.raises(GroundrollError, match="mine.toml.*needs a vibrator"):
        load_lesson(tmp_path / "mine.toml")
