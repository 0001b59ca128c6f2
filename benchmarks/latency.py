"""From a complete file in the watched folder to its verdict, and to the updated map, on the bus."""

import tempfile
from pathlib import Path

import numpy as np
from common import figure, quick
from watched import Watched, watched

from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.messages.gathers import Blow, Stacked
from groundroll.stream.messages.group_maps import GroupMap, Picks
from groundroll.stream.messages.verdict import Verdict

BLOWS = 3


def verdicts(points: int) -> None:
    """Blows come faster than the maps can follow, so tomography is at work throughout."""
    side = np.linspace(0.6, 28.6, 24)
    geophones = np.vstack([np.column_stack([0 * side, side]), np.column_stack([side, 0 * side + 29.3])])
    square = load_scenario("square")
    survey = Survey(square.ground, geophones, recorder=Recorder(dt_s=0.00025, listen_s=0.924, pretrigger_s=0.1))
    shots = [survey.shoot(point, seed=seed) for seed, point in enumerate(np.repeat(square.points[:points], BLOWS, 0))]
    assert shots[0].record.samples.shape == (48, 4096)
    with tempfile.TemporaryDirectory() as scratch, watched(Path(scratch), "--frequencies", "10:60:0.5") as live:
        delays = []
        for number, content in enumerate([shot.seg2() for shot in shots]):
            delays.append(live.verdict_delay(f"{number + 1}.dat", content))
            live.listen(0.1)
    figure("file to verdict, 48 x 4,096, median", 1e3 * np.median(delays), "ms")
    figure("file to verdict, p95", 1e3 * np.percentile(delays, 95), "ms", at_most=100)


def map_delay(live: Watched, name: str, content: bytes) -> float | None:
    """None for a blow that is not stacked."""
    feed, picks = live.feed, live.feed.headers(Picks)
    before = feed.header(GroupMap)
    saved = live.save(name, content)
    live.wait_for(lambda: feed.header(Verdict, name))
    if not feed.header(Verdict, name).stacked:
        return None
    setup = feed.header(Blow, name).setup
    live.wait_for(lambda: (stack := feed.header(Stacked, setup)) and name in stack.members)
    live.wait_for(lambda: feed.header(Picks, setup) != picks.get(setup))
    return live.wait_for(lambda: feed.header(GroupMap) != before) - saved


def maps(points: int) -> None:
    square = load_scenario("square")
    survey, delays = square.survey(), []
    options = "--frequencies", "15:50:1", "--set", "tomography.cell=0.98"
    with tempfile.TemporaryDirectory() as scratch, watched(Path(scratch), *options) as live:
        for seed, point in enumerate(np.repeat(square.points[:points], BLOWS, 0)):
            delays.append(map_delay(live, f"{seed + 1}.dat", survey.shoot(point, seed=seed).seg2()))
            # Quicker than any crew, and now and then long enough for the settling to have begun.
            live.listen(2.0 if seed % BLOWS == BLOWS - 1 else 0.8)
    measured = [delay for delay in delays if delay is not None]
    figure("file to map on Long's survey, median", np.median(measured), "s")
    figure("file to map, p95", np.percentile(measured, 95), "s", at_most=0.5)


if __name__ == "__main__":
    verdicts(10 if quick() else 32)
    maps(8 if quick() else 32)
