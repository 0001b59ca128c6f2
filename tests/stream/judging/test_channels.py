"""Flags on channels, what is done about them, and the things to do that follow."""

import numpy as np
import pytest

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.hardware_sim.faults import Fault
from groundroll.stream.corrections import corrected
from groundroll.stream.message import Message, Retraction
from groundroll.stream.messages.advice import Chore
from groundroll.stream.messages.gathers import Blow


@pytest.mark.parametrize(
    ("fault", "flags", "dropped"),
    [
        (Fault("dead", channel=14), {14: ("dead",)}, (14,)),
        (Fault("noisy", 3, channel=14), {14: ("noisy",)}, (14,)),
        (Fault("clipped", 8, channel=14), {14: ("clipped",)}, (14,)),
        (Fault("clipped", 1.05, channel=14), {14: ("clipped",)}, ()),
    ],
)
def test_a_faulty_channel_costs_its_trace_and_not_the_record(crew, fault, flags, dropped):
    verdict = crew.hit(5, fault)
    assert (verdict.verdict, verdict.flags, verdict.dropped) == ("accept", flags, dropped)


@pytest.mark.parametrize(
    ("fault", "flags"),
    [
        (Fault("reversed", channel=14), {14: ("reversed",)}),
        (Fault("reversed", channel=24), {24: ("reversed",)}),
        (Fault("swapped", channel=14), {14: ("swapped",), 15: ("swapped",)}),
        (Fault("hum", 3, channel=14), {14: ("noisy",)}),
    ],
)
def test_what_can_be_put_right_gives_the_trace_back(crew, fault, flags):
    sound, faulty = (crew.survey.shoot(5, faults, seed=1).gather for faults in ([], [fault]))
    verdict = crew.save(faulty)
    mended = corrected(faulty, verdict)
    assert verdict.flags == flags and mended.live.all()
    assert ((mended.samples - sound.samples).std(axis=1) < 0.15 * sound.samples.std(axis=1)).all()


def test_a_loose_geophone_shows_from_several_points(crew):
    for x in (-6, -2, 5, 48, 52):
        crew.hit(x, Fault("coupling", channel=14))
    assert [verdict.flags for verdict in crew.settled().values()] == [{14: ("coupling",)}] * 5
    assert [chore.text for chore in crew.settled(Chore).values()] == ["Replant geophone 14: it is loose or tilted."]


def test_a_cable_wired_the_other_way_is_one_chore(crew):
    for x in (-6, -2, 5, 11, 50):
        crew.hit(x, *(Fault("reversed", channel=channel) for channel in range(17, 25)))
    assert {verdict.flipped for verdict in crew.settled().values()} <= {tuple(range(17, 25)), ()}
    assert crew.settled()["5.dat"].flipped == tuple(range(17, 25))
    assert [chore.channels for chore in crew.settled(Chore).values()] == [tuple(range(17, 25))]


def test_too_much_gain_everywhere_leaves_the_traces_in(crew):
    verdict = crew.hit(-20, Fault("clipped", 12))
    assert verdict.verdict == "accept" and len(verdict.flags) > 20 and not verdict.dropped


def test_a_lasting_fault_is_reported_once_and_cleared_when_mended(crew):
    dead = Fault("dead", channel=14)
    crew.hit(5, dead)
    assert not crew.settled(Chore)
    for x in (5, 9, 9):
        crew.hit(x, dead)
    assert [chore.channels for chore in crew.settled(Chore).values()] == [(14,)]
    assert sum(isinstance(getattr(news, "header", None), Chore) for news in crew.news) == 1
    crew.hit(9)
    assert not crew.settled(Chore)


def test_a_record_without_positions_asks_for_them_until_they_come(crew):
    crew.put(Message(Blow(key="1.dat", file="1.dat", state="no-geometry", problem="Give --stations.")))
    (chore,) = crew.settled(Chore).values()
    assert "1.dat" in chore.text and "--stations" in chore.text
    crew.put(Retraction(Blow.topic, "1.dat"))
    assert crew.hit(5).key == "1.dat" and not crew.settled(Chore)


@pytest.mark.parametrize(("step_s", "sign", "flagged"), [(1 / 70, 1, 0), (0, -1, 7)])
def test_a_step_of_half_a_cycle_in_the_moveout_is_no_reversed_cable(crew, step_s, sign, flagged):
    times_s, places, random = 0.001 * np.arange(-100, 700), 2.0 * np.arange(24), np.random.default_rng(0)
    beyond = places[:, None] > 33
    for x in (-2, -5, -10, -15, -20):
        geometry = Geometry.line(x, places)
        since_s = times_s - 0.03 - geometry.offsets_m[:, None] / 180 - step_s * beyond
        waves = np.cos(2 * np.pi * 35 * since_s) * np.exp(-((22 * since_s) ** 2)) * np.where(beyond, sign, 1)
        crew.save(Gather(waves + random.normal(0, 0.01, waves.shape), 0.001, -0.1, geometry))
    assert len(crew.settled()["5.dat"].flags) == flagged
