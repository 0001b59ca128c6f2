import numpy as np
import pytest
from scipy import signal

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.analysis.multiple_filter import FilterBank, envelope_width_s, envelopes


@pytest.mark.parametrize("frequency_hz, alpha", [(12.0, 25.0), (37.3, 8.0), (150.0, 50.0)])
def test_a_band_is_the_analytic_signal_of_the_filtered_trace(frequency_hz, alpha):
    samples = np.random.default_rng(1).normal(size=(3, 900))
    bank = FilterBank(samples, 0.001, 0.1)
    band = bank.band(frequency_hz, alpha, bank.size)
    gain = np.exp(-alpha * (np.fft.rfftfreq(bank.size, 0.001) / frequency_hz - 1) ** 2)
    expected = signal.hilbert(np.fft.irfft(np.fft.rfft(samples, bank.size) * gain, bank.size))
    found = band.signal * np.exp(2j * np.pi * band.carrier_hz * band.dt_s * np.arange(bank.size))
    assert np.abs(found - expected).max() < 0.005 * np.abs(expected).max()


def test_each_trace_may_have_its_own_width():
    samples = np.random.default_rng(2).normal(size=(2, 500))
    bank = FilterBank(samples, 0.002, 0.1)
    both = np.abs(bank.band(30, np.array([6.0, 40.0]), 256).signal)
    for row, alpha in enumerate((6.0, 40.0)):
        assert both[row] == pytest.approx(np.abs(bank.band(30, alpha, 256).signal[row]), abs=2e-3)


def test_the_panel_of_an_impulse_is_a_gaussian_of_the_stated_width():
    samples = np.zeros((2, 1000))
    samples[0, 500] = 1
    gather = Gather(samples, 0.001, -0.1, Geometry.line(0, np.array([5.0, 7.0])))
    times_s = np.linspace(-0.2, 1.0, 601)
    panel = envelopes(gather, [20, 40], times_s, alpha=20)
    for row, frequency in enumerate((20, 40)):
        expected = np.exp(-0.5 * ((times_s - 0.4) / envelope_width_s(frequency, 20)) ** 2)
        assert panel[0, row] == pytest.approx(expected, abs=0.01)
    assert not panel[1].any()
