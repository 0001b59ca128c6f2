"""Which files in a folder are records, and how far each is written."""

import os
import re
from enum import Enum
from pathlib import Path

from ..formats import format_of
from ..record import MAX_RECORD_BYTES, UnreadableRecord

# Enough to recognise any format.
HEAD_BYTES = 2**20

_TEMPORARY = re.compile(r"^[.~]|(\.(tmp|temp|part|partial|crdownload|filepart)|~)$", re.IGNORECASE)
_RECORD_NAME = re.compile(r"(^\d+\.dat|\.(sg2|seg2|sgy|segy|sgd|segd))$", re.IGNORECASE)
# Four float samples: live channels do not end so.
_UNWRITTEN_TAIL = bytes(16)


class TooLarge(UnreadableRecord):
    """The file is past the limit, and was not read."""


class State(Enum):
    COMPLETE = "its headers prove that it is whole"
    ZERO_TAIL = "whole, but it ends in zeros, as a preallocated file does until the last sample is written"
    OPEN_ENDED = "it reads, but its format cannot tell whether more will follow"
    BROKEN = "cut short or damaged"
    CONTINUOUS = "untriggered data"
    FOREIGN = "no record"


def is_temporary(name: str) -> bool:
    """Hidden files, and those that a copying program will rename when it is done."""
    return bool(_TEMPORARY.search(name))


def stamp_of(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}"


def read_if_record(path: Path, is_named: bool = False) -> bytes | None:
    """The file's bytes, or None for a large file that begins as no record does. Raises OSError and TooLarge."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        if len(head) < HEAD_BYTES:
            return head
        if not (is_named or _RECORD_NAME.search(path.name) or format_of(head)):
            return None
        if (size := os.fstat(file.fileno()).st_size) > MAX_RECORD_BYTES:
            raise TooLarge(
                f"{path.name} is {size >> 20:,} MB; the limit is {MAX_RECORD_BYTES >> 20} MB. "
                "It was left out. Split it into smaller files."
            )
        file.seek(0)
        return file.read()


def state_of(name: str, content: bytes | None) -> State:
    """A file of no known format counts as a broken record only if it is named as records are."""
    if content is None:
        return State.FOREIGN
    known = format_of(content)
    if known is None:
        return State.BROKEN if _RECORD_NAME.search(name) else State.FOREIGN
    try:
        proven = known.check(content)
    except UnreadableRecord:
        return State.BROKEN
    if known.continuous:
        return State.CONTINUOUS
    if not proven:
        return State.OPEN_ENDED
    return State.ZERO_TAIL if content.endswith(_UNWRITTEN_TAIL) else State.COMPLETE
