"""Dispersion curves from the user's files: tables with headings, SWIP's .pvc and Dinver's text targets."""

import re

import numpy as np

from ...acquire.record import FOOT_M
from ...acquire.tables import Column, read_table
from ...acquire.tables.table import TableError, TextTable
from ...analysis.arrays import Array

# The error of a pick that comes without one.
ASSUMED_ERROR = 0.03
SLOWEST, FASTEST = 5.0, 20_000.0
MOST_MODE = 20


def optional_columns(**aliases: str) -> list[Column]:
    return [Column(name, others, required=False) for name, others in aliases.items()]


_COLUMNS = optional_columns(
    frequency_hz="frequency freq f",
    wavelength="lambda",
    period="",
    velocity="phase_velocity c_mean c v vr vph speed",
    group_velocity="group u vg",
    slowness="",
    sigma="error std stddev deviation uncertainty velstd",
    low="c_low lower",
    high="c_up upper",
    mode="",
    x="xmid easting",
    y="northing",
    model="",
)
_UNHEADED = "frequency_hz velocity", "frequency_hz velocity sigma", "frequency_hz velocity sigma weight"
_SPEED_UNITS = {"kms": 1000.0, "fts": FOOT_M, "fps": FOOT_M}
# SWIP names a curve by its place and mode, as in 24.00.M1.pvc.
_NAMED = re.compile(r"(?:(-?\d+(?:\.\d+)?)(?:_(-?\d+(?:\.\d+)?))?)?\.M(\d+)\.\w+$", re.IGNORECASE)


def read_picks(file: str, content: bytes) -> Array:
    """Rows of x, y, group (0 or 1), mode, frequency, velocity and sigma. Raises `TableError`."""
    table = read_table(file, content, _COLUMNS, _UNHEADED)
    if not len(table):
        raise TableError(file, None, "it has headings, but no picks.")
    velocity, sigma = _velocities(table)
    frequency_hz = _frequencies(table, velocity)
    named = _NAMED.search(file)
    x, y, mode = (float(part or 0) for part in named.groups()) if named else (0.0, 0.0, 0.0)
    modes, known = table.numbers("mode", mode), np.isfinite(velocity)
    check(
        table,
        ~known | ((velocity >= SLOWEST) & (velocity <= FASTEST)),
        f"the velocity must be in m/s, from {SLOWEST:g} to {FASTEST:g}.",
    )
    check(
        table,
        ~known | ((frequency_hz >= 1e-3) & (frequency_hz <= 1e5)),
        "the frequency must be from 0.001 to 100,000 Hz.",
    )
    check(table, ~(sigma < 0), "the error must not be negative.")
    check(table, np.isin(modes, range(MOST_MODE + 1)), f"the mode must be a whole number from 0 to {MOST_MODE}.")
    check(
        table,
        table.numbers("model", 1) == table.numbers("model", 1)[:1],
        "a second model begins. Keep the rows of one.",
    )
    sigma = np.where(sigma > 0, sigma, ASSUMED_ERROR * velocity)
    group = np.full(len(table), "velocity" not in table and "group_velocity" in table)
    places = table.lengths_m("x", empty=x), table.lengths_m("y", empty=y)
    return np.column_stack([*places, group, modes, frequency_hz, velocity, sigma])[known]


def check(table: TextTable, holds: Array, cause: str) -> None:
    """Raise an error about the first row for which something does not hold."""
    if not holds.all():
        raise table.error(int(np.argwhere(~holds)[0, 0]), cause)


def speeds(table: TextTable, column: str, like: str = "") -> Array:
    """In m/s, by the unit in the heading, else by that of the column `like`. NaN where a cell is empty."""
    return table.numbers(column, np.nan) * _SPEED_UNITS.get(table.units.get(column) or table.units.get(like, ""), 1.0)


def _velocities(table: TextTable) -> tuple[Array, Array]:
    name = next((name for name in ("velocity", "group_velocity", "slowness") if name in table), None)
    if name is None:
        raise TableError(
            table.file, None, "there is no column of velocities. Head the columns frequency_hz,velocity,sigma."
        )
    values, sigma = speeds(table, name), speeds(table, "sigma", name)
    if name == "slowness" or (not table.units and (values < 1 / SLOWEST).all()):
        check(table, ~(values <= 0), "the slowness must be positive.")
        # Geopsy 3 states an error as a factor, (1 + c + 1 / (1 - c)) / 2; earlier ones as a slowness.
        share = np.where(sigma >= 1, sigma - np.sqrt((sigma - 1) ** 2 + 1), sigma / values)
        return 1 / values, share / values
    if "sigma" not in table:
        sigma = (speeds(table, "high", name) - speeds(table, "low", name)) / 2
    return values, sigma


def _frequencies(table: TextTable, velocity: Array) -> Array:
    if "frequency_hz" in table:
        return table.numbers("frequency_hz")
    with np.errstate(divide="ignore"):
        if "period" in table:
            return 1 / table.numbers("period")
        if "wavelength" in table:
            return np.asarray(velocity / table.lengths_m("wavelength"))
    raise TableError(
        table.file, None, "there is no column of frequencies. Head the columns frequency_hz,velocity,sigma."
    )
