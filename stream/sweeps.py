"""Finds a record's geophone channels and, if it is an uncorrelated sweep, compresses it."""

import dataclasses

import numpy as np

from ..acquire.record import Record, TraceKind
from ..analysis import sweeps
from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError
from ..analysis.gather import Sweep
from .settings.sweep import SweepSettings

# Kept before time zero: it holds the first half of the zero-phase wavelet, and shows the noise.
LEAD_S = 0.1


def geophone_traces(record: Record, settings: SweepSettings) -> tuple[Record, Array, Sweep | None]:
    """The record as an impulse response with every channel in place, its geophones' rows, and its sweep signals.

    A record that is no uncorrelated sweep is returned untouched. In one that is, `full_scale` is restated so that
    each trace's peak stands as close to it as the raw trace's did: a clipped sweep reaches it.
    """
    pilot_row = _row_of("pilot", settings.pilot_channel, record)
    force_row = _row_of("force", settings.force_channel, record)
    geophones = _geophone_rows(record, (pilot_row, force_row))
    pilot = _given_pilot(record, settings) if pilot_row is None else _signal(record, pilot_row)
    force = None if force_row is None else _signal(record, force_row)
    reference = pilot if force is None else force
    if reference is None:
        return record, geophones, None
    if not reference.any():
        if not (settings.pilot_channel or settings.force_channel):
            return record, geophones, None
        raise GroundrollError(
            f"The {'pilot' if force is None else 'ground force'} channel holds no signal, so the sweep cannot be "
            "compressed. The record is saved. Check its cable and its channel number, then sweep again."
        )
    # Correlated records keep their pilot channel. Only a named force is divided by even if it is a single blow.
    if not (settings.force_channel or settings.pilot or sweeps.is_sweep(reference)):
        return record, geophones, None
    steadiest = pilot if pilot is not None and pilot.any() else reference
    lags, band_hz = _lags(steadiest, record.dt_s, settings), _band_hz(steadiest, record.dt_s, settings)
    if settings.polarity == "reversed":
        reference = -reference
    if force is None:
        samples = sweeps.correlate(record.samples, reference, record.dt_s, lags, band_hz)
    else:
        samples = sweeps.deconvolve(record.samples, reference, record.dt_s, lags, band_hz, settings.water_level)
    compressed = dataclasses.replace(
        record,
        samples=samples,
        t0_s=-lags.before * record.dt_s,
        full_scale=_restated_full_scale(record, samples),
        time_zero_is_exact=record.time_zero_is_exact or pilot_row is not None or force_row is not None,
    )
    return compressed, geophones, Sweep(record.dt_s, pilot, force)


def _row_of(kind: TraceKind, channel: int | None, record: Record) -> int | None:
    if channel is None:
        return record.kinds.index(kind) if kind in record.kinds else None
    if channel > len(record.samples):
        raise GroundrollError(
            f"--{kind}-channel is {channel}, but the record has only {len(record.samples)} channels. "
            "The record is saved. Give the right channel, counted from 1."
        )
    return channel - 1


def _geophone_rows(record: Record, signal_rows: tuple[int | None, ...]) -> Array:
    kinds = record.kinds or ("geophone",) * len(record.samples)
    rows = [row for row, kind in enumerate(kinds) if kind == "geophone" and row not in signal_rows]
    if not rows:
        raise GroundrollError(
            "The record has no geophone channel, only pilot, force or auxiliary ones. It is saved. "
            "Check --pilot-channel and --force-channel, and the channel types set on the seismograph."
        )
    return np.array(rows)


def _signal(record: Record, row: int) -> Array:
    """A copy of one channel; all zeros if it is constant or damaged."""
    signal: Array = record.samples[row]
    return signal.copy() if np.isfinite(signal).all() and np.ptp(signal) > 0 else np.zeros_like(signal)


def _given_pilot(record: Record, settings: SweepSettings) -> Array | None:
    if not (parameters := settings.pilot_parameters):
        return None
    start_hz, end_hz, length_s = parameters
    times_s = record.t0_s + record.dt_s * np.arange(record.samples.shape[1])
    if length_s > times_s[-1] + 1.5 * record.dt_s or max(start_hz, end_hz) > 0.5 / record.dt_s:
        raise GroundrollError(
            f"--sweep {settings.pilot} does not fit a record of {times_s[-1]:.3g} s that holds nothing above "
            f"{0.5 / record.dt_s:g} Hz. The record is saved. Give first Hz, last Hz and seconds as set on the "
            "vibrator; leave --sweep out if the seismograph has already correlated."
        )
    return sweeps.make_sweep(times_s, start_hz, end_hz, length_s, settings.taper, settings.law)


def _lags(signal: Array, dt_s: float, settings: SweepSettings) -> sweeps.Lags:
    listen_s = settings.listen or sweeps.listening_time_s(signal, dt_s)
    if not 2 <= listen_s / dt_s <= len(signal) + 0.5:
        raise GroundrollError(
            f"--listen {listen_s:g} does not fit a record of {len(signal) * dt_s:g} s. The record is saved. "
            "Give the record's length less the sweep's, in seconds, or leave --listen out."
        )
    return sweeps.Lags(round(min(LEAD_S, listen_s) / dt_s), round(listen_s / dt_s))


def _band_hz(signal: Array, dt_s: float, settings: SweepSettings) -> tuple[float, float]:
    low, high = sweeps.swept_band(signal, dt_s)
    if not (asked := settings.band_hz):
        return low, high
    if asked[0] >= high or asked[1] <= low:
        raise GroundrollError(
            f"sweep.band is {settings.band} Hz, but the sweep runs from {low:.0f} to {high:.0f} Hz. "
            "The record is saved. Give a band inside the sweep, or leave it out."
        )
    return asked[0], asked[1]


def _restated_full_scale(raw: Record, compressed: Array) -> Array:
    raw_peak = np.maximum(raw.samples.max(axis=1), -raw.samples.min(axis=1))
    headroom = np.full(len(raw_peak), np.nan)
    if raw.full_scale is not None:
        np.divide(raw.full_scale, raw_peak, out=headroom, where=raw_peak > 0)
    headroom[sweeps.flat_topped(raw.samples)] = 1.0
    restated: Array = headroom * np.abs(compressed).max(axis=1)
    return restated
