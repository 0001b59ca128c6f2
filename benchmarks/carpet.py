"""Khosro Anjom's survey (581 receivers, 533 sweeps, 5 s at 2 ms) through `live`.

Sweeps are saved as fast as their verdicts and stacks come. The last few come one every 5 s, as in the field,
when the survey is at its largest.
"""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from common import figure, quick
from watched import watched

from groundroll.hardware_sim.crew import Crew
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.stream.client import open_survey
from groundroll.stream.messages.dispersion import Curves
from groundroll.stream.messages.gathers import Stacked
from groundroll.stream.messages.group_maps import GroupMap

PACE_S = 5.0
PACED = 12


def main(sweeps: int) -> None:
    files = itertools.islice(Crew(load_scenario("carpet")).files(), sweeps)
    with tempfile.TemporaryDirectory() as scratch, watched(Path(scratch)) as live, open_survey(live.survey) as survey:
        started = time.perf_counter()
        for file in itertools.islice(files, sweeps - PACED):
            live.verdict_delay(file.name, file.content)
        survey.refresh(Stacked, GroupMap, Curves)
        figure(
            f"per sweep, all stages, over {sweeps - PACED}",
            (time.perf_counter() - started) / (sweeps - PACED),
            "s",
            at_most=PACE_S,
        )
        delays, lags = [], {}
        for file in list(files):
            delays.append(live.verdict_delay(file.name, file.content))
            live.listen(max(0.0, PACE_S - delays[-1]))
            for name, stage in live.stages().items():
                lags.setdefault(name, []).append(stage.lag_s)
        figure("slowest verdict at one sweep per 5 s", max(delays), "s", at_most=PACE_S)
        for name, lag_s in lags.items():
            if np.max(lag_s) > 0:
                figure(f"{name} is behind when the next sweep comes, by at most", np.max(lag_s), "s")
        figure("peak memory", live.peak_memory_mb(), "MB", at_most=4096)


if __name__ == "__main__":
    main(40 if quick() else 533)
