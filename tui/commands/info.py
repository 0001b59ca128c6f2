"""`groundroll info`: what a record holds."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...acquire.drivers.files import State, is_temporary, read_if_record, state_of
from ...acquire.formats import format_of, read_records
from ...acquire.formats.common import channel_list
from ...acquire.formats.continuous import Piece, read_pieces
from ...acquire.formats.continuous.timeline import moment
from ...acquire.geometry.plan import GeometryPlan
from ...acquire.ordering import natural_key
from ...acquire.record import Record
from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.geometry import SAME_PLACE_M
from ..text import plain

SHOTS_LISTED = 20
NEAR_FULL_SCALE = 0.9
_COMPONENTS = {"Z": "vertical", "R": "along the line", "T": "across the line", "N": "north", "E": "east"}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", type=Path, nargs="+", metavar="FILE", help="Records; a folder gives a line for each")
    parser.add_argument("--shot", type=int, metavar="N", help="Describe this shot of a file that holds several")
    parser.add_argument("--headers", action="store_true", help="Also print the headers as the instrument wrote them")
    parser.add_argument("--traces", action="store_true", help="Also print a line for each channel")
    parser.add_argument("--sample-interval", type=float, metavar="S", help="For records that do not state it")


def run(args: argparse.Namespace) -> int:
    failed = False
    for index, path in enumerate(args.paths):
        try:
            lines = _folder_lines(path, args) if path.is_dir() else _file_lines(path, args)
            print(*[""] * bool(index), *map(plain, lines), sep="\n")
        except GroundrollError as error:
            print(plain(f"{path}: {error}"), file=sys.stderr)
            failed = True
    return int(failed)


def _content(path: Path, is_named: bool = True) -> bytes:
    try:
        return read_if_record(path, is_named) or b""
    except OSError as error:
        raise GroundrollError(f"It cannot be read: {error.strerror}.") from error


def _folder_lines(folder: Path, args: argparse.Namespace) -> list[str]:
    try:
        paths = sorted(filter(Path.is_file, folder.iterdir()), key=lambda path: natural_key(path.name))
    except OSError as error:
        raise GroundrollError(f"It cannot be read: {error.strerror}.") from error
    lines = []
    for path in paths:
        try:
            content = _content(path, is_named=False)
            if not is_temporary(path.name) and state_of(path.name, content) is not State.FOREIGN:
                lines.append(f"{path.name}: {_brief_of_file(content, args.sample_interval)}")
        except GroundrollError as error:
            lines.append(f"{path.name}: unreadable. {error}")
    if not lines:
        raise GroundrollError("There is no record in this folder.")
    return lines


def _brief_of_file(content: bytes, sample_interval_s: float | None) -> str:
    if (known := format_of(content)) and known.continuous:
        channels = list(_channel_lines(read_pieces(content)))
        return f"{known.name}, {channels[0] if len(channels) == 1 else f'{len(channels)} continuous channels'}"
    records = read_records(content, sample_interval_s)
    return f"{records[0].format}, {_brief(records[0]) if len(records) == 1 else f'{len(records)} shots'}"


def _file_lines(path: Path, args: argparse.Namespace) -> list[str]:
    content = _content(path)
    if (known := format_of(content)) and known.continuous:
        title = f"{path}: {known.name}, continuous data that `process` and `live` cut into shots"
        return [title, *(f"  {line}" for line in _channel_lines(read_pieces(content)))]
    records = read_records(content, args.sample_interval)
    number = 1 if args.shot is None else args.shot
    if not 1 <= number <= len(records):
        raise GroundrollError(f"There is no shot {number}: the file holds {len(records)}.")
    record = records[number - 1]
    lines = [f"{path}: {record.format}" + (f", shot {number} of {len(records)}" if len(records) > 1 else "")]
    lines += [f"  {label:<11}{text}" for label, text in _facts(record) if text]
    if args.headers:
        lines += ["", *(f"  {key} {line}" for key, value in record.headers.items() for line in value.split("\n"))]
    if args.traces:
        lines += ["", *_trace_lines(record)]
    if len(records) > 1 and args.shot is None:
        lines += ["", *(f"  shot {n}: {_brief(shot)}" for n, shot in enumerate(records[:SHOTS_LISTED], 1))]
        lines += ["  ... (--shot N describes any of them)"] * (len(records) > SHOTS_LISTED)
    return lines


def _brief(record: Record) -> str:
    source = "no source position" if record.source is None else f"source at {_place(record.source)}"
    return f"{len(record.samples)} channels, {record.samples.shape[1]} samples at {1e3 * record.dt_s:.6g} ms, {source}"


def _facts(record: Record) -> Iterator[tuple[str, str]]:
    channels, count = record.samples.shape
    kinds = np.array(record.kinds or ("geophone",) * channels)
    geophones, peaks = np.flatnonzero(kinds == "geophone"), np.abs(record.samples).max(axis=1)
    yield "instrument", record.instrument
    yield "acquired", f"{record.acquired:%Y-%m-%d %H:%M:%S}" if record.acquired else ""
    yield "number", "" if record.number is None else str(record.number)
    others = [f"{kind}: {_channels(kinds == kind)}" for kind in dict.fromkeys(record.kinds) if kind != "geophone"]
    yield "channels", f"{channels}" + (f" ({'; '.join(others)})" if others else "")
    yield (
        "components",
        ", ".join(f"{n} {word}" for key, word in _COMPONENTS.items() if (n := record.components.count(key))),
    )
    yield "samples", f"{count} at {1e3 * record.dt_s:.6g} ms ({1 / record.dt_s:.6g} Hz)"
    approximate = "" if record.time_zero_is_exact else "; time zero is approximate"
    yield "time", f"{record.t0_s:.6g} to {record.t0_s + count * record.dt_s:.6g} s{approximate}"
    yield "blows", str(record.blows)
    yield "source", "not in the headers" if record.source is None else _place(record.source)
    yield "geophones", "not in the headers" if record.receivers is None else _spread(record.receivers[geophones])
    yield "peak", f"{peaks.max():.4g} on channel {peaks.argmax() + 1}"
    yield "all zero", _channels(peaks == 0)
    yield "clipping", "" if record.full_scale is None else _channels(peaks / NEAR_FULL_SCALE >= record.full_scale)
    yield from (("note", note) for note in record.notes)
    try:
        GeometryPlan().place(record, "", 0, geophones)
    except GroundrollError as error:
        yield "to process", str(error)


def _channels(chosen: Array) -> str:
    return channel_list(np.flatnonzero(chosen) + 1) if chosen.any() else ""


def _place(point: Array) -> str:
    shown = np.trim_zeros(point.round(2), "b") if point.round(2).any() else [0.0]
    return ", ".join(f"{axis} {value + 0.0:.12g}" for axis, value in zip("xyz", shown, strict=False)) + " m"


def _spread(receivers: Array) -> str:
    steps = np.hypot(*np.diff(receivers[:, :2], axis=0).T)
    if not (steps > SAME_PLACE_M).any():
        return f"all at {_place(receivers[0])}" if len(receivers) else ""
    return f"{_place(receivers[0])} to {_place(receivers[-1])}, {np.median(steps[steps > SAME_PLACE_M]):.6g} m apart"


def _trace_lines(record: Record) -> Iterator[str]:
    yield f"  {'channel':>7} {'records':<11} {'peak':>10} {'rms':>10}  position"
    for row, trace in enumerate(record.samples):
        kind = f"{record.kinds[row] if record.kinds else 'geophone'} {record.components[row : row + 1].strip('?')}"
        place = "" if record.receivers is None else _place(record.receivers[row])
        name = f" ({record.stations[row]})" if record.stations else ""
        yield f"  {row + 1:>7} {kind:<11} {np.abs(trace).max():>10.4g} {trace.std(dtype=float):>10.4g}  {place}{name}"


def _channel_lines(pieces: Sequence[Piece]) -> Iterator[str]:
    for channel in dict.fromkeys(piece.channel for piece in pieces):
        own = [piece for piece in pieces if piece.channel == channel]
        start_s, end_s = min(piece.start_s for piece in own), max(piece.end_s for piece in own)
        line = f"{channel.code}: {end_s - start_s:.6g} s at {1 / own[0].dt_s:.6g} Hz"
        line += f" from {moment(start_s):%Y-%m-%d %H:%M:%S} UTC" + (f", gaps: {len(own) - 1}" if own[1:] else "")
        if channel.position and channel.in_degrees:
            line += f", at latitude {channel.position[1]:.6f}, longitude {channel.position[0]:.6f}"
        elif channel.position:
            line += f", at {_place(np.array(channel.position))}"
        yield line
