"""Stores an instrument's bytes, and only then tells anyone."""

import hashlib
import itertools
import re
import shutil
import threading
from collections import defaultdict
from pathlib import PurePath

import msgspec
import numpy as np

from ..acquire.driver import Delivery
from ..analysis.errors import GroundrollError
from .board import Board
from .durable import PARTIAL_ENDING, write_durably
from .folder import SurveyFolder
from .journal import FileStored, Journal
from .message import Message, Retraction
from .messages.health import Problem
from .messages.inputs import Arrival

# The crew is warned while there is still room for about an hour of shooting.
WARN_AT_RECORDS = 500
WARN_AT_BYTES = 200 * 2**20

_VERSION_MARK = re.compile(r"^[0-9a-f]{12}~")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class NotStored(GroundrollError):
    """The delivery is not on disk. The sender keeps it and tries again."""


class Recorder:
    """Every version of every file is kept; results use the newest version of each name."""

    def __init__(self, folder: SurveyFolder, journal: Journal, board: Board) -> None:
        self._folder, self._journal, self._board = folder, journal, board
        self._lock = threading.Lock()
        self._newest: dict[str, FileStored] = {}
        self._numbers: dict[str, int] = {}
        self._by_sent_name: dict[str, set[str]] = defaultdict(set)
        self._by_content: dict[str, set[str]] = defaultdict(set)
        self._counter = itertools.count(1)
        self._largest = 0
        stored = [entry for entry in journal.entries if isinstance(entry, FileStored)]
        for entry in stored:
            self._post(entry)
        self._adopt_unlisted({entry.stored_as for entry in stored})

    def stamps(self) -> dict[str, str]:
        """What lets a driver skip the files that are here already."""
        with self._lock:
            return {entry.sent_as: entry.stamp for entry in self._newest.values() if self._is_on_disk(entry)}

    def record(self, delivery: Delivery) -> str:
        """Returns the record's name once it is safely on disk. Storing the same file again changes nothing."""
        digest = hashlib.sha256(delivery.content).hexdigest()
        with self._lock:
            try:
                name = self._store(delivery, digest)
            except OSError as error:
                text = (
                    f"{record_name(delivery.name)} could NOT be stored in {self._folder.root}: "
                    f"{error.strerror or error}. "
                    "It is still with the instrument, and earlier records are safe. "
                    "Free some disk space, or plug the disk in again."
                )
                self._board.put(Message(Problem(key="storing", text=text)))
                raise NotStored(text) from error
        self._board.put(Retraction(Problem.topic, "storing"))
        return name

    def read(self, header: Arrival) -> Message[Arrival]:
        """An arrival with the array `content`: the file's bytes."""
        with self._lock:
            entry = self._newest[header.key]
            header = self._board.header(Arrival, header.key) or header
        path = self._folder.originals / entry.stored_as
        try:
            content = path.read_bytes()
        except OSError:
            content = None
        if content is None or hashlib.sha256(content).hexdigest() != entry.sha256:
            raise GroundrollError(
                f"The survey's copy of {entry.name}, {path}, is missing or damaged. The other records are safe. "
                "Process the instrument's file again to restore it."
            )
        return Message(header, {"content": np.frombuffer(content, np.uint8)})

    def check_disk(self) -> int:
        """Warn if the disk will soon be full. Returns its free bytes."""
        try:
            free = shutil.disk_usage(self._folder.root).free
        except OSError:
            return 0
        if free >= max(WARN_AT_BYTES, WARN_AT_RECORDS * self._largest):
            self._board.put(Retraction(Problem.topic, "disk"))
        else:
            rounded_mb = float(f"{free / 2**20:.1g}")
            text = (
                f"THE DISK IS NEARLY FULL: about {rounded_mb:.0f} MB left. The records are safe. Free some space now."
            )
            self._board.put(Message(Problem(key="disk", level="warning", text=text)))
        return free

    def _store(self, delivery: Delivery, digest: str) -> str:
        sent_as = record_name(delivery.name)
        earlier = self._earlier_version(sent_as, delivery, digest)
        if earlier and earlier.sha256 == digest:
            self._note_resend(earlier, delivery)
            return earlier.name
        name = earlier.name if earlier else self._unused_name(sent_as)
        stored_as = safe_file_name(name)
        if (self._folder.originals / stored_as).exists():
            stored_as = f"{digest[:12]}~{stored_as}"
        write_durably(self._folder.originals / stored_as, delivery.content)
        entry = FileStored(
            name=name,
            sent_as=sent_as,
            stored_as=stored_as,
            sha256=digest,
            size=len(delivery.content),
            stamp=delivery.stamp,
            origin=delivery.origin,
            keep_only=delivery.keep_only,
        )
        self._journal.append(entry)
        self._post(entry, replaces=earlier is not None)
        return name

    def _earlier_version(self, sent_as: str, delivery: Delivery, digest: str) -> FileStored | None:
        """The same name from another folder is another record, unless it holds or completes the same bytes."""
        namesakes = [self._newest[name] for name in sorted(self._by_sent_name[sent_as])]
        for is_earlier in (
            lambda entry: entry.sha256 == digest and entry.origin == delivery.origin,
            lambda entry: entry.origin == delivery.origin or not entry.origin,
            lambda entry: entry.sha256 == hashlib.sha256(delivery.content[: entry.size]).hexdigest(),
        ):
            if found := next(filter(is_earlier, namesakes), None):
                return found
        return None

    def _note_resend(self, earlier: FileStored, delivery: Delivery) -> None:
        path = self._folder.originals / earlier.stored_as
        is_intact = path.is_file() and path.read_bytes() == delivery.content
        if not is_intact:
            write_durably(path, delivery.content)
        if not is_intact or (earlier.stamp, earlier.origin) != (delivery.stamp, delivery.origin):
            entry = msgspec.structs.replace(earlier, stamp=delivery.stamp, origin=delivery.origin)
            self._journal.append(entry)
            self._post(entry)

    def _unused_name(self, sent_as: str) -> str:
        path = PurePath(sent_as)
        candidates = itertools.chain([sent_as], (f"{path.stem} ({n}){path.suffix}" for n in itertools.count(2)))
        return next(name for name in candidates if name not in self._newest)

    def _is_on_disk(self, entry: FileStored) -> bool:
        return (self._folder.originals / entry.stored_as).exists()

    def _post(self, entry: FileStored, replaces: bool = False) -> None:
        earlier, self._newest[entry.name] = self._newest.get(entry.name), entry
        self._by_sent_name[entry.sent_as].add(entry.name)
        if entry.keep_only:
            return
        self._largest = max(self._largest, entry.size)
        if not earlier or earlier.sha256 != entry.sha256:
            self._numbers[entry.name] = next(self._counter)
        if earlier:
            self._by_content[earlier.sha256].discard(entry.name)
        self._by_content[entry.sha256].add(entry.name)
        for digest in {entry.sha256, (earlier or entry).sha256}:
            self._announce(self._by_content[digest], entry.name if replaces else None)

    def _announce(self, same_content: set[str], replaced: str | None) -> None:
        # Which one is the original must not depend on which came first. Copies have longer names or later numbers.
        original = min(same_content, key=lambda name: (len(name), name), default=None)
        for name in same_content:
            entry = self._newest[name]
            arrival = Arrival(
                key=name,
                basis=entry.sha256,
                number=self._numbers[name],
                size=entry.size,
                arrived=entry.time,
                copy_of=None if name == original else original,
                saved_again=name == replaced,
            )
            self._board.put(Message(arrival))

    def _adopt_unlisted(self, listed: set[str]) -> None:
        """Take in stored files that the journal lacks, after a crash between the two or damage to the journal."""
        unlisted = [path for path in self._folder.originals.iterdir() if path.name not in listed and path.is_file()]
        for path in sorted(unlisted, key=lambda path: (bool(_VERSION_MARK.match(path.name)), path.stat().st_mtime_ns)):
            if path.name.endswith(PARTIAL_ENDING):
                path.unlink()
                continue
            name = _VERSION_MARK.sub("", path.name)
            if path.name.startswith(".") or self._is_superseded(name, path.stat().st_mtime_ns):
                continue
            content = path.read_bytes()
            digest = hashlib.sha256(content).hexdigest()
            entry = FileStored(name=name, sent_as=name, stored_as=path.name, sha256=digest, size=len(content))
            self._journal.append(entry)
            self._post(entry)

    def _is_superseded(self, name: str, written_ns: int) -> bool:
        newest = self._newest.get(name)
        if not newest or not self._is_on_disk(newest):
            return False
        return (self._folder.originals / newest.stored_as).stat().st_mtime_ns > written_ns


def record_name(sent: str) -> str:
    """The name without folders or control characters. A remote driver may have sent anything."""
    name = re.split(r"[/\\]", sent)[-1]
    name = "".join(letter if letter.isprintable() else "_" for letter in name).strip()[-200:]
    return name if name.strip(".") else "unnamed"


def safe_file_name(name: str) -> str:
    """A name that every file system takes, and that stays inside its folder."""
    safe = re.sub(r'[<>:"/\\|?*~]|^\.|[. ]$', "_", name).encode()[-180:].decode(errors="ignore")
    safe = safe.removesuffix(PARTIAL_ENDING) or "_"
    return f"_{safe}" if _WINDOWS_DEVICE.match(safe) else safe
