"""The multiple filter beside a full inverse FFT for each band: 48 channels, 4,096 samples, 36 bands."""

import numpy as np
from common import cpu_seconds, speed_up
from scipy import fft

from groundroll.analysis.multiple_filter import FilterBank, envelope_width_s

DT_S, ALPHA = 0.00025, 25.0
FREQUENCIES_HZ = np.arange(15.0, 51.0)


def ours(samples):
    bank = FilterBank(samples, DT_S, float(envelope_width_s(FREQUENCIES_HZ[0], ALPHA)))
    return [np.abs(bank.band(frequency, ALPHA).signal) for frequency in FREQUENCIES_HZ]


def full_inverse(samples):
    """Without the zeros that keep our bands from wrapping round, which spares it a third of its work."""
    spectra, frequencies = fft.fft(samples), fft.fftfreq(samples.shape[1], DT_S)
    gains = (2 * np.exp(-ALPHA * (frequencies / centre - 1) ** 2) * (frequencies > 0) for centre in FREQUENCIES_HZ)
    return [np.abs(fft.ifft(spectra * gain.astype(samples.dtype))) for gain in gains]


def main():
    lag_s = np.arange(4096) * DT_S - np.linspace(0.35, 0.65, 48)[:, None]
    samples = np.exp(-((lag_s / 0.012) ** 2)) * np.cos(200 * lag_s)
    single = samples.astype(np.float32)
    ours_s = cpu_seconds(lambda: ours(single), 30)
    speed_up("multiple filter", ours_s, "a full inverse FFT per band", cpu_seconds(lambda: full_inverse(samples)), 15)
    speed_up("multiple filter", ours_s, "the same in single precision", cpu_seconds(lambda: full_inverse(single)))


if __name__ == "__main__":
    main()
