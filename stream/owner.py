"""The one process that writes to a survey: recorder, stages, bus and the answers to readers."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from ..acquire.driver import Delivery, Driver
from ..acquire.keys import RecorderKeys
from ..acquire.link import Endpoint
from ..acquire.publisher import Publisher
from ..analysis.errors import GroundrollError
from .answers import Answers
from .bus import Bus
from .conditioning import Conditioner
from .configuration import Configuration
from .connection import Connection, OwnerGone
from .decision_log import DecisionLog
from .folder import SurveyFolder
from .intake import Intake
from .journal import Journal
from .memory import return_free_memory, share_heaps
from .message import Message
from .messages.gathers import Blow
from .messages.health import Health, Problem
from .messages.inputs import Arrival
from .ownership import OwnerAddress, Ownership
from .pipeline import Pipeline, installed_stages
from .recorder import Recorder
from .requests import Leave
from .right_of_way import Hurried
from .runner import log_error
from .service import Service
from .settings_file import changed, read_settings
from .stage import Stage
from .stored_board import StoredBoard

# live: stages follow every change. batch: they wait to be asked. reader: as batch, and makes way for a writer.
Role: TypeAlias = Literal["live", "batch", "reader"]

HEARTBEAT_S = 1.0
SAVE_EVERY_S = 4.0
WAIT_FOR_READER_S = 60.0
STOP_PATIENCE_S = 3.0
# Python's default of 5 ms would let a busy slow stage delay a verdict by that much at each of its many array calls.
LIVE_SWITCH_INTERVAL_S = 0.0002


class Owner:
    """Creates or resumes a survey. Raises GroundrollError if another program is recording there."""

    def __init__(
        self,
        path: Path | str,
        settings: Mapping[str, Any] | None = None,
        role: Role = "live",
        scheduler: str | None = None,
        stages: Sequence[type[Stage]] | None = None,
        ownership: Ownership | None = None,
    ) -> None:
        self.folder = SurveyFolder.at(path)
        self.role = role
        self.stop_asked = threading.Event()
        self._closing = threading.Event()
        self._close_lock = threading.Lock()
        self._parts = contextlib.ExitStack()
        self._sources = contextlib.ExitStack()
        self._local_intake: Intake | None = None
        try:
            changed(read_settings(self.folder.settings), settings or {})  # refuse a mistake before making anything
            self.folder.prepare()
            ownership = ownership or _take_as_writer(self.folder)
            self._parts.callback(ownership.release)
            self._open(settings or {})
            self._start(ownership, installed_stages() if stages is None else stages, scheduler)
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise self.folder.unwritable(error) from error
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def is_writer(self) -> bool:
        return self.role != "reader"

    @property
    def is_closing(self) -> bool:
        return self._closing.is_set()

    def record(self, delivery: Delivery) -> str:
        """Store a file without a driver. Returns its name in the survey."""
        return self.recorder.record(delivery)

    def attach(self, driver: Driver) -> None:
        """Run a driver in a thread of this process, over the same acknowledged link as one on another computer."""
        self._local_intake = self._local_intake or self._listen(Endpoint("127.0.0.1", 0), None)
        publisher = Publisher(Hurried(driver, self.pipeline.right_of_way), self._local_intake.endpoint)
        thread = threading.Thread(target=publisher.run, name=driver.name, daemon=True)
        thread.start()
        self._sources.callback(thread.join, STOP_PATIENCE_S)
        self._sources.callback(publisher.stop)

    def receive(self, at: Endpoint, keys: RecorderKeys | None = None) -> Endpoint:
        """Take files from `groundroll send`. Returns the address, with the port that was chosen if it was 0."""
        return self._listen(at, keys).endpoint

    def stop_receiving(self) -> None:
        """Stop the drivers. What they have not yet delivered stays with the instrument for the next run."""
        self._sources.close()
        self._local_intake = None

    def make_way(self) -> None:
        if self.is_writer:
            raise GroundrollError(
                f"Another Groundroll (process {os.getpid()}) is recording in {self.folder.root}. "
                "It was not disturbed.\n"
                "Use `groundroll view` or `groundroll export` on that survey, or stop that program first."
            )
        threading.Thread(target=self.close, name="leave").start()

    def close(self) -> None:
        """Stop the drivers and the stages, save the results and let go of the survey."""
        self._closing.set()
        with self._close_lock:
            self.stop_receiving()
            self._parts.close()

    def _open(self, settings: Mapping[str, Any]) -> None:
        journal = Journal(self.folder.journal)
        self.results = StoredBoard(self.folder)
        self._parts.callback(self.results.close)
        self.configuration = Configuration(self.folder, journal, self.results)
        self.configuration.change(settings)
        self.decisions = DecisionLog(journal, self.results)
        self.recorder = Recorder(self.folder, journal, self.results)
        self.results.loaders[Arrival.topic] = self.recorder.read
        self.results.loaders[Blow.topic] = Conditioner(self.results).reload
        if journal.damaged_lines and self.is_writer:
            text = (
                f"Line {', '.join(map(str, journal.damaged_lines[:10]))} of {self.folder.journal} is torn or damaged, "
                "and "
                "was passed over. Every stored record was found. If it held a decision, make that one again."
            )
            self.results.put(Message(Problem(key="journal", level="warning", text=text)))

    def _start(self, ownership: Ownership, stages: Sequence[type[Stage]], scheduler: str | None) -> None:
        if self.role == "live":
            self._parts.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(LIVE_SWITCH_INTERVAL_S)
        share_heaps()
        self.bus = Bus(self.results)
        self._parts.callback(self.bus.close)
        self.pipeline = Pipeline(self.results, stages, self.role == "live", scheduler, self.folder.problems)
        self._parts.callback(self.pipeline.close, STOP_PATIENCE_S)
        self.results.on_rebuild = self.pipeline.start_afresh
        self._beat()
        service = Service(Answers(self))
        self._parts.callback(service.close)
        ownership.announce(
            OwnerAddress(pid=os.getpid(), request_port=service.port, bus_port=self.bus.port, token=service.token)
        )
        # Apart, so that a slow disk cannot make the owner look dead.
        for chore, every_s in (
            (self._beat, HEARTBEAT_S),
            (self._follow_edits, HEARTBEAT_S),
            (self._save, SAVE_EVERY_S),
        ):
            threading.Thread(target=self._repeat, args=(chore, every_s), name=chore.__name__, daemon=True).start()

    def _listen(self, at: Endpoint, keys: RecorderKeys | None) -> Intake:
        intake = Intake(self.recorder, self.results, at, keys)
        self._sources.callback(intake.close)
        return intake

    def _repeat(self, chore: Callable[[], None], every_s: float) -> None:
        while not self._closing.wait(every_s):
            try:
                chore()
            except Exception as error:
                log_error(self.folder.problems, "Housekeeping failed.", error)

    def _beat(self) -> None:
        health = Health(
            time=time.time(),
            recording=self.is_writer,
            compiling=self.pipeline.is_warming,
            free_disk_bytes=self.recorder.check_disk(),
            stages=self.pipeline.health(),
        )
        self.results.put(Message(health))

    def _follow_edits(self) -> None:
        with self._close_lock:
            if not self.is_closing:
                self.configuration.follow_edits()

    def _save(self) -> None:
        self.results.flush(self.pipeline.right_of_way.give_way)
        return_free_memory()


def _take_as_writer(folder: SurveyFolder) -> Ownership:
    ownership = Ownership(folder)
    deadline = time.monotonic() + WAIT_FOR_READER_S
    while not ownership.take():
        if time.monotonic() > deadline:
            raise GroundrollError(
                f"Another program holds {folder.root} and does not answer. The survey is safe. Close it first."
            )
        ownership.claim()
        if address := ownership.address():
            with contextlib.closing(Connection(address)) as connection, contextlib.suppress(OwnerGone):
                connection.ask(Leave(), WAIT_FOR_READER_S)
        time.sleep(0.05)
    return ownership
