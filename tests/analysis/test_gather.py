import numpy as np
import pytest

from groundroll.analysis.components import recorded_wave, wave_traces
from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry, Layout
from groundroll.analysis.sampling import decimate, delay, resample


def tone_burst(times, hz=40.0):
    return np.exp(-(((times - 0.5) / 0.08) ** 2)) * np.cos(2 * np.pi * hz * times)


def gather(dt_s, hz=40.0):
    return Gather(tone_burst(np.arange(0, 1, dt_s), hz)[None], dt_s, 0.0, Geometry.line(0, [1.0]))


def test_a_gather_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        gather(0.001).samples[0, 0] = 1


def test_between_keeps_the_times():
    part = gather(0.001).between(0.2005, 0.3)
    assert (part.t0_s, part.end_s) == pytest.approx((0.201, 0.3))


def test_decimation_keeps_the_band_and_removes_what_would_alias():
    coarse = decimate(gather(0.000125), 100)
    assert coarse.dt_s == pytest.approx(0.004)
    np.testing.assert_allclose(coarse.samples[0], tone_burst(coarse.times_s), atol=1e-5)
    assert np.abs(decimate(gather(0.000125, hz=210), 100).samples).max() < 1e-4


@pytest.mark.parametrize("samples", [0.3, -7.6, 40.0])
def test_delay_matches_the_closed_form(samples):
    moved = delay(gather(0.001).samples, samples)
    np.testing.assert_allclose(moved[0], tone_burst(np.arange(1000) / 1000 - samples / 1000), atol=1e-5)


@pytest.mark.parametrize("dt_s", [0.00025, 0.0007, 0.0033])
def test_resampling_matches_the_closed_form(dt_s):
    other = resample(gather(0.001), dt_s, -0.1003, int(1.2 / dt_s))
    np.testing.assert_allclose(other.samples[0], tone_burst(other.times_s), atol=3e-3)


@pytest.mark.parametrize("degrees", [0, 35, 90, 140])
def test_a_line_is_found_at_any_azimuth_in_map_coordinates(degrees):
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    receivers = np.array([566_245.0, 7_632_624.0]) + 2.0 * np.arange(24)[:, None] * along
    layout = Layout.of(receivers[:1] - 10 * along, receivers)
    assert layout.is_line
    assert layout.spacing_m == pytest.approx(2, abs=0.02)
    np.testing.assert_allclose(np.sort(layout.along(receivers)), 2.0 * np.arange(24), atol=0.02)
    np.testing.assert_allclose(layout.on_line(layout.along(receivers)), receivers, rtol=0, atol=0.02)


def test_sources_off_the_line_make_an_area():
    receivers = np.column_stack([np.arange(0.0, 30, 2), np.zeros(15)])
    assert not Layout.of(np.array([[0.0, 20], [30, 20]]), receivers).is_line


def test_love_waves_are_taken_across_the_path():
    geometry = Geometry(np.zeros(3), [[3.0, 4.0, 0.0]] * 3)
    along_path, across_path = np.array([0, 0.8, 0.6]), np.array([0, -0.6, 0.8])
    motion = Gather(np.column_stack([along_path, across_path, [1, 0, 0]]), 0.001, 0.0, geometry, components="ZNE")
    np.testing.assert_allclose(wave_traces(motion, "love").samples, [[0, 1, 0]], atol=1e-6)
    np.testing.assert_allclose(wave_traces(motion, "rayleigh").samples, [[0, 0, 1]])
    assert (recorded_wave("TT", None), recorded_wave("ZT", None), recorded_wave("??", "love")) == (
        "love",
        "rayleigh",
        "love",
    )


def test_geophones_planted_again_beside_their_old_places_keep_the_spacing_in_metres():
    first = np.column_stack([np.arange(0.0, 48, 2), np.zeros(24)])
    assert 0.9 < Layout.of(first[:1], np.vstack([first, first + [0.04, 0.03]])).spacing_m <= 2
