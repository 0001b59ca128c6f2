import numpy as np
import pytest

from groundroll.analysis.reflection import velocities
from groundroll.analysis.reflection.imaging import analyse_velocities, depth_images, stack_section
from groundroll.analysis.reflection.midpoints import Midpoints
from groundroll.analysis.reflection.migration import migrate, trace_rays
from groundroll.analysis.reflection.semblance import Pick
from groundroll.analysis.reflection.traces import Traces, analytic
from groundroll.analysis.reflection.velocities import Edit

SOURCES_M = np.arange(-3, 19)


def prepared(line, events, noise=0.01, seed=0):
    random = np.random.default_rng(seed)
    shots = line.shots(SOURCES_M, *events)
    shots = [shot.holding(shot.samples + noise * random.normal(size=shot.samples.shape)) for shot in shots]
    recipe = line.recipe(shots)
    traces = Traces.join([recipe.for_stacking(shot) for shot in shots])
    return traces, Midpoints.covering(traces.midpoint_m, 0.5), recipe


@pytest.mark.parametrize("seed", range(2))
def test_random_layers_come_back_in_velocity_time_and_depth(line, seed):
    random = np.random.default_rng(seed)
    speeds, thickness_m = np.cumsum(random.uniform((75, 15), (100, 40))), random.uniform((3, 3.5), (4, 5))
    times_s = np.cumsum(2 * thickness_m / speeds)
    rms = np.sqrt(np.cumsum(2 * thickness_m * speeds) / times_s)
    events = [(1, line.direct(speeds[0])), *((0.1, line.reflection(*pair)) for pair in zip(times_s, rms, strict=True))]
    traces, midpoints, recipe = prepared(line, events, seed=seed)

    analysis = analyse_velocities(traces, midpoints, recipe)
    picks = np.array(analysis.picks[len(analysis.picks) // 2])
    np.testing.assert_allclose(picks[:, 0], times_s, atol=0.002)
    np.testing.assert_allclose(picks[:, 1], rms, rtol=0.02)

    field = analysis.rms_field(midpoints.along_m, traces.times_s)
    images = depth_images(traces, stack_section(traces, field, midpoints, 0.3), field, midpoints, recipe)
    for image in (images.depth_stack, images.migrated):
        envelope = np.abs(analytic(image[:, midpoints.count // 2]))
        for depth_m in np.cumsum(thickness_m):
            near = np.abs(images.depths_m - depth_m) < 1.2
            assert images.depths_m[near][envelope[near].argmax()] == pytest.approx(depth_m, abs=0.25)


def test_velocities_follow_a_dipping_reflector(line):
    def dipping(source, receivers):
        """By the mirror image of the source in a plane that is 4 m deep at x = 0 and dips by 5 degrees."""
        normal = np.array([-np.sin(np.radians(5)), np.cos(np.radians(5))])
        mirrored = np.array([source, 0]) + 2 * (4 * normal[1] - source * normal[0]) * normal
        return np.hypot(receivers - mirrored[0], mirrored[1]) / 100

    traces, midpoints, recipe = prepared(line, [(1, line.direct(100)), (0.1, dipping)])
    field = analyse_velocities(traces, midpoints, recipe).rms_field(midpoints.along_m, traces.times_s)
    images = depth_images(traces, stack_section(traces, field, midpoints, 0.3), field, midpoints, recipe)
    inner = (midpoints.along_m > 2) & (midpoints.along_m < 13)
    depth_m = images.depths_m[np.abs(analytic(images.migrated.T[inner])).argmax(axis=1)]
    np.testing.assert_allclose(depth_m, 4 + np.tan(np.radians(5)) * midpoints.along_m[inner], atol=0.25)


def test_a_surface_multiple_is_not_picked(line):
    events = [(1, line.direct(90)), (0.15, line.reflection(0.08, 90)), (-0.1, line.reflection(0.16, 90))]
    analysis = analyse_velocities(*prepared(line, [*events, (0.1, line.reflection(0.25, 120))]))
    assert [round(pick.time_s, 2) for pick in analysis.picks[len(analysis.picks) // 2]] == [0.08, 0.25]


def test_noise_and_a_direct_wave_give_no_picks(line):
    assert not analyse_velocities(*prepared(line, [(1, line.direct(90))], noise=0.03)).has_picks


def test_dix_and_depth_return_the_layers():
    times_s = 0.001 * np.arange(301)
    picks = [Pick(0.1, 80.0), Pick(0.2, np.sqrt((80**2 + 120**2) / 2))]
    interval = velocities.dix(velocities.rms_function(picks, times_s)[:, None], times_s)
    np.testing.assert_allclose(interval[[0, 50, 150, 300], 0], [80, 80, 120, 120])
    np.testing.assert_allclose(velocities.depth_of(interval, 0.001)[[100, 200], 0], [4, 10], atol=0.01)


def test_an_operators_pick_replaces_near_and_impossible_ones_but_not_their_own():
    picks = [Pick(0.07, 80, 0.9), Pick(0.14, 90, 0.9), Pick(0.2, 95, 0.5), Pick(0.3, 100)]
    changed = velocities.edited(picks, Edit(0.145, 130), 0.016)
    assert [pick[:2] for pick in changed] == [(0.07, 80), (0.145, 130), (0.3, 100)]
    assert velocities.edited(picks, Edit(0.21), 0.016) == [picks[0], picks[1], picks[3]]
    times_s = 0.002 * np.arange(200)
    assert np.all(velocities.dix(velocities.rms_function(changed, times_s)[:, None], times_s) > 0)


def test_density_is_unknown_outside_its_table():
    found = velocities.density_of(np.array([50, 100, 125, 300.0]), np.array([150, 100.0]), np.array([900, 800.0]))
    np.testing.assert_array_equal(found, [np.nan, 800, 850, np.nan])


@pytest.mark.parametrize("gradient", [(0, 6), (1.5, 6), (-2, 0)])
def test_rays_keep_the_closed_form_times_of_a_constant_gradient(gradient):
    midpoints, depths_m = Midpoints(-25.0, 0.25, 201), 0.05 * np.arange(161)

    def speed(x, z):
        return 120 + gradient[0] * x + gradient[1] * z

    x, t, sine = trace_rays(np.array([1.0]), speed(midpoints.along_m, depths_m[:, None]), depths_m, midpoints)
    steep, size = np.abs(sine[0, -1]) < 0.8, np.hypot(*gradient)
    x, t = x[0, -1, steep], t[0, -1, steep]
    exact = np.arccosh(1 + size**2 * ((x - 1) ** 2 + 8**2) / (2 * speed(1, 0) * speed(x, 8))) / size
    assert steep.sum() > 50
    np.testing.assert_allclose(t, exact, rtol=2e-3)


def test_migration_focuses_a_diffraction_and_keeps_a_reflector_zero_phase(line):
    shots = line.shots(SOURCES_M, (1, line.diffraction(6.0, 4.0, 100)), (0.3, line.reflection(0.16, 100)))
    traces, depths_m = Traces.join(shots), 0.05 * np.arange(220)
    midpoints = Midpoints.covering(traces.midpoint_m, 0.5)
    image = migrate(traces, np.full((220, midpoints.count), 100.0), depths_m, midpoints)
    envelope = np.abs(analytic(image.T)).T[:130]
    row, column = np.unravel_index(envelope.argmax(), envelope.shape)
    assert (midpoints.along_m[column], depths_m[row]) == pytest.approx((6, 4), abs=0.1)
    assert envelope[:, np.abs(midpoints.along_m - 6) > 1.5].max() < 0.15 * envelope.max()
    reflector = analytic(image[:, midpoints.count // 2])
    assert abs(np.degrees(np.angle(reflector[160]))) < 15
    assert abs(130 + np.abs(reflector[130:]).argmax() - 160) <= 1
