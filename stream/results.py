"""The newest message under each topic and key: all that a stage, an export or a dashboard reads."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TypeVar

import msgspec
import numpy as np

from ..analysis.geometry import Layout
from .decision import Decision
from .message import H, Message
from .messages.gathers import Blow, Spread
from .messages.inputs import Decided, SurveyInfo, Table
from .settings import Settings

D = TypeVar("D", bound=Decision)


class Results(ABC):
    """Other threads go on writing: a message may be replaced or retracted between two calls."""

    @abstractmethod
    def headers(self, kind: type[H]) -> Mapping[str, H]:
        """Every header of a topic, by key, in no fixed order."""

    @abstractmethod
    def get(self, kind: type[H], key: str = "") -> Message[H] | None:
        """A message with its arrays, which are read-only and may have to come from disk."""

    def header(self, kind: type[H], key: str = "") -> H | None:
        return self.headers(kind).get(key)

    def messages(self, kind: type[H]) -> Iterator[Message[H]]:
        """Every message of a topic, one at a time, sorted by key."""
        for key in sorted(self.headers(kind)):
            if message := self.get(kind, key):
                yield message

    @property
    def settings(self) -> Settings:
        return (self.header(SurveyInfo) or SurveyInfo()).settings

    def decisions(self, kind: type[D]) -> list[D]:
        """The standing decisions of one kind, oldest first."""
        standing = sorted(self.headers(Decided).values(), key=lambda decided: decided.number)
        return [msgspec.convert(decided.fields, kind) for decided in standing if decided.kind == kind.kind]

    def table(self, setting: str) -> tuple[str, bytes] | None:
        """The name and bytes of the file that a setting names."""
        message = self.get(Table, setting)
        return (message.header.file, message.arrays["content"].tobytes()) if message else None

    def layout(self) -> Layout | None:
        """The shape of the survey so far; None before the first placed blow."""
        sources = {blow.source for blow in self.headers(Blow).values() if blow.state == "ready"}
        spreads = [spread.arrays["receivers"] for spread in self.messages(Spread)]
        return Layout.of(np.array(list(sources)), np.vstack(spreads)) if sources and spreads else None
