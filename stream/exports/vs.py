"""Vs at depth, and what follows from it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ..export import Export, Row
from ..message import H, Message
from ..messages.vs import VsCheckerboard, VsComparison, VsFit, VsModel
from ..results import Results
from ..vtk import write_structured_grid


def _found(results: Results, kind: type[H]) -> Message[H]:
    if message := results.get(kind):
        return message
    raise GroundrollError("The model is being made anew, for shots or settings that have just changed. Try again.")


def _volume(results: Results) -> dict[str, Array]:
    """Everything on the model's grid as (rows, columns, depths), with `depth` and each sample's `elevation`."""
    from ...analysis.inversion.vs30 import INTERVAL

    arrays = _found(results, VsModel).arrays
    values = {name: np.moveaxis(arrays[name], 0, -1).astype(float) for name in _BY_DEPTH}
    values |= {"x": arrays["x"][..., None], "y": arrays["y"][..., None], "depth": arrays["depth_m"].astype(float)}
    factor = np.exp(INTERVAL * values["average_sigma"] / values["average_vs"])
    values |= {"low": values["average_vs"] / factor, "high": values["average_vs"] * factor}
    values["elevation"] = arrays["elevation"][..., None] - values["depth"]
    return dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))


_BY_DEPTH = "vs", "sigma", "vp", "poisson", "average_vs", "average_sigma"
_DECIMALS = {"x": 3, "y": 3, "elevation": 3, "poisson": 3, "frequency_hz": 4}


def _table(columns: Sequence[str], values: Mapping[str, Array], kept: Array) -> Iterator[Row]:
    return zip(*(values[name][kept].round(_DECIMALS.get(name, 2)).tolist() for name in columns), strict=True)


def _volume_rows(columns: Sequence[str], results: Results) -> Iterator[Row]:
    values = _volume(results)
    for row in range(len(values["vs"])):
        yield from _table(columns, {name: values[name][row] for name in columns}, np.isfinite(values["vs"][row]))


def _vs30_rows(results: Results) -> Iterator[Row]:
    from ...analysis.inversion.vs30 import DEPTH_M, EUROCODE_8, NEHRP, site_class

    values = {name: array.astype(float) for name, array in _found(results, VsModel).arrays.items()}
    columns = "x", "y", "vs30", "vs30_low", "vs30_high", "investigation_m"
    for row in _table(columns, values, np.isfinite(values["vs30"])):
        low, high, measured_m = np.array(row[3:], float)
        classes = (site_class(low, high, code) for code in (NEHRP, EUROCODE_8))
        yield *row, "yes" if measured_m < DEPTH_M else "no", *classes


def _fit_rows(results: Results) -> Iterator[Row]:
    fit = _found(results, VsFit).arrays
    values = {**fit, "x": fit["x"][fit["curve"]], "y": fit["y"][fit["curve"]]}
    values["residual"] = fit["observed"] - fit["predicted"]
    numbers = _table([name for name in _FIT_COLUMNS if name != "kind"], values, np.full(len(fit["curve"]), True))
    for group, (x, y, *rest) in zip(fit["group"], numbers, strict=True):
        yield x, y, "group" if group else "phase", *rest


def _difference_rows(results: Results) -> Iterator[Row]:
    message = _found(results, VsComparison)
    edges_m, total, quartiles = (message.arrays[name].round(2).tolist() for name in ("edges_m", "total", "quartiles"))
    for index, pair in enumerate(message.header.pairs):
        for column, name in enumerate(("vs", "vp")):
            for band, spread in enumerate(quartiles[index][column]):
                yield *pair, name, total[index][column], edges_m[band], edges_m[band + 1], *spread


def _checkerboard_rows(results: Results) -> Iterator[Row]:
    test = _found(results, VsCheckerboard).arrays
    columns = test["x"][:, None], test["y"][:, None], test["depth_m"], test["given"], test["recovered"]
    values = dict(zip(_CHECKER_COLUMNS, np.broadcast_arrays(*columns), strict=True))
    return _table(_CHECKER_COLUMNS, values, np.isfinite(test["given"]))


def _write_geopsy(results: Results, path: Path) -> Sequence[str]:
    from ...acquire.geopsy import model_text
    from ...analysis.modes import LayeredModel

    arrays = _found(results, VsModel).arrays
    with path.open("w", encoding="ascii", newline="\n") as file:
        for number, (layers, x, y) in enumerate(
            zip(arrays["layers"], arrays["profile_x"], arrays["profile_y"], strict=True), 1
        ):
            distance = np.where(np.isfinite(arrays["misfit"]), np.hypot(arrays["x"] - x, arrays["y"] - y), np.inf)
            misfit, depth_m = (arrays[name].flat[distance.argmin()] for name in ("misfit", "investigation_m"))
            remark = f"x={x:.3f} y={y:.3f} depth_of_investigation={depth_m:.1f}"
            file.write(model_text(LayeredModel.from_table(layers), number, misfit, remark))
    return []


def _write_vtk(results: Results, path: Path) -> Sequence[str]:
    values = {name: np.moveaxis(array, -1, 0)[::-1] for name, array in _volume(results).items()}
    points = np.stack([values["x"], values["y"], values["elevation"]], axis=-1)
    shown = {name: values[name] for name in ("vs", "sigma", "vp", "poisson", "depth")}
    write_structured_grid(path, "Groundroll Vs model, in metres and m/s", points, shown)
    return []


def _by_depth(name: str, summary: str, *columns: str) -> Export:
    columns = "x", "y", "depth", *columns
    writers = {".txt": _write_geopsy, ".model": _write_geopsy, ".vtk": _write_vtk} if name == "vs" else {}
    return Export(name, summary, (VsModel,), columns, partial(_volume_rows, columns), writers)


_FIT_COLUMNS = "x", "y", "kind", "mode", "frequency_hz", "observed", "sigma", "predicted", "residual", "fitted_mode"
_CHECKER_COLUMNS = "x", "y", "depth", "given_percent", "recovered_percent"

EXPORTS = [
    _by_depth("vs", "Vs at depth, by the method last used; .txt or .model for Geopsy", "vs", "sigma", "vp"),
    _by_depth("vs-average", "Time-average Vs down to each depth, with its 90 % interval", "average_vs", "low", "high"),
    _by_depth("poisson", "Poisson's ratio, with Vs and Vp, under the topography", "elevation", "vs", "vp", "poisson"),
    Export(
        "vs30",
        "Vs30 with its 90 % interval, and the site class",
        (VsModel,),
        ("x", "y", "vs30", "low", "high", "investigation_depth", "extrapolated", "site_class", "ground_type"),
        _vs30_rows,
    ),
    Export("vs-fit", "The inverted curves beside the model's, and the residuals", (VsFit,), _FIT_COLUMNS, _fit_rows),
    Export(
        "vs-difference",
        "By how many per cent the inversion methods differ",
        (VsComparison,),
        (
            "first",
            "second",
            "velocity",
            "total",
            "from_depth",
            "to_depth",
            "lower_quartile",
            "median",
            "upper_quartile",
        ),
        _difference_rows,
    ),
    Export(
        "checkerboard",
        "What two-station tomography recovers of a checkerboard",
        (VsCheckerboard,),
        _CHECKER_COLUMNS,
        _checkerboard_rows,
    ),
]
