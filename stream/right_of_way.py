"""Lets a new record through to its verdict while slow stages are at work."""

import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..analysis.kernels import Mapper

# The longest that one pause lasts, so that a flood of records slows other work without stopping it.
LONGEST_PAUSE_S = 0.15


class RightOfWay:
    """Threads share Python's interpreter lock whatever their priority, so the others must stand aside."""

    def __init__(self) -> None:
        self._is_clear = threading.Event()
        self._is_clear.set()

    def claim(self) -> None:
        self._is_clear.clear()

    def release(self) -> None:
        self._is_clear.set()

    def give_way(self) -> None:
        """Call this often, holding no lock."""
        self._is_clear.wait(LONGEST_PAUSE_S)

    def polite(self, mapper: Mapper) -> Mapper:
        """A mapper that gives way before it hands out each call."""

        def paced(items: Iterable[Any]) -> Iterator[Any]:
            for item in items:
                self.give_way()
                yield item

        def mapped(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterable[Any]:
            return mapper(function, paced(items))

        return mapped
