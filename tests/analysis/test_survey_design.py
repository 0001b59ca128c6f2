import numpy as np
import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.survey_design import layouts
from groundroll.analysis.survey_design.next_shot import LITTLE_GAIN, Setup, Signal, not_yet_shot, rank_shots, reachable
from groundroll.analysis.survey_design.preview import preview

PLAN = layouts.perimeter(30, 30, 20)
SIGNAL = Signal(5.0, 0.4)


def ranked(shot, candidates):
    return rank_shots([Setup(source, PLAN.stations) for source in shot], np.array(candidates), SIGNAL, False, 3.0)


def test_a_new_side_is_worth_more_than_a_step_along_the_old():
    order, gains = ranked([(3, 0), (6, 0), (9, 0)], [(4.5, 0.0), (30.0, 15.0)])
    assert order.tolist() == [1, 0]
    assert 1 > gains[0] > 3 * gains[1] > 0


def test_further_shots_add_little_only_once_the_plan_is_shot():
    candidates = [(15.0, 0.0), (30.0, 15.0)]
    assert ranked(PLAN.shots, candidates)[1].max() < LITTLE_GAIN < ranked(PLAN.shots[:6], candidates)[1].max()


def test_reachable_places_stay_out_of_a_perimeter():
    places = reachable(PLAN.shots[:20], PLAN.stations, False, 3.0)
    assert len(places) > 30
    assert (np.minimum(places, 30 - places).min(axis=1) < 1.6).all()


def test_a_shot_near_its_mark_counts_as_done():
    assert not_yet_shot(np.array([[0.0, 0], [4, 0], [8, 0]]), np.array([[4.3, 0.2]]), 2.0).tolist() == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize("depth_m", [2, 5, 13, 40])
@pytest.mark.parametrize("channels", [6, 12, 24, 96])
def test_a_default_line_reaches_its_depth(depth_m, channels):
    plan = layouts.line(depth_m, channels)
    assert plan.aperture_m >= 2.85 * depth_m
    assert not layouts.shortcomings(plan, depth_m)


def test_a_long_line_rolls_with_its_shots():
    plan = layouts.line(8, 24, length_m=300)
    assert plan.stations[-1, 0] >= 300
    assert plan.first_stations[-1] == len(plan.stations) - 24
    assert all(s.receivers[0, 0] < s.source[0] < s.receivers[-1, 0] for s in plan.setups[2:-2])


@pytest.mark.parametrize("lay_out", [layouts.perimeter, layouts.grid])
def test_a_plan_keeps_to_its_channels_and_its_site(lay_out):
    plan = lay_out(50, 20, 48)
    points = np.vstack([plan.stations, plan.shots])
    assert 40 <= len(plan.stations) <= 48
    assert len(np.unique(points, axis=0)) == len(points)
    assert ((points >= 0) & (points <= [50, 20])).all()
    assert "sees to about" in layouts.shortcomings(plan, 30)[0]
    with pytest.raises(GroundrollError, match="needs .* channels"):
        lay_out(50, 20, 48, spacing_m=1)


def test_large_squares_come_back_and_small_ones_do_not():
    plan = layouts.perimeter(20, 20, 16)
    assert preview(plan, 5, 7).correlation > 0.65 > 0.35 > preview(plan, 5, 2).correlation
