"""Traces along a line, all on one time axis that starts at zero."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from ..arrays import Array

# Moveout reads the nearest sample of a trace made this much finer: at 4 samples a period, within 6 degrees of phase.
FINE = 8
CHUNK_TRACES = 512


@dataclass(frozen=True, eq=False)
class Traces:
    """`samples` is float32 (traces, time). Each trace's source and geophone are given as distances along the line."""

    samples: Array
    dt_s: float
    source_m: Array
    receiver_m: Array

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.vstack([part.samples for part in parts]),
            parts[0].dt_s,
            np.concatenate([part.source_m for part in parts]),
            np.concatenate([part.receiver_m for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def times_s(self) -> Array:
        return self.dt_s * np.arange(self.samples.shape[1])

    @property
    def offset_m(self) -> Array:
        offsets: Array = np.abs(self.receiver_m - self.source_m)
        return offsets

    @property
    def midpoint_m(self) -> Array:
        midpoints: Array = (self.receiver_m + self.source_m) / 2
        return midpoints

    def holding(self, samples: Array) -> Self:
        """The same positions with other samples."""
        return dataclasses.replace(self, samples=samples.astype(np.float32, copy=False))

    def select(self, rows: Array | slice) -> Self:
        return type(self)(self.samples[rows], self.dt_s, self.source_m[rows], self.receiver_m[rows])

    def chunks(self) -> Iterator[Self]:
        """A few hundred traces at a time, so that work arrays stay small."""
        for first in range(0, len(self), CHUNK_TRACES):
            yield self.select(slice(first, first + CHUNK_TRACES))


def padded_size(count: int) -> int:
    """A transform length at which a filter's ringing does not wrap round."""
    return int(fft.next_fast_len(count + count // 2 + 16, real=True))


def refined(samples: Array) -> Array:
    """Band-limited interpolation to `FINE` times as many samples."""
    count = samples.shape[-1]
    size = padded_size(count)
    fine: Array = fft.irfft(fft.rfft(samples, size), FINE * size)[..., : FINE * count] * FINE
    return fine


def analytic(samples: Array, factor: int = 1) -> Array:
    """The analytic signal, at `factor` times as many samples. Its modulus is the envelope."""
    count = samples.shape[-1]
    size = padded_size(count)
    spectra = fft.rfft(samples, size)
    spectra[..., 0] /= 2
    signal: Array = fft.ifft(spectra, factor * size)[..., : factor * count] * (2 * factor)
    return signal


def sum_by(groups: Array, count: int, values: Array) -> Array:
    """(count, time): the sum of the rows of `values` in each group."""
    from scipy.sparse import csr_array

    members = csr_array((np.ones(len(groups), np.float32), (groups, np.arange(len(groups)))), (count, len(groups)))
    sums: Array = members @ values
    return sums


def ratio(top: Array, bottom: Array) -> Array:
    """The quotient, with zero where `bottom` is not positive."""
    quotient = np.zeros(np.broadcast_shapes(top.shape, bottom.shape), np.result_type(top, np.float32))
    np.divide(top, bottom, out=quotient, where=bottom > 0, casting="unsafe")
    return quotient
