import numpy as np
import pytest
from scipy import signal

from groundroll.analysis import sweeps

DT = 0.001
TIMES = DT * np.arange(2500)
LAGS = sweeps.Lags(100, 500)


def pilot(start=12.0, end=115.0, law="linear"):
    return sweeps.make_sweep(TIMES, start, end, 2.0, 0.1, law)


def distorted(sweep, resonance_hz):
    """A ground force: the pilot with a harmonic, through a baseplate resonance."""
    shaken = signal.lfilter(
        *signal.iirpeak(resonance_hz, 0.8, fs=1 / DT), sweep + 0.3 * (sweep**2 - 0.5 * (sweep != 0))
    )
    return shaken.astype(np.float32)


def recorded(force, spikes):
    return sum(size * np.roll(force, round(time_s / DT)) for time_s, size in spikes)[None].astype(np.float32)


@pytest.mark.parametrize(("law", "method"), [("linear", "linear"), ("logarithmic", "logarithmic")])
def test_a_made_sweep_is_scipys_chirp(law, method):
    expected = signal.chirp(TIMES, 12, 2.0, 115, method, phi=-90)
    np.testing.assert_allclose(pilot(law=law)[100:1900], expected[100:1900], atol=1e-4)
    assert not pilot(law=law)[2001:].any()


@pytest.mark.parametrize(("start", "end"), [(12, 115), (200, 30)])
def test_band_and_listening_time_are_found_from_the_signal(start, end):
    noisy = pilot(start, end) + np.random.default_rng(0).normal(0, 0.01, len(TIMES))
    np.testing.assert_allclose(sweeps.swept_band(noisy, DT), sorted([start, end]), atol=3)
    assert sweeps.listening_time_s(noisy, DT) == pytest.approx(0.5)


def test_a_sweep_that_fills_its_record_gets_a_quarter():
    assert sweeps.listening_time_s(pilot()[:2000], DT) == pytest.approx(0.5)


@pytest.mark.parametrize("resonance_hz", [40, 60, 85])
def test_deconvolution_gives_the_same_response_whatever_the_force(resonance_hz):
    spikes = [(0.1, 2.0), (0.33, -0.5)]
    force = distorted(pilot(), resonance_hz)
    found = sweeps.deconvolve(recorded(force, spikes), force, DT, LAGS, (12, 115), 0.1)[0]
    ideal = sweeps.deconvolve(recorded(pilot(), spikes), pilot(), DT, LAGS, (12, 115), 0.1)[0]
    correlated = sweeps.correlate(recorded(force, spikes), pilot(), DT, LAGS, (12, 115))[0]
    assert np.linalg.norm(found - ideal) < 0.05 * np.linalg.norm(ideal) < 0.2 * np.linalg.norm(correlated - ideal)
    assert (found.argmax(), 300 + found[300:].argmin()) == (200, 430)
    # Inside the band the trace is output over force.
    hz = np.fft.rfftfreq(len(found), DT)
    true = sum(size * np.exp(-2j * np.pi * hz * (time_s + 0.1)) for time_s, size in spikes)
    np.testing.assert_allclose(np.fft.rfft(found)[(hz > 22) & (hz < 90)], true[(hz > 22) & (hz < 90)], atol=0.05)


def test_correlation_is_scipys_inside_the_band():
    trace = recorded(pilot(), [(0.2, 1.0)])
    direct = signal.correlate(trace[0], pilot())[len(TIMES) - 1 - LAGS.before :][:600]
    assert np.corrcoef(sweeps.correlate(trace, pilot(), DT, LAGS, (5, 150))[0], direct)[0, 1] > 0.999


def test_the_water_level_keeps_a_hole_in_the_force_from_raising_noise():
    force = pilot() * (np.abs(TIMES - 1) > 0.15)
    noise = np.random.default_rng(1).normal(size=(1, len(TIMES))).astype(np.float32)
    level = {share: sweeps.deconvolve(noise, force, DT, LAGS, (12, 115), share).std() for share in (1e-4, 0.3)}
    assert level[0.3] < level[1e-4] / 2


def test_blows_and_autocorrelations_are_no_sweeps():
    assert sweeps.is_sweep(pilot())
    assert not sweeps.is_sweep(np.exp(-(((TIMES - 0.05) / 0.003) ** 2)))
    assert not sweeps.is_sweep(signal.correlate(pilot(), pilot())[len(TIMES) - 1 :])


def test_only_clipped_traces_are_flat_topped():
    traces = np.array([pilot(), np.clip(pilot(), -0.7, 0.7), np.minimum(pilot(), 0.7), 0 * pilot()])
    assert sweeps.flat_topped(traces).tolist() == [False, True, True, False]
