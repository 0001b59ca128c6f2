"""Which column a heading names, and in what unit."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..record import FOOT_M

METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "masl"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot"), FOOT_M),
    **dict.fromkeys(("usft", "ftus"), 1200 / 3937),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}
_OTHER_UNITS = {"deg", "degrees", "dd", "s", "ms", "hz", "mps", "kms", "kgm3", "gcm3", "gcc"}
_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


def simplified(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text.casefold()) if letter.isalnum())


@dataclass(frozen=True)
class Column:
    """A column that a table may have. `aliases` are its other headings, the best first, separated by blanks.

    Case, accents, blanks and punctuation in a heading do not matter, nor does a unit after it.
    """

    name: str
    aliases: str = ""
    required: bool = True

    @cached_property
    def headings(self) -> list[str]:
        return [simplified(heading) for heading in (self.name, *self.aliases.split())]


def split_heading(text: str) -> tuple[str, str]:
    """The simplified name and unit of a heading such as "Easting (ft)", "x_m" or "Vs m/s"."""
    if bracketed := _BRACKETED.search(text):
        return simplified(_BRACKETED.sub("", text)), simplified(bracketed[1])
    words = [simplified(word) for word in re.split(r"[\s_/,.-]+", text) if simplified(word)]
    for count in (2, 1):
        if len(words) > count and is_unit(unit := "".join(words[-count:])):
            return "".join(words[:-count]).removesuffix("in") or words[0], unit
    return "".join(words), ""


def is_unit(text: str) -> bool:
    return text in METRES_PER_UNIT or text in _OTHER_UNITS


def match_headings(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, int]:
    """The index of each column that this row of headings names."""
    found: dict[str, int] = {}
    spellings = [(simplified(cell), split_heading(cell)[0]) for cell in cells]
    for column in columns:
        ranked = (
            index
            for heading in column.headings
            for index, spelled in enumerate(spellings)
            if heading in spelled and index not in found.values()
        )
        if (index := next(ranked, None)) is not None:
            found[column.name] = index
    return found


def misspelled(cells: Sequence[str], found: dict[str, int], columns: Sequence[Column]) -> tuple[str, str] | None:
    """A heading that nearly names a column that is missing, and that column."""
    known = {heading: column.name for column in columns for heading in column.headings}
    # Short words resemble each other by chance.
    missing = [heading for heading, name in known.items() if name not in found and len(heading) > 5]
    for index, cell in enumerate(cells):
        name = split_heading(cell)[0]
        if index not in found.values() and name not in known:
            for close in difflib.get_close_matches(name, missing, 1, 0.86):
                return cell, known[close]
    return None
