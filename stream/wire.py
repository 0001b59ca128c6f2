"""Messages as ZeroMQ frames: an envelope, the header, then each array's raw bytes."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from .message import Header, Message, encode, kind_of

VERSION = 1


class ArrayShape(msgspec.Struct, frozen=True):
    name: str
    dtype: str
    shape: tuple[int, ...]


class Envelope(msgspec.Struct, frozen=True, kw_only=True):
    """`number` counts the messages on the bus. `arrays` is None where they were too large and must be asked for."""

    version: int
    topic: str
    key: str
    number: int = 0
    retracted: bool = False
    arrays: tuple[ArrayShape, ...] | None = ()


def pack(message: Message[Header], number: int = 0, with_arrays: bool = True) -> list[Any]:
    header, arrays = message.header, message.arrays if with_arrays else {}
    shapes = tuple(ArrayShape(name, values.dtype.str, values.shape) for name, values in arrays.items())
    envelope = Envelope(
        version=VERSION, topic=header.topic, key=header.key, number=number, arrays=shapes if with_arrays else None
    )
    raw = [np.ascontiguousarray(values).reshape(-1).view(np.uint8) for values in arrays.values()]
    return [encode(envelope), encode(header), *raw]


def pack_retraction(topic: str, key: str, number: int) -> list[Any]:
    return [encode(Envelope(version=VERSION, topic=topic, key=key, number=number, retracted=True))]


def unpack(frames: Sequence[bytes]) -> tuple[Envelope, Message[Header] | None]:
    """The message is None for a retraction. Raises ValueError for frames that are no message of this version."""
    try:
        envelope = msgspec.msgpack.decode(frames[0], type=Envelope)
        if envelope.version != VERSION:
            raise ValueError(f"message version {envelope.version}, not {VERSION}")
        if envelope.retracted:
            return envelope, None
        header = msgspec.msgpack.decode(frames[1], type=kind_of(envelope.topic))
        arrays = {
            array.name: np.frombuffer(raw, array.dtype).reshape(array.shape)
            for array, raw in zip(envelope.arrays or (), frames[2:], strict=True)
        }
    except (msgspec.DecodeError, IndexError, KeyError, TypeError) as error:
        raise ValueError(f"not a Groundroll message: {error!r}") from error
    return envelope, Message(header, arrays)
