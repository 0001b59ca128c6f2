"""The dashboard's copy of a survey's results. Reading it never waits on the recorder."""

import time
from collections import OrderedDict
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future, wait
from typing import Any, TypeAlias, cast

from ...stream.board import Board
from ...stream.message import Address, H, Header, Message
from ...stream.results import Results

Fetch: TypeAlias = Callable[[type[Header], str], "Future[Message[Header] | None]"]

CACHE_BYTES = 128 * 2**20
# A page shows a few messages at once, however large they are.
LEAST_CACHED = 6
# A frame waits this long in all for its arrays, so that it is not drawn twice where the owner answers promptly.
PATIENCE_S = 0.03


class Mirror(Board):
    """Holds every header, and the arrays last asked for.

    `get` gives what it has, which may be nothing or an older version, and sends for the rest.
    `arrived` is called, from another thread, when what a frame went without has come.
    """

    def __init__(self, fetch: Fetch, arrived: Callable[[], None]) -> None:
        super().__init__()
        self._fetch, self._arrived = fetch, arrived
        self._cache: OrderedDict[Address, Message[Header]] = OrderedDict()
        self._asked: dict[Address, Future[Message[Header] | None]] = {}
        self._missed: set[Address] = set()
        self._deadline = 0.0

    @property
    def is_fetching(self) -> bool:
        return bool(self._missed)

    def start_frame(self) -> None:
        self._deadline = time.monotonic() + PATIENCE_S

    def take(self, changes: Mapping[Address, Header | None]) -> None:
        """Replace these headers; None retracts one."""
        with self._lock:
            for address, header in changes.items():
                self._asked.pop(address, None)
                if header is None:
                    self._headers[address.topic].pop(address.key, None)
                    self._cache.pop(address, None)
                else:
                    self._headers[address.topic][address.key] = header

    def ask_again(self) -> None:
        """Forget the answers that brought nothing: another owner may do better."""
        with self._lock:
            for address, answer in list(self._asked.items()):
                if answer.done() and not _message_in(answer):
                    del self._asked[address]

    def get(self, kind: type[H], key: str = "") -> Message[H] | None:
        address = Address(kind.topic, key)
        with self._lock:
            if key not in self._headers[kind.topic]:
                return None
            if (answer := self._asked.get(address)) is None:
                answer = self._asked[address] = self._fetch(kind, key)
                answer.add_done_callback(lambda _: self._keep(address))
        if not answer.done():
            wait([answer], max(self._deadline - time.monotonic(), 0))
        with self._lock:
            if not answer.done():
                self._missed.add(address)
            elif message := _message_in(answer):
                self._cache[address] = message
            if address in self._cache:
                self._cache.move_to_end(address)
            return cast(Message[H] | None, self._cache.get(address))

    def _keep(self, address: Address) -> None:
        with self._lock:
            answer = self._asked.get(address)
            if answer and answer.done() and (message := _message_in(answer)):
                self._cache[address] = message
                self._make_room()
            was_missed = address in self._missed
            self._missed.discard(address)
            if was_missed and not self._missed:
                self._arrived()

    def _make_room(self) -> None:
        size = sum(map(_bytes_of, self._cache.values()))
        while size > CACHE_BYTES and len(self._cache) > LEAST_CACHED:
            address, message = self._cache.popitem(last=False)
            self._asked.pop(address, None)
            size -= _bytes_of(message)


class Without(Results):
    """Results in which some topics seem to be empty."""

    def __init__(self, results: Results, hidden: Collection[type[Header]]) -> None:
        self._results, self._hidden = results, hidden

    def headers(self, kind: type[H]) -> Mapping[str, H]:
        return {} if kind in self._hidden else self._results.headers(kind)

    def get(self, kind: type[H], key: str = "") -> Message[H] | None:
        return None if kind in self._hidden else self._results.get(kind, key)


def _message_in(answer: "Future[Message[Header] | None]") -> Message[Header] | None:
    return None if answer.cancelled() or answer.exception() else answer.result()


def _bytes_of(message: Message[Any]) -> int:
    return sum(values.nbytes for values in message.arrays.values())
