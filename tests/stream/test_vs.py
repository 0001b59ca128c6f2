import re

import numpy as np
import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.geometry import Layout
from groundroll.analysis.modes import LayeredModel, phase_velocity
from groundroll.stream.board import Board
from groundroll.stream.inversion.basis import model_is_current
from groundroll.stream.inversion.curve_files import read_picks
from groundroll.stream.inversion.user_tables import read_layers, read_vp_model
from groundroll.stream.message import Message
from groundroll.stream.messages.dispersion import Curves
from groundroll.stream.messages.gathers import Blow, Spread
from groundroll.stream.messages.inputs import SurveyInfo
from groundroll.stream.messages.vs import QuickVs, VsModel, VsPart
from groundroll.stream.settings import Settings
from groundroll.stream.settings_file import changed
from groundroll.stream.stages.vs import CompareMethods, FollowVs, InvertVs
from groundroll.stream.tables import named

HZ = np.geomspace(8, 60, 14)
ORIGIN, DIRECTION = np.array([512_000.0, 5_400_000.0]), np.array([0.6, 0.8])


def put_curve(board, along_m, factor=1.0):
    vs = factor * (150 + along_m) * np.array([1, 1.5, 2.2])
    velocity = phase_velocity(LayeredModel([3, 5, 0], 2 * vs, vs, 1900), HZ)[0]
    x, y = ORIGIN + along_m * DIRECTION
    header = Curves(key=f"{x},{y}", basis=str(factor), x=x, y=y, length_m=12, sources=2, modes=(0,))
    board.put(
        Message(header, {"mode": np.zeros(14, int), "frequency_hz": HZ, "velocity": velocity, "sigma": velocity / 50})
    )


def sloping_line(**settings):
    """Three windows on a line that runs north-east and uphill, in map coordinates."""
    board, along_m = Board(), np.arange(0.0, 41, 2)
    chosen = changed(Settings(), {f"inversion.{name}": value for name, value in {"models": 600, **settings}.items()})
    board.put(Message(SurveyInfo(settings=chosen)))
    board.put(Message(Blow(key="1.dat", file="1.dat", source=(*(ORIGIN - 5 * DIRECTION).tolist(), 100.0))))
    receivers = np.column_stack([ORIGIN + along_m[:, None] * DIRECTION, 100 + along_m / 10])
    board.put(Message(Spread(key="a", basis="a"), {"receivers": receivers}))
    for centre_m in (10, 20, 30):
        put_curve(board, centre_m)
    return board


def table(board, name):
    export = named(name)
    return dict(zip(export.columns, map(np.array, zip(*export.rows(board), strict=True)), strict=True))


@pytest.fixture(scope="module")
def inverted():
    board = sloping_line()
    board.run(InvertVs())
    return board


def test_the_model_covers_the_spread_in_the_users_coordinates(inverted):
    rows, header = table(inverted, "vs"), inverted.header(VsModel)
    along_m = np.round((np.column_stack([rows["x"], rows["y"]]) - ORIGIN) @ DIRECTION, 2)
    np.testing.assert_array_equal(np.unique(along_m), np.arange(0, 41, 2))
    np.testing.assert_array_equal(np.unique(rows["depth"])[:21], np.arange(21) / 2)
    top = rows["depth"] == 1
    np.testing.assert_allclose(rows["vs"][top], 150 + along_m[top].clip(10, 30), rtol=0.05)
    np.testing.assert_allclose(table(inverted, "poisson")["elevation"], 100 + along_m / 10 - rows["depth"], atol=2e-3)
    assert (header.method, header.vs30.extrapolated, header.vs30.site_class[-1]) == ("lci", True, "D")
    assert set(table(inverted, "vs30")["extrapolated"]) == {"yes"}
    fit, average = table(inverted, "vs-fit"), table(inverted, "vs-average")
    assert len(fit["x"]) == 42
    assert (np.abs(fit["residual"]) < fit["sigma"]).all()
    assert ((average["low"] < average["average_vs"]) & (average["average_vs"] < average["high"])).all()


def test_geopsy_and_vtk_files_hold_the_model(inverted, tmp_path):
    from groundroll.acquire.geopsy import read_models

    for ending in (".txt", ".vtk"):
        named("vs").writers[ending](inverted, tmp_path / f"vs{ending}")
    models = [model.top for model in read_models("vs.txt", (tmp_path / "vs.txt").read_bytes())]
    predicted = phase_velocity(LayeredModel.stacked(models), HZ).ravel()
    np.testing.assert_allclose(predicted, table(inverted, "vs-fit")["predicted"], rtol=1e-4)
    content, vs = (tmp_path / "vs.vtk").read_bytes(), inverted.get(VsModel).arrays["vs"]
    assert f"DIMENSIONS 21 1 {len(vs)}\n".encode() in content
    points = np.frombuffer(content, ">f8", 3 * vs.size, re.search(rb"double\n", content).end())
    np.testing.assert_allclose(points[-3:], [*(ORIGIN + 40 * DIRECTION), 104])
    values = np.frombuffer(content, ">f4", vs.size, re.search(rb"\nvs 1 \d+ float\n", content).end())
    np.testing.assert_array_equal(values, vs[::-1].ravel())


def test_a_stopped_search_resumes_at_the_next_window_and_ends_the_same():
    straight, stopped, calls = sloping_line(method="swip"), sloping_line(method="swip"), []
    straight.run(InvertVs())
    for output in InvertVs().settle(stopped):
        stopped.put(output)
        if "swip/1/1" in stopped.headers(VsPart):
            break
    assert stopped.header(VsModel) is None
    stopped.run(InvertVs(lambda function, items: (calls.append(item) or function(item) for item in items)))
    assert len(calls) == 1
    assert stopped.header(VsModel) == straight.header(VsModel)
    np.testing.assert_array_equal(stopped.get(VsModel).arrays["sigma"], straight.get(VsModel).arrays["sigma"])
    assert not stopped.headers(VsPart)
    assert model_is_current(stopped)
    assert not list(InvertVs().settle(stopped))
    put_curve(stopped, 20, factor=1.1)
    assert not model_is_current(stopped)


def test_the_quick_model_follows_the_curves_and_says_when_there_are_none():
    empty, board = Board(), sloping_line()
    empty.run(FollowVs())
    assert not empty.header(QuickVs).method
    assert "no shot" in empty.header(QuickVs).summary()
    board.run(FollowVs())
    before = board.get(QuickVs).arrays["vs"][2, 0, 10]
    put_curve(board, 20, factor=1.2)
    board.run(FollowVs())
    assert board.get(QuickVs).arrays["vs"][2, 0, 10] / before == pytest.approx(1.2, abs=0.06)


def test_methods_are_compared_and_those_without_curves_refuse():
    board = sloping_line()
    board.run(CompareMethods())
    rows = table(board, "vs-difference")
    assert (set(rows["first"]), set(rows["second"])) == ({"lci"}, {"wavelength-depth"})
    assert 0 < rows["total"].max() < 8
    for settings, cause in (
        ({"method": "swt"}, "two-station"),
        ({"method": "maps"}, "maps"),
        ({"curves": "section"}, "section"),
    ):
        with pytest.raises(GroundrollError, match=cause):
            sloping_line(**settings).run(InvertVs())


@pytest.mark.parametrize(
    ("file", "text", "first"),
    [
        ("a.csv", "frequency_hz,velocity,sigma\n10,200,4\n", [0, 0, 0, 0, 10, 200, 4]),
        ("a.csv", "x;Mode;Freq (Hz);Velocity (km/s)\n7;1;10;0,2\n", [7, 0, 0, 1, 10, 200, 6]),
        ("a.csv", "period,group_velocity,error\n0.1,200,4\n", [0, 0, 1, 0, 10, 200, 4]),
        ("24.50.M1.pvc", "10 200 4\n", [24.5, 0, 0, 1, 10, 200, 4]),
        ("a.txt", f"10\t0.005\t{(1.05 + 1 / 0.95) / 2}\n", [0, 0, 0, 0, 10, 200, 10]),
        (
            "a.txt",
            "wavelength [m]\tc_mean [m/s]\tc_low [m/s]\tc_up [m/s]\n20\t200\t196\t204\n",
            [0, 0, 0, 0, 10, 200, 4],
        ),
    ],
)
def test_curve_files(file, text, first):
    np.testing.assert_allclose(read_picks(file, text.encode()), [first])


def test_layers_and_refraction_tables():
    layers = read_layers("a.csv", b"thickness_min,thickness_max,vs_max,density\n1,3,200,1.7\n2,6,,\n")
    np.testing.assert_array_equal(layers.thickness_m, [[1, 3], [2, 6], [np.nan, np.nan]])
    np.testing.assert_array_equal([layers.vs[0, 1], layers.density[0]], [200, 1700])
    assert len(read_layers("a.csv", b"thickness\n2\n0\n").vs) == 2
    layout = Layout(True, ORIGIN, DIRECTION, 2.0)
    for east in (30, ORIGIN[0] + 18):
        text = f"x,depth,vp\n{east - 12},0,300\n{east - 12},2,300\n{east},0,400\n{east},2,400\n"
        vp = read_vp_model("a.csv", text.encode(), layout).in_layers(np.array([[29.0, 0]]), np.array([0, 1, 3, 5.0]))
        np.testing.assert_allclose(vp, [[400, 400, np.nan]])


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_picks, "frequency,velocity\n10,200\n20,0.18\n", "row 3: the velocity must be in m/s"),
        (read_picks, "frequency,velocity\n0,200\n", "row 2: the frequency"),
        (read_picks, "frequency,sigma\n10,2\n", "no column of velocities"),
        (read_picks, "model,frequency,velocity\n1,10,200\n2,10,200\n", "row 3: a second model"),
        (read_layers, "thickness,vs_min,vs_max\n2,300,200\n", "row 2: vs_min is greater"),
        (read_layers, "thickness,poisson\n,0.3\n2,0.3\n", "row 2: a layer needs"),
    ],
)
def test_bad_tables_name_the_row(read, text, cause):
    with pytest.raises(GroundrollError, match=cause):
        read("a.csv", text.encode())
