"""Timing and reporting for the benchmarks."""

import argparse
import sys
import time
from collections.abc import Callable


def quick() -> bool:
    """Whether `--quick` asks for a smaller run."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--quick", action="store_true")
    return bool(parser.parse_known_args()[0].quick)


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several calls, after one that compiles and fills caches."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_memory_mb() -> float:
    """This process's peak resident memory (Linux and macOS)."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def figure(
    name: str, value: float, unit: str = "", at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print one measured figure, beside its target if it has one."""
    bounds = [f"at {side} {bar:g}" for side, bar in (("least", at_least), ("most", at_most)) if bar is not None]
    holds = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    mark = "     " if not bounds else "ok   " if holds else "SHORT"
    print(f"{mark} {name}: {value:.4g} {unit}".rstrip() + (f" ({', '.join(bounds)})" if bounds else ""), flush=True)


def speed_up(name: str, ours_s: float, peer: str, peer_s: float, at_least: float | None = None) -> None:
    """Print our time as a ratio to a peer's, measured in the same run."""
    figure(f"{name}, {1e3 * ours_s:.3g} ms beside {peer} {1e3 * peer_s:.4g} ms", peer_s / ours_s, "x", at_least)
