"""What a trainee is to work through: a lesson, or the records of a real survey."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...hardware_sim.training.exercise import Exercise
from ...hardware_sim.training.lesson import Lesson
from ...hardware_sim.training.replay import PastRecord, Replay
from ...hardware_sim.training.simulated import SimulatedExercise
from ...stream.client import ShowProgress, Survey
from ...stream.decision import MoveGeophone, MoveSource
from ...stream.message import Message
from ...stream.messages.gathers import Blow, Spread
from ...stream.messages.group_maps import GroupMap
from ...stream.messages.inputs import Arrival
from ...stream.messages.verdict import Verdict
from ...stream.settings_file import all_settings


@dataclass(frozen=True)
class Course:
    """An exercise, with what its survey needs.

    real_velocity  group velocity (..., frequencies) under (..., 2) points, which the trainee's map is set against
    tables         the name and bytes of each file that a setting names
    positions      the corrections that a replayed survey's operator made
    """

    exercise: Exercise
    real_velocity: Callable[[Array, Array], Array]
    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, tuple[str, bytes]] = field(default_factory=dict)
    positions: tuple[MoveSource | MoveGeophone, ...] = ()


def course_of_lesson(lesson: Lesson, seed: int) -> Course:
    exercise = SimulatedExercise(lesson, seed)
    settings = {} if lesson.target_snr_db is None else {"quality.target_snr_db": lesson.target_snr_db}
    return Course(exercise, partial(exercise.lesson.ground.group_velocity, wave=lesson.wave), settings)


def course_of_survey(survey: Survey, progress: ShowProgress | None = None) -> Course:
    """The survey is only read, and must stay open for the whole exercise."""
    survey.refresh(Verdict, GroupMap, progress=progress)

    def read(name: str) -> bytes:
        if (arrival := survey.get(Arrival, name)) is None:
            raise GroundrollError(f"{survey.path} no longer holds {name}. Pack up to see the debrief.")
        return arrival.arrays["content"].tobytes()

    channels = max((int(spread.arrays["channels"].max()) for spread in survey.messages(Spread)), default=0)
    settings, declared = survey.settings, all_settings()
    return Course(
        Replay(survey.path.name, _past_records(survey), channels, read),
        partial(_nearest_velocity, survey.get(GroupMap)),
        {name: one.value_in(settings) for name, one in declared.items() if not one.table},
        {name: table for name, one in declared.items() if one.table and (table := survey.table(name))},
        (*survey.decisions(MoveSource), *survey.decisions(MoveGeophone)),
    )


def _past_records(survey: Survey) -> list[PastRecord]:
    """Files of one judged blow each, in the order of arrival."""
    blows, verdicts, arrivals = survey.headers(Blow), survey.headers(Verdict), survey.headers(Arrival)
    shots_in = Counter(blow.file for blow in blows.values())
    records = []
    for blow in sorted(blows.values(), key=lambda blow: arrivals[blow.file].number):
        verdict = verdicts.get(blow.key)
        if verdict and blow.source and shots_in[blow.file] == 1 and verdict.verdict != "duplicate":
            judged = verdict.verdict, verdict.reasons, verdict.explanation, verdict.flags
            records.append(PastRecord(blow.file, blow.source[:2], *judged, sweep=blow.sweep_dt_s is not None))
    return records


def _nearest_velocity(known: Message[GroupMap] | None, points: Array, frequencies_hz: Array) -> Array:
    from scipy.spatial import KDTree

    if known is None or not known.header.frequencies_hz:
        return np.full((*points.shape[:-1], len(frequencies_hz)), np.nan)
    arrays = known.arrays
    cells = KDTree(np.column_stack([arrays["x"].ravel(), arrays["y"].ravel()])).query(points)[1]
    apart = np.abs(np.log(arrays["frequencies_hz"][:, None] / frequencies_hz))
    by_cell = arrays["velocity"].reshape(len(apart), -1).T
    return np.where(apart.min(axis=0) < 0.03, by_cell[cells][..., apart.argmin(axis=0)], np.nan)
