"""Long's method: local curves from the group-velocity maps, each inverted from the site's average."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..geometry import station_spacing
from .curves import CurveSet, deepened, joined
from .local import LocalProblem, appraised, fit_apart
from .options import Options
from .prediction import Predictor
from .profiles import Profiles
from .reference import Reference, find_references
from .single import described
from .space import Space
from .work import Work

# Long's n in the weight 1 / (1 + (r / a)^n): all but equal within a, and all but nothing beyond.
WEIGHT_POWER = 10
MOST_PROFILES, MOST_QUICK_PROFILES = 1500, 150
# Rays through uneven ground bend and scatter, so a map holds no local curve of flat layers to better than this.
MAP_ERROR = 0.02
# Waves need some wavelengths to settle into modes, and read slow until they have. The error is this times
# (wavelength / size of the site) squared: more than one pick's, since all the long waves err the same way.
NEAR_FIELD_GROUP, NEAR_FIELD_PHASE = 0.45, 3.0
# A phase curve speaks for a place beside its window's centre, with this error, and less and less towards its edge.
WINDOW_ERROR = 0.1
# A stiff layer lies over a softer one where phase velocity climbs with frequency by this share. Only waves shorter than
# this share of the site can show it: the near field slows the others.
REVERSAL_RISE, REVERSAL_WAVELENGTH = 0.03, 1 / 4
_REVERSED = (
    "Phase velocity rises with frequency, as under a stiff crust, where the maps mix modes: "
    "the site's average is from phase curves alone, and the maps give the change from place to place."
)


@dataclass(frozen=True, eq=False)
class Windows:
    """Local phase curves, and the size of the window (curves,) that each was measured in."""

    curves: CurveSet
    length_m: Array


def invert_maps(cells: CurveSet, whole: CurveSet | None, windows: Windows | None, options: Options) -> Work[Profiles]:
    """`cells` holds the group curve of each map cell. Phase curves are fitted with them where there are any."""
    places = _thinned(cells.places, MOST_QUICK_PROFILES if options.quick else MOST_PROFILES)
    radius_m = options.radius or station_spacing(places)
    size_m = max(np.ptp(cells.places, axis=0).max(), radius_m)
    local = _doubted(distance_weighted(cells, places, radius_m), size_m).usable()
    phase = _typical_phase(whole, windows)
    # Phase curves average slowness over wide ground, so the group curve beside them must be a mean, not a median.
    average = _doubted(distance_weighted(cells, places.mean(axis=0, keepdims=True), 2 * size_m), size_m).usable(1)
    if phase is not None and is_reversed(windows.curves.fundamental() if windows else phase, size_m):
        references = yield from find_references([phase], Space.of(phase, options), options)
        local, jointly = _levelled(local, average, references[0]), f" {_REVERSED}"
    else:
        average = average if phase is None else joined([average, _doubted(phase, size_m)])
        references = yield from find_references([average], Space.of(average, options), options)
        jointly = "" if phase is None else " Fitted together with phase curves."
    if windows is not None and phase is not None:
        local = joined([local, _doubted(_phase_curves(windows, local.places), size_m)])
    problem = LocalProblem.near(local, references, np.zeros(len(local), int), options)
    fits = yield from fit_apart(problem)
    profiles = yield from appraised(problem, fits["draws"], options)
    layers = described(references[0].space, references)
    return profiles.noting(f"Group curves averaged within {radius_m:.2g} m.{jointly}", *layers)


def is_reversed(phase: CurveSet, size_m: float) -> bool:
    """Whether most of these curves climb with frequency, by more than a stray pick or two can make them.

    Each is judged alone: the median curve of a site with two zones leaps from one zone to the other.
    """
    from scipy.ndimage import median_filter

    climbs = []
    for velocity, short in zip(phase.velocity, phase.wavelength_m < REVERSAL_WAVELENGTH * size_m, strict=True):
        smooth = median_filter(velocity[short], 5, mode="nearest")
        climbs.append((smooth > (1 + REVERSAL_RISE) * np.minimum.accumulate(smooth)).any())
    return 2 * sum(climbs) > len(climbs)


def distance_weighted(cells: CurveSet, places: Array, radius_m: float) -> CurveSet:
    """Average slowness about each place. Sigma is averaged too, since neighbouring cells share their errors."""
    from scipy.spatial import KDTree

    pairs = KDTree(places).sparse_distance_matrix(KDTree(cells.places), 2 * radius_m, output_type="coo_matrix")
    pairs.data = 1 / (1 + (pairs.data / radius_m) ** WEIGHT_POWER)
    weight = pairs @ cells.picked.astype(float)
    weight[weight < 0.5] = np.nan
    velocity, sigma = weight / (pairs @ np.nan_to_num(1 / cells.velocity)), pairs @ np.nan_to_num(cells.sigma) / weight
    return replace(cells, velocity=velocity, sigma=sigma, places=places)


def _levelled(local: CurveSet, average: CurveSet, reference: Reference) -> CurveSet:
    """The group curves scaled so that their `average` is the reference's, as far up as the fundamental was seen."""
    mean = np.interp(local.frequency_hz, average.frequency_hz, average.velocity[0])
    model = reference.space.model(reference.best[None])
    scale = Predictor(local, reference.free_modes).of_models(model, mean[None])[0] / mean
    scaled = replace(local, velocity=scale * local.velocity, sigma=scale * local.sigma)
    seen = scaled.at_points(local.frequency_hz <= reference.curve.frequency_hz.max()).usable()
    return seen or scaled


def _doubted(curves: CurveSet, size_m: float) -> CurveSet:
    near_field = np.where(curves.group, NEAR_FIELD_GROUP, NEAR_FIELD_PHASE)
    error = np.hypot(MAP_ERROR, near_field * (curves.wavelength_m / size_m) ** 2)
    return replace(curves, sigma=np.hypot(curves.sigma, error * curves.velocity))


def _typical_phase(whole: CurveSet | None, windows: Windows | None) -> CurveSet | None:
    if windows and (local := windows.curves.fundamental().usable()):
        return deepened(local.typical(), whole)
    return (whole.fundamental().usable() or None) if whole else None


def _thinned(places: Array, most: int) -> Array:
    """Every n-th row and column of a grid, or every n-th cell of a line."""
    indices = np.round((places - places.min(axis=0)) / station_spacing(places)).astype(int)
    stride = 1
    while (kept := (indices % stride == indices.max(axis=0) % stride // 2).all(axis=1)).sum() > most:
        stride += 1
    return np.asarray(places[kept])


def _phase_curves(windows: Windows, places: Array) -> CurveSet:
    """For each place, the fundamental mode of the nearest window, if the place lies well inside it."""
    from scipy.spatial import KDTree

    distance_m, nearest = KDTree(windows.curves.places).query(places)
    curves, off_centre = windows.curves.fundamental()[nearest], (2 * distance_m / windows.length_m[nearest])[:, None]
    nearness = np.where(off_centre < 0.9, 1 - off_centre**2, np.nan)
    velocity = np.where(nearness > 0, curves.velocity, np.nan)
    return replace(curves, velocity=velocity, sigma=np.hypot(curves.sigma, WINDOW_ERROR * velocity / nearness))
