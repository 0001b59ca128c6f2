"""Phase velocities as tables, and curves as the files that Dinver and SWIP read."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.errors import GroundrollError
from ..export import Export, Row
from ..messages.dispersion import WHOLE, Curves, MopaSection, PhaseSection, SectionHeader, TwoStationCurves
from ..results import Results

if TYPE_CHECKING:
    from ...analysis.dispersion.picks import Picks

SECTION_COLUMNS = "frequency_hz", "x", "y", "velocity", "sigma"


def _curves(results: Results) -> list[tuple[Curves, "Picks"]]:
    """Every window with picks, in order of position, sampled as the settings ask."""
    from ...analysis.dispersion.picks import Picks

    step_m, frequency_hz = results.settings.dispersion.wavelength_step, results.settings.frequencies_hz
    curves = []
    for message in results.messages(Curves):
        picks = Picks.of(message.arrays)
        if step_m:
            picks = picks.at_wavelengths(step_m)
        elif frequency_hz:
            picks = picks.at_frequencies(np.array(frequency_hz))
        if len(picks):
            curves.append((message.header, picks))
    return sorted(curves, key=lambda curve: (curve[0].x, curve[0].y))


def _local(curves: list[tuple[Curves, "Picks"]]) -> list[tuple[Curves, "Picks"]]:
    """The local windows; the whole spread only where there are none."""
    return [curve for curve in curves if curve[0].key != WHOLE] or curves


def _curve_rows(results: Results) -> Iterator[Row]:
    for window, picks in _local(_curves(results)):
        columns = picks.mode, picks.frequency_hz.round(4), picks.velocity.round(2), picks.sigma.round(2)
        for row in zip(*(column.tolist() for column in columns), strict=True):
            yield window.x, window.y, *row


def _section_rows(kind: type[SectionHeader], results: Results) -> Iterator[Row]:
    if section := results.get(kind):
        frequency_hz, x, y, velocity, sigma = (section.arrays[name].tolist() for name in SECTION_COLUMNS)
        for row, cell in np.argwhere(np.isfinite(section.arrays["velocity"])).tolist():
            measured = round(velocity[row][cell], 2), round(sigma[row][cell], 2)
            yield round(frequency_hz[row], 4), x[cell], y[cell], *measured


def _path_rows(results: Results) -> Iterator[Row]:
    if curves := results.get(TwoStationCurves):
        arrays = curves.arrays
        paths = np.c_[arrays["first"], arrays["second"], arrays["azimuth_deg"]].round(2).tolist()
        for path, step in np.argwhere(np.isfinite(arrays["velocity"])).tolist():
            measured = (round(float(arrays[name][path, step]), 2) for name in ("velocity", "sigma"))
            yield *paths[path], int(arrays["sources"][path]), round(float(arrays["frequency_hz"][step]), 4), *measured


def _pvc_lines(picks: "Picks") -> list[str]:
    rows = zip(picks.frequency_hz, picks.velocity, picks.sigma, strict=True)
    return [f"{hz:.4f} {velocity:.2f} {sigma:.2f}" for hz, velocity, sigma in rows]


def _dinver_lines(picks: "Picks") -> list[str]:
    """Frequency, slowness, and the factor by which Geopsy 3 states an error."""
    share = np.minimum(picks.sigma / picks.velocity, 0.9)
    rows = zip(picks.frequency_hz, 1 / picks.velocity, (1 + share + 1 / (1 - share)) / 2, strict=True)
    return [f"{hz:.6g}\t{slowness:.8g}\t{factor:.8g}" for hz, slowness, factor in rows]


def _write_curves(lines: Callable[["Picks"], list[str]], results: Results, path: Path) -> Sequence[str]:
    """These formats hold one mode of one window. The named file gets the whole spread's; the rest go beside it."""
    curves = _curves(results)
    if not curves:
        raise GroundrollError("There are no picks to write. Look at the dispersion images with groundroll view.")
    window, picks = next((curve for curve in curves if curve[0].key == WHOLE), curves[len(curves) // 2])
    files = {path: picks.select(picks.mode == picks.mode[0])}
    held = f"mode {picks.mode[0]} of {'the whole spread' if window.key == WHOLE else f'the window at {window.key}'}"
    along_x = all(window.y == 0 for window, _ in curves)
    layout = None if along_x else results.layout()
    # SWIP finds a curve by a name that holds nothing but its place and mode.
    prefix = "" if path.suffix.lower() == ".pvc" else f"{path.stem}_"
    for window, picks in _local(curves):
        place = f"{window.x:.2f}" if along_x else f"{window.x:.2f}_{window.y:.2f}"
        if layout and layout.is_line:
            place = f"{layout.along(np.array([window.x, window.y])):.2f}"
        for mode in np.unique(picks.mode):
            files[path.with_name(f"{prefix}{place}.M{mode}{path.suffix}")] = picks.select(picks.mode == mode)
    for file, picks in files.items():
        file.write_text("\n".join(lines(picks)) + "\n", encoding="ascii")
    return [f"{path.name} holds {held}. Each window and mode has a file beside it, such as {list(files)[-1].name}."]


EXPORTS = [
    Export(
        "dispersion",
        "Phase velocity of each mode in each window; .pvc for SWIP, .txt for Dinver",
        (Curves,),
        ("x", "y", "mode", "frequency_hz", "velocity", "sigma"),
        _curve_rows,
        {".pvc": partial(_write_curves, _pvc_lines), ".txt": partial(_write_curves, _dinver_lines)},
    ),
    Export(
        "phase-section",
        "Local phase velocity along a line, by tomography",
        (PhaseSection,),
        SECTION_COLUMNS,
        partial(_section_rows, PhaseSection),
    ),
    Export(
        "mopa-section",
        "Local phase velocity along a line, by multi-offset phase analysis",
        (MopaSection,),
        SECTION_COLUMNS,
        partial(_section_rows, MopaSection),
    ),
    Export(
        "two-station",
        "Phase velocity between pairs of geophones in line with a source",
        (TwoStationCurves,),
        ("x1", "y1", "x2", "y2", "azimuth_deg", "sources", "frequency_hz", "velocity", "sigma"),
        _path_rows,
    ),
]
