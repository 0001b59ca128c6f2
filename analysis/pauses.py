"""Places in long loops where a thread may be held back, so that more urgent work has the interpreter to itself."""

import threading
from collections.abc import Callable

_this_thread = threading.local()


def pause_point() -> None:
    """Call this every few milliseconds of a long method, holding no lock. It changes no result."""
    if pause := getattr(_this_thread, "pause", None):
        pause()


def pause_with(pause: Callable[[], None]) -> None:
    """Say what the calling thread does at each pause point. By default it does nothing."""
    _this_thread.pause = pause
