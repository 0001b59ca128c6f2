import numpy as np
import pytest

from groundroll.analysis.dispersion.windows import Setup, WindowRule, plan_windows
from groundroll.analysis.geometry import Layout


def on_line(source, receivers):
    return Setup(np.array([source, 0.0]), np.c_[receivers, np.zeros(len(receivers))])


def planned(setups, under=None, **rule):
    layout = Layout.of(np.array([one.source for one in setups]), np.vstack([one.receivers for one in setups]))
    whole, *local = plan_windows(setups, layout, WindowRule(**rule), under)
    assert whole.whole
    return local


SWIP = [on_line(x - 0.5, np.arange(240.0)) for x in range(0, 250, 10)]


def sources(window, setups=SWIP):
    return sorted(setups[view.setup].source[0] for view in window.views)


def test_swips_survey_has_its_210_windows_of_31_traces():
    windows = planned(SWIP, lengths_m=(30,), max_offset_m=20)
    assert [window.centre[0] for window in windows] == pytest.approx(np.arange(15, 225))
    assert {len(view.rows) for window in windows[6:-6] for view in window.views} == {31}
    assert sources(windows[85]) == [69.5, 79.5, 119.5, 129.5]


def test_offset_limits_side_step_and_several_sizes_are_obeyed():
    windows = planned(SWIP, lengths_m=(30,), min_offset_m=10, max_offset_m=30, side="left", step_m=5)
    assert set(np.diff([window.centre[0] for window in windows]).round(6)) == {5}
    assert sources(next(window for window in windows if window.centre[0] == 100)) == [59.5, 69.5]
    mixed = planned(SWIP, lengths_m=(20, 40))[100]
    assert {len(view.rows) for view in mixed.views} == {21, 41}
    assert not planned(SWIP, lengths_m=())


def test_a_rolled_spread_adds_windows_and_touches_only_those_it_reaches():
    setups = [on_line(24.0 * roll - 4, 24.0 * roll + 2 * np.arange(24)) for roll in range(6)]
    before, after = planned(setups[:5]), planned(setups)
    assert [sources(one, setups) for one in before[:20]] == [sources(one, setups) for one in after[:20]]
    assert after[-1].centre[0] - before[-1].centre[0] == pytest.approx(24)
    assert min(window.centre[0] for window in planned(setups, under=[5])) >= 120 - 16


def test_windows_on_an_area_are_squares_lit_from_nearby_in_map_coordinates():
    corner = np.array([5e5, 4e6])
    grid = corner + 25.0 * np.argwhere(np.ones((20, 20)))
    setups = [Setup(corner + place, grid) for place in np.random.default_rng(0).uniform(0, 475, (60, 2))]
    window = next(one for one in planned(setups, lengths_m=(100,)) if np.allclose(one.centre - corner, 250))
    for view in window.views:
        assert len(view.rows) == 25
        assert np.abs(grid[view.rows] - window.centre).max() == pytest.approx(50)
        assert 40 < np.abs(setups[view.setup].source - window.centre).max() < 260
