import numpy as np
import pytest
from disba import PhaseDispersion
from scipy.optimize import brentq

from groundroll.analysis.modes import GradedModel, LayeredModel, group_velocity, phase_at, phase_velocity, solve_modes

FREQUENCIES_HZ = np.geomspace(4, 80, 14)
SOIL = LayeredModel([2, 4, 8, 0], [360, 1000, 1400, 1400], [80, 120, 180, 360], [1700, 1800, 1900, 2000])
BURIED = LayeredModel([3, 2, 5, 0], [500, 250, 1500, 1600], [250, 110, 300, 480], [1900, 1600, 1900, 2100])
WAVES = "rayleigh", "love"


def random_soils(count, seed=0):
    random = np.random.default_rng(seed)
    vs = random.uniform(90, 450, (count, 6))
    vs[:, -1] = 600
    return LayeredModel(random.uniform(0.5, 6, vs.shape), vs * random.uniform(1.6, 3, vs.shape), vs, 1900)


def test_half_space_meets_rayleigh_and_lamb():
    found = solve_modes(LayeredModel([0], [300 * 3**0.5], [300], [2000]), [5, 50], modes=2)
    speed = 300 * (2 - 2 / 3**0.5) ** 0.5
    np.testing.assert_allclose([found.phase[0], found.group[0]], speed, rtol=1e-8)
    np.testing.assert_allclose(found.ellipticity[0], 0.68125, rtol=1e-4)
    np.testing.assert_allclose(
        found.excitation[0], 0.1835 / 2 * 2 * np.pi * np.array([5, 50]) / speed / 1.8e8, rtol=1e-3
    )
    np.testing.assert_allclose(found.attenuation([20])[0], np.pi * np.array([5, 50]) / speed / 20, rtol=1e-6)
    assert np.isnan(found.phase[1]).all()


@pytest.mark.parametrize("mode", [0, 1, 7])
def test_love_modes_of_one_layer_meet_the_closed_form_and_begin_at_their_cut_off(mode):
    model = LayeredModel([10, 0], [400, 900], [150, 400], [1700, 2100])
    cut_off_hz = mode / (2 * 10 * (150**-2 - 400**-2) ** 0.5)

    def condition(c, hz):
        inside, below = (150**-2 - c**-2) ** 0.5, (c**-2 - 400**-2) ** 0.5
        return 2 * np.pi * hz * 10 * inside - np.arctan2(2100 * 400**2 * below, 1700 * 150**2 * inside) - mode * np.pi

    frequencies = cut_off_hz + np.array([0.5, 5, 200])
    exact = [brentq(condition, 150.000001, 400, (hz,), xtol=1e-12) for hz in frequencies]
    np.testing.assert_allclose(phase_at(model, frequencies, mode, "love"), exact, rtol=1e-8)
    if mode:
        assert np.isnan(phase_at(model, cut_off_hz * np.array([0.999, 1.001]), mode, "love")).tolist() == [True, False]


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("model", [SOIL, BURIED])
def test_every_point_of_three_modes_agrees_with_disba(model, wave):
    found = phase_velocity(model, FREQUENCIES_HZ[::-1], wave, 3)
    for mode in range(3):
        peer = 1000 * PhaseDispersion(*model.table / 1000, dc=0.0001)(1 / FREQUENCIES_HZ[::-1], mode, wave).velocity
        np.testing.assert_allclose(found[mode][np.isfinite(found[mode])], peer, rtol=2e-5)


def test_twin_wave_guides_give_both_of_two_roots_a_millimetre_a_second_apart():
    twins = LayeredModel([20, 3, 6, 3, 0], 900, [300, 120, 300, 120, 300], 1900)
    single = LayeredModel([20, 3, 0], 900, [300, 120, 300], 1900)
    first, second, third = phase_velocity(twins, 45, "love", 3)[:, 0]
    assert first < phase_velocity(single, 45, "love")[0, 0] < second < first + 1e-2 < third - 10


def test_fundamental_is_absent_where_it_would_outrun_the_half_space():
    crust = LayeredModel([2, 0], [900, 300], [450, 150], 1900)
    assert np.isnan(phase_velocity(crust, [0.5, 80])[0]).tolist() == [False, True]
    assert np.isnan(phase_velocity(crust, [0.5, 80], "love")).all()


@pytest.mark.parametrize("wave", WAVES)
def test_roots_do_not_depend_on_batch_order_guess_or_how_layers_are_cut(wave):
    soils, random = random_soils(60), np.random.default_rng(1)
    together = phase_velocity(soils, FREQUENCIES_HZ, wave, 2)
    order = random.permutation(len(FREQUENCIES_HZ))
    np.testing.assert_allclose(phase_velocity(soils[7], FREQUENCIES_HZ[order], wave, 2), together[7][:, order], 1e-7)
    misled = phase_at(soils, FREQUENCIES_HZ, [[0], [1]], wave, guess=random.uniform(20, 900, together.shape))
    np.testing.assert_allclose(misled, together, rtol=1e-7)
    cut = np.repeat(soils.table, 3, axis=-1)
    cut[:, 0] *= np.tile([0.3, 0.0, 0.7], 6)
    np.testing.assert_allclose(phase_velocity(LayeredModel.from_table(cut), FREQUENCIES_HZ, wave, 2), together, 1e-5)


@pytest.mark.parametrize("wave", WAVES)
def test_group_velocity_and_derivatives_meet_finite_differences(wave):
    soils, step = random_soils(8), 1e-5
    found = solve_modes(soils, FREQUENCIES_HZ, wave, 2)
    up, down = ((1 + s) / phase_velocity(soils, FREQUENCIES_HZ * (1 + s), wave, 2) for s in (step, -step))
    np.testing.assert_allclose(group_velocity(soils, FREQUENCIES_HZ, wave, 2), 2 * step / (up - down), rtol=1e-3)
    for row, slopes in enumerate([found.by_thickness, found.by_vp, found.by_vs, found.by_density]):
        for layer in (0, 3, 5):
            change = np.zeros((4, 6))
            change[row, layer] = step
            models = (LayeredModel.from_table(soils.table * (1 + side * change)) for side in (1, -1))
            up, down = (phase_velocity(model, FREQUENCIES_HZ, wave, 2) for model in models)
            ours = slopes[..., layer] * soils.table[:, row, layer, None, None]
            np.testing.assert_allclose(ours, (up - down) / (2 * step), rtol=2e-3, atol=0.05)


@pytest.mark.parametrize("wave", WAVES)
def test_gradient_meets_a_very_fine_staircase(wave):
    def graded(top, bottom, thickness_m):
        return GradedModel(
            *(LayeredModel([thickness_m, 0], [vp, 900], [vs, 450], 1900) for vp, vs in ((200, top), (700, bottom)))
        )

    def phase(*values):
        return phase_velocity(graded(*values).sliced(80), FREQUENCIES_HZ, wave, 2)

    depth = np.r_[(np.arange(1500) + 0.5) / 1500]
    stairs = LayeredModel(0.01, np.r_[200 + 500 * depth, 900], np.r_[100 + 250 * depth, 450], 1900)
    np.testing.assert_allclose(phase(100, 350, 15), phase_velocity(stairs, FREQUENCIES_HZ, wave, 2), rtol=5e-5)
    model = graded(100, 350, 15)
    slopes = model.derivatives(solve_modes(model.sliced(80), FREQUENCIES_HZ, wave, 2), 80)
    for slope, change in zip(slopes, 0.01 * np.eye(3), strict=True):
        expected = (phase(*[100, 350, 15] + change) - phase(*[100, 350, 15] - change)) / 0.02
        np.testing.assert_allclose(slope[..., 0], expected, rtol=0.01, atol=0.01)


def test_time_average_is_depth_over_travel_time():
    np.testing.assert_allclose(SOIL.time_average(SOIL.vs, np.array([1, 4])), [80, 4 / (2 / 80 + 2 / 120)])


@pytest.mark.parametrize("values", [([-1, 0], 400, 200, 1900), ([1, 0], 200, 200, 1900), ([1, 0], 400, np.nan, 1900)])
def test_impossible_ground_is_refused(values):
    with pytest.raises(ValueError, match="must"):
        LayeredModel(*values)
