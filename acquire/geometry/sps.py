"""SPS point (R, S) and relation (X) files, in revision 2.1's columns or the older ones."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Array
from ..record import FOOT_M, MAX_CHANNELS
from ..tables import TableError, decode_text
from .coordinates import filled_elevations
from .stations import Stations, station_key

# First and last column of each field, counted from 1 as in the standard.
_Fields = Mapping[str, tuple[int, int]]
_PLACE = {"easting": (47, 55), "northing": (56, 65), "elevation": (66, 71)}
_POINT = {"line": (2, 11), "point": (12, 21), "index": (24, 24), **_PLACE}
_OLD_POINT = {"line": (2, 17), "point": (18, 25), "index": (26, 26), **_PLACE}
_RELATION = {
    "record": (8, 15),
    "line": (18, 27),
    "point": (28, 37),
    "index": (38, 38),
    "first channel": (39, 43),
    "last channel": (44, 48),
    "channel step": (49, 49),
    "receiver line": (50, 59),
    "first receiver": (60, 69),
    "last receiver": (70, 79),
    "receiver index": (80, 80),
}
_OLD_RELATION = _RELATION | {
    "record": (8, 11),
    "line": (14, 29),
    "point": (30, 37),
    "first channel": (39, 42),
    "last channel": (43, 46),
    "channel step": (47, 47),
    "receiver line": (48, 63),
    "first receiver": (64, 71),
    "last receiver": (72, 79),
}
_POINT_LINE = re.compile(r"[RS][^,;\t]{45}[ \d.-]{8}\d[ \d.-]{9}\d")


@dataclass(frozen=True)
class _Card:
    """One line of a file."""

    file: str
    row: int
    text: str
    fields: _Fields

    def word(self, field: str) -> str:
        first, last = self.fields[field]
        return self.text[first - 1 : last].strip()

    def number(self, field: str, empty: float | None = None) -> float:
        word = self.word(field)
        if not word and empty is not None:
            return empty
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", word):
            first, last = self.fields[field]
            raise self.error(f"the {field} in columns {first}-{last} is {word!r}, which is not a number.")
        return float(word)

    def error(self, cause: str) -> TableError:
        return TableError(self.file, self.row, cause)


@dataclass(frozen=True)
class Relation:
    """One record: the name of its source point, and that of each channel's station."""

    row: int
    source: str
    stations: dict[int, str]


def point_name(line: str, point: str, index: str) -> str:
    """Such as 1/101, or 1/101/2 for a point that was occupied again."""
    return "/".join([station_key(line), station_key(point), *([index] if index not in ("", "1") else [])])


def is_sps(content: bytes) -> bool:
    lines = (line for line in decode_text(content).split("\n") if line.strip())
    first = next(lines, "")
    return bool(re.match(r"H\d\d", first) and "," not in first[:30]) or bool(_POINT_LINE.match(first))


def read_points(file: str, content: bytes, kind: str, unit_m: float) -> Stations:
    """The receiver points (`kind` R) or the source points (S)."""
    text = decode_text(content)
    cards = list(_cards(file, text, kind))
    if unit := re.search(r"^H20\D.*?(FEET|FOOT|METER|METRE)", text, re.MULTILINE | re.IGNORECASE):
        unit_m = FOOT_M if unit[1][0] in "Ff" else 1.0
    names = tuple(point_name(card.word("line"), card.word("point"), card.word("index")) for card in cards)
    places = [[card.number("easting"), card.number("northing"), card.number("elevation", math.nan)] for card in cards]
    return Stations(file, names, filled_elevations(np.array(places) * unit_m))


def read_relations(file: str, content: bytes) -> dict[int, Relation]:
    """The relations by field record number."""
    relations: dict[int, Relation] = {}
    for card in _cards(file, decode_text(content), "X"):
        source = point_name(card.word("line"), card.word("point"), card.word("index"))
        relation = relations.setdefault(int(card.number("record")), Relation(card.row, source, {}))
        if relation.source != source:
            raise card.error(f"record {card.word('record')} has another source point in row {relation.row}.")
        channels, points = _spread(card)
        line, index = card.word("receiver line"), card.word("receiver index")
        for channel, point in zip(channels, points, strict=True):
            relation.stations[channel] = point_name(line, f"{point:.2f}", index)
    return relations


def _spread(card: _Card) -> tuple[range, Array]:
    first, last = int(card.number("first channel")), int(card.number("last channel"))
    if not 1 <= first <= last <= MAX_CHANNELS:
        raise card.error(f"channels {first} to {last} are not a range.")
    channels = range(first, last + 1, int(card.number("channel step", 1)) or 1)
    return channels, np.linspace(card.number("first receiver"), card.number("last receiver"), len(channels))


def _cards(file: str, text: str, kind: str) -> Iterator[_Card]:
    lines = [(row, line) for row, line in enumerate(text.split("\n"), 1) if line.startswith(kind)]
    if not lines:
        raise TableError(file, None, f"it has no SPS lines that begin with {kind}.")
    new, old = (_RELATION, _OLD_RELATION) if kind == "X" else (_POINT, _OLD_POINT)
    fields = new if _is_revision_2(text, lines[0][1].ljust(80)) else old
    return (_Card(file, row, line, fields) for row, line in lines)


def _is_revision_2(text: str, line: str) -> bool:
    """By the header, else by where the right-aligned numbers end."""
    if version := re.search(r"^H00.*SPS *V?(2\.1|001)", text, re.MULTILINE | re.IGNORECASE):
        return version[1] == "2.1"
    ends = (15, 27, 48, 59, 69) if line[0] == "X" else (11, 21)
    return all(line[column - 1].isdigit() for column in ends) and (line[0] == "X" or line[21:23] == "  ")
