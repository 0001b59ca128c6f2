"""Numbers with a decimal point or a decimal comma, with or without grouped thousands."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SPACED = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (".,", ",.")}
# 1,234 and 1.234 are each a thousand in one country and about one in another.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")


def looks_numeric(text: str) -> bool:
    return bool(_NUMERIC.fullmatch(text))


@dataclass(frozen=True)
class Notation:
    """The marks that a table's own numbers prove to be decimal, and to group thousands."""

    decimal: frozenset[str]
    grouping: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str], separator: str = "") -> Self:
        decimal, grouping = set(), set()
        for cell in cells:
            if not looks_numeric(cell) or _AMBIGUOUS.fullmatch(cell):
                continue
            grouped = {mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(cell)}
            grouping |= grouped
            decimal |= {mark for mark in ".," if cell.count(mark) == 1} - grouped
        # Spreadsheets separate by semicolons where the comma is the decimal mark.
        return cls(frozenset(decimal or (".," if separator == ";" else ".")), frozenset(grouping))

    def parse(self, text: str) -> float:
        """Raises ValueError, whose text completes the sentence "x is '...', which"."""
        if _SPACED.fullmatch(text):
            text = text.replace(" ", "").replace("'", "")
        elif _AMBIGUOUS.fullmatch(text):
            text = self._resolved(text)
        else:
            for mark, pattern in _GROUPED.items():
                text = text.replace(mark, "") if pattern.fullmatch(text) else text
        text = text.replace(",", ".")
        if not (_PLAIN.fullmatch(text) and math.isfinite(float(text))):
            raise ValueError("is not a number")
        return float(text)

    def _resolved(self, text: str) -> str:
        mark = text[-4]
        if mark in self.grouping:
            return text.replace(mark, "")
        if mark in self.decimal:
            return text
        raise ValueError(f"could be {text.replace(mark, '')} or {text.replace(mark, '.')}0. Write it as one of these")
