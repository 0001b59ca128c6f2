"""Keeps what was used last, within a bound on memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

V = TypeVar("V")


class Recent(Generic[V]):
    """Safe to use from several threads. The newest value stays, however large it is."""

    def __init__(self, most_bytes: int, size_of: Callable[[V], int]) -> None:
        self._most_bytes, self._size_of = most_bytes, size_of
        self._lock = threading.RLock()
        self._kept: OrderedDict[Hashable, V] = OrderedDict()
        self._bytes = 0

    def get(self, key: Hashable) -> V | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)

    def keep(self, key: Hashable, value: V) -> None:
        with self._lock:
            self.drop(key)
            self._kept[key] = value
            self._bytes += self._size_of(value)
            while self._bytes > self._most_bytes and len(self._kept) > 1:
                self.drop(next(iter(self._kept)))

    def drop(self, key: Hashable) -> None:
        with self._lock:
            if key in self._kept:
                self._bytes -= self._size_of(self._kept.pop(key))
