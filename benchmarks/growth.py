"""How each stage's time grows: a roll-along line at its usual size, and ten times as long. Also start-up."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import figure, peak_memory_mb, quick
from field_day import day
from watched import GROUNDROLL

from groundroll.acquire.driver import Delivery
from groundroll.stream.owner import Owner
from groundroll.stream.pipeline import ORDINARY_LANES

# Ten times the records may cost ten times as much, with some room for the ends of the line and for noise.
FAIR_GROWTH = 15
NEGLIGIBLE_S = 0.5


def stage_times(records: int) -> dict[str, float]:
    """CPU seconds of each stage, run one at a time."""
    with tempfile.TemporaryDirectory() as scratch, Owner(Path(scratch), role="batch") as owner:
        times = {"storing": 0.0}
        for number, content in enumerate(day(records)):
            started = time.process_time()
            owner.record(Delivery(f"{number + 1}.dat", content))
            times["storing"] += time.process_time() - started
        for topic in dict.fromkeys(owner.pipeline.topics_of(ORDINARY_LANES)):
            started = time.process_time()
            owner.pipeline.refresh([topic])
            times[topic] = time.process_time() - started
    return times


def start_up_s(command: list[str]) -> float:
    times = []
    for _ in range(7):
        started = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - started)
    return min(times)


if __name__ == "__main__":
    bare_s = start_up_s([sys.executable, "-c", ""])
    figure(f"--help, beside a bare Python's {bare_s:.3f} s", start_up_s([*GROUNDROLL, "--help"]), "s", at_most=0.3)
    usual = 240  # already more than the cache of results holds, so that both sizes read from the disk
    factor = 3 if quick() else 10
    stage_times(20)
    small, small_mb = stage_times(usual), peak_memory_mb()
    large = stage_times(factor * usual)
    for name, seconds in large.items():
        if seconds > NEGLIGIBLE_S:
            label = f"{name}, {small[name]:.2f} s for {usual} records; for {factor} times as many"
            figure(label, seconds / small[name], "x", at_most=FAIR_GROWTH * factor / 10)
    figure(f"peak memory, {small_mb:.0f} MB for {usual} records; for {factor} times as many", peak_memory_mb(), "MB")
