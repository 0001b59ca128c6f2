"""An exercise on simulated ground, where every action changes what is recorded next."""

import math
from datetime import timedelta

import numpy as np

from ...analysis.errors import GroundrollError
from ..crew import Instrument, moving_time_s
from ..faults import Fault
from ..shot import Shot
from ..sources import Vibrator
from ..survey import MORNING
from .craft import standard_of, symptoms_of
from .exercise import Exercise, Spell, Struck
from .lesson import Lesson

GAIN_STEP_DB = 12.0
# A stack this close to the target has reached it: no estimate of noise is better.
SNR_TOLERANCE_DB = 1.0
QUIETER_DB = 8.0


class SimulatedExercise(Exercise):
    def __init__(self, lesson: Lesson, seed: int) -> None:
        super().__init__(lesson.name, seed)
        self.lesson = lesson.seeded(seed)
        self.survey = self.lesson.survey()
        self.title, self.briefing, self.hint = lesson.description or lesson.name, lesson.briefing, lesson.hint
        self.points, self.channels = lesson.points, len(self.survey.receivers)
        self.sweeps, self.budget_s = isinstance(lesson.source, Vibrator), lesson.budget_s
        self.marked: tuple[float, float] | None = None
        self._instrument = Instrument()
        self._injected: list[Fault] = []

    @property
    def points_needed(self) -> int:
        return min(self.lesson.points_needed or len(self.points), len(self.points))

    def move(self, point: int) -> None:
        self.check_ready()
        if not 0 <= point < len(self.points):
            raise GroundrollError(f"Name a point from 1 to {len(self.points)}.")
        if point != self.point:
            self.clock_s += self.moving_time_s(point)
            self.point = point
            self._instrument.clear_stack()

    def moving_time_s(self, point: int) -> float:
        """Nothing before the first blow: the crew starts where it likes."""
        return moving_time_s(self.points[self.point], self.points[point]) if self.blows and point != self.point else 0.0

    def inject(self, fault: Fault, lasting: bool = False) -> None:
        self.survey.check([fault])
        if lasting or fault.affects == "channel":
            self.spells.append(Spell(fault))
        else:
            self._injected.append(fault)

    def mark(self, x: float, y: float) -> None:
        """Say where the thing to find is."""
        self.marked = (x, y)

    def blows_needed(self, point: int, tolerance_db: float = 0.0) -> int:
        """Good blows that a point takes; for a target ratio, by the square-root law from those struck there."""
        target_db = self.lesson.target_snr_db
        ratios = [one.snr_db for one in self.blows if one.point == point and one.snr_db and one.standard == "good"]
        if target_db is None or not ratios:
            return self.lesson.blows
        return math.ceil(10 ** ((target_db - tolerance_db - float(np.mean(ratios))) / 10))

    def progress(self, point: int) -> float:
        return min(self.good_blows(point) / self.blows_needed(point, SNR_TOLERANCE_DB), 1.0)

    def surplus_blows(self, point: int) -> int:
        return max(self.good_blows(point) - self.blows_needed(point, -SNR_TOLERANCE_DB) - 1, 0)

    def _record(self) -> tuple[Struck, list[tuple[str, bytes]]]:
        number = len(self.blows) + 1
        faults = self._passing_faults(number)
        faults += [spell.fault for spell in self.unmended if spell.fault != _HIGH_GAIN]
        shot = self.survey.shoot(
            self.points[self.point], faults, number, MORNING + timedelta(seconds=round(self.clock_s))
        )
        self._count_spells(shot)
        self._instrument.add(shot)
        files = self._instrument.save(faults, self.point + 1, self.clock_s)
        blow = Struck(
            files[0].name,
            self.point,
            standard_of(faults),
            symptoms_of(faults),
            story=" and ".join(fault.describe() for fault in faults if fault.affects != "channel"),
            cost_s=self.lesson.source.cycle_s,
            unsound=frozenset(shot.truth.flags),
            snr_db=None if self.lesson.target_snr_db is None else true_snr_db(shot),
        )
        return blow, [(file.name, file.final_content) for file in files]

    def _passing_faults(self, number: int) -> list[Fault]:
        """Starts the lasting troubles that are due. Passing ones come singly, and not on top of a lasting one."""
        passing = []
        for index, trouble in enumerate(self.lesson.troubles):
            if trouble.strikes(number, [self.lesson.seed, index]):
                fault = trouble.draw(number, [self.lesson.seed, index], self._sound_channels())
                if trouble.onset:
                    self.spells.append(Spell(fault))
                else:
                    passing.append(fault)
        injected, self._injected = self._injected, []
        if standard_of([*injected, *(spell.fault for spell in self.unmended)]) != "good":
            passing = []
        here = 1 + sum(blow.point == self.point for blow in self.blows)
        random = np.random.default_rng([self.lesson.seed, number])
        planned = [mishap.fault for mishap in self.lesson.faults if mishap.happens(self.point + 1, here, random)]
        return [*injected, *passing[:1], *planned]

    def _sound_channels(self) -> list[int]:
        """Those that can be compared with a sound neighbour on either side."""
        taken = [spell.fault.channel for spell in self.spells if spell.fault.channel]
        return [one for one in range(3, self.channels - 1) if all(abs(one - other) > 2 for other in taken)] or [1]

    def _count_spells(self, shot: Shot) -> None:
        """Too high a gain is the recorder's setting, and becomes a fault only when a trace clips."""
        clipped = any("clipped" in flags for flags in shot.truth.flags.values())
        if clipped and self.survey.recorder.gain_db > 0 and all(one.fault.kind != "clipped" for one in self.unmended):
            self.spells.append(Spell(_HIGH_GAIN))
        for spell in self.unmended:
            spell.blows += clipped or spell.fault != _HIGH_GAIN

    def _mend(self, repair: str, channel: int | None) -> list[Spell]:
        if repair == "gain":
            recorder = self.survey.recorder
            self.survey = self.survey.replace(
                recorder=recorder.replace(gain_db=max(recorder.gain_db - GAIN_STEP_DB, 0))
            )
        return super()._mend(repair, channel)


_HIGH_GAIN = Fault("clipped", 1.0)


def true_snr_db(shot: Shot) -> float | None:
    """The ratio as the advice defines it, but measured with the noise turned down, where it is far more certain."""
    from ...analysis.quality.snr import signal_to_noise

    truth = shot.truth
    ratio = signal_to_noise(shot.gather.replace(samples=truth.clean + truth.noise * 10 ** (-QUIETER_DB / 20)))
    return ratio.overall_db - QUIETER_DB if ratio else None
