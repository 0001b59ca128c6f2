"""Verdicts on simulated blows whose faults are known."""

import numpy as np
import pytest

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.hardware_sim.faults import Fault
from groundroll.hardware_sim.shot import stacked
from groundroll.hardware_sim.sources import Vibrator
from groundroll.hardware_sim.wavefield import Waves
from groundroll.stream.decision import Overrule
from groundroll.stream.messages.gathers import Stacked
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.settings.sweep import SweepSettings
from groundroll.stream.sweeps import geophone_traces


@pytest.mark.parametrize("pretrigger_s", [0.1, 0.0])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (Fault("no-signal"), "no-signal"),
        (Fault("double-hit", 0.3), "double-hit"),
        (Fault("bounce", 0.5), "double-hit"),
        (Fault("noise", 11), "noise"),
        (Fault("burst", 25, after_s=0.3), "noise"),
        (Fault("wrong-position", 2), "wrong-position"),
    ],
)
def test_a_bad_blow_among_good_ones_is_refused_by_name(make_crew, fault, reason, pretrigger_s):
    crew = make_crew(pretrigger_s=pretrigger_s)
    verdicts = [crew.hit(15), crew.hit(15), crew.hit(15, fault), crew.hit(15)]
    assert [verdict.verdict for verdict in verdicts] == ["accept", "accept", "reject", "accept"]
    assert verdicts[2].reasons[0] == reason
    assert [stack.members for stack in crew.settled(Stacked).values()] == [("1.dat", "2.dat", "4.dat")]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (Fault("no-signal"), "no-signal"),
        (Fault("double-hit", 0.4, after_s=0.15), "double-hit"),
        (Fault("wrong-position", 4), "wrong-position"),
        (Fault("trigger", 0.06), "trigger"),
        (Fault("trigger", -0.03), "trigger"),
        (Fault("short", 0.2), "short"),
    ],
)
def test_the_very_first_blow_is_judged_by_itself(crew, fault, reason):
    assert crew.hit(15, fault).reasons == (reason,)


@pytest.mark.parametrize("late_s", [0.008, -0.008, 0.065])
def test_a_trigger_error_is_measured_from_repeats_and_taken_out_of_the_stack(crew, late_s):
    crew.hit(15), crew.hit(15)
    verdict = crew.hit(15, Fault("trigger", late_s))
    assert (verdict.verdict, verdict.late_s) == ("repaired", pytest.approx(late_s, abs=0.002))
    (stack,) = crew.settled(Stacked).values()
    assert len(stack.members) == 3 and np.abs(stack.shifts_s).max() < 0.002


@pytest.mark.parametrize("air", [0, 1])
def test_with_one_blow_a_point_a_trigger_error_is_measured_from_the_neighbours(make_crew, air):
    crew = make_crew(waves=Waves(air=air))
    for x in (8, 12, 16, 20, 24):
        crew.hit(x, *([Fault("trigger", 0.009)] if x == 16 else []))
    late_s = [verdict.late_s for _, verdict in sorted(crew.settled().items())]
    assert late_s == [None, None, pytest.approx(0.009, abs=0.002), None, None]


def test_a_delay_that_every_blow_shares_is_no_error(crew):
    for x in (8, 12, 16, 20):
        crew.hit(x, Fault("trigger", 0.012))
    assert {verdict.verdict for verdict in crew.settled().values()} == {"accept"}


def test_later_blows_show_that_the_first_was_the_odd_one(crew):
    assert crew.hit(-6, Fault("noise", 12)).verdict == "accept"
    crew.hit(-6), crew.hit(-6)
    first = crew.board.header(Verdict, "1.dat")
    assert (first.verdict, first.revised) == ("reject", True)
    assert "later blows" in first.explanation


def test_a_header_that_was_not_moved_on_spoils_the_later_blows_however_many(crew):
    for fault in [[]] * 2 + [[Fault("wrong-position", 4)]] * 3:
        crew.hit(15, *fault)
    assert [verdict.stacked for _, verdict in sorted(crew.settled().items())] == [True, True, False, False, False]


def test_a_weak_blow_is_kept_with_a_warning(crew):
    crew.hit(15), crew.hit(15)
    verdict = crew.hit(15, Fault("weak", 12))
    assert (verdict.verdict, verdict.reasons) == ("accept", ("weak",))


def test_a_growing_stack_counts_each_blow_once_and_separate_stacks_all_count(crew):
    shots = [crew.shot(15) for _ in range(3)]
    for count in (1, 2, 3):
        crew.save(stacked(shots[:count]).gather)
    crew.save(stacked([crew.shot(15) for _ in range(4)]).gather)
    assert [verdict.verdict for _, verdict in sorted(crew.settled().items())] == ["duplicate"] * 2 + ["accept"] * 2
    assert [stack.blows for stack in crew.settled(Stacked).values()] == [7]


def test_a_growing_stack_that_is_spoiled_gives_way_to_its_last_good_state(crew):
    shots = [crew.shot(15), crew.shot(15), crew.shot(15, Fault("noise", 30))]
    for count in (1, 2, 3):
        crew.save(stacked(shots[:count]).gather)
    assert [verdict.verdict for _, verdict in sorted(crew.settled().items())] == ["duplicate", "accept", "reject"]


def test_a_stack_that_was_not_cleared_before_moving_on_is_refused(crew):
    first = crew.shot(15)
    crew.save(first.gather)
    assert crew.save(stacked([first, crew.shot(21)]).gather).reasons[0] == "restacked"


@pytest.mark.parametrize("components", ["T", "?"])
def test_shear_blows_from_opposite_sides_are_subtracted(make_crew, components):
    crew = make_crew(wave="love")
    for faults in ([], [Fault("opposite")]) * 2:
        gather = crew.shot(15, *faults).gather
        crew.save(gather.replace(components=components * 24))
    verdicts = [verdict for _, verdict in sorted(crew.settled().items())]
    assert [(verdict.verdict, verdict.polarity) for verdict in verdicts] == [("accept", 1), ("accept", -1)] * 2
    stack = crew.board.get(Stacked, "15.00,0.00@a").arrays["samples"]
    assert np.vdot(stack, -gather.samples) / np.vdot(gather.samples, gather.samples) == pytest.approx(1, abs=0.3)


def test_a_point_begun_from_the_other_side_takes_its_neighbours_polarity(make_crew):
    crew = make_crew(wave="love")
    for x in (9, 13, 17, 21, 25):
        crew.hit(x, *([Fault("opposite")] if x == 17 else []))
    assert [verdict.polarity for _, verdict in sorted(crew.settled().items())] == [1, 1, -1, 1, 1]


def test_three_components_are_each_compared_with_their_own_kind(crew):
    def three_components(*faults):
        vertical = crew.shot(-4, *faults)
        quiet = [crew.shot(-4, Fault("no-signal")).gather.samples for _ in range(2)]
        # The radial motion is a quarter cycle on, and the transverse a hundredth as strong.
        radial = np.fft.irfft(0.7j * np.fft.rfft(vertical.truth.clean)) + quiet[0]
        samples = np.stack([vertical.gather.samples, radial, quiet[1] + 0.01 * radial], axis=1).reshape(72, -1)
        samples[31] *= -1
        geometry = Geometry.line(-4, np.repeat(2.0 * np.arange(24), 3))
        return Gather(samples, 0.001, -0.1, geometry, components="ZRT" * 24)

    verdicts = [crew.save(three_components(*faults)) for faults in ([], [], [Fault("double-hit", 0.5)])]
    assert [verdict.reasons for verdict in verdicts] == [(), (), ("double-hit",)]
    assert verdicts[1].flags == {32: ("reversed",)}


@pytest.mark.parametrize(
    ("fault", "verdict", "reason"),
    [
        (Fault("weak", 10), None, "weak-sweep"),
        (Fault("weak", 24), "reject", "weak-sweep"),
        (Fault("distorted-sweep", 0.8), "accept", "distorted-sweep"),
        (Fault("broken-sweep", 0.3), "reject", "broken-sweep"),
    ],
)
def test_a_poor_sweep_is_named(make_crew, fault, verdict, reason):
    crew = make_crew(snr_db=10, source=Vibrator(sweep_s=1.0))

    def sweep(*faults):
        shot = crew.shot(15, *faults)
        record, rows, signals = geophone_traces(shot.record, SweepSettings())
        return crew.save(Gather(record.samples[rows], record.dt_s, record.t0_s, shot.gather.geometry, sweep=signals))

    assert [sweep().reasons, sweep().reasons] == [(), ()]
    found = sweep(fault)
    assert found.reasons[0] == reason and verdict in (None, found.verdict)


@pytest.mark.parametrize("seed", range(30))
def test_any_samples_in_any_shape_get_a_verdict(make_crew, seed):
    random, crew = np.random.default_rng(seed), make_crew()
    channels, dt_s = int(random.choice([1, 2, 3, 7, 13])), float(random.choice([1 / 48000, 0.00075, 0.002, 0.016]))
    t0_s, places = (
        float(random.choice([-1.0, -0.05, 0.0, 0.3, 9.0])),
        random.choice([1.0, 1.0, 0.0]) * np.arange(channels),
    )
    for _ in range(4):
        samples = random.normal(size=(channels, random.choice([1, 5, 40, 300, 900]))) ** random.choice([1, 9])
        samples *= random.choice([0, 1e-12, 1, 1, 1e9]) * random.choice([0, 1, 1, 1], (channels, 1))
        samples[0, 0] = random.choice([samples[0, 0], samples[0, 0], np.nan, np.inf])
        verdict = crew.save(Gather(samples, dt_s, t0_s, Geometry.line(random.choice([0, 0, 3]), places)))
        assert verdict.stacked or verdict.explanation
        assert np.isfinite(samples[0]).all() or "dead" in verdict.flags[1]
    assert len(crew.settled()) == 4


def test_zeros_that_pad_a_record_are_not_taken_for_quiet(crew):
    for _ in range(2):
        gather = crew.shot(15).gather
        crew.save(gather.replace(samples=np.pad(gather.samples, ((0, 0), (0, 900)))))
    assert crew.hit(15).reasons == ()


def test_zeros_that_pad_some_of_the_traces_are_not_taken_for_quiet(crew):
    for x in (5, 15, 15):
        gather = crew.shot(x).gather
        samples = gather.samples.copy()
        samples[10:, 500:] = 0
        crew.save(gather.replace(samples=samples))
    crew.hit(15)
    assert [(verdict.reasons, verdict.flags) for verdict in crew.settled().values()] == [((), {})] * 4


def test_a_refused_blow_that_the_operator_accepts_is_still_retimed_and_subtracted(make_crew):
    crew = make_crew(wave="love")
    crew.hit(15), crew.hit(15)
    refused = crew.hit(15, Fault("opposite"), Fault("trigger", 0.03), Fault("double-hit", 0.4))
    assert (refused.verdict, refused.late_s) == ("reject", None)
    crew.decide(Overrule(blow="3.dat", verdict="accept"))
    accepted = crew.settled()["3.dat"]
    assert (accepted.verdict, accepted.polarity, accepted.late_s) == ("repaired", -1, pytest.approx(0.03, abs=0.002))
