"""The tables `picks` and `group-map`, picks for pyGIMLi, and maps for a GIS."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.geometry import Layout
from .. import gis
from ..export import Export, Row
from ..messages.group_maps import GroupMap, Picks
from ..results import Results


def _accepted(results: Results) -> Iterator[Array]:
    """For each stack, rows of source x, y, z, receiver x, y, z, frequency, time and sigma."""
    for message in results.messages(Picks):
        arrays = message.arrays
        trace, band = np.nonzero(arrays["status"].T == 0)
        measured = arrays["frequencies_hz"][band], arrays["time_s"][band, trace], arrays["sigma_s"][band, trace]
        yield np.column_stack([np.tile(message.header.source, (len(trace), 1)), arrays["receivers"][trace], *measured])


def _pick_rows(results: Results) -> Iterator[Row]:
    for picks in _accepted(results):
        picks[:, 7:] = picks[:, 7:].round(6)
        yield from picks[:, [0, 1, 3, 4, 6, 7, 8]].tolist()


def _map_rows(results: Results) -> Iterator[Row]:
    if (message := results.get(GroupMap)) and message.header.frequencies_hz:
        arrays = message.arrays
        x, y = arrays["x"].ravel().tolist(), arrays["y"].ravel().tolist()
        for band, frequency in enumerate(message.header.frequencies_hz):
            velocity, sigma = (
                arrays[name][band].astype(float).round(2).ravel().tolist() for name in ("velocity", "sigma")
            )
            yield from zip(
                [frequency] * len(x), x, y, velocity, sigma, arrays["rays"][band].ravel().tolist(), strict=True
            )


def _nothing_to_write(results: Results) -> GroundrollError:
    header = results.header(GroupMap)
    return GroundrollError(f"Nothing was written. {header.note if header else 'The survey has no usable shot yet.'}")


def _write_sgt(results: Results, path: Path) -> Sequence[str]:
    """pyGIMLi's unified data format, a file for each frequency."""
    by_frequency = defaultdict(list)
    for picks in _accepted(results):
        for frequency in np.unique(picks[:, 6]):
            by_frequency[frequency].append(picks[picks[:, 6] == frequency])
    group_map = results.get(GroupMap)
    if not (by_frequency and group_map and group_map.arrays):
        raise _nothing_to_write(results)
    layout = Layout.of(group_map.arrays["sources"], group_map.arrays["receivers"])
    files = [path.with_stem(f"{path.stem}_{frequency:g}Hz") for frequency in sorted(by_frequency)]
    for file, frequency in zip(files if len(files) > 1 else [path], sorted(by_frequency), strict=True):
        _write_one_sgt(file, np.vstack(by_frequency[frequency]), layout)
    if len(files) == 1:
        return []
    return [f"An .sgt file holds one frequency, so there are {len(files)}: {files[0].name} to {files[-1].name}."]


def _write_one_sgt(path: Path, picks: Array, layout: Layout) -> None:
    ends = np.vstack([picks[:, :3], picks[:, 3:6]])
    if layout.is_line:
        # pyGIMLi takes a profile as distance and elevation. A line along x keeps the user's own x.
        along_m = ends[:, 0] if abs(layout.direction[1]) < 1e-9 else layout.along(ends)
        ends = np.column_stack([along_m, ends[:, 2], np.zeros(len(ends))])
    # A shot at a geophone is that sensor, even if their elevations were given differently.
    place = ends[:, : 1 if layout.is_line else 2].round(2) + 0.0
    _, first, number = np.unique(place, axis=0, return_index=True, return_inverse=True)
    rows = np.column_stack([number.reshape(2, -1).T + 1, picks[:, 7:]])
    with path.open("w", encoding="utf-8", newline="\n") as file:
        np.savetxt(file, ends[first], "%.3f", header=f"{len(first)}\n# x y z", comments="")
        np.savetxt(file, rows, "%d %d %.6f %.6f", header=f"{len(rows)}\n# s g t err", comments="")


def _write_map(results: Results, path: Path) -> Sequence[str]:
    from ..placement import Placement

    message = results.get(GroupMap)
    if message is None or not message.header.frequencies_hz:
        raise _nothing_to_write(results)
    arrays = message.arrays
    layers = {
        f"{name}_{frequency:g}Hz": np.where(arrays["rays"][band] > 0, arrays[name][band], np.nan)
        for name in ("velocity", "sigma", "rays")
        for band, frequency in enumerate(message.header.frequencies_hz)
    }
    return gis.write_grids(path, arrays["x"], arrays["y"], layers, Placement.of(results).crs)


EXPORTS = [
    Export(
        "picks",
        "Accepted group times",
        (Picks,),
        ("source_x", "source_y", "receiver_x", "receiver_y", "frequency_hz", "time_s", "sigma_s"),
        _pick_rows,
        {".sgt": _write_sgt},
    ),
    Export(
        "group-map",
        "Group velocity at each frequency",
        (GroupMap,),
        ("frequency_hz", "x", "y", "velocity", "sigma", "rays"),
        _map_rows,
        dict.fromkeys(gis.ENDINGS, _write_map),
    ),
]
