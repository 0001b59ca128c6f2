"""A day of 3,000 records at 96 channels through `live`, and reopening it."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import figure, quick
from watched import GROUNDROLL, Watched, watched

from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.client import open_survey
from groundroll.stream.messages.dispersion import Curves
from groundroll.stream.messages.group_maps import GroupMap
from groundroll.stream.messages.verdict import Verdict

BLOWS = 5
POINTS_PER_SPREAD = 24
# The delay "at" a record is the median of this many, at a fast crew's pace. The rest come as fast as they are judged.
TIMED = 15
CREW_PACE_S = 3.0


def day(records: int) -> Iterator[bytes]:
    """A roll-along line: geophones at 1 m, a point every 2 m, the spread moved by half its length."""
    ground, recorder = load_scenario("small").ground, Recorder(dt_s=0.0005, listen_s=0.924, pretrigger_s=0.1)
    for seed in range(records):
        roll, point = divmod(seed // BLOWS, POINTS_PER_SPREAD)
        if seed % (BLOWS * POINTS_PER_SPREAD) == 0:
            survey = Survey(ground, 48.0 * roll + np.arange(96.0), recorder=recorder)
        yield survey.shoot((48.0 * roll + 24.5 + 2 * point, 0), seed=seed).seg2()


def catch_up(live: Watched) -> None:
    with open_survey(live.survey) as survey:
        survey.refresh(Verdict, GroupMap, Curves)


def main(records: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with watched(Path(scratch)) as live:
            delays = {}
            for number, content in enumerate(day(records), start=1):
                is_timed = 100 < number <= 100 + TIMED or number > records - TIMED
                if number in (101, records - TIMED + 1):
                    catch_up(live)
                delays[number] = live.verdict_delay(f"{number}.dat", content)
                live.listen(CREW_PACE_S if is_timed else 0)
            early, late = (np.median([delays[first + n] for n in range(TIMED)]) for first in (101, records - TIMED + 1))
            started = time.perf_counter()
            catch_up(live)
            figure("verdict at record 100", 1e3 * early, "ms")
            figure(f"verdict at record {records}, over that", late / early, "x", at_most=1.2)
            figure("final results after the last record", time.perf_counter() - started, "s")
            figure("peak memory", live.peak_memory_mb(), "MB", at_most=1024)
        for table in ("records", "group-map", "dispersion"):
            started = time.perf_counter()
            subprocess.run([*GROUNDROLL, "export", live.survey, table], stdout=subprocess.DEVNULL, check=True)
            figure(f"reopening and exporting {table}", time.perf_counter() - started, "s", at_most=5)


if __name__ == "__main__":
    main(300 if quick() else 3000)
