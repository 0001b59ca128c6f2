"""Positions that no crew can have laid out."""

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.geometry import SAME_PLACE_M

# Beyond any near-surface spread, and what a hammer or a small vibrator carries to.
LONGEST_SPREAD_M = 30_000.0
FARTHEST_SOURCE_M = 2_000.0
FARTHEST_SOURCE_IN_SPREADS = 5.0
# One sensor has at most this many channels.
SENSOR_CHANNELS = 3


def extent_m(receivers: Array) -> float:
    return float(np.hypot(*np.ptp(np.nan_to_num(receivers[:, :2]), axis=0)))


def is_laid_out(receivers: Array | None) -> bool:
    """Whether headers hold real positions, and not one default value over and over."""
    if receivers is None:
        return False
    return extent_m(receivers) > SAME_PLACE_M or (len(receivers) <= SENSOR_CHANNELS and bool(receivers.any()))


def check_spread(receivers: Array, given_by: str) -> None:
    extent = extent_m(receivers)
    if extent > LONGEST_SPREAD_M:
        raise GroundrollError(
            f"By {given_by}, the geophones spread over {extent / 1e3:,.0f} km, which cannot be. "
            "Give their true positions with --stations or --spacing."
        )
    if len(receivers) > SENSOR_CHANNELS and extent < 5 * SAME_PLACE_M:
        raise GroundrollError(
            f"By {given_by}, all geophones stand within {100 * extent:.0f} cm. "
            "If the positions are degrees, head their columns latitude and longitude."
        )


def check_source(source: Array, receivers: Array, given_by: str) -> None:
    nearest_m = float(np.hypot(*(receivers[:, :2] - source[:2]).T).min())
    if nearest_m > max(FARTHEST_SOURCE_M, FARTHEST_SOURCE_IN_SPREADS * extent_m(receivers)):
        raise GroundrollError(
            f"By {given_by}, the source is {nearest_m / 1e3:,.1f} km from the nearest geophone, which cannot be. "
            "Give it with --shots, in the same coordinates as the geophones."
        )
