"""The records among files and folders that are already complete."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from ...analysis.errors import GroundrollError
from ..driver import Delivery
from ..ordering import natural_key
from ..triggers.cutter import Cutting
from .continuous_files import ContinuousFiles
from .files import State, TooLarge, is_temporary, read_if_record, stamp_of, state_of

# A folder without records of its own is searched this deep: by day and line, say.
DEEPEST_FOLDER = 3


def deliveries_of(
    paths: Sequence[Path], cutting: Callable[[], Cutting], warn: Callable[[str], None], stamps: Mapping[str, str]
) -> Iterator[Delivery]:
    """Each folder's files in natural order, then the shots in any continuous files among them."""
    batch = _Batch(cutting, warn, stamps)
    for path in paths:
        yield from batch.folder(path, DEEPEST_FOLDER) if path.is_dir() else batch.file(path, is_named=True)
    yield from batch.shots()


class _Batch:
    def __init__(self, cutting: Callable[[], Cutting], warn: Callable[[str], None], stamps: Mapping[str, str]) -> None:
        self._cutting, self._warn, self._stamps = cutting, warn, stamps
        self._continuous: dict[Path, ContinuousFiles] = {}

    def folder(self, path: Path, depth: int) -> Iterator[Delivery]:
        try:
            entries = sorted(path.iterdir(), key=lambda entry: natural_key(entry.name))
        except OSError as error:
            self._warn(f"{path} cannot be read: {error.strerror}.")
            return
        entries, found = [entry for entry in entries if not is_temporary(entry.name)], False
        for entry in filter(Path.is_file, entries):
            for delivery in self.file(entry, is_named=False):
                found = True
                yield delivery
        if depth and not found:
            for entry in filter(Path.is_dir, entries):
                yield from self.folder(entry, depth - 1)

    def file(self, path: Path, is_named: bool) -> Iterator[Delivery]:
        """A file that the user named is delivered whatever it holds, so that the survey says what is wrong with it."""
        try:
            stamp, content = stamp_of(path.stat()), read_if_record(path, is_named)
        except (OSError, TooLarge) as error:
            self._warn(f"{path} cannot be read: {error.strerror}." if isinstance(error, OSError) else str(error))
            return
        state, folder = state_of(path.name, content), path.parent.resolve()
        if content is not None and state is State.CONTINUOUS:
            if folder not in self._continuous:
                self._continuous[folder] = ContinuousFiles(folder, self._cutting())
                self._continuous[folder].resume(self._stamps)
            yield self._continuous[folder].add(path.name, content)
        elif content is not None and (is_named or state is not State.FOREIGN):
            yield Delivery(path.name, content, stamp, origin=str(folder))

    def shots(self) -> Iterator[Delivery]:
        for folder, files in self._continuous.items():
            count = 0
            try:
                for delivery in files.shots():
                    count += 1
                    yield delivery
            except GroundrollError as error:
                self._warn(f"{folder}: {error}")
            else:
                how = self._cutting().description
                advice = "" if count else " Try --set trigger.ratio=3, another --trigger, or --trigger none."
                self._warn(f"{count} shots were cut from the continuous files in {folder} ({how}).{advice}")
