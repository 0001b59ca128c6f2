"""Phase velocities picked in one window, and what can be done with them: resampling and the operator's edits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..arrays import Array

# The mode of a ridge that its own window cannot number. Its neighbours may.
UNNUMBERED = -1
# Frequencies this close, as a ratio, are one: under half a step of the lattice, and over a rounding to three digits.
SAME_FREQUENCY = 1.01
# An operator's pick is joined to picks within this ratio of frequency.
JOINED_WITHIN = 1.2


@dataclass(frozen=True, eq=False)
class Picks:
    """A row for each pick, sorted by mode and then by frequency. Velocity and its sigma are in m/s.

    branch    picks with the same number lie on one unbroken stretch
    strength  the wave's share of the window's power
    repeated  whether sigma comes from repeat blows rather than from O'Neill's formula
    edited    whether the operator moved or relabelled the pick
    """

    mode: Array
    frequency_hz: Array
    velocity: Array
    sigma: Array
    branch: Array
    strength: Array
    repeated: Array
    edited: Array

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> Self:
        return cls(*(arrays[field.name] for field in fields(cls)))

    @classmethod
    def none(cls) -> Self:
        return cls(*(np.empty(0, kind) for kind in (int, float, float, float, int, float, bool, bool)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        parts = [cls.none(), *parts]
        picks = cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
        return picks.select(np.lexsort((picks.frequency_hz, picks.mode)))

    def __len__(self) -> int:
        return len(self.mode)

    @property
    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def wavelength_m(self) -> Array:
        wavelength_m: Array = self.velocity / self.frequency_hz
        return wavelength_m

    def select(self, rows: Array) -> Self:
        return type(self)(*(values[rows] for values in self.arrays.values()))

    def branches(self, mode: int | None = None) -> Iterator[Self]:
        """Each unbroken stretch, of one mode or of all."""
        for branch in np.unique(self.branch if mode is None else self.branch[self.mode == mode]):
            yield self.select(self.branch == branch)

    def velocity_at(self, frequency_hz: Array, mode: int = 0) -> Array:
        """A mode's velocity between its picks; NaN in a gap and beyond the ends."""
        velocity = np.full(len(frequency_hz), np.nan)
        for branch in self.branches(mode):
            inside = _spanned(branch.frequency_hz, frequency_hz)
            velocity[inside] = np.interp(frequency_hz[inside], branch.frequency_hz, branch.velocity)
        return velocity

    def at_frequencies(self, frequency_hz: Array) -> Self:
        """The picks at these frequencies, where a stretch spans them."""
        return self.joined([one._at(frequency_hz[_spanned(one.frequency_hz, frequency_hz)]) for one in self.branches()])

    def at_wavelengths(self, step_m: float) -> Self:
        """The picks at whole multiples of a wavelength, so that short waves do not outnumber the deep-reaching ones."""
        parts = []
        for branch in self.branches():
            # Noise can turn the wavelength back for a pick or two, which must not give one wavelength two velocities.
            wavelength_m = np.maximum.accumulate(branch.wavelength_m[::-1])
            wanted_m = step_m * np.arange(np.ceil(wavelength_m[0] / step_m), np.floor(wavelength_m[-1] / step_m) + 1)
            part = branch._at(np.interp(wanted_m, wavelength_m, branch.frequency_hz[::-1]))
            parts.append(replace(part, velocity=wanted_m * part.frequency_hz))
        return self.joined(parts)

    def trimmed(self, mode: int, from_hz: float, to_hz: float) -> Self:
        """Without a mode's picks in a band, which becomes a gap."""
        cut = self._in_band(mode, from_hz, to_hz)
        beyond = np.isin(self.branch, self.branch[cut]) & (self.frequency_hz > to_hz)
        return replace(self, branch=self.branch + beyond * self._new_branch).select(~cut)

    def relabelled(self, mode: int, new_mode: int, from_hz: float, to_hz: float) -> Self:
        """With a mode's picks in a band given to another mode, in place of what that had there."""
        moved = self.select(self._in_band(mode, from_hz, to_hz))
        if not len(moved):
            return self
        rest = self.trimmed(mode, from_hz, to_hz).trimmed(new_mode, moved.frequency_hz[0], moved.frequency_hz[-1])
        marks = np.ones(len(moved), bool)
        return self.joined(
            [rest, replace(moved, mode=new_mode * marks, branch=moved.branch + rest._new_branch, edited=marks)]
        )

    def moved(self, mode: int, frequency_hz: float, velocity: float, sigma: float) -> Self:
        """With a mode's velocity set at one frequency. The pick joins the nearest stretch, if one is near."""
        own = self.select(self.mode == mode)
        apart = np.abs(np.log(own.frequency_hz / frequency_hz))
        branch = own.branch[apart.argmin()] if (apart < np.log(JOINED_WITHIN)).any() else self._new_branch
        same = self._in_band(mode, frequency_hz, frequency_hz)
        values = mode, frequency_hz, velocity, sigma, branch, 1.0, False, True
        return self.joined([self.select(~same), type(self)(*(np.array([value]) for value in values))])

    @property
    def _new_branch(self) -> int:
        return int(self.branch.max(initial=-1)) + 1

    def _in_band(self, mode: int, from_hz: float, to_hz: float) -> Array:
        inside = (self.frequency_hz * SAME_FREQUENCY >= from_hz) & (self.frequency_hz <= to_hz * SAME_FREQUENCY)
        chosen: Array = inside & (self.mode == mode)
        return chosen

    def _at(self, frequency_hz: Array) -> Self:
        """One stretch, interpolated."""
        position = np.interp(frequency_hz, self.frequency_hz, np.arange(len(self)))
        return replace(
            self.select(position.round().astype(int)),
            frequency_hz=frequency_hz,
            velocity=np.interp(frequency_hz, self.frequency_hz, self.velocity),
            sigma=np.interp(frequency_hz, self.frequency_hz, self.sigma),
        )


def oneill_sigma(frequency_hz: Array, velocity: Array, aperture_m: float) -> Array:
    """O'Neill's error of a pick (SWIP's equations 9 and 10): the image's resolution, reduced by 10^-0.5.

    `aperture_m` is geophones times spacing. The formula fails as the wavelength nears twice that; the error is then
    held at the velocity itself.
    """
    half_width = np.minimum(velocity / (2 * frequency_hz * aperture_m), 0.999)
    resolution = velocity / (1 - half_width) - velocity / (1 + half_width)
    sigma: Array = np.minimum(10**-0.5 * resolution, velocity)
    return sigma


def _spanned(ends_hz: Array, frequency_hz: Array) -> Array:
    spanned: Array = (frequency_hz >= ends_hz[0] * (1 - 1e-9)) & (frequency_hz <= ends_hz[-1] * (1 + 1e-9))
    return spanned
