"""Batched Rayleigh curves beside disba at a 1 m/s step, one thread each."""

import contextlib
from functools import partial

import numpy as np
from common import cpu_seconds, figure, quick, speed_up
from disba import DispersionError, PhaseDispersion

from groundroll.analysis.modes import LayeredModel, phase_velocity, solve_modes

FREQUENCIES_HZ = np.geomspace(5, 60, 30)


def soils(count: int, layers: int) -> LayeredModel:
    random = np.random.default_rng(layers)
    vs = np.sort(random.uniform(100, 600, (count, layers)))
    return LayeredModel(random.uniform(1, 5, vs.shape), vs * random.uniform(1.7, 2.5, vs.shape), vs, 1900)


def with_disba(models: LayeredModel) -> np.ndarray:
    found = np.full((len(models.vs), len(FREQUENCIES_HZ)), np.nan)
    for row, table in zip(found, models.table / 1000, strict=True):
        with contextlib.suppress(DispersionError):
            row[::-1] = 1000 * PhaseDispersion(*table, dc=0.001)(1 / FREQUENCIES_HZ[::-1]).velocity
    return found


def main() -> None:
    count = 200 if quick() else 1000
    for layers in (6, 11):
        models = soils(count, layers)
        ours_s = cpu_seconds(partial(phase_velocity, models, FREQUENCIES_HZ))
        speed_up(f"{count} curves of {layers} layers", ours_s, "disba", cpu_seconds(partial(with_disba, models), 2), 8)
        apart = np.abs(with_disba(models) / phase_velocity(models, FREQUENCIES_HZ)[:, 0] - 1)
        figure("  curves on which the two agree to 0.01 %", 100 * np.mean((apart < 1e-4).all(axis=1)), "%")
        full_s = cpu_seconds(partial(solve_modes, models, FREQUENCIES_HZ))
        figure(f"  with group velocity and all {4 * layers - 1} derivatives", full_s / ours_s, "x the time")


if __name__ == "__main__":
    main()
