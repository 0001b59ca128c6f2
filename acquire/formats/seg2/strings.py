"""The keyword strings of a SEG-2 file.

Most of the time that reading takes goes here. But nearly every string is the same on every trace, so the traces are
compared first, and only what differs and is asked for is taken apart more than once.
"""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

from .blocks import DESCRIPTOR_BYTES, TraceBlock, byte_order

T = TypeVar("T")
_Row = tuple[bytes, ...]

# No instrument writes more; the bound keeps a damaged file quick to read.
_MOST_STRINGS = 250


class Strings:
    """`file` and `first` hold the keywords of the file and of its first trace, which inherits the file's."""

    def __init__(self, content: bytes, blocks: Sequence[TraceBlock]) -> None:
        self._content, self._order = content, byte_order(content)
        self._terminator = content[9 : 9 + min(content[8], 2)]
        self._line_end = content[12 : 12 + min(content[11], 2)]
        (pointer_bytes,) = struct.unpack_from(self._order + "H", content, 4)
        (of_file,) = self._split([(DESCRIPTOR_BYTES + pointer_bytes, min(blocks).start)])
        self._rows = self._split([(block.start + DESCRIPTOR_BYTES, block.data) for block in blocks])
        self.file = dict(map(self._parse, of_file))
        own = [self._parse(raw) for raw in self._rows[0]]
        self.first = self.file | dict(own)
        self._varying = self._columns_that_vary([keyword for keyword, _ in own])
        self._traces = [dict(map(self._parse, row)) for row in self._rows] if self._varying is None else []

    def each(self, keyword: str, meaning: Callable[[str], T]) -> list[T]:
        """What the keyword's value means on each trace. A value that is missing is empty."""
        if self._varying is None:
            texts = [trace.get(keyword, self.file.get(keyword, "")) for trace in self._traces]
            meanings = {text: meaning(text) for text in set(texts)}
            return [meanings[text] for text in texts]
        if keyword not in self._varying:
            return [meaning(self.first.get(keyword, ""))] * len(self._rows)
        by_string = {raw: meaning(self._parse(raw)[1]) for raw in set(self._varying[keyword])}
        return [by_string[raw] for raw in self._varying[keyword]]

    def _columns_that_vary(self, keywords: list[str]) -> dict[str, _Row] | None:
        """By keyword. None unless all traces have the same keywords in the same order."""
        if len(set(map(len, self._rows))) > 1 or len(set(keywords)) < len(keywords):
            return None
        varying = {}
        for keyword, column in zip(keywords, zip(*self._rows, strict=True), strict=True):
            if column.count(column[0]) < len(column):
                # What the least and the greatest string begin with, all between them begin with.
                prefix = column[0][: len(keyword) + 1]
                if not (prefix[-1:].isspace() and min(column).startswith(prefix) and max(column).startswith(prefix)):
                    return None
                varying[keyword] = column
        return varying

    def _split(self, spans: list[tuple[int, int]]) -> list[_Row]:
        """The strings in each span. Where they are as long as those of the one before, one call unpacks them."""
        sizes: tuple[int, ...] = (0,)
        rows, layout = [], _layout(self._order, sizes)
        for start, stop in spans:
            block = self._content[start:stop] + b"\0\0"
            fields = layout.unpack_from(block) if layout.size <= len(block) else ()
            if fields[::2] != sizes:
                layout = _layout(self._order, sizes := self._sizes(block))
                fields = layout.unpack_from(block.ljust(layout.size, b"\0"))
            rows.append(fields[1::2])
        return rows

    def _sizes(self, block: bytes) -> tuple[int, ...]:
        """Each string's own count of its bytes, and the zero that ends the list."""
        low, high = (0, 1) if self._order == "<" else (1, 0)
        at, last, sizes = 0, len(block) - 2, []
        for _ in range(_MOST_STRINGS):
            if at > last or (size := block[at + low] | block[at + high] << 8) < 2:
                break
            sizes.append(size)
            at += size
        return (*sizes, 0)

    def _parse(self, raw: bytes) -> tuple[str, str]:
        body = raw.partition(b"\0")[0].removesuffix(self._terminator)
        if self._line_end not in b"\n ,.":
            body = body.replace(self._line_end, b"\n")
        words = body.decode("latin-1").split(None, 1) or [""]
        return words[0].upper(), words[1].strip() if len(words) > 1 else ""


@lru_cache(maxsize=256)
def _layout(order: str, sizes: tuple[int, ...]) -> struct.Struct:
    return struct.Struct(order + "".join(f"H{size - 2}s" for size in sizes[:-1]) + "H")
