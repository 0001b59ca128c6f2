"""A hammer contact on a serial port."""

import threading
import time
from collections import deque
from typing import Any

from ..formats.continuous import Timeline
from .trigger import Trigger

LOOK_EVERY_S = 0.001
RETRY_AFTER_S = 1.0


class SerialContact(Trigger):
    """A contact that joins RTS to CTS or DTR to DSR, or a box that sends a byte at each blow.

    The moment comes from this computer's clock and the samples from the digitiser's, so time zero is approximate.
    """

    name = "serial contact"

    def __init__(self, port: str) -> None:
        self._port = port
        self._contacts: deque[float] = deque(maxlen=100_000)
        self._trouble = ""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial contact", daemon=True)
        self._thread.start()

    def find(self, timeline: Timeline, first: int, stop: int) -> list[float]:
        return [timeline.time_s(tick) for tick in map(timeline.tick, self._contacts.copy()) if first <= tick < stop]

    @property
    def trouble(self) -> str:
        return self._trouble

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2.0)

    def _run(self) -> None:
        import serial

        while not self._closing.is_set():
            try:
                with serial.serial_for_url(self._port, timeout=LOOK_EVERY_S) as line:
                    self._trouble = ""
                    self._listen(line)
            except (OSError, ValueError) as error:
                self._trouble = f"The serial port {self._port} cannot be read, so blows are missed: {error}"
                self._closing.wait(RETRY_AFTER_S)

    def _listen(self, line: Any) -> None:
        before = _status_lines(line)
        while not self._closing.is_set():
            heard, now = line.read(1), _status_lines(line)
            if heard or any(is_up and not was_up for is_up, was_up in zip(now, before, strict=True)):
                self._contacts.append(time.time())
            before = now


def _status_lines(line: Any) -> tuple[bool, bool]:
    try:
        return bool(line.cts), bool(line.dsr)
    except OSError:  # virtual ports have none
        return False, False
