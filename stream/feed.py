"""A subscription to a survey: its headers, mirrored here and kept whole across gaps and restarts."""

import time
from collections import defaultdict
from typing import Self, cast

import msgspec
import zmq

from ..acquire.sockets import LOOPBACK, Socket, open_socket
from . import wire
from .message import Address, H, Header, Message, encode, kind_of
from .messages.health import Health
from .ownership import OwnerAddress
from .requests import AskSnapshot
from .results import Results
from .session import Session

# The owner speaks every second. After this much silence, it is asked whether it is still there.
ASK_AFTER_S = 2.5
RECENT_MESSAGES = 64
MAX_BATCH = 2000


class Feed(Results):
    """Call `receive` from one thread. `headers` and `get` may be called from any."""

    def __init__(self, session: Session, survey: Results) -> None:
        self._session, self._survey = session, survey
        self._headers: dict[str, dict[str, Header]] = defaultdict(dict)
        self._recent: dict[Address, Message[Header]] = {}
        self._socket: Socket | None = None
        self._owner: OwnerAddress | None = None
        self._number = 0
        self._heard = time.monotonic()
        self.snapshots = 0
        self._take_snapshot()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def silent_s(self) -> float:
        """How long ago the owner was last heard."""
        return time.monotonic() - self._heard

    @property
    def is_recording(self) -> bool:
        health = self.header(Health)
        return health is not None and health.recording

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def headers(self, kind: type[H]) -> dict[str, H]:
        return cast(dict[str, H], self._headers[kind.topic].copy())

    def header(self, kind: type[H], key: str = "") -> H | None:
        return cast(H | None, self._headers[kind.topic].get(key))

    def get(self, kind: type[H], key: str = "") -> Message[H] | None:
        if self.header(kind, key) is None:
            return None
        return cast(Message[H] | None, self._recent.get(Address(kind.topic, key))) or self._survey.get(kind, key)

    def receive(self, timeout_s: float = 1.0) -> list[Address]:
        """What was replaced or retracted, oldest first. Waits up to `timeout_s` for the first change."""
        socket = cast(Socket, self._socket)
        changed: list[Address] = []
        while len(changed) < MAX_BATCH and socket.poll(0 if changed else int(1000 * timeout_s)):
            try:
                envelope, message = wire.unpack(socket.recv_multipart()[1:])
            except ValueError:
                continue  # the gap in the numbers brings a snapshot
            self._heard = time.monotonic()
            if envelope.number > self._number + 1:
                return list(dict.fromkeys(changed + self._take_snapshot()))
            if envelope.number == self._number + 1:
                changed.append(self._apply(envelope, message))
        if not changed and self.silent_s > ASK_AFTER_S:
            return self._take_snapshot()
        return list(dict.fromkeys(changed))

    def _apply(self, envelope: wire.Envelope, message: Message[Header] | None) -> Address:
        address, self._number = Address(envelope.topic, envelope.key), envelope.number
        self._recent.pop(address, None)
        if message is None:
            self._headers[address.topic].pop(address.key, None)
            return address
        self._headers[address.topic][address.key] = message.header
        if envelope.arrays is not None:
            self._recent[address] = message
            if len(self._recent) > RECENT_MESSAGES:
                del self._recent[next(iter(self._recent))]
        return address

    def _take_snapshot(self) -> list[Address]:
        reply, frames, owner = self._session.ask(AskSnapshot())
        if owner != self._owner:
            self._subscribe(owner)
            return self._take_snapshot()  # again, now that what follows it will be heard
        fresh: dict[str, dict[str, Header]] = defaultdict(dict)
        for topic, raw in msgspec.msgpack.decode(frames[0], type=list[tuple[str, msgspec.Raw]]):
            header = msgspec.msgpack.decode(raw, type=kind_of(topic))
            fresh[topic][header.key] = header
        stale, self._headers, self._recent = self._headers, fresh, {}
        self._number, self._heard = reply.number, time.monotonic()
        self.snapshots += 1
        return [
            Address(topic, key)
            for topic in list(stale | fresh)
            for key in stale[topic] | fresh[topic]
            if encode(stale[topic].get(key)) != encode(fresh[topic].get(key))
        ]

    def _subscribe(self, owner: OwnerAddress) -> None:
        self.close()
        socket = open_socket(zmq.SUB)
        socket.subscribe(b"")
        socket.connect(f"{LOOPBACK}:{owner.bus_port}")
        self._owner, self._socket = owner, socket
