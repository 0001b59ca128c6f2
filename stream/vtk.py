"""Values on a curved grid as a legacy VTK file, which ParaView and most GIS and modelling tools open."""

from collections.abc import Mapping
from pathlib import Path

from ..analysis.arrays import Array


def write_structured_grid(path: Path, title: str, points: Array, values: Mapping[str, Array]) -> None:
    """`points` is (layers, rows, columns, 3) and each value (layers, rows, columns), NaN where unknown.

    The file is binary, since readers of the text form stop at a NaN; positions are doubles, for map coordinates.
    """
    layers, rows, columns, _ = points.shape
    count = layers * rows * columns
    with path.open("wb") as file:
        file.write(f"# vtk DataFile Version 3.0\n{title}\nBINARY\nDATASET STRUCTURED_GRID\n".encode("ascii"))
        file.write(f"DIMENSIONS {columns} {rows} {layers}\nPOINTS {count} double\n".encode("ascii"))
        file.write(points.astype(">f8").tobytes())
        file.write(f"\nPOINT_DATA {count}\nFIELD values {len(values)}\n".encode("ascii"))
        for name, array in values.items():
            file.write(f"{name} 1 {count} float\n".encode("ascii") + array.astype(">f4").tobytes() + b"\n")
