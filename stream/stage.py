"""What a stage is: a plain object that reads messages and yields messages."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import ClassVar, Literal, TypeAlias, TypeVar

from ..analysis.kernels import Mapper
from .message import Address, Header, Message, Retraction
from .messages.health import Progress
from .results import Results

Output: TypeAlias = Message[Header] | Retraction
Lane: TypeAlias = Literal["verdict", "stack", "map", "dispersion", "background", "request"]
T = TypeVar("T")


class Stage(ABC):
    """Brings the topics that it `writes` into agreement with those that it `reads`.

    A stage is found by being defined in a module of `stream.stages`. What it yields is in the results
    before it resumes. It may be started afresh on stored results at any time, so it compares each result's
    `basis` with what it would compute from now, skips what agrees, and retracts what has lost its source.

    Stages of one lane share a thread. "background" runs at low priority, during `live` and on request.
    "request" runs at low priority, only when someone asks for what it writes.
    """

    name: ClassVar[str]
    lane: ClassVar[Lane]
    # Settings arrive under `SurveyInfo` and decisions under `Decided`: list them to be woken by them.
    reads: ClassVar[tuple[type[Header], ...]]
    writes: ClassVar[tuple[type[Header], ...]]
    # During `live`, at most this many changes per `update`, newest first, so that a backlog holds up no new shot.
    changes_at_once: ClassVar[int | None] = None

    def __init__(self, mapper: Mapper = map, report: Callable[[str, Exception | None], None] | None = None) -> None:
        """`mapper` spreads calls over cores or a cluster: give it module-level functions and plain data."""
        self.mapper = mapper
        self._report = report

    def warm_up(self) -> None:  # noqa: B027
        """Compile kernels by running them on a little made-up data. `live` calls this before the first shot."""

    @abstractmethod
    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        """React, quickly, to the messages that were replaced or retracted. The first call names all that exist.

        When a `settle` is to follow at once, as in a batch run, `settling` is true: quick work can be skipped.
        """

    def settle(self, results: Results) -> Iterator[Output]:
        """Reach the final result, which depends on the inputs alone and not on the way they came.

        Called when the stream is idle, and before an export. It may be abandoned at any yield, and called again.
        """
        yield from ()

    settling: bool = False

    def progress(self, text: str, done: int, total: int) -> Output:
        """Yield this every second or so in long work: it moves progress bars, and lets the stage be stopped."""
        return Message(Progress(key=self.name, text=text, done=done, total=total))

    def spread(self, jobs: Iterable[tuple[str, Callable[[], T]]]) -> Iterator[tuple[str, T | None]]:
        """Each subject with its job's result, in order, by way of the `mapper`. A job that fails gives None.

        Jobs are drawn a few at a time, so their data need not all be in memory.
        """
        subjects: deque[str] = deque()

        def calls() -> Iterator[Callable[[], T]]:
            for subject, job in jobs:
                subjects.append(subject)
                yield job

        for outcome in self.mapper(_attempt, calls()):
            subject, result = subjects.popleft(), None
            with self.working_on(subject):
                if isinstance(outcome, Exception):
                    raise outcome
                result = outcome
            yield subject, result

    @contextmanager
    def working_on(self, subject: str) -> Iterator[None]:
        """A failure inside is reported with its subject, and the stage goes on. Without a reporter it is raised."""
        if self._report is None:
            yield
            return
        try:
            yield
        except Exception as error:
            self._report(subject, error)
        else:
            self._report(subject, None)


def _attempt(job: Callable[[], T]) -> T | Exception:
    """An error is returned, since raising it would end the other jobs too."""
    try:
        return job()
    except Exception as error:
        return error
