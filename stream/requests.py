"""What a reader can ask a survey's owner. A request is three frames: the owner's token, an id, and one of these."""

from typing import Any, TypeAlias

import msgspec

from .messages.health import Progress


class _Request(msgspec.Struct, frozen=True, tag=True):
    pass


class AskHeaders(_Request, frozen=True):
    topic: str


class AskMessage(_Request, frozen=True):
    topic: str
    key: str


class AskSnapshot(_Request, frozen=True):
    pass


class Refresh(_Request, frozen=True):
    """Answered within a moment, finished or not. The reader repeats it, with the same `job`, until it is."""

    job: str
    topics: tuple[str, ...]


class Decide(_Request, frozen=True):
    kind: str
    fields: dict[str, Any]


class Undo(_Request, frozen=True):
    number: int | None


class Configure(_Request, frozen=True):
    changes: dict[str, Any]


class Stop(_Request, frozen=True):
    """Finish the survey."""


class Leave(_Request, frozen=True):
    """A program wants to record here. An owner that only reads makes way for it."""


Request: TypeAlias = AskHeaders | AskMessage | AskSnapshot | Refresh | Decide | Undo | Configure | Stop | Leave


class Reply(msgspec.Struct, frozen=True, kw_only=True):
    """Follows the id. The frames of a message or a list of headers may follow it.

    `closing` means that the owner is going, and that the request should be put to the next one.
    """

    error: str | None = None
    closing: bool = False
    number: int = 0
    finished: bool = True
    progress: tuple[Progress, ...] = ()
