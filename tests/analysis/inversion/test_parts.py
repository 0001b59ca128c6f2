from dataclasses import replace

import numpy as np
import pytest

from groundroll.analysis.inversion import vs30
from groundroll.analysis.inversion.curves import CurveSet
from groundroll.analysis.inversion.dix import interval_velocity
from groundroll.analysis.inversion.maps import distance_weighted
from groundroll.analysis.inversion.neighbourhood import FIRST_MODELS, NEW_MODELS, Region, search
from groundroll.analysis.inversion.options import Options
from groundroll.analysis.inversion.prediction import Predictor
from groundroll.analysis.inversion.priors import site_prior
from groundroll.analysis.inversion.space import Space
from groundroll.analysis.inversion.swt import path_shares, wavelength_weights
from groundroll.analysis.inversion.volume import interpolation, total_difference
from groundroll.analysis.inversion.voronoi import BLOCK, walk
from groundroll.analysis.modes import LayeredModel

HZ = np.geomspace(8, 50, 6)
PICKS = np.array([[0, group, mode, hz, 900 / hz**0.5, 4] for group, mode in ((0, 0), (0, 1), (1, 0)) for hz in HZ])
MIXED = CurveSet.from_picks("rayleigh", PICKS, np.zeros((1, 2)))


@pytest.mark.parametrize("variant", ["plain", "increasing", "refraction"])
def test_slopes_by_the_draws_meet_finite_differences(variant):
    space = Space.of(MIXED, Options(increasing=variant == "increasing"))
    if variant == "refraction":
        space = replace(space, vp=np.where(space.middle_m < 6, 700.0, np.nan)[None])
    prior, predictor = site_prior(space, MIXED), Predictor(MIXED)
    draws = 0.5 * np.random.default_rng(2).normal(size=(1, prior.size))
    slopes = prior.chain(draws, predictor(space, prior.parameters(draws), MIXED.velocity).slopes)[0]
    up, down = (space.model(prior.parameters(draws + step * np.eye(prior.size))) for step in (1e-4, -1e-4))
    change = np.log(predictor.of_models(up, MIXED.velocity)[0] / predictor.of_models(down, MIXED.velocity)[0])
    np.testing.assert_allclose(slopes, change.T / 2e-4, atol=1e-3)


def test_walks_stay_in_their_voronoi_cells():
    random, count, weights = np.random.default_rng(0), 300, np.array([1, 4, 0.2, 1.0])
    points = np.zeros((4, count + BLOCK), np.float32)
    points[:, :count] = random.random((4, count))
    cells, found = np.repeat(np.arange(40), 5), np.empty((200, 4))
    box = np.array([[0.0] * 4, [1.0] * 4])
    walk(points, count, cells, weights, box, np.full((4, 4), np.inf), random.random(found.shape), found)
    distances = (found[:, None] - points.T[:count]) ** 2 @ weights
    np.testing.assert_array_equal(distances.argmin(axis=1), cells)
    assert np.median(distances.min(axis=1)) > 0.005


def test_search_finds_the_least_misfit_that_the_conditions_allow():
    conditions = np.full((3, 3), np.inf)
    conditions[0, 1] = 0.0

    def objective(points, nearby):
        return np.sum((points - [0.7, 0.5, 0.2]) ** 2, axis=1), points

    found = search(objective, Region.of(np.zeros(3), np.ones(3), conditions), 1600, seed=0)
    assert len(found.misfit) == FIRST_MODELS + 20 * NEW_MODELS
    assert (found.points[:, 0] <= found.points[:, 1] + 1e-6).all()
    np.testing.assert_allclose(found.points[found.misfit.argmin()], [0.6, 0.6, 0.2], atol=0.02)
    with pytest.raises(ValueError, match="No model"):
        Region.of(np.array([0.8, 0, 0]), np.array([1, 0.5, 1]), conditions)


def test_dix_step_finds_a_step_in_noisy_averages():
    depth_m, guide = np.arange(1.0, 13), LayeredModel(1, 500, np.full(12, 200), 1900)
    true = np.where(depth_m <= 5, 150.0, 260.0)
    average = guide.time_average(true, depth_m) * (1 + 0.005 * np.random.default_rng(0).normal(size=(1, 12)))
    found = interval_velocity(guide, guide.vs, depth_m, average, np.full((1, 12), 0.005))[0]
    np.testing.assert_allclose(found[0], true, rtol=0.1)


def test_vs30_is_exact_where_known_and_extrapolated_below():
    model = LayeredModel([10, 0], 900, [150, 300], 1900)
    assert vs30.vs30(model, np.array(40.0)) == pytest.approx(225)
    below_s = 15 / 300 * (2**0.8 - 1) / 0.8
    assert vs30.vs30(model, np.array(15.0)) == pytest.approx(30 / (10 / 150 + 5 / 300 + below_s), rel=1e-4)
    copies = LayeredModel.stacked([LayeredModel.stacked([model] * 2)] * 40)
    assert vs30.vs30_spread(copies, np.array([40.0, 10.0])) == pytest.approx([0, 0.06], abs=0.015)
    classes = [vs30.site_class(*interval, vs30.NEHRP) for interval in ((200, 300), (170, 190), (300, 800))]
    assert classes == ["D", "D or E", "B to D"]


def test_longs_weight_falls_to_a_half_at_its_radius():
    velocity, places = np.array([[100.0], [200.0], [900.0]]), np.array([[0, 0], [2, 0], [9, 0.0]])
    cells = CurveSet.on_points("rayleigh", HZ[:1], velocity, velocity / 50, places, group=True)
    assert distance_weighted(cells, places[:1], 2).velocity[0, 0] == pytest.approx(1.5 / (1 / 100 + 0.5 / 200))


def test_paths_average_a_plane_exactly_and_long_waves_weigh_more():
    first, second = np.random.default_rng(0).uniform(0, 50, (2, 30, 2))
    places, shares, _ = path_shares(first, second)
    np.testing.assert_allclose(shares @ places, (first + second) / 2, atol=1e-3)
    weights = wavelength_weights(MIXED.fundamental())[0]
    assert (np.diff(weights) < 0).all()
    assert weights.sum() == pytest.approx(6)


@pytest.mark.parametrize("places", [[[0, 0], [4, 0], [1, 0]], [[0, 0], [4, 0], [0, 4]]])
def test_interpolation_is_linear_inside_and_flat_beyond(places):
    places = np.array(places, float)
    np.testing.assert_allclose(interpolation(places, np.array([[2.5, 0], [9, 0]])) @ places[:, 0], [2.5, 4])


def test_difference_cancels_over_depth_but_not_between_places():
    first, second = np.array([[110, 110, 90.0], [90, 110, 90]]), np.array([[90, 90, 110], [110, 90, np.nan]])
    assert total_difference(first, second, np.arange(2.0)) == pytest.approx(40 / 3)


def test_curves_at_unlike_frequencies_move_to_one_lattice():
    hz = np.random.default_rng(0).uniform(8, 50, 400)
    picks = np.column_stack([np.arange(400) % 2, 0 * hz, 0 * hz, hz, 900 / hz**0.5, 4 + 0 * hz])
    curves = CurveSet.from_picks("rayleigh", picks, np.zeros((2, 2)))
    assert len(curves.frequency_hz) < 40
    assert np.nanmax(np.abs(curves.velocity * curves.frequency_hz**0.5 / 900 - 1)) < 2e-3
