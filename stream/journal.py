"""The survey's append-only journal: one checksummed JSON line for each thing that happened."""

import os
import threading
import zlib
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

import msgspec

from .durable import sync_folder


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


class _Entry(msgspec.Struct, frozen=True, kw_only=True, tag_field="entry"):
    time: str = msgspec.field(default_factory=_now)


class FileStored(_Entry, frozen=True, kw_only=True, tag="file"):
    """`sent_as` is the driver's name for the file, `name` the survey's, and `stored_as` the one on disk."""

    name: str
    sent_as: str
    stored_as: str
    sha256: str
    size: int
    stamp: str = ""
    origin: str = ""
    keep_only: bool = False


class TableStored(_Entry, frozen=True, kw_only=True, tag="table"):
    """A copy of the file that a setting names."""

    setting: str
    file: str
    stored_as: str
    sha256: str


class DecisionMade(_Entry, frozen=True, kw_only=True, tag="decision"):
    number: int
    kind: str
    fields: dict[str, object]
    text: str


class DecisionUndone(_Entry, frozen=True, kw_only=True, tag="undo"):
    number: int


Entry: TypeAlias = FileStored | TableStored | DecisionMade | DecisionUndone

_DECODER = msgspec.json.Decoder(Entry)


class Journal:
    """`entries` holds what was read at opening; `damaged_lines` the numbers of lines that could not be."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self.entries: list[Entry] = []
        self.damaged_lines: list[int] = []
        content = path.read_bytes() if path.exists() else b""
        # A torn tail is left in place, and closed off by the next line: nothing is ever cut from the journal.
        self._ends_whole = not content or content.endswith(b"\n")
        for number, line in enumerate(content.split(b"\n"), start=1):
            if entry := _parse(line):
                self.entries.append(entry)
            elif line.strip():
                self.damaged_lines.append(number)

    def append(self, entry: Entry) -> None:
        """Returns once the entry is on disk. Raises OSError, after which appending may be tried again."""
        with self._lock:
            self._append(msgspec.json.encode(entry))

    def _append(self, text: bytes) -> None:
        line = b"%s%08x %s\n" % (b"" if self._ends_whole else b"\n", zlib.crc32(text), text)
        is_new = not self._path.exists()
        self._ends_whole = False
        with self._path.open("ab") as file:
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
        self._ends_whole = True
        if is_new:
            sync_folder(self._path.parent)


def _parse(line: bytes) -> Entry | None:
    checksum, _, text = line.strip().partition(b" ")
    if checksum != b"%08x" % zlib.crc32(text):
        return None
    try:
        entry: Entry = _DECODER.decode(text)
    except msgspec.DecodeError:
        return None
    return entry
