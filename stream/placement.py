"""A survey's geometry settings and tables, applied to its records."""

from typing import Self

import numpy as np

from ..acquire.record import Record
from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError
from ..analysis.geometry import Geometry
from .results import Results


class Placement:
    def __init__(self, stations: list[list[str]], shots: list[list[str]]) -> None:
        self._stations = np.array([[*map(float, row[1:4]), 0, 0][:3] for row in stations])
        self._shots = {row[0]: np.array([*map(float, row[1:4]), 0, 0][:3]) for row in shots}

    @classmethod
    def of(cls, results: Results) -> Self:
        tables = [results.table(f"geometry.{name}") for name in ("stations", "shots")]
        return cls(*([line.split(",") for line in table[1].decode().split()[1:]] if table else [] for table in tables))

    def components(self, record: Record) -> str:
        """One letter for each of the record's channels, or nothing."""
        return record.components

    def place(
        self, record: Record, file: str, part: int, geophones: Array, source: Array | None = None
    ) -> tuple[Array, Geometry]:
        """The rows to keep among `geophones`, and where they and the source stand."""
        receivers = self._stations if len(self._stations) else record.receivers
        source = self._shots.get(file, record.source) if source is None else source
        if receivers is None or source is None or len(receivers) <= geophones.max():
            raise GroundrollError("Positions are missing. Give --stations and --shots.")
        return geophones, Geometry(source, receivers[geophones])
