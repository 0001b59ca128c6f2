import json

import numpy as np
import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.group_times import arrivals, gate, picking
from groundroll.analysis.group_times.picking import Status
from groundroll.analysis.tomography import grid, system
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.board import Board
from groundroll.stream.message import Message, Retraction
from groundroll.stream.messages.gathers import Spread, Stacked, gather_arrays, gather_fields
from groundroll.stream.messages.group_maps import STATUS, GroupMap, NextShot, Peaks, Picks
from groundroll.stream.messages.inputs import SurveyInfo, Table
from groundroll.stream.settings import Settings
from groundroll.stream.stages.group_maps import MapGroupVelocity
from groundroll.stream.stages.group_times import FindPeaks
from groundroll.stream.stages.next_shot import AdviseNextShot
from groundroll.stream.tables import named

GROUND = Ground(roughness=0.05)
GEOPHONES_M = 100 + np.arange(0.0, 48, 2)
SOURCES_M = [94.0, 110.0, 131.0, 152.0]


def stack_of(gather, basis="1"):
    key = f"{gather.geometry.source[0]:g}@spread"
    header = Stacked(key=key, setup=key, basis=basis, members=(), shifts_s=(), weights=(), **gather_fields(gather))
    return Message(header, gather_arrays(gather))


@pytest.fixture(scope="module")
def gathers():
    survey = Survey(GROUND, GEOPHONES_M).with_snr(20, (94, 0))
    return [survey.shoot((x, 0), seed=seed).gather for seed, x in enumerate(SOURCES_M)]


def stages():
    return FindPeaks(), MapGroupVelocity(), AdviseNextShot()


def surveyed(gathers, frequencies="25,30,40"):
    board = Board()
    board.put(Message(SurveyInfo(settings=Settings(frequencies=frequencies))))
    for gather in gathers:
        board.put(Message(Spread(key="spread", basis="1"), {"receivers": gather.geometry.receivers}))
        board.put(stack_of(gather))
    board.run(*stages())
    return board


def follow(board, running, output):
    board.put(output)
    for stage in running:
        stage.settling = False
        for result in stage.update(board, []):
            board.put(result)


def rows(board, name):
    return np.array(list(named(name).rows(board)), float)


def test_every_status_has_its_words():
    assert len(STATUS) == len(Status)


def test_warming_up_calls_every_kernel(monkeypatch):
    called = set()
    users = {
        arrivals: ("strongest_peaks", "stack_over_slowness"),
        gate: ("best_ridge",),
        picking: ("hear_from_neighbours",),
        grid: ("trace_paths",),
        system: ("normal_product", "normal_matrix", "mirror"),
    }

    def watched(kernel):
        return lambda *args: (called.add(kernel.__name__), kernel(*args))

    for module, names in users.items():
        for name in names:
            monkeypatch.setattr(module, name, watched(getattr(module, name)))
    MapGroupVelocity().warm_up()
    assert called == {name for names in users.values() for name in names}


def test_the_settled_map_forgets_the_way_it_came(gathers):
    board, running = surveyed(gathers[3:]), stages()
    wrong = gathers[1].replace(samples=gathers[0].samples)
    for stack in (stack_of(wrong, "wrong"), stack_of(gathers[2]), stack_of(gathers[0]), stack_of(gathers[1])):
        follow(board, running, stack)
        assert not board.header(GroupMap).settled
        assert board.header(Picks, stack.header.key)
    quick = rows(board, "group-map")
    board.run(*running)
    batch = surveyed(gathers)
    for name in ("group-map", "picks"):
        np.testing.assert_array_equal(rows(board, name), rows(batch, name))
    assert board.header(NextShot) == batch.header(NextShot)
    assert np.nanmedian(np.abs(quick[:, 3] / rows(batch, "group-map")[:, 3] - 1)) < 0.03


def test_a_restart_does_no_work_again(gathers):
    board = surveyed(gathers)
    for stage in stages():
        assert [*stage.update(board, []), *stage.settle(board)] == []


def test_a_retracted_stack_takes_back_all_that_it_gave(gathers):
    board, running = surveyed(gathers[:2]), stages()
    follow(board, running, Retraction(Stacked.topic, "94@spread"))
    assert set(rows(board, "picks")[:, 0]) == {110}
    follow(board, running, Retraction(Stacked.topic, "110@spread"))
    assert not any(board.headers(kind) for kind in (Peaks, Picks, GroupMap, NextShot))


def test_the_tables_are_in_the_users_coordinates(gathers):
    board = surveyed(gathers, "30,2000")
    picks, cells = rows(board, "picks"), rows(board, "group-map")
    true_s = [GROUND.group_times(pick[:2], pick[None, 2:4], pick[4:5]).item() for pick in picks]
    assert np.mean(np.abs(picks[:, 5] - true_s) < 2 * picks[:, 6]) > 0.9
    mapped = cells[np.isfinite(cells[:, 3])]
    assert (mapped[:, 1].min(), mapped[:, 1].max(), set(mapped[:, 0]), set(mapped[:, 2])) == (94, 152, {30}, {0})
    assert "No wave could be timed at 2000 Hz" in board.header(GroupMap).line()


@pytest.mark.parametrize("frequencies", [None, "30"])
@pytest.mark.parametrize("fault", ["silent", "noise", "short", "one trace"])
def test_records_without_a_wave_give_a_note(gathers, fault, frequencies, tmp_path):
    gather = gathers[0]
    useless = {
        "silent": gather.replace(samples=0 * gather.samples),
        "noise": gather.replace(samples=np.random.default_rng(0).normal(size=gather.samples.shape)),
        "short": gather.between(-0.01, 0.005),
        "one trace": gather.select(np.array([9])),
    }
    board = surveyed([useless[fault]], frequencies)
    assert "No surface wave" in board.header(GroupMap).note
    assert len(rows(board, "picks")) == len(rows(board, "group-map")) == 0
    with pytest.raises(GroundrollError, match="No surface wave"):
        named("group-map").writers[".geojson"](board, tmp_path / "map.geojson")


def plan(board, text):
    board.put(
        Message(
            Table(key="tomography.planned", basis=text, file="plan.csv"),
            {"content": np.frombuffer(text.encode(), np.uint8)},
        )
    )
    board.run(AdviseNextShot())
    return board.header(NextShot)


def test_the_next_shot_is_a_planned_one_that_is_still_to_do(gathers):
    board = surveyed(gathers[:2])
    assert board.header(NextShot).among == "reachable"
    assert board.header(NextShot).position[0] > 125
    assert plan(board, "x\n94\n96\n110\n150\n").position == (150, 0)
    assert plan(board, "x\n94\n110.2\n").text == "Every planned point has been shot."
    with pytest.raises(GroundrollError, match="plan.csv"):
        plan(board, "name\nA\n")


def test_picks_and_maps_are_written_for_other_programs(gathers, tmp_path):
    board = surveyed(gathers)
    named("picks").writers[".sgt"](board, tmp_path / "p.sgt")
    lines = (tmp_path / "p_30Hz.sgt").read_text(encoding="utf-8").splitlines()
    count = int(lines[0])
    sensors, data = np.loadtxt(lines[2 : 2 + count]), np.loadtxt(lines[4 + count :])
    assert (count, int(lines[2 + count]), lines[3 + count]) == (27, len(data), "# s g t err")
    picks = rows(board, "picks")
    written = np.c_[sensors[data[:, :2].astype(int) - 1, 0], data[:, 2:]]
    assert written == pytest.approx(picks[picks[:, 4] == 30][:, [0, 2, 5, 6]], abs=1e-6)
    named("group-map").writers[".geojson"](board, tmp_path / "m.geojson")
    first = json.loads((tmp_path / "m.geojson").read_text(encoding="utf-8"))["features"][0]
    assert first["geometry"]["coordinates"] == [94, 0]
    assert first["properties"]["velocity_25Hz"] == pytest.approx(rows(board, "group-map")[0, 3], abs=0.01)
