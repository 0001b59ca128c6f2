"""What results are computed from. These come from the journal and `survey.toml`, never from the results file."""

from typing import ClassVar

from ..message import Header
from ..settings import Settings


class SurveyInfo(Header, frozen=True, kw_only=True):
    """The survey's name and settings."""

    topic: ClassVar = "survey"
    kept: ClassVar = "nothing"

    name: str = ""
    settings: Settings = Settings()


class Table(Header, frozen=True, kw_only=True):
    """A file that a setting names, keyed by that setting ("geometry.stations"). Array `content`: its bytes."""

    topic: ClassVar = "table"
    kept: ClassVar = "nothing"

    file: str


class Arrival(Header, frozen=True, kw_only=True):
    """The newest version of a stored file, keyed by its name. `basis` is the SHA-256 of its bytes.

    number    counts arrivals. It depends on timing, so no result may depend on it.
    copy_of   the original, where another file has the same bytes
    Array `content`: the bytes.
    """

    topic: ClassVar = "arrival"
    kept: ClassVar = "nothing"

    number: int
    size: int
    arrived: str
    copy_of: str | None = None
    saved_again: bool = False

    def line(self) -> str | None:
        if self.saved_again:
            return f"{self.key} was saved again. The new file is used; the earlier one stays in the survey folder."
        return None


class Decided(Header, frozen=True, kw_only=True):
    """An operator's decision that stands, keyed by its number. Read them with `Results.decisions`."""

    topic: ClassVar = "decision"
    kept: ClassVar = "nothing"

    number: int
    kind: str
    fields: dict[str, object]
    text: str
    decided: str

    def line(self) -> str:
        return f"decision {self.number}: {self.text}"
