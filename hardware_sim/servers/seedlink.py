"""A SeedLink 3 server in multi-station mode."""

import calendar
import fnmatch
import socket
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ...acquire.formats.continuous import Channel, Piece
from ...analysis.errors import GroundrollError
from .listener import LOOK_EVERY_S, LOOPBACK, Listener
from .miniseed import data_blocks, seed_code, text_blocks

# About 50 MB of packets are kept for clients that come back.
RING_PACKETS = 100_000
_NUMBERS = 2**24


class _Packet(NamedTuple):
    number: int
    code: str
    end_s: float
    block: bytes


@dataclass
class _Request:
    """What a client asked of one station."""

    station: str
    network: str
    first: int
    since_s: float = 0.0
    selectors: list[str] = field(default_factory=list)

    def takes(self, packet: _Packet) -> bool:
        network, station, location, channel = packet.code.split(".")
        if not (fnmatch.fnmatchcase(station, self.station) and fnmatch.fnmatchcase(network, self.network)):
            return False
        name, patterns = f"{location:2}{channel:3}", [selector.partition(".")[0] for selector in self.selectors]
        is_selected = not patterns or any(fnmatch.fnmatchcase(name[-len(pattern) :], pattern) for pattern in patterns)
        return is_selected and packet.number >= self.first and packet.end_s > self.since_s


class SeedLinkServer(Listener):
    """A client that names no packet and no time gets only what is published after it asks, as from a real server."""

    def __init__(self, channels: Iterable[Channel], port: int = 0) -> None:
        codes = {channel.code for channel in channels}
        self._codes = sorted(set(map(seed_code, codes)))
        if len(self._codes) < len(codes):
            raise GroundrollError("SeedLink names stations in five letters, and the last five of these are not unique.")
        super().__init__(port)
        self.subscribed = threading.Event()
        self._ring: deque[_Packet] = deque(maxlen=RING_PACKETS)
        self._next_number = 0
        self._news = threading.Condition()

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    def publish(self, pieces: Iterable[Piece]) -> None:
        """Send the pieces as packets, in the order in which a digitiser would fill them."""
        blocks = sorted((end_s, piece.channel.code, block) for piece in pieces for end_s, block in data_blocks(piece))
        with self._news:
            for end_s, code, block in blocks:
                self._ring.append(_Packet(self._next_number, seed_code(code), end_s, block))
                self._next_number += 1
            self._news.notify_all()

    def serve(self, client: socket.socket) -> None:
        requests: list[_Request] = []
        for command, *words in _commands(client):
            if command == "END" and requests:
                self._stream(client, requests)
            if command in ("END", "BYE"):
                return
            try:
                client.sendall(self._answer(command, words, requests))
            except (ValueError, IndexError):
                client.sendall(b"ERROR\r\n")

    def _answer(self, command: str, words: list[str], requests: list[_Request]) -> bytes:
        if command == "HELLO":
            return b"SeedLink v3.1 (Groundroll simulator)\r\nSimulated digitiser\r\n"
        if command == "INFO":
            return self._info(words[0])
        if command == "STATION" and any(fnmatch.fnmatchcase(code.split(".")[1], words[0]) for code in self._codes):
            requests.append(_Request(words[0], words[1] if words[1:] else "*", self._next_number))
        elif command == "SELECT":
            requests[-1].selectors += words
        elif command == "TIME":
            requests[-1].first, requests[-1].since_s = 0, calendar.timegm(tuple(map(int, words[0].split(","))))
        elif command == "DATA":
            behind = (self._next_number - int(words[0], 16)) % _NUMBERS if words else 0
            requests[-1].first = self._next_number - behind
        else:
            raise ValueError(command)
        return b"OK\r\n"

    def _info(self, level: str) -> bytes:
        body = '<capability name="multistation"/>' if level == "CAPABILITIES" else ""
        streams: dict[tuple[str, str], str] = {}
        for network, station, location, channel in (code.split(".") for code in self._codes):
            stream = f'<stream location="{location}" seedname="{channel}" type="D"/>' if level == "STREAMS" else ""
            streams[network, station] = streams.get((network, station), "") + stream
        if level in ("STATIONS", "STREAMS"):
            body = "".join(f'<station name="{s}" network="{n}">{inner}</station>' for (n, s), inner in streams.items())
        *more, last = text_blocks(f'<?xml version="1.0"?><seedlink software="SeedLink v3.1">{body}</seedlink>'.encode())
        return b"".join(b"SLINFO *" + block for block in more) + b"SLINFO  " + last

    def _stream(self, client: socket.socket, requests: list[_Request]) -> None:
        number = min(request.first for request in requests)
        self.subscribed.set()
        while not self.closing.is_set():
            with self._news:
                if number >= self._next_number:
                    self._news.wait(LOOK_EVERY_S)
                packets = list(islice(reversed(self._ring), self._next_number - number))[::-1]
                number = self._next_number
            wanted = [packet for packet in packets if any(request.takes(packet) for request in requests)]
            client.sendall(b"".join(b"SL%06X" % (packet.number % _NUMBERS) + packet.block for packet in wanted))


def _commands(client: socket.socket) -> Iterator[list[str]]:
    pending = b""
    while more := client.recv(256):
        *lines, pending = (pending[-256:] + more).replace(b"\n", b"\r").split(b"\r")
        yield from filter(None, (line.decode("ascii", "replace").upper().split() for line in lines))


def replay(server: SeedLinkServer, pieces: list[Piece], speed: float, stop: threading.Event) -> None:
    """Publish recorded data with its own times, `speed` times as fast as it was recorded. Pauses are skipped."""
    at_s = min(piece.start_s for piece in pieces)
    while later := [piece for piece in pieces if piece.end_s > at_s + piece.dt_s / 2]:
        at_s, began = max(at_s, min(piece.start_s for piece in later)), time.monotonic()
        server.publish(filter(None, (piece.between(at_s, at_s + 0.5) for piece in later)))
        at_s += 0.5
        if stop.wait(0.5 / speed - (time.monotonic() - began)):
            return
