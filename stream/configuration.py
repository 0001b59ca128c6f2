"""Keeps the results' settings and tables in step with `survey.toml` and the files that it names."""

import hashlib
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.errors import GroundrollError
from .board import Board
from .durable import write_durably
from .folder import SurveyFolder
from .journal import Journal, TableStored
from .message import Message, Retraction
from .messages.health import Problem
from .messages.inputs import SurveyInfo, Table
from .recorder import safe_file_name
from .settings import Settings
from .settings_file import all_settings, changed, read_settings, write_settings

MAX_TABLE_BYTES = 64 * 2**20


class Configuration:
    """A table is copied into the survey whenever it changes, so the survey outlives the user's own file."""

    def __init__(self, folder: SurveyFolder, journal: Journal, board: Board) -> None:
        self._folder, self._journal, self._board = folder, journal, board
        self._lock = threading.Lock()
        self._copies = {entry.setting: entry for entry in journal.entries if isinstance(entry, TableStored)}
        self._stamps: dict[str, object] = {}
        self._has_changed("", folder.settings)
        self._apply(read_settings(folder.settings))

    def change(self, changes: Mapping[str, Any]) -> None:
        """Check, remember and apply changes of settings, by dotted name."""
        with self._lock:
            before = read_settings(self._folder.settings)
            settings = changed(before, changes)
            for name, path in self._tables_named(settings).items():
                if all_settings()[name].value_in(before) != all_settings()[name].value_in(settings):
                    check_table(path)
            if settings != before or not self._folder.settings.exists():
                write_settings(self._folder.settings, settings)
            self._apply(settings)

    def follow_edits(self) -> None:
        """Take up what the user has edited since the last call. A mistake is reported and changes nothing."""
        with self._lock:
            try:
                if self._has_changed("", self._folder.settings) and self._folder.settings.exists():
                    self._apply(read_settings(self._folder.settings))
                    self._board.put(Retraction(Problem.topic, "settings"))
                else:
                    self._apply(self._board.settings)
            except GroundrollError as error:
                self._board.put(Message(Problem(key="settings", text=f"{error} The earlier settings stay in force.")))

    def _apply(self, settings: Settings) -> None:
        named = self._tables_named(settings)
        for name, path in named.items():
            if self._has_changed(name, path):
                self._load_table(name, path)
        for name in self._board.headers(Table).keys() - named.keys():
            self._stamps.pop(name, None)
            self._board.put(Retraction(Table.topic, name))
        self._board.put(Message(SurveyInfo(name=self._folder.root.name, settings=settings)))

    def _tables_named(self, settings: Settings) -> dict[str, Path]:
        values = {name: setting.value_in(settings) for name, setting in all_settings().items() if setting.table}
        return {name: self._folder.root / value for name, value in values.items() if value}

    def _has_changed(self, name: str, path: Path) -> bool:
        try:
            status = path.stat()
            stamp: object = path, status.st_size, status.st_mtime_ns
        except OSError:
            stamp = path
        known, self._stamps[name] = self._stamps.get(name), stamp
        return stamp != known

    def _load_table(self, name: str, path: Path) -> None:
        try:
            check_table(path)
            content = path.read_bytes()
        except (GroundrollError, OSError) as error:
            if (kept := self._kept_copy(name)) is None:
                self._board.put(Message(Problem(key=name, text=str(error))))
                return
            content = kept
        digest = hashlib.sha256(content).hexdigest()
        if name not in self._copies or self._copies[name].sha256 != digest:
            self._keep_copy(name, path, content, digest)
        self._board.put(Retraction(Problem.topic, name))
        arrays = {"content": np.frombuffer(content, np.uint8)}
        self._board.put(Message(Table(key=name, basis=digest, file=path.name), arrays))

    def _kept_copy(self, name: str) -> bytes | None:
        try:
            return (self._folder.tables / self._copies[name].stored_as).read_bytes()
        except (KeyError, OSError):
            return None

    def _keep_copy(self, name: str, path: Path, content: bytes, digest: str) -> None:
        entry = TableStored(
            setting=name, file=path.name, stored_as=f"{digest[:8]}-{safe_file_name(path.name)}", sha256=digest
        )
        try:
            write_durably(self._folder.tables / entry.stored_as, content)
            self._journal.append(entry)
        except OSError as error:
            del self._stamps[name]  # so that the next look tries again
            raise self._folder.unwritable(error) from error
        self._copies[name] = entry


def check_table(path: Path) -> None:
    if not path.is_file():
        raise GroundrollError(f"The table {path} does not exist. Nothing was changed. Check its name and folder.")
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise GroundrollError(
            f"{path} is too large to be a table. Nothing was changed. Check that it is the right file."
        )
