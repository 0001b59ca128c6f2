import numpy as np
import pytest
from scipy.special import hankel2

from groundroll.analysis.dispersion.images import dispersion_image
from groundroll.analysis.dispersion.spectra import LATTICE_HZ, noise_shares, spectra_of
from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry

VELOCITY = np.arange(100.0, 400.0, 0.5)
UNEVEN = np.sort(np.random.default_rng(1).uniform(0, 50, 24))


@pytest.mark.parametrize("transform", ["phase-shift", "slant-stack", "f-k", "beamformer"])
def test_each_transform_peaks_at_the_phase_velocity_on_an_uneven_spread(shot, picks_of, soil, transform):
    gather = shot(-12, UNEVEN, [(soil, np.ones_like)])
    hz, image = dispersion_image(gather, VELOCITY, 12, 50, transform)
    assert VELOCITY[image.argmax(axis=1)] == pytest.approx(soil(hz), rel=0.015)
    assert image.max(axis=1) == pytest.approx(1, abs=0.02)
    assert picks_of(gather, transform=transform).velocity_at(hz) == pytest.approx(soil(hz), rel=0.01)


def test_phase_shift_equals_its_definition(shot, soil):
    gather = shot(-5, UNEVEN, [(soil, np.ones_like)], noise=1)
    hz, image = dispersion_image(gather, VELOCITY, 20, 22)
    spectra = np.exp(-2j * np.pi * hz[:, None] * gather.dt_s * np.arange(1024)) @ gather.samples.T
    steer = np.exp(2j * np.pi * hz[:, None, None] * gather.offsets_m / VELOCITY[:, None])
    assert image == pytest.approx(np.abs((steer * (spectra / np.abs(spectra))[:, None]).mean(axis=2)), abs=0.03)


def test_the_beamformer_is_unbiased_beside_a_point_source_where_a_plane_wave_is_not():
    offsets_m, hz = 1.0 + np.arange(16), np.fft.rfftfreq(1000, 0.002)
    spectra = np.zeros((16, len(hz)), complex)
    spectra[:, 1:] = hankel2(0, 2 * np.pi * hz[1:] / 200 * offsets_m[:, None])
    gather = Gather(np.fft.irfft(spectra), 0.002, 0, Geometry.line(0, offsets_m))
    found = {
        name: VELOCITY[dispersion_image(gather, VELOCITY, 5, 5, name)[1].argmax()] for name in ("beamformer", "f-k")
    }
    assert found["beamformer"] == pytest.approx(200, rel=0.04)
    assert found["f-k"] < 188


def test_spectra_leave_out_dead_and_broken_traces_and_frequencies_that_were_not_sampled(shot, soil):
    gather = shot(-5, np.arange(6.0), [(soil, np.ones_like)])
    samples = gather.samples.copy()
    samples[1, 7], samples[2] = np.nan, 0
    spectra = spectra_of(gather.replace(samples=samples, live=np.arange(6) != 4))
    assert spectra.live.tolist() == [True, False, False, True, False, True]
    assert np.isfinite(spectra.values).all()
    assert not spectra.values[LATTICE_HZ > 250].any()


def test_noise_is_the_share_of_scatter_and_unknown_for_a_single_blow():
    scatter = np.array([[1.0, 3.0], [np.nan, np.nan]])
    noise = noise_shares(scatter, np.full((2, 2), 10.0), np.array([10.0, 20.0]), np.array([5.0, 15.0, 40.0]))
    assert noise[:, 0] == pytest.approx([0.1, 0.2, 0.3])
    assert np.isnan(noise[:, 1]).all()
