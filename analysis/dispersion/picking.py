"""From the traces of one window to its image and its picks."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .images import Transform, Views, over_velocity
from .modes import kiss_hz, number_modes
from .peaks import NEAR_FIELD_WAVELENGTHS, Peaks, image_and_peaks
from .picks import UNNUMBERED, Picks, oneill_sigma
from .ridges import Ridge, follow_ridges
from .spectra import reciprocal

# Errors that every blow repeats, from other modes, body waves and uneven ground: a share, and resolution cells.
REPEATED_SHARE, REPEATED_CELLS = 0.01, 0.06
# A peak whose wavenumber the blows and sources leave more uncertain than this share is not picked.
MOST_UNCERTAIN = 0.15
SHOWN_VELOCITIES = 256


@dataclass(frozen=True)
class PickRule:
    """What may be picked. Without `max_wavelength_m`, the window's aperture and the near field set that limit."""

    transform: Transform = "phase-shift"
    modes: int = 3
    min_velocity: float | None = None
    max_velocity: float | None = None
    max_wavelength_m: float | None = None


@dataclass(frozen=True, eq=False)
class Image:
    """`power` is (frequencies, velocities), with a highest value of one at each frequency."""

    frequency_hz: Array
    velocity: Array
    power: Array
    longest_wavelength_m: float


def pick_window(views: Views, rule: PickRule) -> tuple[Image, Picks]:
    """The stacked image and its picks, judged from this window alone: some may be `UNNUMBERED`."""
    power, peaks = image_and_peaks(views, rule.transform)
    longest_m = rule.max_wavelength_m or float(
        np.minimum(views.apertures_m, views.centres_m / NEAR_FIELD_WAVELENGTHS).max()
    )
    velocity = 2 * np.pi * views.frequency_hz[peaks.step] / peaks.wavenumber
    allowed = (velocity >= (rule.min_velocity or 0)) & (velocity <= (rule.max_velocity or np.inf))
    allowed &= np.fmax(peaks.blow_sigma, peaks.source_sigma) < MOST_UNCERTAIN * peaks.wavenumber
    peaks = peaks.select(allowed & (peaks.wavenumber * longest_m >= 2 * np.pi))
    ridges = follow_ridges(peaks, views.frequency_hz, views.spacing_m)
    modes = number_modes(ridges, max(rule.modes, 2))
    # Beside a change in the ground, the faster side's fundamental looks like a higher mode. The neighbours can tell.
    modes = {ridge: mode for ridge, mode in modes.items() if mode == 0 or peaks.confined[ridge.rows].mean() < 0.3}
    picks = Picks.joined(
        [_picks(one, modes.get(one, UNNUMBERED), branch, peaks, views.aperture_m) for branch, one in enumerate(ridges)]
    )
    picks = picks.select((picks.frequency_hz > kiss_hz(modes)) & (picks.mode < rule.modes))
    return _shown(views, power, picks, rule, longest_m), picks


def _picks(ridge: Ridge, mode: int, branch: int, peaks: Peaks, aperture_m: float) -> Picks:
    blows, sources = peaks.blow_sigma[ridge.rows], peaks.source_sigma[ridge.rows]
    repeated = np.isfinite(blows)
    unseen = np.hypot(REPEATED_SHARE * ridge.wavenumber, REPEATED_CELLS * ridge.cell)
    measured = np.sqrt(blows**2 + sources**2 + unseen**2) / ridge.wavenumber * ridge.velocity
    sigma = np.where(repeated, measured, oneill_sigma(ridge.frequency_hz, ridge.velocity, aperture_m))
    same = np.ones(len(ridge), int)
    return Picks(
        mode * same, ridge.frequency_hz, ridge.velocity, sigma, branch * same, ridge.strength, repeated, same == 0
    )


def _shown(views: Views, power: Array, picks: Picks, rule: PickRule, longest_m: float) -> Image:
    """The image over velocity, framed round the picks."""
    hz, band, slowest, fastest = views.frequency_hz, np.ones(len(views.frequency_hz), bool), 50.0, 1000.0
    if (numbered := picks.mode != UNNUMBERED).any():
        # Unnumbered ridges nearby may yet be numbered by the neighbours. Those far off are body waves.
        near = (picks.velocity < 1.5 * picks.velocity[numbered].max()) & (
            picks.frequency_hz < 1.5 * picks.frequency_hz[numbered].max()
        )
        picks = picks.select(near)
    if len(picks):
        band = (hz >= picks.frequency_hz.min() / 1.6) & (hz <= picks.frequency_hz.max() * 1.6)
        slowest, fastest = 0.5 * picks.velocity.min(), 1.5 * picks.velocity.max()
    slowest, fastest = rule.min_velocity or slowest, rule.max_velocity or fastest
    velocity = np.linspace(min(slowest, fastest / 1.2), fastest, SHOWN_VELOCITIES)
    scaled = power[band] * reciprocal(power[band].max(axis=1, keepdims=True))
    return Image(hz[band], velocity, over_velocity(scaled, hz[band], views.wavenumbers, velocity), longest_m)
