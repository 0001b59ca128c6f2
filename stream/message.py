"""What stages say to each other, to the results file and to subscribers: a typed header and raw arrays."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import msgspec
import numpy as np

from ..analysis.arrays import Array
from .discovery import modules_of

_KINDS: dict[str, type["Header"]] = {}


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """The small, typed part of a message. A subclass names its `topic`.

    key    which one of its topic this is. A newer message with the same key replaces it.
    basis  a `fingerprint` of everything it was computed from: while that is unchanged, so is the result.
    """

    topic: ClassVar[str]
    # What the results file holds of it. Arrays that are not kept are computed again when they are asked for.
    kept: ClassVar[Literal["all", "header", "nothing"]] = "all"
    # A stage's working notes, which are no part of the public interface.
    internal: ClassVar[bool] = False

    key: str = ""
    basis: str = ""

    def __init_subclass__(cls) -> None:
        if "topic" in vars(cls):
            _KINDS[cls.topic] = cls

    def line(self) -> str | None:
        """One line for the log of a headless run, if this is news to a crew."""
        return None


H = TypeVar("H", bound=Header)
H_co = TypeVar("H_co", bound=Header, covariant=True)


@dataclass(frozen=True, eq=False)
class Message(Generic[H_co]):
    header: H_co
    arrays: Mapping[str, Array] = field(default_factory=dict)


class Address(NamedTuple):
    """Names a message."""

    topic: str
    key: str


@dataclass(frozen=True)
class Retraction:
    """Takes a message back: what it came from is gone."""

    topic: str
    key: str = ""


def kind_of(topic: str) -> type[Header]:
    """The header class of a topic. Raises KeyError for one that this version does not know."""
    load_kinds()
    return _KINDS[topic]


@cache
def load_kinds() -> Mapping[str, type[Header]]:
    """Every header class, by topic."""
    list(modules_of(f"{__package__}.messages"))
    return _KINDS


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"A header cannot hold a {type(value).__name__}; large values belong in the arrays.")


def encode(value: Any) -> bytes:
    """MessagePack."""
    return msgspec.msgpack.encode(value, enc_hook=_plain)


def _in_fixed_order(value: Any) -> bytes:
    try:
        return msgspec.msgpack.encode(value, enc_hook=_plain, order="deterministic")
    except TypeError:  # only text keys are sorted, and some dicts are keyed by channel
        return msgspec.msgpack.encode(msgspec.to_builtins(value, enc_hook=_plain, str_keys=True), order="deterministic")


def fingerprint(*parts: Any) -> str:
    """A short digest of arrays, headers, settings and plain values."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(encode([part.dtype.str, part.shape]))
            digest.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            digest.update(_in_fixed_order(part))
    return digest.hexdigest()[:24]
