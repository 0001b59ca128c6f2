"""The dispersion stages and exports, from stacks on a board."""

from functools import cache

import msgspec
import numpy as np
import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.stacking import MAX_JITTER_S, stack_blows
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.survey import Survey
from groundroll.hardware_sim.wavefield import Waves
from groundroll.stream import surface_waves
from groundroll.stream.board import Board
from groundroll.stream.message import Address, Message, Retraction, fingerprint
from groundroll.stream.messages.dispersion import (
    WHOLE,
    Curves,
    DepthReached,
    DispersionImage,
    MovePick,
    PhaseSection,
    RelabelPicks,
    TrimPicks,
    TwoStationCurves,
)
from groundroll.stream.messages.gathers import Spread, Stacked, gather_arrays, gather_fields
from groundroll.stream.messages.inputs import Decided, SurveyInfo
from groundroll.stream.settings import Settings
from groundroll.stream.settings.dispersion import DispersionSettings
from groundroll.stream.stages.dispersion_curves import AdviseOnDepth, PickCurves
from groundroll.stream.stages.dispersion_images import ImageWindows
from groundroll.stream.stages.phase_sections import MeasureSections, MeasureTwoStationCurves
from groundroll.stream.tables import named

STAGES = ImageWindows, PickCurves, AdviseOnDepth, MeasureSections, MeasureTwoStationCurves
GROUND = Ground(roughness=0)


@cache
def stacked(source, receivers, wave="rayleigh"):
    """The messages of one point with two blows."""
    recorder = Recorder(dt_s=0.001, listen_s=0.8)
    survey = Survey(GROUND, np.array(receivers), recorder=recorder, waves=Waves.only_modes(1), wave=wave)
    stack = stack_blows([survey.shoot(source, seed=seed).gather for seed in (1, 2)], MAX_JITTER_S)
    spread = Spread(key=fingerprint(receivers), basis="spread")
    setup = f"{source}@{spread.key}"
    header = Stacked(
        key=setup, setup=setup, basis=setup, members=(), shifts_s=(), weights=(), **gather_fields(stack.gather)
    )
    scatter = {"scatter": stack.scatter, "power": stack.power, "scatter_hz": stack.bands_hz}
    return Message(spread, {"receivers": stack.gather.geometry.receivers}), Message(
        header, gather_arrays(stack.gather) | scatter
    )


def on_line(source_m, first_m=0.0, channels=24, wave="rayleigh"):
    return stacked((source_m, 0), tuple((first_m + 2.0 * np.arange(channels)).tolist()), wave)


def surveyed(*points, frequencies=None, **settings):
    board = Board()
    board.put(
        Message(SurveyInfo(settings=Settings(frequencies=frequencies, dispersion=DispersionSettings(**settings))))
    )
    for point in points or (on_line(-6), on_line(52)):
        for message in point:
            board.put(message)
    return settled(board)


def settled(board):
    board.run(*(stage() for stage in STAGES))
    return board


def rows(board, table):
    return np.array(list(named(table).rows(board)))


def true_velocity(frequency_hz, wave="rayleigh"):
    return GROUND.phase_velocity(np.zeros(2), frequency_hz, wave)


@pytest.mark.parametrize("table", ["dispersion", "phase-section", "mopa-section", "two-station"])
def test_each_table_holds_the_grounds_velocity_at_the_frequencies_asked_for(table):
    found = dict(zip(named(table).columns, rows(surveyed(frequencies="20:40:5"), table).T, strict=True))
    assert set(found["frequency_hz"]) == {20, 25, 30, 35, 40}
    errors = np.abs(found["velocity"] - true_velocity(found["frequency_hz"]))
    assert np.median(errors / found["velocity"]) < 0.01
    assert np.mean(errors < 2 * found["sigma"]) > 0.9


def test_love_waves_are_known_by_their_geophones():
    curves = surveyed(on_line(-6, wave="love"), window="all").get(Curves, WHOLE)
    assert curves.header.wave == "love" and curves.arrays["repeated"].all()
    assert curves.arrays["velocity"] == pytest.approx(true_velocity(curves.arrays["frequency_hz"], "love"), rel=0.04)


def test_an_area_gets_square_windows_and_paths_but_no_section():
    grid = tuple(map(tuple, (3.0 * np.argwhere(np.ones((7, 7)))).tolist()))
    board = surveyed(*(stacked(source, grid) for source in ((-9, 9), (9, 30), (-6, -6))), step=6.0)
    found = rows(board, "dispersion")
    assert len(set(found[:, 1])) > 2
    assert np.median(np.abs(found[:, 4] / true_velocity(found[:, 3]) - 1)) < 0.01
    assert "needs a line" in board.header(PhaseSection).note and not len(rows(board, "phase-section"))
    paths = board.get(TwoStationCurves).arrays
    assert paths["azimuth_paths"].sum() == len(paths["first"]) > 20


def test_a_shot_recomputes_only_its_windows_and_live_ends_where_a_batch_does(monkeypatch):
    monkeypatch.setattr(surface_waves, "CACHE_BYTES", 1)
    points = [on_line(first - 6, first) for first in (0.0, 24.0, 48.0, 72.0)]
    live, stage = surveyed(*points[:3], step=4.0), ImageWindows()
    for message in points[3]:
        live.put(message)
    imaged = []
    for output in stage.update(live, [Address(Stacked.topic, points[3][1].header.key)]):
        live.put(output)
        imaged += [output.header] if isinstance(getattr(output, "header", None), DispersionImage) else []
    local = [image.x for image in imaged if image.key != WHOLE]
    assert local and min(local) >= 72
    batch = surveyed(*reversed(points), step=4.0)
    for table in ("dispersion", "phase-section"):
        assert np.array_equal(rows(settled(live), table), rows(batch, table))


def test_geophones_planted_again_beside_their_old_places_do_not_shrink_the_spacing():
    board = surveyed(on_line(-6), on_line(52, 0.04))
    assert len(board.headers(Curves)) == len(surveyed().headers(Curves))
    assert np.diff(board.get(PhaseSection).arrays["x"]) == pytest.approx(2, abs=0.05)


def test_a_restart_reads_no_stack_and_a_retracted_stack_takes_everything_back(monkeypatch):
    board = surveyed()
    with monkeypatch.context() as patch:
        patch.setattr(surface_waves.ShotReader, "shots", None)
        settled(board)
    for key in board.headers(Stacked):
        board.put(Retraction(Stacked.topic, key))
    settled(board)
    assert not [kind for stage in STAGES for kind in stage.writes if board.headers(kind)]


def decide(board, *edits):
    for number, edit in enumerate(edits):
        fields = msgspec.structs.asdict(edit)
        header = Decided(
            key=str(number), number=number, kind=edit.kind, fields=fields, text=edit.describe(), decided=""
        )
        board.put(Message(header))
    return settled(board)


def test_edits_outlive_new_shots_reach_the_section_and_can_be_undone():
    board = decide(
        surveyed(on_line(-6)),
        TrimPicks(window="every", from_hz=45),
        RelabelPicks(window="20.3", new_mode=1, from_hz=30),
        MovePick(window="24,0", frequency_hz=32, velocity=123),
    )
    for message in on_line(52):
        board.put(message)
    found = rows(settled(board), "dispersion")
    assert found[:, 3].max() < 45 and rows(board, "phase-section")[:, 0].max() < 45
    assert set(found[found[:, 2] == 1, 0]) == {20}
    assert found[found[:, 4] == 123, :4].tolist() == [[24, 0, 0, 32]]
    for key in board.headers(Decided):
        board.put(Retraction(Decided.topic, key))
    assert np.array_equal(rows(settled(board), "dispersion"), rows(surveyed(), "dispersion"))


def test_the_advised_offset_deepens_the_curves():
    near = surveyed(on_line(-2, channels=12)).header(DepthReached)
    assert near.limited_by == "near-field" and f"Shoot {near.offset_m:g} m beyond" in near.text
    far = surveyed(on_line(-2, channels=12), on_line(-near.offset_m, channels=12)).header(DepthReached)
    assert far.depth_m > 1.5 * near.depth_m and far.offset_m is None


def test_curves_are_written_for_swip_and_for_dinver(tmp_path):
    board, writers = surveyed(wavelength_step=1.0), named("dispersion").writers
    for ending, write in writers.items():
        write(board, tmp_path / f"site{ending}")
    hz, velocity, sigma = np.loadtxt(tmp_path / "24.00.M0.pvc").T
    assert np.diff(velocity / hz) == pytest.approx(-1, abs=0.01)
    assert velocity == pytest.approx(true_velocity(hz), rel=0.04)
    share = sigma / velocity
    expected = np.c_[hz, 1 / velocity, (1 + share + 1 / (1 - share)) / 2]
    assert np.loadtxt(tmp_path / "site_24.00.M0.txt", delimiter="\t") == pytest.approx(expected, rel=1e-4)
    hz, velocity, _ = np.loadtxt(tmp_path / "site.pvc").T
    assert velocity == pytest.approx(true_velocity(hz), rel=0.04)


def test_what_cannot_be_picked_is_explained(tmp_path):
    board = surveyed(on_line(-6, channels=4))
    assert "five geophones" in board.header(DepthReached).text
    assert "no picks" in board.header(PhaseSection).note
    with pytest.raises(GroundrollError, match="no picks"):
        named("dispersion").writers[".pvc"](board, tmp_path / "site.pvc")
    assert "No window of 500 m" in surveyed(window="500").header(DepthReached).text
    assert "no picks at these frequencies" in surveyed(frequencies="900").header(TwoStationCurves).note


@pytest.mark.parametrize(
    "make",
    [
        lambda: DispersionSettings(window="long"),
        lambda: DispersionSettings(window="20,-5"),
        lambda: DispersionSettings(min_offset=9, max_offset=3),
        lambda: TrimPicks(window="here"),
        lambda: TrimPicks(window="all", from_hz=30, to_hz=10),
        lambda: MovePick(window="all", frequency_hz=10, velocity=float("nan")),
    ],
)
def test_impossible_settings_and_edits_are_refused(make):
    with pytest.raises(ValueError):
        make()
