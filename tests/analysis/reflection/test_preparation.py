import numpy as np
import pytest

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.analysis.reflection.filters import Filters, automatic_gain, exponential_gain
from groundroll.analysis.reflection.midpoints import Midpoints, correct_moveout
from groundroll.analysis.reflection.mutes import Cone, MuteLine, Mutes
from groundroll.analysis.reflection.recipe import choose_filters, choose_sampling
from groundroll.analysis.reflection.traces import Traces

TIMES = 0.002 * np.arange(2000)


@pytest.mark.parametrize(
    ("filters", "gains"),
    [
        (Filters(band_hz=(10, 30, 90, 110)), {5: 0, 20: 0.5, 60: 1, 100: 0.5, 130: 0}),
        (Filters(reject_hz=(10, 30, 90, 110)), {5: 1, 20: 0.5, 60: 0, 130: 1}),
        (Filters(notch_hz=50), {5: 1, 45: 1, 50: 0, 75: 1, 150: 0}),
    ],
)
def test_filters_scale_sines_without_moving_them(filters, gains):
    sines = np.sin(2 * np.pi * np.array(list(gains))[:, None] * TIMES).astype(np.float32)
    expected = sines * np.array(list(gains.values()))[:, None]
    np.testing.assert_allclose(filters.apply(sines, 0.002)[:, 700:1300], expected[:, 700:1300], atol=0.01)


def test_both_gains_undo_a_decay_and_leave_silence_silent():
    sine = np.sin(2 * np.pi * 40 * TIMES)
    traces = np.array([sine * np.exp(-1.3 * TIMES), 0 * sine], np.float32)
    np.testing.assert_allclose(exponential_gain(traces, 0.002, 1.3)[0], sine, atol=1e-5)
    levelled = automatic_gain(traces, 0.002, 0.1)
    np.testing.assert_allclose(levelled[0, 50:-50], np.sqrt(2) * sine[50:-50], atol=0.02)
    assert not levelled[1].any()


def test_each_mute_takes_its_own_part():
    trace = Traces(np.ones((1, 300), np.float32), 0.002, np.array([30.0]), np.array([10.0]))
    mutes = Mutes(0.004, MuteLine(400, 0.01), MuteLine(np.inf, 0.5), (Cone(80, 100, 0.02),))
    kept = {0.05: 0, 0.07: 1, 0.17: 1, 0.19: 0, 0.26: 0, 0.28: 1, 0.49: 1, 0.51: 0}
    assert {time_s: mutes.weights(trace)[0, round(time_s / 0.002)] for time_s in kept} == kept


@pytest.mark.parametrize("source_shift_m", [0.0, 0.25])
def test_midpoints_fall_at_bin_centres_with_the_textbook_fold(source_shift_m):
    midpoint_m = (np.arange(-4, 29)[:, None] + source_shift_m + 0.5 * np.arange(48)).ravel() / 2
    bins = Midpoints.covering(midpoint_m, 0.5)
    np.testing.assert_allclose(bins.along_m[bins.bins(midpoint_m)], midpoint_m)
    assert bins.fold(midpoint_m).max() == 48 * 0.5 / 1.0


def test_moveout_levels_a_reflection_and_mutes_where_it_is_stretched(line):
    (shot,) = line.shots([0], (1, line.reflection(0.1, 100)))
    corrected = correct_moveout(shot, np.full(200, 100.0), 0.3).samples
    stretch = np.hypot(1, shot.offset_m / 10) - 1
    assert set(corrected[stretch < 0.1].argmax(axis=1)) == {50}
    np.testing.assert_allclose(corrected[stretch < 0.1, 50], 1, atol=0.02)
    assert not corrected[stretch > 0.3, 50].any()


def test_the_mutes_follow_the_first_and_the_strongest_arrivals(line):
    recipe = line.recipe(line.shots([-12, 28], (1, line.direct(90)), (0.25, line.direct(400))))
    assert (recipe.surface_waves.slow, recipe.surface_waves.fast) == pytest.approx((90, 90), rel=0.05)
    assert recipe.first_speed == pytest.approx(400, rel=0.15)


@pytest.mark.parametrize("hum_hz", [None, 50, 60])
def test_band_hum_and_sampling_come_from_the_records(hum_hz):
    noise = np.random.default_rng(0).normal(size=(24, 4000)).astype(np.float32)
    hum = 0.2 * np.sin(2 * np.pi * (hum_hz or 0) * 0.00025 * np.arange(4000))
    samples = Filters((20, 22, 98, 100)).apply(noise, 0.00025) + hum
    gathers = [Gather(samples, 0.00025, 0.0, Geometry.line(-1, np.arange(24)))]
    filters = choose_filters(gathers)
    assert filters.notch_hz == hum_hz
    assert filters.band_hz[::3] == pytest.approx((20, 100), abs=4)
    assert choose_sampling(gathers, filters, 1.0, None).dt_s == 0.002
