import csv
import io

import pytest

from groundroll.acquire.driver import Delivery
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.profiles import Layer
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.owner import Owner
from groundroll.tui.cli import main

MODELS = "# Layered model 7: value=0\n1\n0 173.20508 100 2000\n2\n4 300 150 1900\n0 600 300 1900 50 20\n"


@pytest.fixture
def run(capsys):
    def command(*words, code=0):
        assert main([str(word) for word in words]) == code, capsys.readouterr().err
        return capsys.readouterr()[code]

    return command


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_forward_numbers_models_and_leaves_out_absent_modes(run, tmp_path):
    (path := tmp_path / "models.txt").write_text(MODELS, encoding="utf-16")
    found = rows(run("forward", path, "--frequencies", "5,60", "--modes", 2))
    assert [tuple(row.values())[:3] for row in found] == [
        *((model, "0", hz) for model in "12" for hz in ("5.0", "60.0")),
        ("2", "1", "60.0"),
    ]
    assert float(found[0]["velocity"]) == pytest.approx(91.9402)
    group = rows(run("forward", path, "--frequencies", "60", "--group"))[1]
    assert float(group["velocity"]) < float(found[3]["velocity"])
    slopes = rows(run("forward", path, "--frequencies", "60", "--derivatives", "--wave", "love"))
    assert [float(row["by_vs"]) for row in slopes] == pytest.approx([1.03, 0], abs=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no model"),
        ("2\n4 300 150 1900\n", "line 1: model 1 should have 2 layers"),
        ("1\n0 150 300 1900\n", "line 2: Vp must exceed"),
        ("1\n0 0.3 0.15 1.9\n", "line 2: velocities must be in m/s"),
        ("1\n0 300 abc 1900\n", "line 2: '0 300 abc 1900' is not"),
        ("4 300 150 1900\n", "line 1: a model must begin"),
    ],
)
def test_forward_names_the_bad_line(run, tmp_path, text, cause):
    (path := tmp_path / "models.txt").write_text(text, encoding="utf-8")
    assert cause in run("forward", path, "--frequencies", "10", code=1)


def test_invert_takes_what_forward_writes(run, tmp_path):
    (model := tmp_path / "model.txt").write_text("2\n8 200 100 1900 500 250 1900\n0 600 300 1900\n", encoding="utf-8")
    (curve := tmp_path / "curve.csv").write_text(run("forward", model, "--frequencies", "6:50:2"), encoding="utf-8")
    assert "extrapolated below" in run("invert", curve, "-o", tmp_path / "vs.csv")
    vs = {float(row["depth"]): float(row["vs"]) for row in rows((tmp_path / "vs.csv").read_text(encoding="utf-8"))}
    assert [vs[2], vs[4], vs[6]] == pytest.approx([137.5, 175, 212.5], rel=0.06)
    assert "is one of the curves" in run("invert", curve, "-o", curve, code=1)


def test_a_survey_exports_the_method_last_used_and_forgets_one_that_failed(run, tmp_path):
    crew, path = (
        Survey(Ground(layers=(Layer(4, 160), Layer(0, 280))), [2.0 * n for n in range(16)]),
        tmp_path / "survey",
    )
    with Owner(path, {"inversion.models": 1000}, role="batch") as owner:
        for number, x in enumerate((-8, 38)):
            owner.record(Delivery(f"{number}.dat", crew.shoot((x, 0), seed=number).seg2()))
    assert run("invert", path, "--method", "curve").startswith("One profile")
    (layers := tmp_path / "layers.csv").write_text("thickness\n-2\n3\n", encoding="utf-8")
    assert "row 2" in run("invert", path, "--layers", layers, code=1)
    top = [float(row["vs"]) for row in rows(run("export", path, "vs")) if row["depth"] == "1.5"]
    assert top == [pytest.approx(160, rel=0.06)] * 16
    assert len(set(top)) == 1
    assert run("invert", path).startswith("Laterally constrained")
