"""Each measurement against signals made in closed form."""

import numpy as np
import pytest
from scipy import signal

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.analysis.quality.clipping import clipped_swings
from groundroll.analysis.quality.hum import find_hum, remove_hum
from groundroll.analysis.quality.likeness import compare
from groundroll.analysis.quality.measures import measure
from groundroll.analysis.quality.moves import move_signs
from groundroll.analysis.quality.paths import match_reverse_path
from groundroll.analysis.quality.snr import blows_needed, signal_to_noise

DT_S, T0_S = 0.0005, -0.2
TIMES_S = T0_S + DT_S * np.arange(2400)


def ricker(late_s, hz=35.0):
    squared = (np.pi * hz * (TIMES_S - late_s)) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def shot(source_x=-4.0, hits=((0.0, 1.0),), noise=0.001, seed=0, air=0.0):
    geometry = Geometry.line(source_x, 2.0 * np.arange(24))
    offsets_m = geometry.offsets_m[:, None]
    waves = sum(
        size * (ricker(0.025 + at_s + offsets_m / 180) + air * ricker(at_s + offsets_m / 340, 180))
        for at_s, size in hits
    )
    samples = waves / np.sqrt(offsets_m + 1) + np.random.default_rng(seed).normal(0, noise, waves.shape)
    return Gather(samples, DT_S, T0_S, geometry)


def test_lag_gain_and_polarity_are_found_across_sample_intervals():
    first, second = shot(), shot(hits=((0.0123, -0.5),), seed=1)
    coarse = second.replace(samples=second.samples[:, 201::3], dt_s=3 * DT_S, t0_s=T0_S + 201 * DT_S)
    alike = compare(measure(coarse).sketch, measure(first).sketch, "sideways")
    assert (alike.lag_s, alike.polarity) == (pytest.approx(0.0123, abs=1e-4), -1)
    assert alike.gain_db == pytest.approx(-6.02, abs=0.3)


@pytest.mark.parametrize(("size", "delay_s"), [(0.3, 0.09), (0.6, 0.2)])
def test_a_second_hit_is_measured_with_and_without_a_repeat(size, delay_s):
    double = measure(shot(hits=((0.0, 1.0), (delay_s, size)), seed=1))
    alike = compare(double.sketch, measure(shot()).sketch)
    assert alike.echo[:2] == (pytest.approx(size, abs=0.04), pytest.approx(delay_s, abs=0.002))
    assert alike.other_echo.size < 0
    assert (double.echoes[0].max(), 0.002 * double.echoes[0].argmax()) == pytest.approx((size, delay_s), rel=0.3)


@pytest.mark.parametrize(("fast_late_s", "fast_waves"), [(0.012, "together"), (0.003, "apart")])
def test_fast_waves_are_as_late_as_the_slow_ones_only_after_a_trigger_error(fast_late_s, fast_waves):
    def sketch(slow_s, fast_s, seed):
        gather = shot(-10.0, hits=((slow_s, 1.0),), noise=0.003, seed=seed)
        fast = 0.01 * ricker(0.025 + fast_s + gather.offsets_m[:, None] / 720)
        return measure(gather.replace(samples=gather.samples + fast)).sketch

    assert move_signs(sketch(0.012, fast_late_s, 1), sketch(0, 0, 2), 0.012, 1, 2.0).fast_waves == fast_waves


def test_what_a_late_trigger_cut_off_is_left_out_of_the_comparison():
    blows = shot(23.0), shot(23.0, hits=((-0.04, 1.0),), seed=1)
    alike = compare(*(measure(blow.between(0, 1).select(np.arange(6, 18))).sketch for blow in blows))
    assert alike.lag_s == pytest.approx(0.04, abs=0.001) and alike.coherence > 0.98


def test_the_usable_band_ends_where_a_sweep_does():
    gather = shot(noise=0)
    spikes = np.abs(TIMES_S - 0.025 - gather.offsets_m[:, None] / 180) < DT_S / 2
    hz = np.fft.rfftfreq(len(TIMES_S), DT_S)
    swept = np.sin(np.pi / 2 * np.interp(hz, [10, 15, 98, 117], [0, 1, 1, 0])) ** 2
    samples = np.fft.irfft(np.fft.rfft(spikes + np.random.default_rng(0).normal(0, 1e-3, spikes.shape)) * swept)
    assert 90 < signal_to_noise(gather.replace(samples=samples)).band_hz(10)[1] < 117


def test_a_reversed_path_gives_the_difference_of_two_triggers():
    there, back = measure(shot(10.0, hits=((0.007, 1.0),))), measure(shot(30.0, seed=1))
    assert match_reverse_path(there.sketch, back.sketch, 2.0, "down").lag_s == pytest.approx(0.007, abs=3e-4)


def test_the_air_wave_times_the_blow_where_it_is_heard():
    on_time, late = (measure(shot(hits=((at_s, 1.0),), air=0.3)).air_delay_s for at_s in (0.0, 0.04))
    assert abs(on_time) < 0.008 and late - on_time == pytest.approx(0.04, abs=0.001)
    assert np.isnan(measure(shot()).air_delay_s)


@pytest.mark.parametrize("mains_hz", [49.83, 60.21])
def test_hum_is_taken_out_and_the_waves_at_its_frequency_are_left(mains_hz):
    clean = shot().samples
    samples = clean.copy()
    samples[5] += 0.2 * np.sin(2 * np.pi * mains_hz * TIMES_S + 1) + 0.05 * np.sin(6 * np.pi * mains_hz * TIMES_S)
    found_hz, humming = find_hum(samples, DT_S)
    assert np.flatnonzero(humming).tolist() == [5] and found_hz == pytest.approx(mains_hz, abs=0.05)
    assert (remove_hum(samples[humming], DT_S, found_hz)[0] - clean[5]).std() < 0.03 * clean[5].std()


def test_a_rippling_plateau_is_clipping_and_a_round_crest_is_not():
    gather = shot()
    assert not clipped_swings(gather).any()
    ringing = signal.filtfilt(
        *signal.cheby1(6, 0.3, 0.5), np.clip(gather.samples * (1 + 20 * (np.arange(24) < 2))[:, None], -0.8, 0.8)
    )
    assert len(np.unique(np.sort(np.abs(ringing[0]))[-10:])) == 10
    assert np.flatnonzero(clipped_swings(gather.replace(samples=ringing))).tolist() == [0, 1]


def test_the_ratio_of_a_known_wavelet_to_white_noise():
    noise = 0.02
    found = signal_to_noise(shot(noise=noise))
    travel_s = found.offsets_m[:, None] / 180
    # A Ricker's one-sided energy density, spread over the window, against white noise's 2 dt sigma^2.
    energy = (
        2 * (2 / np.sqrt(np.pi) * found.frequencies_hz**2 / 35**3 * np.exp(-((found.frequencies_hz / 35) ** 2))) ** 2
    )
    window_s = 0.75 * (0.12 + 0.7 * travel_s)
    expected_db = 10 * np.log10(energy / (found.offsets_m[:, None] + 1) / window_s / (2 * DT_S * noise**2) + 1e-9)
    in_band = (found.frequencies_hz > 20) & (found.frequencies_hz < 55)
    errors_db = (found.db - expected_db)[:, in_band]
    assert abs(errors_db.mean()) < 2 and errors_db.std() < 2.5
    assert signal_to_noise(shot(noise=noise / 2)).overall_db - found.overall_db == pytest.approx(6, abs=0.7)


@pytest.mark.parametrize(("blows", "snr_db", "more"), [(3, 10.0, 0), (3, 9.9, 1), (2, 4.0, 6), (1, 0.0, 9)])
def test_power_grows_as_the_number_of_blows(blows, snr_db, more):
    assert blows_needed(blows, snr_db, 10.0) == more
