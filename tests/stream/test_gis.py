import json

import numpy as np
import pytest
from PIL import Image

from groundroll.analysis.errors import GroundrollError
from groundroll.stream.gis import write_grids

X, Y = np.meshgrid(500_000 + 2.0 * np.arange(4), 5_200_000 + 2.0 * np.arange(3))
VALUES = np.arange(12.0).reshape(3, 4)
VALUES[0, 1] = np.nan


def test_a_geotiff_has_north_at_the_top_and_names_its_grid(tmp_path):
    assert write_grids(tmp_path / "a.tif", X, Y, {"v<1": VALUES}, "EPSG:32632") == []
    with Image.open(tmp_path / "a.tif") as image:
        np.testing.assert_array_equal(np.array(image), VALUES[::-1])
        assert image.tag_v2[33922][3:5] == (499_999, 5_200_005)
        assert image.tag_v2[33550][:2] == (2, 2)
        assert image.tag_v2[34735][-1] == 32632
        assert "v&lt;1" in image.tag_v2[42112]


def test_ascii_grids_are_a_file_to_a_layer(tmp_path):
    write_grids(tmp_path / "a.asc", X, Y, {"v 12.5": VALUES, "w": 2 * VALUES}, "EPSG:32632")
    assert "yllcenter 5200000" in (tmp_path / "a_v_12.5.asc").read_text(encoding="utf-8")
    assert "UTM" in (tmp_path / "a_w.prj").read_text(encoding="utf-8")
    np.testing.assert_array_equal(
        np.loadtxt(tmp_path / "a_w.asc", skiprows=6)[::-1], np.nan_to_num(2 * VALUES, nan=-9999)
    )


def test_points_are_written_in_the_unit_of_their_grid(tmp_path):
    write_grids(tmp_path / "a.geojson", X, Y, {"v": VALUES}, "EPSG:2263")
    features = json.loads((tmp_path / "a.geojson").read_text(encoding="utf-8"))["features"]
    assert len(features) == 11
    assert features[0]["geometry"]["coordinates"][0] == pytest.approx(500_000 * 3937 / 1200, abs=0.01)


def test_what_cannot_be_placed_is_said(tmp_path):
    assert "--crs" in write_grids(tmp_path / "a.tif", X, Y, {"v": VALUES})[0]
    with pytest.raises(GroundrollError, match="geojson"):
        write_grids(tmp_path / "a.tif", X[:1], Y[:1], {"v": VALUES[:1]})
    with pytest.raises(GroundrollError, match="no map grid"):
        write_grids(tmp_path / "a.tif", X, Y, {"v": VALUES}, "EPSG:4326")
