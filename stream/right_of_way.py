"""Lets a new record through to its verdict while slow stages are at work."""

import threading
from collections.abc import Iterator, Mapping

from ..acquire.driver import Delivery, Driver, DriverStatus

# The longest that one pause lasts, so that a flood of records slows other work without stopping it.
LONGEST_PAUSE_S = 0.15


class RightOfWay:
    """Threads share Python's interpreter lock whatever their priority, so the others must stand aside."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[object] = set()
        self._is_clear = threading.Event()
        self._is_clear.set()

    def claim(self, holder: object) -> None:
        with self._lock:
            self._holders.add(holder)
            self._is_clear.clear()

    def release(self, holder: object) -> None:
        with self._lock:
            self._holders.discard(holder)
            if not self._holders:
                self._is_clear.set()

    def give_way(self) -> None:
        if not self._is_clear.is_set():
            self._is_clear.wait(LONGEST_PAUSE_S)


class Hurried(Driver):
    """A driver in the owner's own process, which has right of way from a delivery until its acknowledgement."""

    def __init__(self, driver: Driver, way: RightOfWay) -> None:
        self.name, self.poll_interval_s = driver.name, driver.poll_interval_s
        self._driver, self._way = driver, way

    def poll(self) -> Iterator[Delivery | DriverStatus]:
        for item in self._driver.poll():
            if isinstance(item, Delivery):
                self._way.claim(self)
            try:
                yield item
            finally:
                self._way.release(self)

    def resume(self, stamps: Mapping[str, str]) -> None:
        self._driver.resume(stamps)

    def close(self) -> None:
        self._driver.close()
