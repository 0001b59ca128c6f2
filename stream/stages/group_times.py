"""Finds the envelope peaks of each stack."""

from collections.abc import Collection, Iterator
from dataclasses import fields
from functools import partial

from ...analysis.components import recorded_wave, wave_traces
from ..message import Address, Message, Retraction, fingerprint
from ..messages.gathers import Stacked, gather_of
from ..messages.group_maps import Peaks
from ..messages.inputs import SurveyInfo
from ..results import Results
from ..settings import Settings
from ..stage import Output, Stage


class FindPeaks(Stage):
    name = "group-times"
    lane = "map"
    reads = (Stacked, SurveyInfo)
    writes = (Peaks,)

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        settings, stacks, found = results.settings, results.headers(Stacked), results.headers(Peaks)
        for key in found.keys() - stacks.keys():
            yield Retraction(Peaks.topic, key)
        recipe = fingerprint(settings.frequencies_hz, settings.wave, settings.tomography.alpha)
        stale = [key for key in sorted(stacks) if key not in found or found[key].basis != stacks[key].basis + recipe]
        jobs = ((key, partial(_peaks, results.get(Stacked, key), settings, recipe)) for key in stale)
        for done, (key, peaks) in enumerate(self.spread(jobs)):
            if done % 10 == 1:
                yield self.progress("Measuring group times", done, len(stale))
            yield peaks or Retraction(Peaks.topic, key)


def _peaks(stack: Message[Stacked] | None, settings: Settings, recipe: str) -> Message[Peaks] | None:
    from ...analysis.group_times.arrivals import measure_arrivals

    if stack is None:
        return None
    wave = recorded_wave(stack.header.components, settings.wave)
    gather, is_exact = wave_traces(gather_of(stack), wave), stack.header.time_zero_is_exact
    arrivals = measure_arrivals(gather, settings.frequencies_hz, settings.tomography.alpha, is_exact)
    header = Peaks(
        key=stack.header.key,
        basis=stack.header.basis + recipe,
        source=tuple(gather.geometry.source.tolist()),
        traces=len(gather.samples),
        wave=wave,
        time_zero_is_exact=is_exact,
    )
    arrays = {field.name: getattr(arrivals, field.name) for field in fields(arrivals)}
    return Message(header, arrays | {"receivers": gather.geometry.receivers, "channels": gather.channels})
