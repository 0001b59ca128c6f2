"""A survey as a script, a command or a dashboard sees it, whether it is running or finished."""

import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from types import GenericAlias
from typing import TYPE_CHECKING, Any, Self, TextIO, cast

import msgspec

from ..analysis.errors import GroundrollError
from ..analysis.gather import Gather
from . import requests, tables, wire
from .decision import Decision
from .export import Row
from .feed import Feed
from .folder import SurveyFolder
from .message import H, Header, Message, encode
from .messages.gathers import Blow, Stacked, gather_of
from .messages.health import Progress
from .messages.inputs import Decided
from .results import Results
from .session import Session

if TYPE_CHECKING:
    import obspy

ShowProgress = Callable[[Progress], None]


def open_survey(path: Path | str, scheduler: str | None = None, wait_s: float = 0.0) -> "Survey":
    """Open a survey through the program that is running it, or directly when none is.

    scheduler  the address of a dask.distributed scheduler, for work done while no other program has the survey
    wait_s     how long to wait for a survey that is only just being made
    """
    folder, deadline = SurveyFolder.at(path), time.monotonic() + wait_s
    while not folder.exists():
        if time.monotonic() >= deadline:
            raise GroundrollError(
                f"There is no survey at {folder.root}. Nothing was changed.\n"
                "Check the name, or make one with `groundroll process SURVEY RECORDS` or `groundroll live`."
            )
        time.sleep(0.05)
    survey = Survey(Session(folder, scheduler))
    survey.headers(Decided)  # so that a survey that cannot be opened says so here
    return survey


class Survey(Results):
    """Close it, or use it in a `with` block. `headers` and `get` give what is there now; the rest refresh first."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def path(self) -> Path:
        return self._session.folder.root

    def close(self) -> None:
        self._session.close()

    def headers(self, kind: type[H]) -> dict[str, H]:
        frames = self._session.ask(requests.AskHeaders(kind.topic))[1]
        headers: list[H] = msgspec.msgpack.decode(frames[0], type=GenericAlias(list, kind))
        return {header.key: header for header in headers}

    def get(self, kind: type[H], key: str = "") -> Message[H] | None:
        frames = self._session.ask(requests.AskMessage(kind.topic, key))[1]
        return cast(Message[H], wire.unpack(frames)[1]) if frames else None

    def refresh(self, *kinds: type[Header], progress: ShowProgress | None = None) -> None:
        """Bring these topics to their final state. Raises GroundrollError if a stage could not."""
        request = requests.Refresh(secrets.token_hex(8), tuple(kind.topic for kind in kinds))
        while not (reply := self._session.ask(request)[0]).finished:
            for step in reply.progress if progress else ():
                cast(ShowProgress, progress)(step)

    def configure(self, changes: Mapping[str, Any]) -> None:
        """Change settings by dotted name, and remember them. None gives a setting its default."""
        if changes:
            plain = {
                name: str(value.resolve()) if isinstance(value, Path) else value for name, value in changes.items()
            }
            self._session.ask(requests.Configure(plain))

    def decide(self, decision: Decision) -> int:
        """Journal a decision. Returns its number."""
        return self._session.ask(requests.Decide(decision.kind, msgspec.msgpack.decode(encode(decision))))[0].number

    def undo(self, number: int | None = None) -> int:
        """Undo a decision, the newest by default. Returns its number."""
        return self._session.ask(requests.Undo(number))[0].number

    def stop(self) -> None:
        """Ask the program that is recording to finish."""
        self._session.ask(requests.Stop())

    def follow(self) -> Feed:
        """Subscribe to every change."""
        return Feed(self._session, self)

    def rows(self, table: str, progress: ShowProgress | None = None) -> list[dict[str, Any]]:
        """An export table, one dict a row. An unknown value is None."""
        export = tables.named(table)
        return [
            dict(zip(export.columns, map(tables.plain_value, row), strict=True)) for row in self._rows(table, progress)
        ]

    def export(self, table: str, to: Path | str | TextIO, progress: ShowProgress | None = None) -> Sequence[str]:
        """Write a table to an open text file as CSV, or to a path in the format of its ending. Returns warnings."""
        export = tables.named(table)
        if not isinstance(to, Path | str):
            tables.write_csv(export.columns, self._rows(table, progress), to)
            return []
        write = tables.writer_for(export, Path(to))
        self.refresh(*export.needs, progress=progress)
        return write(self, Path(to))

    def stacks(self) -> Iterator[Gather]:
        """Each source point's stack, one at a time, by position."""
        self.refresh(Stacked)
        for header in sorted(self.headers(Stacked).values(), key=lambda stack: (stack.source, stack.key)):
            if message := self.get(Stacked, header.key):
                yield gather_of(message)

    def blow(self, name: str) -> Gather:
        """One record's traces: placed, deconvolved if a sweep, and otherwise as recorded."""
        self.refresh(Blow)
        message = self.get(Blow, name)
        if message is None or message.header.state != "ready":
            raise GroundrollError(
                f"{name} has no traces. {message.header.problem if message else 'There is no such record.'}"
            )
        return gather_of(message)

    def streams(self) -> Iterator["obspy.Stream"]:
        """The stacks as ObsPy streams."""
        from .obspy_stream import to_stream

        return map(to_stream, self.stacks())

    def _rows(self, table: str, progress: ShowProgress | None) -> Iterator[Row]:
        export = tables.named(table)
        rows = tables.rows_of(export)
        self.refresh(*export.needs, progress=progress)
        return iter(rows(self))
