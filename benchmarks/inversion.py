"""The inversions on simulated curves of the papers' sizes, and the neighbourhood search beside evodcinv's.

evodcinv is not one of our dependencies: `pip install evodcinv` for that figure. With `--quick`, SWIP's time is scaled
up from four windows.
"""

import time
from collections.abc import Callable

import numpy as np
from common import cpu_seconds, figure, peak_memory_mb, quick

from groundroll.analysis.inversion.curves import CurveSet
from groundroll.analysis.inversion.lci import invert_lci
from groundroll.analysis.inversion.neighbourhood import CELLS, NEW_MODELS, search
from groundroll.analysis.inversion.options import Layers, Options
from groundroll.analysis.inversion.profiles import Profiles
from groundroll.analysis.inversion.space import Space
from groundroll.analysis.inversion.swip import Window, invert_swip
from groundroll.analysis.inversion.swt import Paths, invert_paths, path_shares
from groundroll.analysis.inversion.work import Work, finish
from groundroll.analysis.modes import LayeredModel, phase_velocity
from groundroll.stream.workers import open_mapper

NOISE = 0.02
RANDOM = np.random.default_rng(0)


def ground(places: np.ndarray, thickness_m: float, vs: float) -> LayeredModel:
    """Ten layers over a half-space, slower near the surface west of the middle."""
    west = 1 / (1 + np.exp(40 * (places[:, :1] - places[:, 0].mean()) / np.ptp(places[:, 0])))
    velocity = vs * (1 + np.arange(11)) ** 0.45 * (1 - 0.3 * west * np.exp(-np.arange(11) / 4))
    return LayeredModel(thickness_m, 1.9 * velocity, velocity, 2000)


def measured(frequency_hz: np.ndarray, velocity: np.ndarray, places: np.ndarray) -> CurveSet:
    """From (curves, modes, frequencies)."""
    curve, mode, step = np.nonzero(np.isfinite(velocity))
    true = velocity[curve, mode, step]
    noisy = true * (1 + NOISE * RANDOM.normal(size=len(true)))
    picks = np.column_stack([curve, 0 * curve, mode, frequency_hz[step], noisy, NOISE * true])
    return CurveSet.from_picks("rayleigh", picks, places)


def timed(name: str, work: Work, limit_s: float, truth: Callable[[np.ndarray], LayeredModel], scale: float = 1) -> None:
    with open_mapper() as mapper:
        start, cpu = time.perf_counter(), time.process_time()
        found = finish(work, mapper)
        wall_s, cpu_s = time.perf_counter() - start, time.process_time() - cpu
    figure(f"{name} ({scale * cpu_s:.0f} s of CPU)", scale * wall_s, "s", at_most=limit_s)
    profiles = found if isinstance(found, Profiles) else found.profiles
    model = truth(profiles.places)
    error = profiles.vs / model.at_depths(model.vs, profiles.depth_m) - 1
    figure(
        "  median error of Vs",
        100 * np.median(np.abs(error[profiles.depth_m <= profiles.investigation_m[:, None]])),
        "%",
    )


def swip() -> None:
    count = 4 if quick() else 210
    places, frequency_hz = np.column_stack([np.linspace(0, 209, count), np.zeros(count)]), np.geomspace(7, 70, 36)
    velocity = phase_velocity(ground(places, 1.5, 140), frequency_hz, modes=2)
    velocity[1::2, 1] = velocity[:, 1, :18] = np.nan
    work = invert_swip(measured(frequency_hz, velocity, places), None, Options())
    timed("SWIP, 210 windows of 22,700 models", work, 480, lambda at: ground(at, 1.5, 140), 210 / count)


def lci_and_tomography() -> None:
    def grid(columns: int, rows: int) -> np.ndarray:
        return 50.0 * np.array(list(np.ndindex(columns, rows)))

    def rock(places: np.ndarray) -> LayeredModel:
        return ground(places, 15, 700)

    frequency_hz, places = np.geomspace(6, 40, 24), grid(28, 20)[:545]
    curves = measured(frequency_hz, phase_velocity(rock(places), frequency_hz), places)
    timed("LCI of 545 curves", invert_lci(curves, None, Options()), 30, rock)
    stations = grid(20, 15)
    pairs = np.argwhere(np.triu(np.abs(np.linalg.norm(stations[:, None] - stations, axis=2) - 175) < 100))
    first, second = stations[RANDOM.permutation(pairs)[:1301].T]
    points, shares, _ = path_shares(first, second)
    phase = phase_velocity(rock(points), frequency_hz)
    paths = Paths(
        measured(frequency_hz, 1 / (shares @ (1 / phase[:, 0]))[:, None], (first + second) / 2), first, second
    )
    work = invert_paths(paths, measured(frequency_hz, phase, points), None, Options())
    timed(f"Tomography of 1,301 paths on {len(points)} points", work, 120, rock)
    figure("  peak memory", peak_memory_mb(), "MB", at_most=2000)


def beside_evodcinv() -> None:
    """Six layers, thirty frequencies, and the same numbers of models, iterations and cells."""
    np.Inf = np.inf
    try:
        from evodcinv import Curve, EarthModel, Layer
    except ImportError as error:
        print(f"      evodcinv cannot be run: {error}")
        return
    models, frequency_hz, vs = 1500 if quick() else 11_325, np.geomspace(5, 60, 30), np.linspace(140, 420, 6)
    velocity = phase_velocity(LayeredModel(3, 2 * vs, vs, 2000), frequency_hz)
    curve, unknown = measured(frequency_hz, velocity[None], np.zeros((1, 2))), np.full(6, np.nan)
    layers = Layers(np.tile([1.0, 6.0], (6, 1)), vs[:, None] * [0.7, 1.4], np.tile([0.2, 0.4], (6, 1)), unknown)
    window = Window.of(curve, Space.of(curve, Options(layers)), free_modes=False)
    ours_s = cpu_seconds(lambda: search(window.objective, window.region, models, 0), 2)

    def peer(iterations: int) -> float:
        earth = EarthModel()
        for bounds in layers.vs:
            earth.add(Layer([0.001, 0.006], bounds / 1000, [0.2, 0.4]))
        tuning = {
            "popsize": NEW_MODELS,
            "maxiter": iterations,
            "nrperc": CELLS / NEW_MODELS,
            "seed": 0,
            "xtol": 0,
            "ftol": 0,
        }
        earth.configure(optimizer="na", optimizer_args=tuning)
        start = time.process_time()
        found = earth.invert([Curve(1 / frequency_hz[::-1], curve.velocity[0, ::-1] / 1000, 0, "rayleigh", "phase")])
        return len(found.misfits) / (time.process_time() - start)

    peer(2)
    rate = peer(models // NEW_MODELS)
    name = f"Neighbourhood search, {models / ours_s:.0f} models/s beside evodcinv {rate:.0f}"
    figure(name, models / ours_s / rate, "x", at_least=20)


def main() -> None:
    one = measured(np.geomspace(7, 70, 9), np.linspace(300, 140, 9)[None, None], np.zeros((1, 2)))
    finish(invert_swip(one, None, Options(models=400, quick=True)))
    lci_and_tomography()
    swip()
    beside_evodcinv()


if __name__ == "__main__":
    main()
