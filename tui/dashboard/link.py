"""Every call to the survey, each made in a thread of its own so that none can hold up a key."""

import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeVar

from ...analysis.errors import GroundrollError
from ...stream.client import Survey, open_survey
from ...stream.feed import Feed
from ...stream.message import Address, Header, Message, kind_of, load_kinds
from ...stream.messages.health import Health
from .mirror import Mirror
from .scene import Standing

T = TypeVar("T")
Kinds: TypeAlias = frozenset[type[Header]]
Failed: TypeAlias = Callable[[Exception], object]

# An owner speaks every second. One that is only reading may be this very process, busy compiling.
STALE_AFTER_S = 4.0
READER_STALE_AFTER_S = 30.0
# News is passed on at most this often, so that a flood of results leaves time for keys.
NEWS_EVERY_S = 0.08


class Listener(Protocol):
    def soon(self, call: Callable[[], object]) -> None:
        """Make this call in the listener's own thread, where all the others are made."""

    def heard(self, changes: Collection[Address]) -> None:
        """These headers changed, or, with none, the link's `standing` may have."""

    def redraw(self) -> None: ...

    def refreshed(self, kinds: Kinds, error: Exception | None) -> None: ...

    def say(self, text: str) -> None: ...

    def complain(self, error: Exception) -> None: ...

    def give_up(self, error: Exception) -> None:
        """The survey could not be opened."""


class Link:
    def __init__(self, path: Path, listener: Listener) -> None:
        self.results = Mirror(self._fetch, partial(listener.soon, listener.redraw))
        self._path, self._listener = path, listener
        self._survey: Survey | None = None
        self._feed: Feed | None = None
        self._was_recording = False
        self._closed = threading.Event()
        # Decisions keep their order. A long inversion holds up neither them nor a picture.
        self._decisions, self._reads, self._refreshes = (ThreadPoolExecutor(n, "dashboard") for n in (1, 2, 6))
        self._refresh_again: dict[Kinds, bool] = {}

    @property
    def silent_s(self) -> float:
        return self._feed.silent_s if self._feed else 0.0

    @property
    def standing(self) -> Standing:
        health = self.results.header(Health)
        if health is None:
            return "opening"
        if self.silent_s > (STALE_AFTER_S if health.recording else READER_STALE_AFTER_S):
            return "stale"
        return "recording" if health.recording else "stopped" if self._was_recording else "finished"

    def acknowledge_stop(self) -> None:
        """The operator knows that the recorder has stopped: from now on the survey is simply finished."""
        if self.standing == "stopped":
            self._was_recording = False

    def start(self) -> None:
        for work in (self._follow, self._watch):
            threading.Thread(target=work, name="dashboard", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        for pool in (self._reads, self._refreshes):
            pool.shutdown(wait=False, cancel_futures=True)
        # A decision made just before leaving is still delivered, if there is anyone to take it.
        self._decisions.shutdown(wait=self.standing != "stale")
        if self._survey:
            self._survey.close()

    def ask(self, request: Callable[[Survey], T], done: Callable[[T], object], failed: Failed | None = None) -> None:
        """Make a request, after those made before it. Without `failed`, the listener complains of an error."""
        self._submit(self._decisions, request, done, failed or self._listener.complain)

    def is_refreshing(self, kinds: Collection[type[Header]]) -> bool:
        return any(not running.isdisjoint(kinds) for running in self._refresh_again)

    def refresh(self, kinds: Collection[type[Header]]) -> None:
        """Bring topics to their final state. Asked while that is under way, it is done once more afterwards."""
        wanted = frozenset(kinds)
        is_running = wanted in self._refresh_again
        self._refresh_again[wanted] = is_running
        if not is_running:
            ended = partial(self._refreshed, wanted)
            self._submit(self._refreshes, partial(self._refresh, wanted), ended, ended)

    def _refresh(self, kinds: Kinds, survey: Survey) -> None:
        survey.refresh(*kinds)
        self._closed.wait(2 * NEWS_EVERY_S)  # the results come by the feed, a moment after the answer

    def _refreshed(self, kinds: Kinds, error: Exception | None) -> None:
        if self._refresh_again.pop(kinds):
            self.refresh(kinds)
        self._listener.refreshed(kinds, error)

    def _submit(
        self, pool: ThreadPoolExecutor, request: Callable[[Survey], T], done: Callable[[T], object], failed: Failed
    ) -> None:
        def work() -> None:
            try:
                self._listener.soon(partial(done, request(self._opened())))
            except Exception as error:
                self._listener.soon(partial(failed, error))

        if not self._closed.is_set():
            pool.submit(work)

    def _opened(self) -> Survey:
        if self._survey is None:
            raise GroundrollError("The survey is still opening. Try again in a moment.")
        return self._survey

    def _fetch(self, kind: type[Header], key: str) -> "Future[Message[Any] | None]":
        if self._feed is None or self._closed.is_set():
            nothing: Future[Message[Any] | None] = Future()
            nothing.set_result(None)
            return nothing
        return self._reads.submit(self._read, self._feed, kind, key)

    def _read(self, feed: Feed, kind: type[Header], key: str) -> Message[Any] | None:
        try:
            return feed.get(kind, key)
        except GroundrollError as error:
            self._listener.soon(partial(self._listener.say, str(error)))
            return None

    def _follow(self) -> None:
        try:
            self._survey = open_survey(self._path)
            with self._survey, self._survey.follow() as feed:
                self._feed = feed
                everything = load_kinds().items()
                self._pass_on(feed, [Address(topic, key) for topic, kind in everything for key in feed.headers(kind)])
                while not self._closed.wait(NEWS_EVERY_S):
                    self._receive(feed)
        except Exception as error:
            self._listener.soon(partial(self._listener.give_up, error))

    def _receive(self, feed: Feed) -> None:
        try:
            changes = feed.receive(1.0)
        except GroundrollError:
            return  # the owner is frozen: the view says so, and the next round asks again
        self._pass_on(feed, changes)

    def _pass_on(self, feed: Feed, changes: list[Address]) -> None:
        if changes:
            self._was_recording |= feed.is_recording
            self.results.take({address: feed.header(kind_of(address.topic), address.key) for address in changes})
            self._listener.soon(partial(self._listener.heard, changes))

    def _watch(self) -> None:
        """Silence brings no news, and holds up the thread that would say so."""
        while not self._closed.wait(1.0):
            if self.standing == "stale":
                self._listener.soon(partial(self._listener.heard, ()))
