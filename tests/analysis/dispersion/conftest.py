"""Gathers made of waves whose phase velocity is known."""

import numpy as np
import pytest

from groundroll.analysis.dispersion.images import Views
from groundroll.analysis.dispersion.picking import PickRule, pick_window
from groundroll.analysis.dispersion.spectra import spectra_of
from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry, station_spacing


def _shot(source, receivers, waves, peak_hz=25.0, noise=0.02, seed=0, dt_s=0.002, count=1024, stretch=None):
    """`waves` are pairs of functions of frequency: velocity and amplitude. `stretch` replaces the offsets in phase."""
    receivers = np.asarray(receivers, float)
    if receivers.ndim == 1:
        geometry = Geometry.line(source, receivers)
    else:
        geometry = Geometry(np.r_[source, 0.0], np.c_[receivers, np.zeros(len(receivers))])
    hz = np.fft.rfftfreq(count, dt_s)
    path_m = (geometry.offsets_m if stretch is None else stretch)[:, None]
    spectra = sum(
        np.nan_to_num(amplitude(hz) * np.exp(-2j * np.pi * (hz * path_m / velocity(hz))))
        for velocity, amplitude in waves
    )
    wavelet = (hz / peak_hz) ** 2 * np.exp(-((hz / peak_hz) ** 2) - 2j * np.pi * hz * 0.12)
    samples = np.fft.irfft(spectra * wavelet) / np.sqrt(geometry.offsets_m[:, None] + 0.5)
    samples += noise * np.median(samples.std(axis=1)) * np.random.default_rng(seed).normal(size=samples.shape)
    return Gather(samples, dt_s, -0.1, geometry)


@pytest.fixture(scope="session")
def shot():
    return _shot


@pytest.fixture(scope="session")
def picks_of():
    def pick(*gathers, noise=None, **rule):
        spectra = [spectra_of(gather, noise=noise) for gather in gathers]
        views = Views.of([one.select(one.live) for one in spectra], station_spacing(gathers[0].geometry.receivers))
        return pick_window(views, PickRule(**rule))[1]

    return pick


@pytest.fixture(scope="session")
def soil():
    """A smooth fundamental mode, from 300 m/s down to 150."""
    return lambda hz: 150 + 150 / (1 + (hz / 14) ** 2)
