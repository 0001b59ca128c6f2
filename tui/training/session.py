"""One exercise under way: its folder, the real recorder watching the instrument's files, and the saved score."""

import contextlib
import csv
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ...acquire.drivers.folder import FolderDriver
from ...analysis.errors import GroundrollError
from ...hardware_sim.training.debrief import Debrief, Recovery
from ...stream.client import Survey
from ...stream.messages.group_maps import GroupMap
from ...stream.owner import Owner
from ...stream.recorder import safe_file_name
from .course import Course
from .inbox import Inbox

SCORE_COLUMNS = ("date", "name", "lesson", "seed", "hints", "score", "blows", "field_time_s")


@dataclass(frozen=True)
class Session:
    """`folder` is this exercise's own, inside the training folder that holds the scores."""

    course: Course
    folder: Path
    inbox: Inbox
    trainee: str = ""
    hints: bool = False

    @property
    def survey(self) -> Path:
        return self.folder / "survey"

    @property
    def scores(self) -> Path:
        return self.folder.parent / "scores.csv"

    def strike(self) -> None:
        for name, content in self.course.exercise.strike():
            (self.folder / "instrument" / name).write_bytes(content)

    def recovery(self, survey: Survey) -> Recovery | None:
        """The final map beside the real ground; on an area, at the frequency with the most picks."""
        survey.refresh(GroupMap)
        found = survey.get(GroupMap)
        if found is None or not found.header.frequencies_hz:
            return None
        arrays, frequencies = found.arrays, found.arrays["frequencies_hz"]
        real = self.course.real_velocity(np.stack([arrays["x"], arrays["y"]], axis=-1), frequencies)
        if found.header.is_line:
            return Recovery(arrays["velocity"][:, 0], real[0].T, frequencies, arrays["along_m"], None)
        best = int(np.argmax(arrays["picks"] * np.isfinite(real).any(axis=(0, 1))))
        axes = arrays["y"][:, 0], arrays["x"][0]
        return Recovery(arrays["velocity"][best], real[..., best], *axes, float(frequencies[best]))

    def save(self, debrief: Debrief, recovery: Recovery | None) -> None:
        """Write the debrief as text, and add the score to the class's table."""
        exercise = self.course.exercise
        date = datetime.now().isoformat(" ", "seconds")
        row = date, self.trainee, exercise.name, exercise.seed, "yes" if self.hints else "no", debrief.score
        lines = [self.heading(debrief), "", *debrief.lines(), ""]
        lines += [recovery.describe(), ""] if recovery else []
        lines += [f"{'ok   ' if entry.right else 'WRONG'} {entry.subject}: {entry.text}" for entry in debrief.entries]
        try:
            (self.folder / "debrief.txt").write_text("\n".join(lines) + "\n", "utf-8")
            with self.scores.open("a", encoding="utf-8", newline="") as file:
                heading = [] if file.tell() else [SCORE_COLUMNS]
                csv.writer(file).writerows([*heading, (*row, len(exercise.blows), round(exercise.clock_s))])
        except OSError as error:
            raise GroundrollError(
                f"The score could not be saved in {error.filename}: {error.strerror}. "
                "If another program has that file open, close it."
            ) from error

    def heading(self, debrief: Debrief) -> str:
        exercise = self.course.exercise
        who = f"{self.trainee}, " if self.trainee else ""
        seed = "" if exercise.seed is None else f" (seed {exercise.seed})"
        return f"{who}{exercise.title}{seed}: {debrief.score} of 100"


@contextlib.contextmanager
def open_session(course: Course, training_folder: Path, trainee: str = "", hints: bool = False) -> Iterator[Session]:
    inbox = Inbox(training_folder)
    with inbox.opened():
        names = (training_folder / f"{safe_file_name(course.exercise.name)}-{n}" for n in itertools.count(1))
        folder = next(name for name in names if not name.exists()).resolve()
        (folder / "instrument").mkdir(parents=True)
        settings = dict(course.settings)
        for setting, (name, content) in course.tables.items():
            table = folder / f"{setting}-{safe_file_name(name)}"
            table.write_bytes(content)
            settings[setting] = str(table)
        session = Session(course, folder, inbox, trainee, hints)
        with Owner(session.survey, settings) as owner:
            owner.attach(FolderDriver(folder / "instrument"))
            yield session
