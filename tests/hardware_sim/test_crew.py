import threading

import numpy as np
import pytest

from groundroll.acquire.formats.seg2 import read_seg2
from groundroll.acquire.record import IncompleteRecord
from groundroll.analysis.errors import GroundrollError
from groundroll.hardware_sim.crew import Crew
from groundroll.hardware_sim.scenario import Mishap, described_text, load_scenario

SMALL = load_scenario("small")


def files(*mishaps, saves="blows"):
    return list(Crew(SMALL.replace(faults=mishaps, recorder=SMALL.recorder.replace(saves=saves)), points=2).files())


@pytest.mark.parametrize(
    ("name", "channels", "points"),
    [("square", 32, 32), ("landfill", 48, 42), ("long-line", 240, 25), ("shear-line", 48, 33), ("carpet", 581, 533)],
)
def test_the_papers_surveys_have_their_real_sizes_and_can_be_shot(name, channels, points):
    scenario = load_scenario(name)
    survey = scenario.survey()
    assert (len(np.unique(survey.receivers, axis=0)), len(scenario.points)) == (channels, points)
    truth = survey.replace(receivers=survey.receivers[:6]).shoot(scenario.points[0]).truth
    assert truth.clean.std() > 3 * truth.noise.std()


def test_a_spoilt_blow_is_struck_again_and_a_lasting_fault_keeps_to_its_points():
    saved = files(Mishap("no-signal", point=1, blow=2), Mishap("dead", channel=3, point=2))
    assert [file.point for file in saved] == [1, 1, 1, 2, 2]
    assert [[fault.kind for fault in file.shot.truth.faults] for file in saved] == [
        [],
        ["no-signal"],
        [],
        ["dead"],
        ["dead"],
    ]


def test_the_instrument_stacks_when_told_to_and_when_its_stack_is_not_cleared():
    single = [read_seg2(file.content).samples for file in files()]
    growing = [read_seg2(file.content) for file in files(saves="growing")]
    assert [record.blows for record in growing] == [1, 2, 1, 2]
    np.testing.assert_allclose(growing[1].samples, (single[0] + single[1]) / 2, atol=1e-4)
    assert [file.shot.record.blows for file in files(saves="stacks")] == [2, 2]
    assert [file.shot.record.blows for file in files(Mishap("growing-stack", point=2))] == [1, 1, 1, 2]


def test_copies_and_cut_files(tmp_path):
    mishaps = (
        Mishap("copy", point=1, blow=1),
        Mishap("cut", point=2, blow=1),
        Mishap("cut", after_s=0.01, point=2, blow=2),
    )
    assert Crew(SMALL.replace(faults=mishaps), points=2).run(tmp_path) == 5
    first, copy, _, cut, completed = ((tmp_path / f"{number}.dat").read_bytes() for number in range(1, 6))
    assert copy == first
    assert read_seg2(completed).samples.shape == read_seg2(first).samples.shape
    with pytest.raises(IncompleteRecord):
        read_seg2(cut)


def test_a_crew_stops_when_told_even_while_it_waits(tmp_path):
    stop = threading.Event()
    assert (
        Crew(SMALL).run(tmp_path, pace_s=3600, stop=stop, on_saved=lambda _: threading.Timer(0.05, stop.set).start())
        == 1
    )


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("blows = 2", "blow = 2", "unknown field `blow`"),
        ("dt_s = 0.001", "dt_s = 0", "recorder.dt_s"),
        ("dt_s = 0.001", "dt_s = 1e-6", "past the limits"),
        ("dt_s = 0.001", "dt_s = nan", "recorder.dt_s"),
        ("slow = 170", "slow = 900", "slow must not exceed fast"),
        ("[recorder]", "[recorder", "line"),
        ("[recorder]", "[[faults]]\nkind = 'dead'\nchannel = 99\n[recorder]", "between 1 and 12"),
    ],
)
def test_a_mistake_in_a_scenario_is_named(tmp_path, right, wrong, complaint):
    path = tmp_path / "mine.toml"
    path.write_text(described_text("small", "scenario").replace(right, wrong), "utf-16")
    with pytest.raises(GroundrollError, match=f"mine.toml.*{complaint}"):
        load_scenario(path)
