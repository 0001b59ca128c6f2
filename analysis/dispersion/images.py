"""Dispersion images: phase shift, slant stack, f-k and a cylindrical beamformer, for any spacing of geophones.

Every image is formed over wavenumber, in which the steering does not depend on frequency. One matrix product then
serves all frequencies, and the geometry alone says which wavenumbers to try, on soft clay as on rock.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy import fft, special

from ..arrays import Array
from ..gather import Gather
from .spectra import Spectra, phasor, reciprocal, unit

Transform: TypeAlias = Literal["phase-shift", "slant-stack", "f-k", "beamformer"]

# Trial wavenumbers in each resolution cell, 2 pi / aperture.
OVERSAMPLING = 8
# Bounds the image where a few geophones stand much closer together than the rest.
MOST_CELLS = 192
# Frequencies whose amplitude is under this share of the strongest hold leakage and rounding, not waves.
LOW_AMPLITUDE = 0.005


@dataclass(frozen=True, eq=False)
class Views:
    """The traces of one window as each of several sources lit them, padded with dead traces to one length.

    values, noise    (views, frequencies, traces), as in `Spectra`
    offsets_m, live  (views, traces)
    headings         (views, 2): the direction in which each source's waves cross the window
    spacing_m        of the geophones: the shortest wavelength that a wave travelling one way can have unaliased
    """

    frequency_hz: Array
    values: Array
    noise: Array
    offsets_m: Array
    live: Array
    headings: Array
    spacing_m: float

    @classmethod
    def of(cls, shots: Sequence[Spectra], spacing_m: float) -> Self:
        """The views at the frequencies that have amplitude. Each shot must have live traces only."""
        shape = len(shots), len(shots[0].frequency_hz), max(len(shot.receivers) for shot in shots)
        values, noise = np.zeros(shape, np.complex64), np.zeros(shape, np.float32)
        offsets_m, live = np.zeros(shape[::2]), np.zeros(shape[::2], bool)
        for view, shot in enumerate(shots):
            count = len(shot.receivers)
            values[view, :, :count], noise[view, :, :count] = shot.values, shot.noise
            offsets_m[view, :count], live[view, :count] = shot.offsets_m, True
        band = _band(values)
        spacing_m = max(spacing_m, *(float(np.ptp(shot.offsets_m)) / MOST_CELLS for shot in shots))
        paths = np.array([shot.receivers.mean(axis=0) - shot.source for shot in shots])
        headings = paths * reciprocal(np.linalg.norm(paths, axis=1, keepdims=True))
        return cls(shots[0].frequency_hz[band], values[:, band], noise[:, band], offsets_m, live, headings, spacing_m)

    @property
    def counts(self) -> Array:
        """Live traces in each view."""
        counts: Array = self.live.sum(axis=1)
        return counts

    @property
    def centres_m(self) -> Array:
        """Mean offset of each view."""
        centres: Array = (self.offsets_m * self.live).sum(axis=1) / self.counts
        return centres

    @property
    def centred_m(self) -> Array:
        """Offsets from each view's mean; zero for a dead trace."""
        centred: Array = (self.offsets_m - self.centres_m[:, None]) * self.live
        return centred

    @property
    def apertures_m(self) -> Array:
        """The length of an even spread that resolves as well as each view: geophones times spacing, if it is one."""
        apertures: Array = np.sqrt(12 * (self.centred_m**2).sum(axis=1) / self.counts + self.spacing_m**2)
        return apertures

    @property
    def shares(self) -> Array:
        """Each view's weight in the stack."""
        shares: Array = (self.counts / self.counts.sum()).astype(np.float32)
        return shares

    @property
    def aperture_m(self) -> float:
        return float(self.shares @ self.apertures_m)

    @property
    def wavenumbers(self) -> Array:
        """Trial wavenumbers in rad/m, from zero to the alias limit."""
        cells = max(float(self.apertures_m.max()) / self.spacing_m, 8.0)
        return np.linspace(0, 2 * np.pi / self.spacing_m, int(OVERSAMPLING * cells) + 1)


def weighted(values: Array, offsets_m: Array, transform: Transform) -> Array:
    """Spectra (..., frequencies, traces) as a transform weighs them, scaled so that a plane wave sums to one.

    Phase shift (Park and others) keeps phase alone. The slant stack (SWIP's equation 4) and the beamformer undo
    cylindrical spreading. SWIP also divides by the first trace, which the scaling here makes needless.
    """
    if transform == "phase-shift":
        values = unit(values)
    elif transform != "f-k":
        values = values * np.sqrt(offsets_m).astype(np.float32)[..., None, :]
    scaled: Array = values * reciprocal(np.abs(values).sum(axis=-1, keepdims=True))
    return scaled


def steering(offsets_m: Array, wavenumbers: Array, transform: Transform) -> Array:
    """(..., traces, wavenumbers): the factors that bring an outgoing wave of each wavenumber into phase."""
    if transform == "beamformer":
        phase = np.maximum(offsets_m[..., None] * wavenumbers, 1e-9)
        return unit((special.j0(phase) + 1j * special.y0(phase)).astype(np.complex64))
    return phasor(offsets_m.astype(np.float32)[..., None] * wavenumbers.astype(np.float32))


def beam_power(values: Array, steer: Array) -> Array:
    """(..., frequencies, wavenumbers): the squared magnitude of the steered sum."""
    power: Array = np.abs(values @ steer)
    power *= power
    return power


def over_velocity(image: Array, frequency_hz: Array, wavenumbers: Array, velocity: Array) -> Array:
    """An image over evenly spaced wavenumbers that start at zero, as (frequencies, velocities); zero beyond them."""
    position = np.outer(2 * np.pi * frequency_hz / wavenumbers[1], 1 / velocity).astype(np.float32)
    below = np.minimum(position, len(wavenumbers) - 2).astype(np.intp)
    share = position - below.astype(np.float32)
    below += len(wavenumbers) * np.arange(len(frequency_hz))[:, None]
    low, high = image.take(below), image.take(below + 1)
    between: Array = (low + share * (high - low)) * (share <= 1)
    return between


def dispersion_image(
    gather: Gather, velocity: Array, min_hz: float, max_hz: float, transform: Transform = "phase-shift"
) -> tuple[Array, Array]:
    """The image of one gather at its own Fourier frequencies: (frequency_hz, amplitude from 0 to 1).

    The amplitude is (frequencies, velocities), aliases included.
    """
    frequency_hz = fft.rfftfreq(gather.samples.shape[1], gather.dt_s)
    band = slice(np.searchsorted(frequency_hz, min_hz), np.searchsorted(frequency_hz, max_hz, side="right"))
    offsets_m = gather.offsets_m[gather.live]
    if len(offsets_m) < 2 or not np.ptp(offsets_m) > 0 or not velocity.min() > 0:
        raise ValueError("An image needs live traces at two offsets or more, and positive velocities.")
    values = weighted(fft.rfft(gather.samples[gather.live])[:, band].T, offsets_m, transform)
    # Twice as fine as for picking, which keeps the interpolation within 3 % of a ridge's height.
    step = 2 * np.pi / (2 * OVERSAMPLING * np.ptp(offsets_m))
    wavenumbers = step * np.arange(int(2 * np.pi * max_hz / velocity.min() / step) + 3)
    power = beam_power(values, steering(offsets_m, wavenumbers, transform))
    return frequency_hz[band], np.sqrt(over_velocity(power, frequency_hz[band], wavenumbers, velocity))


def _band(values: Array) -> slice:
    amplitude = np.abs(values)
    mean = (amplitude * reciprocal(amplitude.max(axis=1, keepdims=True))).mean(axis=(0, 2))
    strong = np.flatnonzero(mean >= LOW_AMPLITUDE * mean.max())
    return slice(strong[0], strong[-1] + 1)
