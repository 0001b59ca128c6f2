"""Results in HDF5. The file is only a cache: whatever is wrong with it, the answer is to start it afresh.

Arrays lie at /topic/key/name. Headers lie in /index, an append-only log, so that opening is one read.
"""

import contextlib
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import quote

import h5py
import msgspec
import numpy as np

from ..analysis.arrays import Array, frozen
from ..analysis.errors import GroundrollError
from .build import build_id
from .message import Address, Header, Message, encode, kind_of


class DamagedResults(GroundrollError):
    """Stored results could not be read back. They are being rebuilt from the records."""


class _Indexed(msgspec.Struct, frozen=True, array_like=True):
    topic: str
    key: str
    header: bytes | None  # None retracts
    checksums: dict[str, int] = {}


class ResultsFile:
    """Not for two threads at once. HDF5 has no journal, so a marker file stands beside it during every write."""

    def __init__(self, path: Path, marker: Path) -> None:
        self._path, self._marker = path, marker
        self._file: h5py.File | None = None
        self._index: dict[Address, _Indexed] = {}
        self._has_failed = False
        self.is_inherited = False

    def load(self) -> list[Header]:
        """Every stored header; none if the file is missing, damaged, half written or another version's."""
        try:
            if self._path.exists() and not self._marker.exists():
                with self._marked():
                    self.is_inherited = True
                    return self._read_index()
        except Exception:  # libhdf5 reports damage through nearly every type of error
            pass
        self.discard()
        return []

    def discard(self) -> None:
        self.close()
        self._index, self._has_failed, self.is_inherited = {}, False, False
        self._path.unlink(missing_ok=True)
        self._marker.unlink(missing_ok=True)

    def read(self, address: Address) -> dict[str, Array]:
        try:
            checksums = self._index[address].checksums
            group = h5py.h5g.open(self._open().id, _path_of(address).encode()) if checksums else None
            arrays = {name: _read_array(group, name) for name in checksums}
            if all(_checksum(arrays[name]) == checksum for name, checksum in checksums.items()):
                return {name: frozen(values).reshape(values.shape) for name, values in arrays.items()}
        except Exception as error:
            raise DamagedResults(
                f"{self._path} is damaged. The records are safe; results are being rebuilt."
            ) from error
        raise DamagedResults(f"{self._path} is damaged. The records are safe; results are being rebuilt.")

    def write(self, changes: Mapping[Address, Message[Header] | None]) -> None:
        """Store messages, and remove those given as None."""
        with self._marked():
            entries = [self._write_arrays(address, message) for address, message in changes.items()]
            self._append_index(entries)
            self._open().flush()

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(Exception):  # after a failed write, the marker already condemns the file
                file.close()

    @contextlib.contextmanager
    def _marked(self) -> Iterator[None]:
        self._marker.touch()
        had_failed, self._has_failed = self._has_failed, True
        yield
        self._has_failed = had_failed
        if not had_failed:
            self._marker.unlink()

    def _open(self) -> h5py.File:
        if self._file is None:
            # The survey's own lock guards the file; HDF5's fails on network shares.
            self._file = h5py.File(self._path, "r+" if self._path.exists() else "w", locking=False)
            if self._file.mode == "r+" and not len(self._file) and not self._file.attrs:
                self._file.attrs["groundroll"] = np.bytes_(build_id())
                self._file.create_dataset("index", (0,), np.uint8, maxshape=(None,), chunks=(2**15,))
        return self._file

    def _read_index(self) -> list[Header]:
        file = self._open()
        if file.attrs["groundroll"].decode() != build_id():
            raise ValueError("written by another version, whose methods may differ")
        logged = 0
        for entries in _blocks(file["index"][()].tobytes()):
            logged += len(entries)
            self._remember(entries)
        if logged > 2 * len(self._index) + 1000:
            file["index"].resize((0,))
            self._append_index(list(self._index.values()))
            file.flush()
        return [msgspec.msgpack.decode(e.header or b"", type=kind_of(e.topic)) for e in self._index.values()]

    def _write_arrays(self, address: Address, message: Message[Header] | None) -> _Indexed:
        file, path = self._open(), _path_of(address)
        arrays = message.arrays if message and message.header.kept == "all" else {}
        if (arrays or (address in self._index and self._index[address].checksums)) and path in file:
            del file[path]
        if arrays:
            group = file.create_group(path)
            for name, values in arrays.items():
                group.create_dataset(name, data=values, track_times=False)
        checksums = {name: _checksum(values) for name, values in arrays.items()}
        return _Indexed(*address, encode(message.header) if message else None, checksums)

    def _append_index(self, entries: list[_Indexed]) -> None:
        body = msgspec.msgpack.encode(entries)
        block = len(body).to_bytes(8, "little") + zlib.crc32(body).to_bytes(4, "little") + body
        index = self._open()["index"]
        start = len(index)
        index.resize((start + len(block),))
        index[start:] = np.frombuffer(block, np.uint8)
        self._remember(entries)

    def _remember(self, entries: list[_Indexed]) -> None:
        for entry in entries:
            if entry.header is None:
                self._index.pop(Address(entry.topic, entry.key), None)
            else:
                self._index[Address(entry.topic, entry.key)] = entry


def _read_array(group: h5py.h5g.GroupID, name: str) -> Array:
    """By h5py's low-level calls: most arrays are small, and a `Dataset` object costs more than reading one."""
    stored = h5py.h5d.open(group, name.encode())
    values: Array = np.empty(stored.shape, stored.dtype)
    stored.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values


def _blocks(log: bytes) -> Iterator[list[_Indexed]]:
    start = 0
    while start < len(log):
        size = int.from_bytes(log[start : start + 8], "little")
        body = log[start + 12 : start + 12 + size]
        if zlib.crc32(body) != int.from_bytes(log[start + 8 : start + 12], "little"):
            raise ValueError("the index fails its checksum")
        yield msgspec.msgpack.decode(body, type=list[_Indexed])
        start += 12 + size


def _path_of(address: Address) -> str:
    return f"{address.topic}/_{quote(address.key, safe=' ,@#')}"


def _checksum(values: Array) -> int:
    described = zlib.crc32(f"{values.dtype.str}{values.shape}".encode())
    return zlib.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data, described)
