"""How often automatic picks are wrong on random layered grounds, with higher modes, noise and an air wave."""

from collections import defaultdict

import numpy as np
from common import figure, quick
from scipy.special import hankel2

from groundroll.analysis.dispersion.images import Views
from groundroll.analysis.dispersion.picking import PickRule, pick_window
from groundroll.analysis.dispersion.spectra import spectra_of
from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.analysis.modes import LayeredModel, solve_modes

SAMPLES, DELAY_S, WRONG = 2048, 0.15, 0.1
# Ranges of the top layer's Vs, of the ratio across each of three interfaces, and of the source's peak in Hz.
GROUNDS = {
    "stiffening soil": [(120, 220), (1.1, 1.5), (1.1, 1.5), (1.1, 1.6), (20, 45)],
    "soil on rock": [(120, 220), (1.1, 1.2), (2.2, 3.5), (1.1, 1.5), (20, 45)],
    "stiff crust": [(180, 340), (0.6, 0.85), (1.3, 1.5), (1.5, 1.7), (20, 45)],
    "soft buried layer": [(130, 220), (1.2, 1.5), (0.55, 0.8), (2.2, 2.8), (20, 45)],
    "rock": [(700, 1300), (1.1, 1.4), (1.1, 1.3), (1.1, 1.3), (80, 160)],
    "soft clay": [(45, 80), (1.1, 1.4), (1.1, 1.5), (1.3, 2.0), (12, 25)],
    "near the speed of sound": [(240, 400), (1.1, 1.5), (1.1, 1.5), (1.2, 1.4), (40, 70)],
}


def errors_of(ground: str, rng: np.random.Generator) -> list[np.ndarray]:
    """The relative error of each pick of the fundamental, and of the first higher mode, on one random survey."""
    *factors, peak_hz = (rng.uniform(*ends) for ends in GROUNDS[ground])
    vs = np.cumprod(factors)
    water = np.array([0, 0, 1500, 1500]) * rng.integers(2)
    thickness_m = np.r_[rng.uniform([1, 2, 4], [3, 5, 10]), 0] * (2 if ground == "rock" else 1)
    model = LayeredModel(thickness_m, np.maximum(vs * rng.uniform(1.7, 2.4), water), vs, np.full(4, 1900.0))
    dt_s = 0.0005 if ground == "rock" else 0.002 if ground == "soft clay" else 0.001
    hz = np.fft.rfftfreq(SAMPLES, dt_s)
    band = (hz > 2) & (hz < 4 * peak_hz)
    modes = solve_modes(model, hz[band], "love" if rng.random() < 0.2 else "rayleigh", 5)
    spacing_m, q = rng.choice([1.0, 2.0, 3.0]), rng.uniform(12, 40)
    receivers = spacing_m * np.arange(rng.choice([24, 24, 48]))
    snr, air = rng.choice([3, 10, 30, 100]), rng.choice([0, 0.3, 1])
    shots = []
    sources = np.array([-5, len(receivers) + 1, -10, len(receivers) + 9])[: rng.choice([1, 2, 4])]
    for source_m in spacing_m * sources:
        offsets_m = np.abs(receivers - source_m)[:, None]
        spectra = np.zeros((len(receivers), len(hz)), complex)
        for phase, group, excitation in zip(modes.phase, modes.group, modes.excitation, strict=True):
            fading = np.exp(-np.pi * hz[band] * offsets_m / np.abs(group) / q)
            spectra[:, band] += np.nan_to_num(
                excitation * hankel2(0, 2 * np.pi * hz[band] / phase * offsets_m) * fading
            )
        samples = _traces(spectra, hz, peak_hz) + air * _traces(
            np.exp(-2j * np.pi * hz * offsets_m / 340) / offsets_m, hz, 90
        )
        samples += rng.normal(size=samples.shape) / snr
        shots.append(spectra_of(Gather(samples, dt_s, -0.1, Geometry.line(source_m, receivers))))
    _, picks = pick_window(Views.of(shots, spacing_m), PickRule())
    picked = [picks.select(picks.mode == mode) for mode in (0, 1)]
    true = [np.interp(one.frequency_hz, hz[band], phase) for one, phase in zip(picked, modes.phase, strict=False)]
    return [np.nan_to_num(np.abs(one.velocity / right - 1), nan=1) for one, right in zip(picked, true, strict=True)]


def _traces(spectra: np.ndarray, hz: np.ndarray, peak_hz: float) -> np.ndarray:
    """Ricker wavelets, scaled to an RMS of one in the median trace."""
    samples = np.fft.irfft(spectra * hz**2 * np.exp(-((hz / peak_hz) ** 2) - 2j * np.pi * hz * DELAY_S))
    return samples / np.median(samples.std(axis=1))


def main(each: int) -> None:
    rng = np.random.default_rng(5)
    errors = defaultdict(list)
    for ground in GROUNDS:
        for _ in range(each):
            fundamental, higher = errors_of(ground, rng)
            errors[ground].append(fundamental)
            errors["higher"].append(higher)
        picks = np.concatenate(errors[ground])
        blank = sum(not len(one) for one in errors[ground])
        name = (
            f"{ground}: {len(picks)} picks ({blank} of {each} grounds without), median {100 * np.median(picks):.2f} %"
        )
        figure(f"{name}; off by over 10 %", 100 * np.mean(picks > WRONG), "%")
    picks = np.concatenate(errors["higher"])
    figure(f"first higher mode: {len(picks)} picks; off by over 10 %", 100 * np.mean(picks > WRONG), "%")


if __name__ == "__main__":
    main(6 if quick() else 40)
