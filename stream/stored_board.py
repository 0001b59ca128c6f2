"""Results that outlive the process and outgrow memory."""

import shutil
import threading
from collections.abc import Callable, Mapping
from typing import Any, cast

from ..analysis.arrays import Array
from .board import Board
from .folder import SurveyFolder
from .message import Address, H, Header, Message, Retraction, load_kinds
from .messages.health import Problem
from .recent import Recent
from .results_file import DamagedResults, ResultsFile
from .stage import Output

CACHE_BYTES = 64 * 2**20
# Past this much unwritten, a stage that yields large arrays writes them itself, and so slows to the disk's pace.
UNWRITTEN_BYTES = 48 * 2**20
# The last of the disk is left to the records.
RESERVED_DISK_BYTES = 100 * 2**20
MESSAGES_PER_WRITE = 24
# What Python itself spends on a cached message.
_OVERHEAD_BYTES = 2000


class StoredBoard(Board):
    """Writes behind the stages, on `flush`, and reads arrays back through a cache.

    `loaders` compute again, by topic, the arrays that the results file does not keep.
    `on_rebuild` is called when damage was found and all stored results were dropped.
    """

    def __init__(self, folder: SurveyFolder) -> None:
        super().__init__()
        self.loaders: dict[str, Callable[[Any], Message[Header] | None]] = {}
        self.on_rebuild: Callable[[], None] = lambda: None
        self._folder = folder
        self._file = ResultsFile(folder.results, folder.root / "results.writing")
        self._file_lock = threading.Lock()
        self._is_closed = False
        self._unwritten: dict[Address, Message[Header] | None] = {}
        self._unwritten_bytes = 0
        self._cache: Recent[Mapping[str, Array]] = Recent(CACHE_BYTES, _size)
        for header in self._file.load():
            self._headers[header.topic][header.key] = header

    def get(self, kind: type[H], key: str = "") -> Message[H] | None:
        address = Address(kind.topic, key)
        header, arrays = self._in_memory(kind, address)
        if header is None or arrays is not None:
            return Message(header, arrays or {}) if header else None
        if kind.topic not in self.loaders:
            return self._from_file(kind, address)
        message = cast(Message[H] | None, self.loaders[kind.topic](header))
        if message and kind.kept == "header":
            self._keep_in_cache(address, message.header, message.arrays)
        return message

    def put(self, output: Output) -> None:
        super().put(output)
        if self._unwritten_bytes > UNWRITTEN_BYTES and isinstance(output, Message):
            is_large = output.header.kept == "all" and _size(output.arrays) > UNWRITTEN_BYTES // 256
            if is_large:
                self.flush()

    def flush(self, pause: Callable[[], None] = lambda: None) -> None:
        """Write what is unwritten, in batches. Where that fails it stays in memory, and the next flush tries again."""
        with self._lock:
            addresses = list(self._unwritten)
        try:
            for first in range(0, len(addresses), MESSAGES_PER_WRITE):
                pause()
                self._write(addresses[first : first + MESSAGES_PER_WRITE])
        except Exception as error:
            text = f"Results cannot be saved ({error}). They can be rebuilt from the records, which come first."
            super().put(Message(Problem(key="results", level="warning", text=text)))
        else:
            super().put(Retraction(Problem.topic, "results"))

    def close(self) -> None:
        self.flush()
        with self._file_lock:
            self._is_closed = True
            self._file.close()

    def _write(self, addresses: list[Address]) -> None:
        with self._file_lock:
            with self._lock:
                changes = {address: self._unwritten[address] for address in addresses if address in self._unwritten}
            if not changes or self._is_closed:
                return
            if shutil.disk_usage(self._folder.root).free < RESERVED_DISK_BYTES + self._unwritten_bytes:
                raise OSError("the disk is nearly full")
            try:
                self._file.write(changes)
            except Exception:
                if not self._file.is_inherited:
                    raise
                self._drop_stored()  # damage that no read had met
                return
            with self._lock:
                for address, message in changes.items():
                    if self._unwritten[address] is message:
                        self._set_unwritten(address, None)
                        del self._unwritten[address]

    def _hold(self, address: Address, message: Message[Header] | None) -> None:
        self._cache.drop(address)
        kind = load_kinds()[address.topic]
        if kind.kept == "nothing":
            super()._hold(address, message)
            return
        self._set_unwritten(address, Message(message.header) if message and kind.kept == "header" else message)
        if message:
            self._keep_in_cache(address, message.header, message.arrays)

    def _set_unwritten(self, address: Address, message: Message[Header] | None) -> None:
        earlier = self._unwritten.get(address)
        self._unwritten_bytes += (_size(message.arrays) if message else 0) - (_size(earlier.arrays) if earlier else 0)
        self._unwritten[address] = message

    def _in_memory(self, kind: type[H], address: Address) -> tuple[H | None, Mapping[str, Array] | None]:
        with self._lock:
            header = self.header(kind, address.key)
            if (cached := self._cache.get(address)) is not None:
                return header, cached
            if kind.topic in self.loaders:
                return header, None
            if kind.kept != "all":
                return header, self._arrays.get(address, {})
            unwritten = self._unwritten.get(address)
            return header, unwritten.arrays if unwritten else None

    def _from_file(self, kind: type[H], address: Address) -> Message[H] | None:
        with self._file_lock:
            # While this lock is held, the file matches every header that has nothing unwritten.
            header, arrays = self._in_memory(kind, address)
            if header is None or self._is_closed:
                return None
            try:
                arrays = self._file.read(address) if arrays is None else arrays
            except DamagedResults:
                self._drop_stored()
                raise
        self._keep_in_cache(address, header, arrays)
        return Message(header, arrays)

    def _drop_stored(self) -> None:
        with self._lock:
            self._file.discard()
            for kind in load_kinds().values():
                if kind.kept != "nothing":
                    for key in self.headers(kind):
                        super().put(Retraction(kind.topic, key))
            self.on_rebuild()

    def _keep_in_cache(self, address: Address, header: Header, arrays: Mapping[str, Array]) -> None:
        with self._lock:
            if self._headers[address.topic].get(address.key) == header:
                self._cache.keep(address, arrays)


def _size(arrays: Mapping[str, Array]) -> int:
    return _OVERHEAD_BYTES + sum(values.nbytes for values in arrays.values())
