"""Reflection imaging on simulated lines whose parts are known: accuracy, and time."""

import dataclasses
import time

import numpy as np
from common import cpu_seconds, figure, quick

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry, Layout
from groundroll.analysis.reflection.recipe import choose_filters, choose_recipe, choose_sampling
from groundroll.analysis.reflection.subtraction import Matching, without_surface_waves
from groundroll.analysis.reflection.traces import Traces
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.profiles import Layer
from groundroll.hardware_sim.sources import Hammer, Vibrator
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.board import Board
from groundroll.stream.message import Message
from groundroll.stream.messages.gathers import Blow, Spread, Stacked, gather_arrays, gather_fields
from groundroll.stream.settings.sweep import SweepSettings
from groundroll.stream.stages.reflection import GrowSections, ImageReflections
from groundroll.stream.sweeps import geophone_traces

STATIONS_M = np.arange(48.0)
RECORDER = Recorder(dt_s=0.001, listen_s=0.6, gain_db=0)
HAMMER_LINE = Survey(Ground(layers=(Layer(4, 150), Layer(8, 250), Layer(0, 450))), STATIONS_M, Hammer(), RECORDER)
SHEAR_LINE = Survey(
    Ground(layers=(Layer(5, 140), Layer(7, 190), Layer(0, 300))), STATIONS_M, Vibrator(), RECORDER, wave="love"
)


def shoot(survey: Survey, source_m: float) -> list[Gather]:
    """The record, its surface waves and its reflections, each deconvolved if it is a sweep."""
    shot, parts = survey.shoot(source_m), []
    for geophones in (shot.record.samples[:48], shot.truth.part("surface"), shot.truth.part("reflections")):
        record = dataclasses.replace(shot.record, samples=np.vstack([geophones, shot.record.samples[48:]]))
        record, rows, _ = geophone_traces(record, SweepSettings())
        parts.append(Gather(record.samples[rows], record.dt_s, record.t0_s, Geometry.line(source_m, STATIONS_M)))
    return parts


def subtraction(name: str, parts: list[list[Gather]], targets: bool) -> None:
    """Traces count equally. Reflections kept are the difference between runs with and without them."""
    records = [record for record, _, _ in parts]
    layout = Layout.of(records[0].geometry.source, records[0].geometry.receivers)
    sampling = choose_sampling(records, choose_filters(records), layout.spacing_m, None)
    shots, surface, reflected = ([sampling.traces(part, layout) for part in kind] for kind in zip(*parts, strict=True))
    line = Traces.join(shots)
    recipe = choose_recipe(line, sampling, layout.spacing_m)
    bare = [shot.holding(shot.samples - part.samples) for shot, part in zip(shots, reflected, strict=True)]
    runs = (list(without_surface_waves(run, recipe, Matching())) for run in (shots, bare))
    scale = line.samples.std(axis=1, keepdims=True)
    whole, waves, true, left, left_bare = (Traces.join(x).samples / scale for x in (shots, surface, reflected, *runs))
    removed_db = 10 * np.log10(np.sum(waves**2) / np.sum((left - (whole - waves)) ** 2))
    figure(f"{name}: surface waves removed", removed_db, "dB", at_least=10 if targets else None)
    # Nearer the direct wave than this, a reflection is stretched too far to be stacked.
    stackable = (
        line.times_s * np.sqrt(1 - (1 + recipe.stretch) ** -2) > line.offset_m[:, None] / recipe.surface_waves.fast
    )
    for which, part in (("all", true), ("stackable", true * stackable)):
        lost_db = -20 * np.log10(np.sum((left - left_bare) * part) / np.sum(part**2))
        figure(f"{name}: loss of {which} reflections", lost_db, "dB", at_most=3 if targets else None)


def timing(records: list[Gather]) -> None:
    board = Board()
    board.put(Message(Spread(), {"receivers": records[0].geometry.receivers}))

    def put(number: int, basis: str) -> None:
        fields = gather_fields(records[number]) | {"key": str(number), "basis": basis}
        board.put(Message(Blow(file=str(number), **fields)))
        board.put(Message(Stacked(members=(), shifts_s=(), weights=(), **fields), gather_arrays(records[number])))

    for number in range(len(records)):
        put(number, "first")
    start = time.process_time()
    board.run(ImageReflections())
    figure(f"three sections of {len(records)} points x 48 channels", time.process_time() - start, "s", at_most=20)
    board.run(stage := GrowSections())
    stage.settling = False

    def one_more_blow() -> None:
        put(0, str(time.perf_counter()))
        for output in stage.update(board, []):
            board.put(output)

    figure("brute stack and virtual gathers after one blow", 1e3 * cpu_seconds(one_more_blow), "ms")


def main() -> None:
    sources_m = np.arange(-8, 57, 4 if quick() else 2)
    subtraction("hammer line", [shoot(HAMMER_LINE, x) for x in sources_m], targets=True)
    shear = [shoot(SHEAR_LINE, x) for x in sources_m]
    subtraction("shear line", shear, targets=False)
    timing([record for record, _, _ in shear])
    record = SHEAR_LINE.shoot(0).record
    seconds = cpu_seconds(lambda: geophone_traces(record, SweepSettings()))
    figure(f"deconvolving {' x '.join(map(str, record.samples.shape))} samples", 1e3 * seconds, "ms")


if __name__ == "__main__":
    main()
