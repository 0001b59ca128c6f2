"""The messages that inversions become."""

import itertools
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ...analysis.inversion import vs30
from ...analysis.inversion.swt import Checkerboard
from ...analysis.inversion.volume import Volume, difference, total_difference
from ..message import Message
from ..messages.vs import Vs30, VsCheckerboard, VsComparison, VsFit, VsHeader
from .methods import Inverted
from .site import Site

V = TypeVar("V", bound=VsHeader)

# A model that meets fewer of its picks than this within their sigma is remarked on.
FEW_WITHIN = 0.4
DEPTH_BANDS = 4


def model_message(kind: type[V], basis: str, site: Site, inverted: Inverted) -> Message[V]:
    profiles, volume, layout = inverted.profiles, inverted.volume, site.layout
    misfit = float(np.sqrt(np.mean(profiles.misfit**2)))
    within = float(np.mean(np.abs(profiles.curves.residuals(profiles.predicted)[profiles.curves.picked]) <= 1))
    header = kind(
        basis=basis,
        method=inverted.method,
        is_line=layout.is_line,
        wave=profiles.curves.wave,
        curves=len(profiles.curves),
        depth_m=float(np.nanmedian(volume.investigation_m)),
        misfit=misfit,
        within=within,
        vs30=_site_vs30(volume),
        choices=profiles.choices,
        note="" if within >= FEW_WITHIN else "The model misses its curves: check the picks' modes, and any bounds.",
    )
    x, y = np.moveaxis(layout.to_user(inverted.grid).round(3), -1, 0)
    profile_x, profile_y = layout.to_user(profiles.places).round(3).T
    along_m = inverted.grid[0, :, 0] - (0 if layout.is_line else inverted.grid[0, 0, 0])
    arrays = {name: values.astype(np.float32) for name, values in vars(volume).items()}
    arrays |= {"x": x, "y": y, "elevation": site.elevation(inverted.grid), "along_m": along_m}
    return Message(header, arrays | {"layers": profiles.models.table, "profile_x": profile_x, "profile_y": profile_y})


def fit_message(basis: str, site: Site, inverted: Inverted) -> Message[VsFit]:
    profiles, curves = inverted.profiles, inverted.profiles.curves
    curve, point = np.nonzero(curves.picked)
    x, y = site.layout.to_user(curves.places).round(3).T
    arrays = {"x": x, "y": y, "along_m": curves.places[:, 0], "misfit": profiles.misfit, "curve": curve}
    arrays |= {"mode": curves.mode[point], "group": curves.group[point], "frequency_hz": curves.frequency_hz[point]}
    measured = {"observed": curves.velocity, "sigma": curves.error * curves.velocity}
    answers = {"predicted": profiles.predicted, "fitted_mode": profiles.mode}
    arrays |= {name: values[curve, point] for name, values in (measured | answers).items()}
    return Message(VsFit(basis=basis, method=inverted.method), arrays)


def comparison_message(basis: str, site: Site, found: Mapping[str, Inverted], note: str) -> Message[VsComparison]:
    """The methods are compared on the first one's grid, wherever both of a pair have a value."""
    from scipy.spatial import KDTree

    grid = next(iter(found.values())).grid
    volumes = {
        method: Volume.of(one.profiles, grid, KDTree(one.grid[one.covered]).query(grid)[0] <= site.layout.spacing_m)
        for method, one in found.items()
    }
    edges_m = np.linspace(0, min(volume.depth_m[-1] for volume in volumes.values()), DEPTH_BANDS + 1)
    pairs = tuple(itertools.combinations(volumes, 2))
    total, quartiles = np.empty((len(pairs), 2)), np.full((len(pairs), 2, DEPTH_BANDS, 3), np.nan)
    for (index, pair), (column, name) in itertools.product(enumerate(pairs), enumerate(("vs", "vp"))):
        depth_m = min((volumes[method].depth_m for method in pair), key=len)
        first, second = (getattr(volumes[method], name)[: len(depth_m)] for method in pair)
        total[index, column], relative = total_difference(first, second, depth_m), 100 * difference(first, second)
        for band, (top_m, bottom_m) in enumerate(itertools.pairwise(edges_m)):
            if np.isfinite(inside := relative[(depth_m >= top_m) & (depth_m <= bottom_m)]).any():
                quartiles[index, column, band] = np.nanpercentile(inside, [25, 50, 75])
    arrays = {"total": total, "quartiles": quartiles, "edges_m": edges_m}
    return Message(VsComparison(basis=basis, pairs=pairs, note=note), arrays)


def checkerboard_message(basis: str, site: Site, test: Checkerboard) -> Message[VsCheckerboard]:
    x, y = site.layout.to_user(test.places).round(3).T
    sizes = np.linalg.norm(test.given, axis=0) * np.linalg.norm(test.recovered, axis=0)
    correlation = (test.given * test.recovered).sum(axis=0) / np.maximum(sizes, 1e-12)
    arrays = {"x": x, "y": y, "depth_m": test.depth_m, "given": 100 * test.given, "recovered": 100 * test.recovered}
    return Message(VsCheckerboard(basis=basis, square_m=test.square_m), arrays | {"correlation": correlation})


def _site_vs30(volume: Volume) -> Vs30:
    """Medians over the site. Its places share their errors, so the interval is a typical place's, not narrower."""
    values = volume.vs30, volume.vs30_low, volume.vs30_high, volume.investigation_m
    velocity, low, high, measured_m = (float(np.nanmedian(value)) for value in values)
    return Vs30(
        velocity=velocity,
        low=low,
        high=high,
        measured_m=measured_m,
        extrapolated=measured_m < vs30.DEPTH_M,
        site_class=vs30.site_class(low, high, vs30.NEHRP),
        ground_type=vs30.site_class(low, high, vs30.EUROCODE_8),
    )
