"""Where things are in a survey folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ..analysis.errors import GroundrollError

# Raised, with a tested migration, whenever an earlier release could misread what this one writes.
FORMAT_VERSION = 1


@dataclass(frozen=True)
class SurveyFolder:
    root: Path

    @classmethod
    def at(cls, path: Path | str) -> Self:
        return cls(Path(path).expanduser().resolve())

    @property
    def settings(self) -> Path:
        return self.root / "survey.toml"

    @property
    def journal(self) -> Path:
        return self.root / "journal.log"

    @property
    def originals(self) -> Path:
        return self.root / "originals"

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def results(self) -> Path:
        return self.root / "results.h5"

    @property
    def problems(self) -> Path:
        return self.root / "problems.log"

    @property
    def run(self) -> Path:
        """The lock and the owner's address. They mean nothing once no program has the survey open."""
        return self.root / ".run"

    def exists(self) -> bool:
        return self.settings.is_file() or self.journal.is_file()

    def prepare(self) -> None:
        """Make the folders that are missing."""
        try:
            for folder in (self.root, self.originals, self.tables, self.run):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self.unwritable(error) from error

    def unwritable(self, error: OSError) -> GroundrollError:
        return GroundrollError(
            f"Cannot write in the survey folder {self.root}: {error.strerror or error}.\n"
            "Nothing was changed. Choose, or copy the survey to, a folder that you can write in."
        )

    def keep_out_of(self, instrument_folder: Path) -> None:
        """The instrument's own folder is never written to."""
        if self.root.is_relative_to(instrument_folder.resolve()):
            raise GroundrollError(
                f"The survey {self.root} would lie in {instrument_folder}, which holds the instrument's files.\n"
                "Nothing was written. Name a survey folder somewhere else."
            )
