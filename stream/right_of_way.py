"""Lets a new record through to its verdict while slow stages are at work."""

import threading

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
        if not self._is_clear.is_set():
            self._is_clear.wait(LONGEST_PAUSE_S)
