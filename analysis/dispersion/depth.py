"""How deep the picks see, what stops them there, and which offset would take them deeper."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .peaks import NEAR_FIELD_WAVELENGTHS
from .picks import Picks

Limit: TypeAlias = Literal["near-field", "spread", "signal"]

# A surface wave senses the ground to about this share of its wavelength.
DEPTH_SHARE = 0.5
# Picks that come within this share of a limit have met it: one step of frequency can lengthen a wave by a fifth.
MET = 0.8


@dataclass(frozen=True)
class Reach:
    """The longest wave picked. A source `offset_m` beyond the geophones could reach `possible_m`, if not None."""

    wavelength_m: float
    frequency_hz: float
    limit: Limit
    offset_m: float | None
    possible_m: float

    @property
    def depth_m(self) -> float:
        return DEPTH_SHARE * self.wavelength_m


def reach_of(picks: Picks, allowed_m: float, aperture_m: float) -> Reach | None:
    """`allowed_m` is the longest wavelength that could be picked, `aperture_m` the longest the spread resolves."""
    fundamental = picks.select(picks.mode == 0)
    if not len(fundamental):
        return None
    longest = fundamental.wavelength_m.argmax()
    wavelength_m = float(fundamental.wavelength_m[longest])
    limit: Limit = "signal"
    if wavelength_m >= MET * allowed_m:
        limit = "near-field" if allowed_m < MET * aperture_m else "spread"
    # The spread's middle must be out of the near field of the longest wave that it resolves.
    offset_m = (NEAR_FIELD_WAVELENGTHS - 0.5) * aperture_m if limit == "near-field" else None
    return Reach(wavelength_m, float(fundamental.frequency_hz[longest]), limit, offset_m, DEPTH_SHARE * aperture_m)
