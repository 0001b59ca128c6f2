"""Layered models as Geopsy's text: the number of layers, then thickness, Vp, Vs and density of each, in SI units."""

import math
import re
from collections.abc import Iterator

import numpy as np

from ..analysis.errors import GroundrollError
from ..analysis.modes import GradedModel, LayeredModel
from ..analysis.modes.model import LEAST_VP_OVER_VS
from .tables import decode_text

MOST_LAYERS = 2000
# Nothing on Earth is faster, and no soil slower; a model beyond these is in other units.
SLOWEST, FASTEST = 5.0, 20_000.0
_ROW = "thickness, Vp, Vs and density"


def read_models(file: str, content: bytes) -> list[GradedModel]:
    """Every model in a file, in order. `file` is its name, for messages.

    Two more numbers in a row are Geopsy's Qp and Qs, which do not bear on velocities. Three more are Vp, Vs and density
    at the layer's bottom, to which it changes linearly.
    """
    lines = _lines(file, content)
    models: list[GradedModel] = []
    for number, cells in lines:
        if len(cells) != 1 or not (cells[0].is_integer() and 1 <= cells[0] <= MOST_LAYERS):
            raise _error(
                file, number, f"a model must begin with its number of layers, 1 to {MOST_LAYERS}, on a line alone"
            )
        count = int(cells[0])
        rows = [_layer(file, *line, index == count - 1) for index, line in zip(range(count), lines, strict=False)]
        if len(rows) < count:
            raise _error(
                file, number, f"model {len(models) + 1} should have {count} layers, but the file ends after {len(rows)}"
            )
        thickness_m, *values = np.array(rows).T
        top = LayeredModel(thickness_m, *values[:3])
        models.append(
            GradedModel(top, top if np.array_equal(values[:3], values[3:]) else LayeredModel(thickness_m, *values[3:]))
        )
    if not models:
        raise GroundrollError(f"{file} holds no model. Write the number of layers, then a row of {_ROW} for each.")
    return models


def model_text(model: LayeredModel, number: int, misfit: float, remark: str = "") -> str:
    """One model, under the comment by which Geopsy and swprepost know it."""
    rows = np.column_stack([model.thickness_m, model.vp, model.vs, model.density])
    lines = [*([f"# {remark}"] if remark else []), f"# Layered model {number}: value={misfit:.4f}", str(len(rows))]
    return "\n".join(lines + [" ".join(f"{value:.7g}" for value in row) for row in rows]) + "\n"


def _lines(file: str, content: bytes) -> Iterator[tuple[int, list[float]]]:
    text = decode_text(content)
    if "\0" in text:
        raise GroundrollError(f"{file} is not a text file. Save the models as Geopsy's text.")
    for number, line in enumerate(text.splitlines(), 1):
        line = line.partition("#")[0].strip()
        # Commas are decimal where blanks or semicolons already part the numbers.
        is_decimal = re.search(r"\d[\s;]+\d", line) and "." not in line
        words = re.findall(r"[^\s;,]+", line.replace(",", ".") if is_decimal else line)
        try:
            if words:
                yield number, [float(word) for word in words]
        except ValueError:
            raise _error(file, number, f"{line[:40]!r} is not a row of numbers") from None


def _layer(file: str, number: int, cells: list[float], is_last: bool) -> list[float]:
    """Thickness, then Vp, Vs and density at the top and at the bottom."""
    if len(cells) not in (4, 6, 7):
        raise _error(
            file, number, f"a layer needs {_ROW}, but this row has {len(cells)} number{'s' * (len(cells) > 1)}"
        )
    row = cells if len(cells) == 7 else cells[:4] + cells[1:4]
    if not (all(map(math.isfinite, row)) and 0 <= row[0] < 1e7):
        raise _error(file, number, "every value must be a finite number, and a thickness must not be negative")
    if is_last and row[1:4] != row[4:]:
        raise _error(file, number, "the half-space cannot have a gradient")
    for vp, vs, density in (row[1:4], row[4:]):
        if not (min(vp, vs) >= SLOWEST and max(vp, vs) <= FASTEST and 0 < density < 1e5):
            raise _error(
                file, number, f"velocities must be in m/s, from {SLOWEST:g} to {FASTEST:g}, and density positive"
            )
        if vp <= LEAST_VP_OVER_VS * vs:
            raise _error(file, number, f"Vp must exceed {LEAST_VP_OVER_VS:.3f} times Vs. The order is {_ROW}")
    return row


def _error(file: str, line: int, cause: str) -> GroundrollError:
    return GroundrollError(f"{file}, line {line}: {cause}.")
