"""A survey's curves in the form that the inversions take, and the grid that their models are given on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.gather import Wave
from ...analysis.geometry import Layout
from ...analysis.inversion.curves import CurveSet
from ...analysis.inversion.maps import Windows
from ...analysis.inversion.swt import Paths
from ...analysis.inversion.volume import interpolation
from ..messages.dispersion import WHOLE, Curves, PhaseSection, TwoStationCurves
from ..messages.gathers import Spread
from ..messages.group_maps import GroupMap
from ..messages.inputs import Table
from ..results import Results
from .basis import CURVE_FILE
from .curve_files import read_picks

MOST_COLUMNS = 250_000


@dataclass(frozen=True, eq=False)
class Site:
    """`stations` (n, 3) are in the user's coordinates; the curves' places are in the frame of `layout`.

    whole    the curve of the whole spread
    windows  the local curves, with all their modes
    """

    results: Results
    layout: Layout
    stations: Array
    whole: CurveSet | None
    windows: Windows | None
    most_curves: int | None = None

    @classmethod
    def of(cls, results: Results, most_curves: int | None = None) -> Self:
        """With `most_curves`, a long survey's windows and section are thinned to about so many."""
        if files := sorted(key for key in results.headers(Table) if key.startswith(CURVE_FILE)):
            return cls._from_files(results, files)
        layout = results.layout()
        if layout is None:
            raise GroundrollError(
                "There is nothing to invert yet: no shot has been placed. Record or process some shots."
            )
        stations = np.unique(np.vstack([spread.arrays["receivers"] for spread in results.messages(Spread)]), axis=0)
        headers = results.headers(Curves)
        local = sorted(headers.keys() - {WHOLE}, key=lambda key: (headers[key].x, headers[key].y))
        whole, windows = (
            _windows(results, layout, keys) for keys in ([WHOLE], local[_thinning(len(local), most_curves)])
        )
        return cls(results, layout, stations, whole.curves if whole else None, windows, most_curves)

    @classmethod
    def _from_files(cls, results: Results, keys: list[str]) -> Self:
        rows = np.vstack([read_picks(*table) for key in keys if (table := results.table(key))])
        places, curve = np.unique(rows[:, :2], axis=0, return_inverse=True)
        if np.unique(np.unique(rows[:, :5], axis=0)[:, :2], axis=0, return_counts=True)[1].max(initial=0) < 3:
            raise GroundrollError("A curve needs picks at three frequencies or more, and there is none that has them.")
        layout = Layout.of(places, places) if len(places) > 1 else Layout(True, places[0], np.array([1.0, 0.0]), 1.0)
        picks = np.column_stack([curve.ravel(), rows[:, 2:]])
        curves = _usable(CurveSet.from_picks(results.settings.wave or "rayleigh", picks, _placed(layout, places)))
        stations = np.column_stack([places, np.zeros(len(places))])
        if curves is None or len(curves) == 1:
            return cls(results, layout, stations, curves, None)
        return cls(results, layout, stations, None, Windows(curves, np.full(len(curves), 2 * layout.spacing_m)))

    @cached_property
    def section(self) -> CurveSet | None:
        message = self.results.get(PhaseSection)
        if message is None or not message.arrays["velocity"].size:
            return None
        arrays, header = message.arrays, message.header
        places = np.column_stack([arrays["along_m"], np.zeros(len(arrays["along_m"]))])
        measured = arrays["frequency_hz"], arrays["velocity"].T, arrays["sigma"].T
        curves = CurveSet.on_points(header.wave, *measured, places, header.mode)
        return _usable(curves[_thinning(len(curves), self.most_curves)])

    @cached_property
    def cells(self) -> CurveSet | None:
        """The group curve of each cell of the maps."""
        message = self.results.get(GroupMap)
        if message is None or not message.header.frequencies_hz:
            return None
        arrays = message.arrays
        velocity, sigma = (arrays[name].reshape(len(arrays[name]), -1).T for name in ("velocity", "sigma"))
        places = self.layout.to_local(np.column_stack([arrays["x"].ravel(), arrays["y"].ravel()]))
        curves = CurveSet.on_points(message.header.wave, arrays["frequencies_hz"], velocity, sigma, places, group=True)
        return curves.usable(1) if _usable(curves) else None

    def paths(self) -> Paths:
        message = self.results.get(TwoStationCurves)
        if message and message.arrays["velocity"].size:
            arrays = message.arrays
            first, second = _placed(self.layout, arrays["first"]), _placed(self.layout, arrays["second"])
            measured = arrays["frequency_hz"], arrays["velocity"], arrays["sigma"]
            curves = CurveSet.on_points(message.header.wave, *measured, (first + second) / 2)
            if (kept := curves.picked.sum(axis=1) >= 3).sum() >= 3:
                return Paths(curves.usable(3), first[kept], second[kept])
        why = f" {message.header.note}" if message and message.header.note else ""
        raise GroundrollError(
            f"There are too few two-station curves for tomography.{why} "
            "It needs sources in line with pairs of geophones. Choose another --method."
        )

    def grid(self, places: Array, reach_m: float) -> tuple[Array, Array]:
        """Local positions (rows, columns, 2) no further apart than the geophones, and which of them are covered: all of
        a line, and what lies within `reach_m` of these places on an area."""
        from scipy.spatial import KDTree

        known = np.vstack([self.layout.to_local(self.stations), places])
        low, high = known.min(axis=0), known.max(axis=0)
        if self.layout.is_line:
            low[1] = high[1] = 0.0
        counts = np.ceil((high - low) / self.layout.spacing_m - 1e-6) + 1
        counts = np.ceil(counts / max(1.0, counts.prod() / MOST_COLUMNS) ** (1 if self.layout.is_line else 0.5))
        grid = np.stack(np.meshgrid(*map(np.linspace, low, high, counts.astype(int))), axis=-1)
        return grid, self.layout.is_line | (KDTree(places).query(grid)[0] <= reach_m)

    def elevation(self, grid: Array) -> Array:
        places, first = np.unique(_placed(self.layout, self.stations).round(3), axis=0, return_index=True)
        heights = interpolation(places, grid.reshape(-1, 2)) @ np.nan_to_num(self.stations[first, 2])
        return np.asarray(heights.reshape(grid.shape[:2]))


def _placed(layout: Layout, points: Array) -> Array:
    """In the local frame, and on the line if there is one."""
    return layout.to_local(points) * [1, not layout.is_line]


def _thinning(count: int, most: int | None) -> slice:
    return slice(None, None, max(1, -(-count // most)) if most else 1)


def _usable(curves: CurveSet) -> CurveSet | None:
    return curves.usable() or None


def _windows(results: Results, layout: Layout, keys: list[str]) -> Windows | None:
    wave: Wave = "rayleigh"
    rows: list[Array] = []
    places, lengths_m = [], []
    for message in filter(None, (results.get(Curves, key) for key in keys)):
        header, arrays = message.header, message.arrays
        if len(arrays["mode"]) >= 3:
            columns = [arrays[name] for name in ("mode", "frequency_hz", "velocity", "sigma")]
            rows.append(np.column_stack([np.tile([len(rows), 0], (len(columns[0]), 1)), *columns]))
            wave = header.wave
            places.append([header.x, header.y])
            lengths_m.append(header.length_m)
    if not rows:
        return None
    curves = CurveSet.from_picks(wave, np.vstack(rows), _placed(layout, np.array(places)))
    order = np.lexsort(curves.places.T)
    order = order[curves.picked[order].sum(axis=1) >= 3]
    return Windows(curves[order].usable(), np.array(lengths_m)[order]) if len(order) else None
