"""Mains hum: found and subtracted as steady sinusoids, so that the waves at the same frequency are left alone."""

import numpy as np

from ..arrays import Array
from .robust import TINY, moving_mean, quantile

MAINS_HZ = (50.0, 60.0)
HARMONICS = (1, 2, 3, 4, 5, 7)
# Holds whole cycles of both mains frequencies.
FRAME_S = 0.1
MIN_FRAMES = 3
# Grids, and generators above all, run this far from their nominal frequency.
DRIFTS_HZ = np.linspace(-0.6, 0.6, 25)
# Hum is a fault when it has this many times the power of all other noise, and this share of the whole trace's.
OVER_NOISE = 1.0
SHARE_OF_TRACE = 0.01
FITS = 4
MAX_STEP_HZ = 0.2


def find_hum(samples: Array, dt_s: float) -> tuple[float, Array]:
    """The mains frequency in Hz, and which traces hum at it."""
    best = 0.0, np.zeros(len(samples), bool)
    frames = _frames(samples, dt_s)
    if frames.shape[1] < MIN_FRAMES:
        return best
    power = np.einsum("tfs,tfs->tf", frames, frames) / frames.shape[2]
    for nominal_hz in (hz for hz in MAINS_HZ if 2 * hz * dt_s < 0.9):
        amplitudes = _amplitudes(frames, nominal_hz, dt_s)
        rest = np.maximum(power - np.abs(amplitudes) ** 2 / 2, 1e-4 * power) + TINY
        drift_hz, steady = _steady_part(amplitudes, 1 / rest, frames.shape[2] * dt_s)
        hum_power = np.abs(steady[:, 0]) ** 2 / 2
        noise = quantile(rest + np.abs(amplitudes - steady) ** 2 / 2, 0.34, axis=1)
        # In a few frames, noise looks steadier than it is.
        humming = (hum_power > max(OVER_NOISE, 6 / frames.shape[1]) * noise) & (
            hum_power > SHARE_OF_TRACE * power.mean(axis=1)
        )
        if humming.sum() > best[1].sum():
            drift_hz = _steady_part(amplitudes[humming], 1 / rest[humming], frames.shape[2] * dt_s)[0]
            best = round(nominal_hz + drift_hz, 2), humming
    return best


def remove_hum(samples: Array, dt_s: float, hum_hz: float) -> Array:
    """The traces less their hum, its harmonics and any offset, fitted where each trace is otherwise quiet."""
    times_s = dt_s * np.arange(samples.shape[1])
    orders = tuple(order for order in HARMONICS if 2 * order * hum_hz * dt_s < 0.95)
    weights, hum = np.ones(samples.shape, np.float32), np.zeros(samples.shape, np.float32)
    for _ in range(FITS):
        waves = _waves(times_s, hum_hz, orders)
        amplitudes = _fit(samples, weights, waves)
        hum = amplitudes @ waves
        weights = _quiet_weights(samples - hum, dt_s)
        # One Gauss-Newton step in frequency, from the fundamental's derivative less what its amplitudes can mimic.
        first = [0, len(orders)]
        slope = (amplitudes[:, first[::-1]] * (1, -1)) @ waves[first] * (2 * np.pi * times_s)
        slope -= _fit(slope, weights, waves[first]) @ waves[first]
        step_hz = (weights * slope * (samples - hum)).sum() / ((weights * slope**2).sum() + TINY)
        hum_hz += float(np.clip(step_hz, -MAX_STEP_HZ, MAX_STEP_HZ))
    cleaned: Array = (samples - hum).astype(np.float32)
    return cleaned


def _frames(samples: Array, dt_s: float) -> Array:
    length = max(2, round(FRAME_S / dt_s))
    count = samples.shape[1] // length
    frames = samples[:, : count * length].reshape(len(samples), count, length)
    centred: Array = frames - frames.mean(axis=2, keepdims=True)
    return centred


def _amplitudes(frames: Array, hz: float, dt_s: float) -> Array:
    """Complex amplitude in each frame, with its phase counted from the start of the trace."""
    count, length = frames.shape[1:]
    phase = (2 * np.pi * hz * dt_s * np.arange(length)).astype(np.float32)
    within = frames @ np.cos(phase) - 1j * (frames @ np.sin(phase))
    amplitudes: Array = 2 / length * within * np.exp(-2j * np.pi * hz * dt_s * length * np.arange(count))
    return amplitudes


def _steady_part(amplitudes: Array, weights: Array, frame_s: float) -> tuple[float, Array]:
    """The drift of frequency that best explains the frames' amplitudes, and the amplitudes that it predicts."""
    turns = np.exp(2j * np.pi * np.outer(frame_s * np.arange(amplitudes.shape[1]), DRIFTS_HZ))
    total = weights.sum(axis=1, keepdims=True)
    means = (weights / total * amplitudes) @ turns.conj()
    best = int((np.abs(means) ** 2 * total).sum(axis=0).argmax())
    return float(DRIFTS_HZ[best]), np.outer(means[:, best], turns[:, best])


def _quiet_weights(rest: Array, dt_s: float) -> Array:
    """For each sample, the inverse of the power around it. The largest is 1."""
    power = np.maximum(moving_mean(rest.astype(float) ** 2, round(FRAME_S / dt_s)), 0)
    power += quantile(power[:, ::8], 0.25, axis=1)[:, None] + 1e-9 * power.max(axis=1, keepdims=True) + TINY
    weights: Array = (power.min(axis=1, keepdims=True) / power).astype(np.float32)
    return weights


def _waves(times_s: Array, hz: float, orders: tuple[int, ...]) -> Array:
    phases = (2 * np.pi * (np.outer(orders, hz * times_s) % 1)).astype(np.float32)
    return np.vstack([np.cos(phases), np.sin(phases), np.ones(len(times_s), np.float32)])


def _fit(samples: Array, weights: Array, waves: Array) -> Array:
    """(traces, waves): amplitudes by weighted least squares."""
    normal = np.array([(waves * row) @ waves.T for row in weights]) + 1e-4 * np.eye(len(waves))
    amplitudes: Array = np.linalg.solve(normal, ((weights * samples) @ waves.T)[..., None])[..., 0].astype(np.float32)
    return amplitudes
