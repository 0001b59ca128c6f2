"""The report's tables, as plain text. The template escapes it."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from ...analysis.geometry import distinct_places
from ...stream.messages.advice import Advice
from ...stream.messages.gathers import Blow, Spread, Stacked
from ...stream.messages.inputs import Arrival, Decided
from ...stream.messages.reflection import ReflectionSection
from ...stream.messages.verdict import Verdict
from ...stream.reflection.picks import central_panel, layers_at
from ...stream.results import Results
from ...stream.settings_file import all_settings
from ..missing import counted, place_names, some_of
from ..summary import USABLE, outcomes

_OUTCOMES = {"accept": "accepted", "reject": "rejected", "no-geometry": "no positions"}


@dataclass(frozen=True)
class Table:
    """A heading that ends in a space is that of a column of numbers. `marked` rows need attention."""

    title: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    marked: frozenset[int] = frozenset()


def facts(results: Results) -> list[tuple[str, str]]:
    """The survey at a glance."""
    blows, stacks = list(results.headers(Blow).values()), list(results.headers(Stacked).values())
    counts = Counter(_OUTCOMES.get(outcome, outcome) for outcome, _ in outcomes(results).values())
    found = [("Records", ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common()) or "none")]
    if times := sorted(_clock(blow.acquired) for blow in blows if blow.acquired):
        found.append(("Shot", f"{times[0]} to {times[-1].removeprefix(times[0][:11])}, by the seismograph's clock"))
    if layout := results.layout():
        stations = distinct_places(np.vstack([spread.arrays["receivers"] for spread in results.messages(Spread)]))
        length_m, width_m = np.ptp(layout.to_local(stations), axis=0)
        shape = f"a line of {length_m:.4g} m" if layout.is_line else f"an area of {length_m:.4g} by {width_m:.4g} m"
        found.append(("Geophones", f"{len(stations)} positions, {layout.spacing_m:.3g} m apart, on {shape}"))
    if stacks:
        noun = "sweep" if any(blow.sweep_dt_s for blow in blows) else "blow"
        strokes = counted(sum(stack.blows for stack in stacks), noun)
        found.append(("Stacked", f"{strokes} at {counted(len({stack.point for stack in stacks}), 'source point')}"))
        found.append(("Sampling", ", ".join(f"{1e3 * dt_s:g} ms" for dt_s in sorted({s.dt_s for s in stacks}))))
    return found


def unused_records(results: Results) -> Table:
    place = place_names(results)
    blows = results.headers(Blow)
    rows = [
        (key, place(blows[key].source or ()), _OUTCOMES.get(outcome, outcome), why)
        for key, (outcome, why) in outcomes(results).items()
        if outcome != "accept" and key in blows
    ]
    return Table("Records that were left out or repaired, and why", ("Record", "Source", "Verdict", "Why"), rows)


def channel_faults(results: Results) -> Table:
    """Channels with the same fault in as many records share a row."""
    verdicts = results.headers(Verdict).values()
    seen = Counter((channel, flag) for one in verdicts for channel, flags in one.flags.items() for flag in flags)
    alike = defaultdict(list)
    for (channel, flag), count in sorted(seen.items()):
        alike[flag, _how_often(count, len(verdicts))].append(str(channel))
    rows = [(flag, often, ", ".join(channels)) for (flag, often), channels in sorted(alike.items())]
    return Table("Faulty channels", ("Fault", "In", "Channels"), rows)


def source_points(results: Results) -> Table:
    place = place_names(results)
    points = sorted(results.headers(Advice).values(), key=lambda point: (point.source, point.key))
    rows = [
        (
            place(point.source),
            str(point.blows),
            _number(point.snr_db, ".1f"),
            "{:.0f} to {:.0f}".format(*point.band_hz) if point.band_hz else "",
            "done" if point.advice == "done" else point.text,
        )
        for point in points
    ]
    marked = frozenset(row for row, point in enumerate(points) if point.advice != "done")
    headings = ("Source", "Blows ", "Signal to noise (dB) ", "Good band (Hz) ", "Advice")
    return Table("Source points", headings, rows, marked)


def observers_log(results: Results) -> Table:
    place = place_names(results)
    blows, verdicts, arrivals = results.headers(Blow), results.headers(Verdict), results.headers(Arrival)
    found = {key: outcome for key, (outcome, _) in outcomes(results).items() if key in blows}
    rows = [
        (
            key,
            _clock(blows[key].acquired) or _saved(arrivals.get(blows[key].file)),
            place(blows[key].source or ()),
            str(blows[key].blows or ""),
            _OUTCOMES.get(outcome, outcome),
            _remarks(verdicts.get(key)),
        )
        for key, outcome in found.items()
    ]
    marked = frozenset(row for row, outcome in enumerate(found.values()) if outcome not in USABLE)
    return Table("Records", ("Record", "Time", "Source", "Blows ", "Verdict", "Remarks"), rows, marked)


def decisions(results: Results) -> Table:
    standing = sorted(results.headers(Decided).values(), key=lambda decided: decided.number)
    rows = [(str(decided.number), _clock(decided.decided), decided.text) for decided in standing]
    return Table("The operator's decisions", ("Number ", "Time", "Decision"), rows)


def reflectors(results: Results) -> Table:
    place = place_names(results)
    section = results.get(ReflectionSection, "conventional")
    if section is None or (panel := central_panel(section)) is None:
        return Table("", (), [])
    formats = (".4f", ".0f", ".0f", ".2f")
    rows = [tuple(map(_number, layer, formats)) for layer in layers_at(section, panel).tolist()]
    where = place((section.arrays["panel_x"][panel], section.arrays["panel_y"][panel]))
    headings = ("Two-way time (s) ", "RMS velocity (m/s) ", "Interval velocity (m/s) ", "Depth (m) ")
    return Table(f"Reflections picked at {where}, conventional method", headings, rows)


def changed_settings(results: Results) -> Table:
    """A table is named without its folder, which means nothing on another computer."""
    settings = results.settings
    rows = [
        (name, PureWindowsPath(value).name if setting.table else _setting(value), setting.description)
        for name, setting in all_settings().items()
        if (value := setting.value_in(settings)) != setting.default
    ]
    return Table("Settings given for this survey", ("Setting", "Value", "Meaning"), rows)


def default_settings(results: Results) -> str:
    """The other settings that have a value; the rest are chosen from the data."""
    settings = results.settings
    return "; ".join(
        f"{name} = {_setting(setting.default)}"
        for name, setting in all_settings().items()
        if setting.value_in(settings) == setting.default and setting.default not in (None, (), "")
    )


def _setting(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_setting, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)


def _how_often(count: int, total: int) -> str:
    if count == total:
        return "every record"
    return "most records" if 2 * count > total else "some records" if count > 1 else "one record"


def _remarks(verdict: Verdict | None) -> str:
    if verdict is None:
        return ""
    remarks = [*verdict.reasons, *(["overruled"] if verdict.overruled else [])]
    if verdict.late_s:
        remarks.append(f"{1e3 * abs(verdict.late_s):.1f} ms {'late' if verdict.late_s > 0 else 'early'}")
    for flag in sorted({flag for flags in verdict.flags.values() for flag in flags}):
        channels = [str(channel) for channel, flags in sorted(verdict.flags.items()) if flag in flags]
        remarks.append(f"{flag} {some_of(channels)}")
    return "; ".join(remarks)


def _clock(iso_time: str) -> str:
    return iso_time[:19].replace("T", " ")


def _saved(arrival: Arrival | None) -> str:
    return f"stored {_clock(arrival.arrived)}" if arrival else ""


def _number(value: float | None, form: str) -> str:
    return "" if value is None or not math.isfinite(value) else format(value, form)
