"""Between messages and tomography: keeps the peaks and the last solution, so that a new stack costs little."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields

import numpy as np

from ..analysis.arrays import Array
from ..analysis.group_times.arrivals import Arrivals
from ..analysis.group_times.band import mode_changes
from ..analysis.tomography.mapping import Choices, SurveyMap
from ..analysis.tomography.shots import Shot, thinning_step
from .message import Message, Retraction
from .messages.group_maps import GroupMap, Peaks, Picks
from .results import Results
from .settings import Settings
from .stage import Output

MOST_PATHS_DRAWN = 2000
NO_PICKS = (
    "No surface wave could be timed: the traces are too weak, too short or too near the source for these frequencies. "
    "The records are safe. Stack more blows, listen for longer, or try other --frequencies."
)


class MapKeeper:
    def __init__(self) -> None:
        self._shots: dict[str, tuple[str, Shot]] = {}
        self._step = 1
        self._latest: SurveyMap | None = None

    def follow(self, results: Results, peaks: Mapping[str, Peaks], settings: Settings, basis: str) -> Iterator[Output]:
        if survey := self._survey(results, peaks, settings):
            changed = survey.follow(self._latest if self._latest and survey.can_follow(self._latest) else None)
            self._latest = survey
            yield _map_message(survey, peaks, self._step, basis, settled=False)
            yield from self._picks(results, survey, changed, basis)

    def settle(
        self, results: Results, peaks: Mapping[str, Peaks], settings: Settings, basis: str
    ) -> Iterator[Output | float]:
        """Yields messages, and between them the share of the work that is done."""
        if survey := self._survey(results, peaks, settings):
            yield from survey.settle()
            self._latest = survey
            yield from self._picks(results, survey, survey.shots, basis)
            yield _map_message(survey, peaks, self._step, basis, settled=True)

    def _survey(self, results: Results, peaks: Mapping[str, Peaks], settings: Settings) -> SurveyMap | None:
        """None if the peaks are being replaced; the stage will hear of that, and start again."""
        step = thinning_step(sum(header.traces for header in peaks.values()))
        if step != self._step:
            self._shots, self._step, self._latest = {}, step, None
        self._shots = {key: kept for key, kept in self._shots.items() if key in peaks and kept[0] == peaks[key].basis}
        for key in peaks.keys() - self._shots.keys():
            message = results.get(Peaks, key)
            if message is None or message.header.basis != peaks[key].basis:
                return None
            self._shots[key] = message.header.basis, _shot(message).thinned(step, key)
        shots = {key: shot for key, (_, shot) in self._shots.items()}
        if len({shot.arrivals.frequencies_hz.tobytes() for shot in shots.values()}) != 1:
            return None
        chosen = settings.tomography
        limits = chosen.min_velocity, chosen.max_velocity
        return SurveyMap(
            shots, Choices(not settings.frequencies, chosen.cell, chosen.smoothing, *limits, chosen.sharpen)
        )

    def _picks(self, results: Results, survey: SurveyMap, keys: Collection[str], basis: str) -> Iterator[Output]:
        if not survey.tomogram:
            yield from (Retraction(Picks.topic, key) for key in survey.shots)
            return
        for key in keys:
            message = results.get(Peaks, key)
            if message is None or message.header.basis != self._shots[key][0]:
                continue
            shot, channels = _shot(message), message.arrays["channels"]
            times = survey.travel_times(key, shot)
            arrays = {field.name: getattr(times, field.name).T for field in fields(times)}
            arrays |= {"frequencies_hz": survey.frequencies_hz, "receivers": shot.receivers, "channels": channels}
            accepted = int(np.sum(times.status == 0))
            yield Message(Picks(key=key, basis=basis, source=tuple(shot.source.tolist()), accepted=accepted), arrays)


def _shot(message: Message[Peaks]) -> Shot:
    arrivals = Arrivals(*(message.arrays[field.name] for field in fields(Arrivals)))
    header = message.header
    return Shot(np.array(header.source), message.arrays["receivers"], arrivals, header.time_zero_is_exact)


def _map_message(
    survey: SurveyMap, peaks: Mapping[str, Peaks], step: int, basis: str, settled: bool
) -> Message[GroupMap]:
    sources = np.unique([shot.source for shot in survey.shots.values()], axis=0)
    layout, tomogram, wave = survey.layout, survey.tomogram, peaks[min(peaks)].wave
    if tomogram is None:
        return Message(GroupMap(basis=basis, settled=settled, is_line=layout.is_line, wave=wave, note=NO_PICKS))
    maps, accepted = survey.maps(), tomogram.times.accepted
    header = GroupMap(
        basis=basis,
        settled=settled,
        is_line=layout.is_line,
        wave=wave,
        frequencies_hz=tuple(survey.frequencies_hz.tolist()),
        cell_m=maps.grid.cell_m,
        smoothing_m=survey.smoothing_m,
        source_points=len(sources),
        picks=int(accepted.sum()),
        note=_note(survey, tomogram.system.grid.cell_m, step, maps.mean_velocity),
    )
    centres = maps.grid.centres.reshape(*maps.grid.shape, 2)
    x, y = np.moveaxis(layout.to_user(centres).round(6), 2, 0) + 0.0
    # A fixed shuffle, since every n-th path could be the same channel of every shot.
    drawn = np.sort(np.random.default_rng(0).permutation(len(accepted))[:MOST_PATHS_DRAWN])
    ends = [layout.to_user(end[drawn]) for end in (survey.paths.sources, survey.paths.receivers)]
    arrays = {field.name: getattr(maps, field.name) for field in fields(maps) if field.name != "grid"}
    arrays |= {
        "frequencies_hz": survey.frequencies_hz,
        "x": x,
        "y": y,
        "along_m": centres[0, :, 0] - (0 if layout.is_line else centres[0, 0, 0]),
    }
    arrays |= {
        "sources": sources,
        "receivers": survey.stations,
        "paths": np.hstack(ends),
        "path_used": accepted[drawn].T,
    }
    arrays |= {"delay_s": tomogram.delay_s, "picks": accepted.sum(axis=0)}
    arrays["smoothing_m"] = np.full(len(survey.frequencies_hz), survey.smoothing_m)
    return Message(header, arrays)


def _note(survey: SurveyMap, cell_m: float, step: int, mean_velocity: Array) -> str:
    notes = [f"Of the many paths, one in {step} was used."] if step > 1 else []
    if survey.choices.cell_m and cell_m > survey.choices.cell_m:
        notes.append(f"Cells of {survey.choices.cell_m:g} m would be too many, so {cell_m:g} m were used.")
    if missing := [f"{frequency:g}" for frequency in survey.frequencies_hz[np.isnan(mean_velocity)]]:
        listed = (
            ", ".join(missing)
            if len(missing) <= 5
            else f"{len(missing)} frequencies from {missing[0]} to {missing[-1]}"
        )
        notes.append(f"No wave could be timed at {listed} Hz.")
    if not survey.choices.choose_band and (changes := mode_changes(survey.frequencies_hz, mean_velocity)).any():
        notes.append(f"Velocity leaps at {survey.frequencies_hz[changes][0]:g} Hz: above that it may be another mode.")
    if not all(shot.time_zero_is_exact for shot in survey.shots.values()):
        notes.append("The time of the blow is unknown, so only differences between geophones count.")
    return " ".join(notes)
