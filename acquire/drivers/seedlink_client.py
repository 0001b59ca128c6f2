"""A SeedLink connection that stays up. ObsPy negotiates and decodes.

Its own loop takes minutes to notice a dead link, and cannot be stopped meanwhile, so the reading is done here.
"""

import fnmatch
import queue
import re
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis.errors import GroundrollError
from ..formats.continuous import Piece
from ..formats.continuous.pieces import piece_of

DEFAULT_PORT = 18000
PACKET_BYTES, HEADER_BYTES = 520, 8
ANSWER_WITHIN_S = 5.0
# Longer than a quiet channel takes to fill a packet.
SILENT_FOR_S = 30.0
FIRST_RETRY_S, LAST_RETRY_S = 0.2, 5.0
# When this many wait, reading stops, and the server holds the rest.
MOST_WAITING_PACKETS = 20_000
_MOST_INFO_PACKETS = 20_000
_STATION = re.compile(r"<station\b([^>]*?)(?:/>|>(.*?)</station>)", re.DOTALL)
_ATTRIBUTE = re.compile(r"""(\w+)=["']([^"']*)["']""")


@dataclass(frozen=True)
class Selection:
    """Stations, by a pattern, and SeedLink selectors for their channels."""

    network: str
    station: str
    selectors: tuple[str, ...]

    def takes(self, network: str, station: str) -> bool:
        return fnmatch.fnmatchcase(network, self.network) and fnmatch.fnmatchcase(station, self.station)


def parse_streams(text: str) -> list[Selection]:
    """From NET_STA[:SELECTORS],... as in AM_R1234:EHZ,XX_*. Raises ValueError."""
    selections = []
    for part in text.upper().split(","):
        match = re.fullmatch(r"(?:([A-Z\d*?]{1,2})[_.])?([A-Z\d*?]{1,5})(?::([A-Z\d?.! ]{1,80}))?", part.strip())
        if not match:
            raise ValueError(
                f"{part!r} is not a SeedLink stream. Write NET_STATION:CHANNEL, as in AM_R1234:EHZ or XX_*"
            )
        selections.append(Selection(match[1] or "*", match[2], tuple((match[3] or "???").split())))
    return selections


def parse_address(text: str) -> str:
    """HOST:PORT, with SeedLink's usual port if none is given."""
    match = re.fullmatch(r"([\w.-]+)(?::(\d{1,5}))?", text.strip())
    if not match or not 0 < int(match[2] or DEFAULT_PORT) < 2**16:
        raise GroundrollError(f"--seedlink {text} is not an address. Write HOST:PORT, as in 192.168.1.20:18000.")
    return f"{match[1]}:{match[2] or DEFAULT_PORT}"


class SeedLinkClient:
    """Reads in a thread of its own, and after a break asks for the packets that it missed.

    packets   each miniSEED block with its samples
    expected  the codes of the channels that the server says it has
    trouble   why there is no link, or nothing
    """

    def __init__(self, address: str, selections: Sequence[Selection], since_s: float | None) -> None:
        self.packets: queue.Queue[tuple[bytes, Piece]] = queue.Queue(MOST_WAITING_PACKETS)
        self.expected: frozenset[str] = frozenset()
        self.trouble = ""
        self._address, self._selections, self._since_s = address, selections, since_s
        self._numbers: dict[tuple[str, str], int] = {}
        self._retry_s = FIRST_RETRY_S
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="seedlink", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection

        while not self._closing.is_set():
            connection = SeedLinkConnection(timeout=ANSWER_WITHIN_S)
            try:
                self._subscribe(connection)
                self.trouble = ""
                self._receive(connection.socket)
            except Exception as error:  # ObsPy raises plain exceptions
                cause = str(getattr(error, "value", error)).rpartition("] ")[2].strip(" .") or type(error).__name__
                self.trouble = f"No SeedLink data from {self._address} ({cause[:150]}). Trying again."
            finally:
                connection.disconnect()
            self._closing.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)

    def _subscribe(self, connection: Any) -> None:
        from obspy import UTCDateTime

        connection.set_sl_address(self._address)
        connection.netto = ANSWER_WITHIN_S
        connection.connect()
        offered = self._offered(connection.socket)
        named = [(one.network, one.station) for one in self._selections if (one.network + one.station).isalnum()]
        expected = set()
        for network, station in dict.fromkeys([*offered, *named]):
            selectors = [word for one in self._selections if one.takes(network, station) for word in one.selectors]
            if selectors:
                connection.add_stream(
                    network, station, " ".join(selectors), self._numbers.get((network, station), -1), None
                )
                channels = offered.get((network, station), [])
                expected |= {f"{network}.{station}.{one}" for one in channels if _is_selected(one, selectors)}
        if not connection.streams:
            has = ", ".join("_".join(key) for key in list(offered)[:8])
            raise GroundrollError(f"it has {has}; check --streams" if has else "it lists no stations; give --streams")
        connection.begin_time = None if self._since_s is None else UTCDateTime(self._since_s)
        connection.config_link()
        self.expected = frozenset(expected)

    def _offered(self, link: socket.socket) -> dict[tuple[str, str], list[str]]:
        """Each station's channels, as location.channel, by the server's own account. Some servers give none."""
        from obspy.clients.seedlink.slpacket import SLPacket

        link.sendall(b"INFO STREAMS\r")
        text = b""
        for packet, _ in zip(self._read_packets(link, ANSWER_WITHIN_S), range(_MOST_INFO_PACKETS), strict=False):
            text += SLPacket(packet, 0).get_string_payload()
            if packet[7:8] != b"*":
                break
        offered = {}
        for attributes, streams in _STATION.findall(text.decode("ascii", "ignore")):
            station = dict(_ATTRIBUTE.findall(attributes))
            channels = [dict(_ATTRIBUTE.findall(stream)) for stream in streams.split("<stream")[1:]]
            offered[station.get("network", ""), station.get("name", "")] = [
                f"{one.get('location', '').strip()}.{one.get('seedname')}" for one in channels if one.get("type") == "D"
            ]
        return offered

    def _receive(self, link: socket.socket) -> None:
        from obspy.clients.seedlink.slpacket import SLPacket

        for packet in self._read_packets(link, SILENT_FOR_S):
            if not re.match(rb"SL[0-9A-Fa-f]{6}", packet):
                raise GroundrollError("what it sends is not SeedLink 3 with 512-byte blocks")
            try:
                piece = piece_of(SLPacket(packet, 0).get_trace())
            except Exception:  # a damaged block is a gap
                continue
            if piece:
                self._hand_over(packet[HEADER_BYTES:], piece)
                network, station, *_ = piece.channel.code.split(".")
                self._numbers[network, station] = int(packet[2:HEADER_BYTES], 16)
                self._since_s = self._since_s or piece.start_s
                self._retry_s = FIRST_RETRY_S

    def _hand_over(self, block: bytes, piece: Piece) -> None:
        while not self._closing.is_set():
            try:
                self.packets.put((block, piece), timeout=0.2)
                break
            except queue.Full:
                continue

    def _read_packets(self, link: socket.socket, patience_s: float) -> Iterator[bytes]:
        link.settimeout(0.2)
        packet, deadline = b"", time.monotonic() + patience_s
        while not self._closing.is_set() and not packet.startswith(b"ERROR\r\n"):
            try:
                more = link.recv(PACKET_BYTES - len(packet))
            except TimeoutError:
                if time.monotonic() < deadline:
                    continue
                raise GroundrollError(f"nothing came for {patience_s:g} s") from None
            if not more:
                raise GroundrollError("it closed the connection")
            packet += more
            if len(packet) == PACKET_BYTES:
                yield packet
                packet, deadline = b"", time.monotonic() + patience_s


def _is_selected(channel: str, selectors: Sequence[str]) -> bool:
    location, name = channel.split(".")
    patterns = [selector.partition(".")[0] for selector in selectors]
    return any(fnmatch.fnmatchcase(f"{location:2}{name}"[-len(pattern) :], pattern) for pattern in patterns)
