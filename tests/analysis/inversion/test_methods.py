from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.inversion.curves import CurveSet, joined
from groundroll.analysis.inversion.higher_modes import believable
from groundroll.analysis.inversion.lci import invert_lci
from groundroll.analysis.inversion.maps import Windows, invert_maps, is_reversed
from groundroll.analysis.inversion.options import Layers, Options, VpModel
from groundroll.analysis.inversion.single import invert_curve
from groundroll.analysis.inversion.swip import invert_swip
from groundroll.analysis.inversion.swt import Paths, checkerboard, invert_paths, path_shares
from groundroll.analysis.inversion.volume import total_difference
from groundroll.analysis.inversion.wavelength_depth import invert_wavelength_depth
from groundroll.analysis.inversion.work import finish
from groundroll.analysis.modes import LayeredModel, group_velocity, phase_velocity, poisson_ratio, solve_modes

FREQUENCIES_HZ = np.geomspace(7, 60, 18)
GRID = 4.0 * np.array(list(np.ndindex(8, 4)))
SOIL = LayeredModel([3, 5, 0], [300, 480, 800], [150, 240, 400], 1900)
BRIEF = Options(models=2000)
OPEN = np.full((3, 2), np.nan)
THREE_LAYERS = Layers(np.array([[1.5, 6], [2, 10], [np.nan, np.nan]]), OPEN, OPEN, np.full(3, 1900))


def two_zones(places):
    vs = 150 * (1.5 + np.arange(20)) ** 0.33 * np.where((places[:, :1] > 14) & (np.arange(20) < 5), 0.75, 1)
    return LayeredModel(1.0, 2 * vs, vs, 1900)


def measured(velocity, places=GRID[:1], wave="rayleigh", noise=0.01, **kind):
    velocity = velocity.reshape(len(places), -1)
    noisy = velocity * (1 + noise * np.random.default_rng(0).normal(size=velocity.shape))
    return CurveSet.on_points(wave, FREQUENCIES_HZ, noisy, 0.015 * velocity, places, **kind)


def mean_error(profiles, truth, depth_m=10):
    seen = profiles.depth_m < depth_m
    return np.mean(np.abs(profiles.vs[:, seen] / truth.at_depths(truth.vs, profiles.depth_m[seen]) - 1))


@pytest.fixture(scope="module")
def local():
    return measured(phase_velocity(two_zones(GRID), FREQUENCIES_HZ), GRID)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_one_curve_gives_time_average_vs_within_its_interval(wave):
    found = finish(invert_curve(measured(phase_velocity(SOIL, FREQUENCIES_HZ, wave), wave=wave), Options()))
    at = np.isin(found.depth_m, [3, 8, 15])
    error = found.average_vs[0, at] - SOIL.time_average(SOIL.vs, found.depth_m[at])
    assert (np.abs(error) < 2 * found.average_sigma[0, at]).all()
    assert (found.average_sigma[0, at] < 0.08 * found.average_vs[0, at]).all()
    assert found.misfit[0] < 1
    assert 12 < found.investigation_m[0] < 30


def test_picks_that_jump_modes_over_a_soft_layer_are_followed():
    soil = LayeredModel([3, 3.5, 0], [460, 280, 840], [230, 130, 420], 1900)
    modes = solve_modes(soil, FREQUENCIES_HZ, modes=6)
    strongest = np.nan_to_num(modes.excitation).argmax(axis=0)
    assert strongest.max() >= 2
    found = finish(invert_curve(measured(modes.phase[strongest, np.arange(18)]), Options()))
    assert np.mean(found.mode[0] == strongest) > 0.8
    np.testing.assert_allclose(found.vs[0, np.isin(found.depth_m, [1, 4.5])], [230, 130], rtol=0.15)


@pytest.mark.parametrize(("true_mode", "modes_kept"), [(1, {0, 1}), (3, {0})])
def test_a_higher_mode_is_kept_only_under_its_right_number(true_mode, modes_kept):
    velocity = phase_velocity(SOIL.scaled(0.6), FREQUENCIES_HZ, modes=4)
    curve = joined([measured(velocity[0]), measured(velocity[true_mode], mode=1)])
    kept, remarks = finish(believable(curve, Options()))
    assert (set(kept.mode), len(remarks)) == (modes_kept, 2 - len(modes_kept))


def test_a_wild_pick_does_not_move_the_model():
    clean = measured(phase_velocity(SOIL, FREQUENCIES_HZ))
    spoiled = replace(clean, velocity=clean.velocity * np.where(np.arange(18) == 9, 0.6, 1))
    first, second = (finish(invert_curve(curve, Options(quick=True))) for curve in (clean, spoiled))
    np.testing.assert_allclose(second.average_vs[0, 4:24], first.average_vs[0, 4:24], rtol=0.04)


def test_the_three_areal_methods_meet_the_truth_and_each_other(local):
    first, second = GRID[np.argwhere(np.triu(np.abs(np.linalg.norm(GRID[:, None] - GRID, axis=2) - 9) < 5.1)).T]
    points, shares, _ = path_shares(first, second)
    averages = 1 / (shares @ (1 / phase_velocity(two_zones(points), FREQUENCIES_HZ)[:, 0]))
    tomogram = finish(invert_paths(Paths(measured(averages, (first + second) / 2), first, second), local, None, BRIEF))
    found = [finish(method(local, None, BRIEF)) for method in (invert_wavelength_depth, invert_lci)]
    for profiles in (*found, tomogram.profiles):
        assert mean_error(profiles, two_zones(GRID)) < 0.07
        assert total_difference(profiles.vs.T[:20], found[0].vs.T[:20], profiles.depth_m[:20]) < 4
        assert np.median(poisson_ratio(profiles.vp, profiles.vs)[:, :20]) == pytest.approx(1 / 3, abs=0.04)
        assert any(choice.startswith("2 zones of like curves (16, 16)") for choice in profiles.choices)
    test = finish(checkerboard(tomogram))
    assert np.corrcoef(test.given[:, 2], test.recovered[:, 2])[0, 1] > 0.6


def test_constraints_quieten_noise_but_keep_the_boundary_whatever_the_mapper(local):
    free, tied = (finish(invert_lci(local, None, Options(quick=True, constraint=level))) for level in (10, 0.02))
    assert tied.vs[:12, 4].std() < 0.7 * free.vs[:12, 4].std()
    assert tied.vs[16:20, 4].mean() / tied.vs[12:16, 4].mean() == pytest.approx(0.75, abs=0.05)
    with ThreadPoolExecutor(2) as pool:
        again = finish(invert_lci(local, None, Options(quick=True, constraint=0.02)), pool.map)
    np.testing.assert_array_equal(again.vs, tied.vs)


def test_group_maps_give_both_zones():
    ground = two_zones(GRID)
    whole = measured(1 / np.mean(1 / phase_velocity(ground, FREQUENCIES_HZ), axis=0))
    cells = measured(group_velocity(ground, FREQUENCIES_HZ), GRID, group=True)
    assert mean_error(finish(invert_maps(cells, whole, None, Options(radius=2))), ground, 5) < 0.07


def test_maps_that_mix_modes_under_a_crust_give_only_the_lateral_change():
    ground = LayeredModel([2, 4, 0], [520, 320, 700], [260, 160, 330], 1900)
    whole = measured(phase_velocity(ground, FREQUENCIES_HZ)).at_points(FREQUENCIES_HZ < 38)
    factor = np.where(GRID[:, :1] > 14, 0.95, 1.05)
    cells = measured(factor * np.full(18, 190.0), 2 * GRID, group=True).at_points(FREQUENCIES_HZ > 17)
    found = finish(invert_maps(cells, whole, None, Options(radius=2)))
    vs = found.vs[:, found.depth_m == 4][:, 0]
    assert vs.mean() == pytest.approx(160, rel=0.1)
    assert vs[found.places[:, 0] < 28].mean() > 1.03 * vs[found.places[:, 0] > 28].mean()


def test_a_fast_zone_that_alone_has_the_short_waves_is_no_reversal():
    velocity = phase_velocity(SOIL, FREQUENCIES_HZ).ravel()
    slow = np.where(FREQUENCIES_HZ < 40, 0.75 * velocity, np.nan)
    windows = Windows(measured(np.array([slow, slow, velocity]), 5 * GRID[:3], noise=0), np.full(3, 20.0))
    cells = measured(np.tile(group_velocity(SOIL, FREQUENCIES_HZ), (32, 1)), 2 * GRID, group=True)
    assert "crust" not in " ".join(finish(invert_maps(cells, None, windows, Options(quick=True))).choices)


def test_long_waves_that_the_near_field_slows_are_no_reversal():
    velocity = phase_velocity(SOIL, FREQUENCIES_HZ)
    assert not is_reversed(measured(np.where(FREQUENCIES_HZ < 12, 0.7, 1) * velocity), 40)


@pytest.mark.parametrize("method", [invert_lci, invert_swip, invert_wavelength_depth])
def test_the_users_layers_and_bounds_are_kept(method):
    curves = measured(np.tile(phase_velocity(SOIL, FREQUENCIES_HZ), (2, 1)), GRID[:2])
    found = finish(method(curves, None, Options(THREE_LAYERS, vs_max=430, increasing=True, models=6000)))
    assert found.models.vs.max() <= 430.001
    assert (np.diff(found.models.vs) >= 0).all()
    at = np.isin(found.depth_m, [1.5, 5.5, 14])
    assert (np.abs(found.vs[:, at] - SOIL.vs) < np.clip(2.5 * found.sigma[:, at], 10, 0.35 * SOIL.vs)).all()
    if method is not invert_wavelength_depth:
        thickness_m, ranges_m = found.models.thickness_m[:, :-1], THREE_LAYERS.thickness_m[:-1]
        assert ((ranges_m[:, 0] <= thickness_m) & (thickness_m <= ranges_m[:, 1])).all()


@pytest.mark.parametrize("accept", ["within", "best"])
def test_swip_takes_two_modes_and_vp_from_refraction(accept):
    wet = LayeredModel([3, 5, 0], [300, 1500, 1500], SOIL.vs, 1900)
    velocity = phase_velocity(wet, FREQUENCIES_HZ, modes=2)
    curve = CurveSet.from_picks(
        "rayleigh", np.vstack([measured(velocity[m], mode=m).picks() for m in (0, 1)]), GRID[:1]
    )
    refraction = VpModel(np.zeros((4, 2)), np.array([0, 3, 3.01, 30]), np.array([300, 300, 1500, 1500.0]))
    options = Options(THREE_LAYERS, refraction, models=5000, accept=accept, average="mean", best=100)
    found = finish(invert_swip(curve, None, options))
    np.testing.assert_allclose(found.models.vs[0], wet.vs, rtol=0.06)
    np.testing.assert_allclose(found.models.vp[0], wet.vp, rtol=0.15)
    with pytest.raises(GroundrollError, match="Vp model"):
        finish(invert_swip(curve, None, replace(options, poisson_max=0.2, vs_max=500)))


def test_swip_ends_where_the_models_spread(local):
    deep, shallow = (finish(invert_swip(local[:1], None, Options(models=3000, spread_limit=s))) for s in (1, 1e-3))
    assert shallow.investigation_m[0] < deep.investigation_m[0] == local.reach_m[0]
    assert mean_error(deep, two_zones(GRID[:1])) < 0.1
