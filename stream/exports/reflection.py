"""Reflection sections and their velocities, of the method that `reflection.method` names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...analysis.errors import GroundrollError
from ..export import Export, Row
from ..message import Message
from ..messages.reflection import ReflectionSection
from ..results import Results


@dataclass(frozen=True)
class Image:
    """A table of `fields` down `axis`. SEG-Y takes the first field, and each other one in a file beside it."""

    name: str
    summary: str
    axis: str
    fields: tuple[str, ...]
    columns: tuple[str, ...]

    def rows(self, results: Results) -> Iterator[Row]:
        return self._rows(self._section(results, results.settings.reflection.method))

    def write_segy(self, results: Results, path: Path, method: str | None = None) -> Sequence[str]:
        import textwrap

        from ...acquire.formats.segy import Ensemble, write_segy

        section = self._section(results, method or results.settings.reflection.method)
        arrays, warnings = section.arrays, []
        places = np.column_stack([arrays["x"], arrays["y"], np.zeros_like(arrays["x"])])
        for field in self.fields:
            label = field.replace("_", "-")
            target = path if field == self.fields[0] else path.with_stem(f"{path.stem}-{label}")
            traces = Ensemble(np.nan_to_num(arrays[field].T), float(arrays[self.axis][1]), 0.0, places)
            description = [f"{label}, {section.header.key} method", *textwrap.wrap(section.header.recipe, 72)]
            with target.open("wb") as file:
                warnings += write_segy(file, [traces], description, stacked=True, depth=self.axis == "depths_m")
        return list(dict.fromkeys(warnings))

    def _section(self, results: Results, method: str) -> Message[ReflectionSection]:
        section = results.get(ReflectionSection, method)
        if section is None or not section.arrays:
            raise GroundrollError(f"There is no {method} section. {section.header.note if section else ''}".strip())
        if self.fields[0] not in section.arrays:
            raise GroundrollError(
                "Densities need a table of velocity,density for this site. Give it to `groundroll reflect --density`."
            )
        return section

    def _rows(self, section: Message[ReflectionSection]) -> Iterator[Row]:
        arrays = section.arrays
        axis = arrays[self.axis].tolist()
        for column, (x, y) in enumerate(zip(arrays["x"].tolist(), arrays["y"].tolist(), strict=True)):
            values = (arrays[field][:, column].tolist() for field in self.fields)
            yield from ((x, *row, y) for row in zip(axis, *values, strict=True))


_VELOCITIES = ("rms_velocity", "interval_velocity")
IMAGES = [
    Image("section", "The stacked reflection section", "times_s", ("stack",), ("time_s", "amplitude")),
    Image(
        "velocities", "RMS and interval velocities of the reflections", "times_s", _VELOCITIES, ("time_s", *_VELOCITIES)
    ),
    Image("migrated", "The reflections migrated to depth", "depths_m", ("migrated",), ("depth", "amplitude")),
    Image("depth-section", "The stacked section in depth", "depths_m", ("depth_stack",), ("depth", "amplitude")),
    Image("density", "Density from the reflections' velocities", "depths_m", ("density",), ("depth", "density")),
]

EXPORTS = [
    Export(
        image.name,
        image.summary,
        (ReflectionSection,),
        ("x", *image.columns, "y"),
        image.rows,
        dict.fromkeys((".sgy", ".segy"), image.write_segy),
    )
    for image in IMAGES
]
