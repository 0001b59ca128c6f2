"""Results that can be written to, and that tell listeners of every change."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TypeVar, cast

import msgspec

from ..analysis.arrays import Array, frozen
from .message import Address, H, Header, Message, Retraction, encode
from .results import Results
from .stage import Output, Stage

T = TypeVar("T")


class Board(Results):
    """Results held in memory. On its own it is all that a test of a stage needs."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._headers: dict[str, dict[str, Header]] = defaultdict(dict)
        self._arrays: dict[Address, Mapping[str, Array]] = {}
        self.listeners: list[Callable[[Output], None]] = []

    def headers(self, kind: type[H]) -> dict[str, H]:
        with self._lock:
            return cast(dict[str, H], self._headers[kind.topic].copy())

    def header(self, kind: type[H], key: str = "") -> H | None:
        with self._lock:
            return cast(H | None, self._headers[kind.topic].get(key))

    def get(self, kind: type[H], key: str = "") -> Message[H] | None:
        with self._lock:
            header = self.header(kind, key)
            return Message(header, self._arrays.get(Address(kind.topic, key), {})) if header else None

    def put(self, output: Output) -> None:
        """Replace or retract a message, and tell the listeners. One that changes nothing is passed over."""
        if isinstance(output, Retraction):
            with self._lock:
                if self._headers[output.topic].pop(output.key, None) is not None:
                    self._hold(Address(output.topic, output.key), None)
                    self._announce(output)
            return
        # Decoding checks the types, and makes a fresh header equal to one that came back from disk.
        header = msgspec.msgpack.decode(encode(output.header), type=type(output.header))
        arrays = {name: frozen(values).reshape(values.shape) for name, values in output.arrays.items()}
        with self._lock:
            if self._headers[header.topic].get(header.key) == header and (header.basis or not arrays):
                return
            self._headers[header.topic][header.key] = header
            self._hold(Address(header.topic, header.key), Message(header, arrays))
            self._announce(Message(header, arrays))

    def snapshot(self, while_still: Callable[[], T]) -> tuple[list[Header], T]:
        """Every header, and what `while_still` returns when called at that same moment."""
        with self._lock:
            return [header for topic in self._headers.values() for header in topic.values()], while_still()

    def run(self, *stages: Stage) -> None:
        """Bring each stage to its final result, in the order given, in this thread."""
        for stage in stages:
            changes = [Address(kind.topic, key) for kind in stage.reads for key in self.headers(kind)]
            stage.settling = True
            for output in stage.update(self, changes):
                self.put(output)
            for output in stage.settle(self):
                self.put(output)

    def _hold(self, address: Address, message: Message[Header] | None) -> None:
        if message:
            self._arrays[address] = message.arrays
        else:
            self._arrays.pop(address, None)

    def _announce(self, output: Output) -> None:
        for listener in self.listeners:
            listener(output)
