"""Writes down what a simulated survey really was, in tables that can be set beside the product's exports."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np
import tomlkit

from ..analysis.arrays import Array
from ..analysis.geometry import Layout
from .crew import SavedFile
from .scenario import Scenario

MAP_FREQUENCIES = 12
MAX_MAP_NODES = 64
DEPTHS_M = (0.5, 1, 2, 3, 5, 8, 12, 20, 30, 50, 80, 120)


class TruthFolder:
    """The ground's tables are written at once; those of records and channels grow with each file."""

    def __init__(self, scenario: Scenario, path: Path, with_records: bool = True) -> None:
        self._path = path
        path.mkdir(parents=True, exist_ok=True)
        (path / "scenario.toml").write_text(tomlkit.dumps(_without_blanks(msgspec.to_builtins(scenario))), "utf-8")
        if with_records:
            self._write("records", [("file", "fault", "late_s", "source_x", "source_y", "blows")])
            self._write("channels", [("file", "channel", "flag")])
        self._write_ground(scenario)

    def add(self, file: SavedFile) -> None:
        truth = file.shot.truth
        faults = [fault.kind for fault in truth.faults if fault.affects != "channel" and fault.kind != "copy"]
        named = "copy" if file.copy_of else ";".join(faults) or "none"
        row = (file.name, named, round(truth.late_s, 6), *truth.source[:2].round(3), file.shot.record.blows)
        self._write("records", [row], "a")
        self._write("channels", [(file.name, one, flag) for one, flags in truth.flags.items() for flag in flags], "a")

    def _write_ground(self, scenario: Scenario) -> None:
        ground, receivers = scenario.ground, np.vstack([spread.receivers for spread in scenario.spreads])
        layout = Layout.of(scenario.points, receivers)
        nodes = _nodes(layout, np.vstack([scenario.points, receivers]))
        aperture_m = max(float(np.ptp(scenario.spreads[0].receivers, axis=0).max()), 6 * layout.spacing_m)
        frequencies = _resolved_hz(scenario, 2 * layout.spacing_m, aperture_m / 2)
        for name, velocity in (("group-map", ground.group_velocity), ("phase-section", ground.phase_velocity)):
            rows = (
                (hz, x, y, value)
                for x, y, hz, value in _cells(nodes, frequencies, velocity(nodes, frequencies, scenario.wave))
            )
            self._write(name, [("frequency_hz", "x", "y", "velocity"), *sorted(rows)])
        if ground.layers:
            depths = np.array([depth for depth in DEPTHS_M if depth <= aperture_m / 3])
            self._write("vs", [("x", "y", "depth", "vs"), *_cells(nodes, depths, ground.vs(nodes, depths))])

    def _write(self, name: str, rows: Iterable[Sequence[object]], mode: str = "w") -> None:
        with (self._path / f"{name}.csv").open(mode, encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)


def _nodes(layout: Layout, places: Array) -> Array:
    """Half a geophone spacing apart, over the whole site."""
    local = layout.to_local(places)
    low, high = local.min(axis=0), local.max(axis=0)
    counts = np.ceil(2 * (high - low) / layout.spacing_m).astype(int) + 1
    if layout.is_line:
        return layout.on_line(np.linspace(low[0], high[0], min(counts[0], MAX_MAP_NODES**2)))
    axes = [np.linspace(low[axis], high[axis], min(counts[axis], MAX_MAP_NODES)) for axis in (0, 1)]
    return layout.to_user(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))


def _resolved_hz(scenario: Scenario, shortest_m: float, longest_m: float) -> Array:
    """Whole frequencies whose wavelengths the spread can measure."""
    trial = np.arange(1.0, 151.0)
    wavelengths = 1 / (scenario.ground.modes(scenario.wave, trial, 1).slowness[0, 0] * trial)
    low_hz, high_hz = (trial[np.abs(wavelengths - length).argmin()] for length in (longest_m, shortest_m))
    return np.unique(np.geomspace(low_hz, high_hz, MAP_FREQUENCIES).round())


def _cells(nodes: Array, axis: Array, values: Array) -> Iterator[tuple[float, float, float, float]]:
    for (x, y), row in zip(nodes.round(3).tolist(), values.round(1).tolist(), strict=True):
        yield from ((x, y, step, value) for step, value in zip(axis.tolist(), row, strict=True) if np.isfinite(value))


def _without_blanks(value: dict[str, object]) -> dict[str, object]:
    """TOML has no way to say None."""

    def cleaned(item: object) -> object:
        if isinstance(item, dict):
            return _without_blanks(item)
        return [cleaned(one) for one in item] if isinstance(item, list | tuple) else item

    return {key: cleaned(item) for key, item in value.items() if item is not None}
