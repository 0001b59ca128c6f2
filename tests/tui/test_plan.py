import numpy as np
import pytest
from PIL import Image

from groundroll.acquire.geometry.coordinates import Frame
from groundroll.acquire.geometry.stations import read_stations
from groundroll.tui.cli import main


def test_a_plan_is_drawn_and_its_stations_can_be_read_back(tmp_path, capsys):
    words = ["plan", "perimeter", "--depth", "5", "--area", "20x12", "--channels", "16", "-o", str(tmp_path)]
    assert main([*words, "--origin", "500000,5200000", "--bearing", "0", "--figure", str(tmp_path / "a.png")]) == 0
    assert "Recovered" in capsys.readouterr().out
    stations = read_stations("stations.csv", (tmp_path / "stations.csv").read_bytes(), Frame())
    assert stations.positions[[0, -1], :2].tolist() == [[499_999, 5_200_000], [499_988, 5_200_019]]
    with Image.open(tmp_path / "a.png") as image:
        assert np.array(image).std() > 10
    assert main(words) == 1
    assert "left alone" in capsys.readouterr().err


def test_a_short_line_is_warned_of(capsys):
    assert main(["plan", "line", "--depth", "20", "--length", "23"]) == 0
    assert "sees to about 7.7 m" in capsys.readouterr().out


@pytest.mark.parametrize(
    "words, said",
    [
        ("grid --depth 5", "--area"),
        ("line --depth 5 --area 20", "--length"),
        ("line --depth 0.1 --length 90000", "too many"),
        ("line --depth 5 --figure plan.doc", ".png"),
    ],
)
def test_what_cannot_be_planned_is_explained(words, said, capsys):
    assert main(["plan", *words.split()]) == 1
    assert said in capsys.readouterr().err
