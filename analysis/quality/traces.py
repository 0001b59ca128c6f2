"""What one record shows about each of its channels."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..gather import Gather
from .levels import Levels
from .robust import decibels, medians, quantile
from .wiring import Wiring

NEIGHBOURS = 6
# A dead channel is this much quieter than its neighbours. One that shows no waves at all need be only the second.
DEAD_DB = 30.0
DEAF_DB = 15.0
# A channel whose loudest moment is this far below the spread's noise is not even hearing the ground.
SILENT_DB = 10.0
# Steady noise alone rises this far above its mean at its loudest moment.
NOISE_CONTRAST_DB = 10.0
# A noisy channel has this much more noise than its neighbours, and a blow that stands less than this above it.
NOISY_DB = 10.0
CLEAR_DB = 30.0


@dataclass(frozen=True, eq=False)
class Traces:
    """Per channel of the record.

    clipped_swings  how many swings reach the rail
    colour_db       (channels, bands): level of the waves against the neighbours'; NaN where noise hides it
    """

    channels: Array
    dead: Array
    noisy: Array
    humming: Array
    hum_hz: float
    clipped_swings: Array
    colour_db: Array
    wiring: Wiring


def neighbours_of(gather: Gather) -> Array:
    """(traces, NEIGHBOURS): rows of the nearest live traces of the same component, or -1."""
    from scipy.spatial import KDTree

    found = np.full((len(gather.samples), NEIGHBOURS), -1)
    components = np.array(list(gather.components))
    places = gather.geometry.receivers[:, :2]
    for component in set(gather.components):
        rows = np.flatnonzero(gather.live & (components == component))
        if len(rows) >= 4:
            count = min(NEIGHBOURS, len(rows) - 1)
            found[rows, :count] = rows[KDTree(places[rows]).query(places[rows], k=count + 1)[1][:, 1:]]
    return found


def _around(values: Array, neighbours: Array) -> Array:
    """(NEIGHBOURS, traces, ...): the neighbours' values; NaN where there is none."""
    return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[neighbours.T]


def _beside_source(gather: Gather, neighbours: Array) -> Array:
    beside: Array = gather.offsets_m < 0.6 * medians(_around(gather.offsets_m, neighbours))
    return beside


def dead_traces(gather: Gather, levels: Levels, neighbours: Array) -> Array:
    """Far quieter than the geophones around; or deaf and far quieter than the spread, as a whole dead cable is."""
    if not gather.live.any():
        return ~gather.live
    peak_db, noise_db = decibels(levels.peak.sum(axis=1)), decibels(levels.noise.sum(axis=1))
    shows_waves = levels.contrast_db() > NOISE_CONTRAST_DB + 5
    like_db = medians(_around(peak_db, _at_like_offsets(gather)))
    standard = gather.live & shows_waves if shows_waves.any() else gather.live
    silent = peak_db < quantile(noise_db[standard], 0.25) - SILENT_DB
    deaf = ~shows_waves & (silent | (peak_db < medians(_around(peak_db, neighbours)) - DEAF_DB))
    dead: Array = ~gather.live | (peak_db < like_db - DEAD_DB) | deaf
    return dead


def _at_like_offsets(gather: Gather) -> Array:
    """Like `neighbours_of`, but by offset and more of them, so that a run of dead channels cannot hide each other."""
    found = np.full((len(gather.samples), 2 * NEIGHBOURS - 1), -1)
    components, offsets_m = np.array(list(gather.components)), gather.offsets_m
    for component in set(gather.components):
        rows = np.flatnonzero(gather.live & (components == component))
        rows, count = rows[np.argsort(offsets_m[rows], kind="stable")], min(found.shape[1], len(rows))
        like = rows[np.clip(np.arange(len(rows)) - count // 2, 0, len(rows) - count)[:, None] + np.arange(count)]
        found[rows, :count] = np.where(offsets_m[like] >= 0.5 * offsets_m[rows, None], like, -1)
    return found


def noisy_traces(gather: Gather, levels: Levels, neighbours: Array) -> Array:
    """Steady noise far above both the neighbours' and the spread's, and loud enough to matter."""
    live = gather.live
    if not live.any():
        return live
    shares = levels.signal_shares(live)
    noise_db = decibels(levels.noise @ (shares / shares.max()))
    usual_db = np.maximum(medians(_around(noise_db, neighbours)), medians(noise_db[live]))
    peak_db = decibels(levels.loudness(shares).max(axis=1))
    # Beside the source, what passes for noise is the ringing of the blow itself.
    noisy: Array = (
        live & ~_beside_source(gather, neighbours) & (noise_db > usual_db + NOISY_DB) & (peak_db < noise_db + CLEAR_DB)
    )
    return noisy


def colours(gather: Gather, levels: Levels, neighbours: Array) -> Array:
    """Each trace's level in each band against its neighbours', once the fall with offset is taken out."""
    energy_db = decibels(levels.power.sum(axis=2))
    offsets_m = gather.offsets_m
    log_offset = np.log(offsets_m + 0.5)[:, None]
    rises, steps = _around(energy_db, neighbours), _around(log_offset, neighbours)
    centred = steps - medians(steps)
    # The fall with offset is fitted to the neighbours alone, and held to what spreading and loss can do.
    slope = np.nansum(centred * (rises - medians(rises)), axis=0) / (np.nansum(centred**2, axis=0) + 1e-3)
    colour_db = energy_db - medians(rises + np.clip(slope, -25, 0) * (log_offset - steps))
    heard = medians(_around(decibels(levels.peak / levels.noise), neighbours)) > NOISE_CONTRAST_DB + 8
    matters = medians(rises) > medians(rises).max(axis=1, keepdims=True) - 15
    return np.where(
        heard & matters & (gather.live & ~_beside_source(gather, neighbours))[:, None], colour_db, np.nan
    ).astype(np.float32)
