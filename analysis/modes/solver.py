"""Phase and group velocities of Rayleigh and Love modes, and how they answer to each layer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..gather import Wave
from .model import LayeredModel

# The last step of a search, as a share of the velocity. The error that remains is far smaller.
TOLERANCE = 1e-8
# The half-space is a layer so thick that nothing reaches its base; a layer of no thickness is given a trace of it.
_BOTTOMLESS_M, _THINNEST_M = 1e12, 1e-6
# Rigidities are counted in this unit, to keep products of many of them in range.
_RIGIDITY_PA = 1e8
# No solid carries a Rayleigh wave slower than 0.689 of its Vs.
_SLOWEST_RAYLEIGH = 0.68
# Runs are cut short until there are this many, so that few lanes stand idle at the end.
_ENOUGH_RUNS = 192


@dataclass(frozen=True, eq=False)
class ModeSolution:
    """Modes of `model` at some points. Everything is NaN where the mode does not exist.

    phase, group   in m/s
    excitation     A, in m/N, in the far field A |H0(k r)| of a vertical force at a vertical geophone
                   (for Love waves, both transverse)
    ellipticity    radial over vertical motion at the surface, positive where it is retrograde; NaN for Love waves
    by_*           with a last axis of layers: derivatives of the phase velocity, with all else held
    """

    model: LayeredModel
    frequency_hz: Array
    phase: Array
    group: Array
    excitation: Array
    ellipticity: Array
    by_thickness: Array
    by_vp: Array
    by_vs: Array
    by_density: Array

    def attenuation(self, q_s: ArrayLike, q_p: ArrayLike | None = None) -> Array:
        """Decay of amplitude per metre, for weak damping. Quality factors are by layer; Qp is Qs unless given."""
        spread = (..., *[None] * (self.by_vs.ndim - self.model.vs.ndim), slice(None))
        shear = self.by_vs * (self.model.vs / np.asarray(q_s))[spread]
        compression = self.by_vp * (self.model.vp / np.asarray(q_s if q_p is None else q_p))[spread]
        decay: Array = np.pi * self.frequency_hz / self.phase**2 * (shear + compression).sum(axis=-1)
        return decay


def phase_velocity(model: LayeredModel, frequencies_hz: ArrayLike, wave: Wave = "rayleigh", modes: int = 1) -> Array:
    """(..., modes, frequencies). NaN where a mode does not exist: it would be faster than Vs in the half-space.

    >>> solid = LayeredModel([0], [3**0.5 * 100], [100], [2000])
    >>> phase_velocity(solid, [10], modes=2).round(2).tolist()
    [[91.94], [nan]]
    """
    return phase_at(model, np.atleast_1d(frequencies_hz), np.arange(modes)[:, None], wave)


def group_velocity(model: LayeredModel, frequencies_hz: ArrayLike, wave: Wave = "rayleigh", modes: int = 1) -> Array:
    """(..., modes, frequencies), like `phase_velocity`."""
    return solve_modes(model, frequencies_hz, wave, modes).group


def solve_modes(
    model: LayeredModel, frequencies_hz: ArrayLike, wave: Wave = "rayleigh", modes: int = 1
) -> ModeSolution:
    """All that is known of the first modes, as (..., modes, frequencies)."""
    return solve_at(model, np.atleast_1d(frequencies_hz), np.arange(modes)[:, None], wave)


def phase_at(
    model: LayeredModel,
    frequency_hz: ArrayLike,
    mode: ArrayLike,
    wave: Wave,
    guess: Array | None = None,
    tolerance: float = TOLERANCE,
) -> Array:
    """Phase velocity of each model at points given by their frequencies and modes, which are broadcast together.

    It is fastest with the points in order along each mode, or with a `guess`, which cannot lead to another mode.
    """
    from .stiffness import find_roots

    omega, modes = _points(frequency_hz, mode)
    packed = _pack(model)
    found = np.full(model.vs.shape[:-1] + omega.shape, np.nan)
    if guess is not None:
        found[...] = guess
    if found.size:
        run = int(np.clip(found.size // _ENOUGH_RUNS, 1, omega.size))
        bounds, flat = _bounds(model, wave), found.reshape(len(packed), -1)
        find_roots(packed, bounds, omega.ravel(), modes.ravel(), wave == "love", tolerance, run, flat)
    return found


def solve_at(
    model: LayeredModel, frequency_hz: ArrayLike, mode: ArrayLike, wave: Wave, guess: Array | None = None
) -> ModeSolution:
    """`phase_at`, with all that follows from the shape of each mode."""
    phase = phase_at(model, frequency_hz, mode, wave, guess)
    return modes_at(model, np.broadcast_arrays(frequency_hz, mode)[0], phase, wave)


def modes_at(model: LayeredModel, frequency_hz: Array, phase: Array, wave: Wave) -> ModeSolution:
    """The same for roots that are already known."""
    from .stiffness import layer_energies

    omega, packed = _points(frequency_hz, 0)[0], _pack(model)
    layers = packed.shape[1]
    energies = np.empty((4, phase.size, layers))
    owner, omegas = np.repeat(np.arange(len(packed)), omega.size), np.tile(omega.ravel(), len(packed))
    surface = layer_energies(packed, owner, omegas, phase.ravel(), wave == "love", energies)
    radial, vertical = surface.T.reshape(2, *phase.shape)
    by_phase, by_p, by_s, share = energies.reshape(4, *phase.shape, layers)
    by_phase[..., -1] = 0.0
    spread = (..., *[None] * omega.ndim, slice(None))
    with np.errstate(divide="ignore", invalid="ignore"):
        by_velocity = (2 * (by_p + by_s) - by_phase).sum(axis=-1)
        scale = (phase / by_velocity)[..., None]
        motion = radial if wave == "love" else vertical
        return ModeSolution(
            model,
            omega / (2 * np.pi),
            phase,
            group=phase / (1 + by_phase.sum(axis=-1) / by_velocity),
            excitation=np.abs(omega / phase * motion**2 / (2 * _RIGIDITY_PA * by_velocity)),
            ellipticity=np.full_like(phase, np.nan) if wave == "love" else radial / vertical,
            by_thickness=-scale * by_phase / np.maximum(model.thickness_m, _THINNEST_M)[spread],
            by_vp=scale * by_p * (2 / model.vp)[spread],
            by_vs=scale * (by_s - share) * (2 / model.vs)[spread],
            by_density=-scale * share / model.density[spread],
        )


def _points(frequency_hz: ArrayLike, mode: ArrayLike) -> tuple[Array, Array]:
    frequencies, modes = np.broadcast_arrays(np.asarray(frequency_hz, float), mode)
    if not (np.isfinite(frequencies).all() and (frequencies > 0).all() and (modes >= 0).all()):
        raise ValueError("Frequencies must be positive, and modes count from 0.")
    return np.array(2 * np.pi * frequencies, order="C"), np.array(modes, np.int64, order="C")


def _pack(model: LayeredModel) -> Array:
    """(models, layers, 4), in the order of a layer's rows in the kernels."""
    packed = np.empty((*model.vs.shape, 4))
    packed[..., 0] = np.maximum(model.thickness_m, _THINNEST_M) / 2
    packed[..., -1, 0] = _BOTTOMLESS_M
    packed[..., 1] = 1 / (model.vp * model.vp)
    packed[..., 2] = 1 / (model.vs * model.vs)
    packed[..., 3] = model.density * model.vs * model.vs / _RIGIDITY_PA
    return packed.reshape(-1, *packed.shape[-2:])


def _bounds(model: LayeredModel, wave: Wave) -> Array:
    """(models, 2): every mode lies between. The lower is for ground as soft as the softest layer, and as heavy as the
    heaviest."""
    softest = np.sqrt((model.density * model.vs * model.vs).min(axis=-1) / model.density.max(axis=-1))
    low = softest * (_SLOWEST_RAYLEIGH if wave == "rayleigh" else 0.99)
    return np.stack([low, model.vs[..., -1] * (1 - 1e-10)], axis=-1).reshape(-1, 2)
