"""What the owner does for each request of a reader."""

import threading
from collections.abc import Collection
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, Any

from ..analysis.errors import GroundrollError
from . import requests, wire
from .message import Header, encode, kind_of, load_kinds
from .messages.health import Progress
from .pipeline import Stopped
from .requests import Reply, Request
from .results_file import DamagedResults
from .runner import log_error

if TYPE_CHECKING:
    from .owner import Owner

PROGRESS_EVERY_S = 0.2
MAX_UNCLAIMED_JOBS = 100


class Answers:
    def __init__(self, owner: "Owner") -> None:
        self._owner = owner
        self._jobs: dict[str, Future[None]] = {}
        self._refreshed: set[str] = set()

    def __call__(self, request: Request) -> tuple[Reply, list[Any]]:
        try:
            reply = self._answer(request)
            # A closing owner gives empty answers, which must not be taken for results.
            if not self._owner.is_closing or isinstance(request, requests.Decide | requests.Undo | requests.Stop):
                return reply
            return Reply(closing=True), []
        except Stopped:
            return Reply(closing=True), []
        except GroundrollError as error:
            return Reply(error=str(error)), []
        except OSError as error:
            return Reply(error=str(self._owner.folder.unwritable(error))), []
        except Exception as error:
            text = f"That request failed ({type(error).__name__}: {error}). The records are safe."
            log_error(self._owner.folder.problems, text, error)
            return Reply(error=text), []

    def _answer(self, request: Request) -> tuple[Reply, list[Any]]:
        owner = self._owner
        if owner.is_closing:
            raise Stopped
        match request:
            case requests.AskHeaders(topic):
                return Reply(), [encode(list(owner.results.headers(_kind(topic)).values()))]
            case requests.AskMessage(topic, key):
                return Reply(), self._message(_kind(topic), key)
            case requests.AskSnapshot():
                headers, number = owner.results.snapshot(lambda: owner.bus.number)
                return Reply(number=number), [encode([(header.topic, header) for header in headers])]
            case requests.Refresh(job, topics):
                return self._refresh(job, topics), []
            case requests.Decide(kind, fields):
                return Reply(number=owner.decisions.decide(kind, fields)), []
            case requests.Undo(number):
                return Reply(number=owner.decisions.undo(number)), []
            case requests.Configure(changes):
                owner.configuration.change(changes)
            case requests.Stop():
                if owner.is_writer:
                    owner.stop_asked.set()
            case requests.Leave():
                owner.make_way()
        return Reply(), []

    def _message(self, kind: type[Header], key: str) -> list[Any]:
        try:
            message = self._owner.results.get(kind, key)
        except DamagedResults:
            # All stored results were dropped. The reader may be halfway through a table, so restore all it asked for.
            self._owner.pipeline.refresh({kind.topic, *self._refreshed})
            message = self._owner.results.get(kind, key)
        return wire.pack(message) if message else []

    def _refresh(self, job: str, topics: Collection[str]) -> Reply:
        if job not in self._jobs:
            self._refreshed.update(topics)
            for abandoned in [name for name, work in list(self._jobs.items()) if work.done()][MAX_UNCLAIMED_JOBS:]:
                self._jobs.pop(abandoned, None)
            self._jobs[job] = Future()
            threading.Thread(target=self._run, args=(self._jobs[job], topics), name="refresh", daemon=True).start()
        if not wait([self._jobs[job]], PROGRESS_EVERY_S).done:
            return Reply(finished=False, progress=tuple(self._owner.results.headers(Progress).values()))
        self._jobs.pop(job).result()
        return Reply()

    def _run(self, outcome: Future[None], topics: Collection[str]) -> None:
        try:
            self._owner.configuration.follow_edits()
            self._owner.pipeline.refresh(topics)
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)


def _kind(topic: str) -> type[Header]:
    if topic not in load_kinds():
        raise GroundrollError(f"The program that has this survey open does not know the topic {topic!r}.")
    return kind_of(topic)
