"""Faults that resemble something harmless, and blows that have no repeat to be compared with."""

import itertools

import numpy as np
import pytest

from groundroll.acquire.driver import Delivery
from groundroll.hardware_sim.crew import Crew
from groundroll.hardware_sim.faults import Fault
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.profiles import Law, Layer
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.hardware_sim.sources import Vibrator
from groundroll.hardware_sim.survey import Survey
from groundroll.hardware_sim.wavefield import Waves
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.owner import Owner

OFF_THE_END = (-2, -5, -10, -16, -22)
THROUGH = (5, 13, 21, 29, 37, 47)


@pytest.fixture
def plain_crew(make_crew):
    """On ground that hardly disperses the waves, and with no air wave."""

    def make(**changes):
        return make_crew(ground=Ground(law=Law(400, 200, 10, 25)), waves=Waves(air=0), **changes)

    return make


def one_blow_a_point(crew, points, at, fault):
    """The final verdict on the blow with the fault. The others must be accepted."""
    for x in points:
        crew.hit(x, *([fault] if x == at else []))
    verdicts = [verdict for _, verdict in sorted(crew.settled().items())]
    faulty = verdicts.pop(points.index(at))
    assert {verdict.verdict for verdict in verdicts} == {"accept"}
    return faulty


def test_a_lone_move_off_the_end_is_refused_and_a_lone_trigger_error_repaired(plain_crew):
    assert one_blow_a_point(plain_crew(), OFF_THE_END, -10, Fault("wrong-position", -4)).reasons == ("wrong-position",)
    assert one_blow_a_point(plain_crew(), OFF_THE_END, -10, Fault("trigger", 0.02)).verdict == "repaired"


def test_a_move_past_the_last_geophone_shifts_the_apex(plain_crew):
    assert plain_crew().hit(47, Fault("wrong-position", -3)).reasons == ("wrong-position",)


def test_waves_that_pass_the_end_of_a_trench_are_no_apex(make_crew):
    crew = make_crew()
    shots = [file.shot for file in itertools.islice(Crew(load_scenario("demo")).files(), 28, 34)]
    assert all(fault.affects == "channel" for shot in shots for fault in shot.truth.faults)
    assert {crew.save(shot.gather).verdict for shot in shots} == {"accept"}


def test_the_early_wavelet_of_a_lone_sweep_is_no_burst(tmp_path, up_to_stacks):
    survey = Survey(
        Ground(layers=(Layer(2.5, 120), Layer(0, 220))),
        np.arange(24.0),
        source=Vibrator(start_hz=10, end_hz=70, sweep_s=1),
        recorder=Recorder(dt_s=0.002, listen_s=0.5, pretrigger_s=0),
    )
    with Owner(tmp_path, stages=up_to_stacks, role="batch") as owner:
        for number, x in enumerate((-4.5, 2.5, 8.5, 14.5, 20.5, 27.5), 1):
            owner.record(Delivery(f"{number}.dat", survey.shoot((x, 0), seed=number).seg2()))
        owner.pipeline.refresh([Verdict.topic])
        assert [one.verdict for one in owner.results.headers(Verdict).values()] == ["accept"] * 6


def test_a_lone_burst_is_found_while_the_waves_cross_the_spread(plain_crew):
    assert one_blow_a_point(plain_crew(), THROUGH, 5, Fault("burst", 24, after_s=0.08)).verdict == "reject"


@pytest.mark.parametrize("after_s", [0.043, 0.057])
def test_a_lone_bounce_is_believed_where_the_ground_does_not_ring(plain_crew, after_s):
    verdict = one_blow_a_point(plain_crew(), THROUGH, 21, Fault("bounce", 0.3, after_s=after_s))
    assert (verdict.verdict, verdict.reasons) == ("reject", ("double-hit",))
