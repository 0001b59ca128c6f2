"""What a driver and the recorder say to each other: a version frame, a typed header, and the file's bytes."""

import ipaddress
from dataclasses import dataclass
from typing import Self, TypeAlias

import msgspec

from ..analysis.errors import GroundrollError

VERSION = b"groundroll-link/1"


class _Said(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """`id` pairs an answer with its question."""

    id: int = 0


class Hello(_Said, frozen=True, kw_only=True):
    pass


class Offer(_Said, frozen=True, kw_only=True):
    """The file follows in the next frame."""

    name: str
    sha256: str
    stamp: str = ""
    origin: str = ""
    keep_only: bool = False


class Status(_Said, frozen=True, kw_only=True):
    driver: str
    healthy: bool
    text: str
    noise: tuple[float, ...] = ()


class Welcome(_Said, frozen=True, kw_only=True):
    stamps: dict[str, str]


class Acknowledged(_Said, frozen=True, kw_only=True):
    """For an offer: the file is on the recorder's disk."""


class Refused(_Said, frozen=True, kw_only=True):
    text: str
    try_again: bool


Question: TypeAlias = Hello | Offer | Status
Answer: TypeAlias = Welcome | Acknowledged | Refused


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        host, _, port = text.strip().rpartition(":")
        host = host.strip("[]")
        if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
            raise GroundrollError(f"{text!r} is not an address. Write HOST:PORT, such as 127.0.0.1:5550.")
        return cls({"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(host.lower(), host), int(port))

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    @property
    def url(self) -> str:
        return f"tcp://{self}" if self.port else f"tcp://{self.host}:*"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def require_keys(self, has_keys: bool) -> None:
        if not self.is_loopback and not has_keys:
            raise GroundrollError(
                f"{self} is not on this computer alone, so the link needs keys. Nothing was opened.\n"
                "Run `groundroll keys FOLDER` once, and give both ends --keys as it tells you."
            )
