"""How right the inversions are: intervals on random soils, and three methods on the records of a two-zone site."""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import figure, quick

from groundroll.acquire.driver import Delivery
from groundroll.analysis.inversion.curves import CurveSet
from groundroll.analysis.inversion.options import Options
from groundroll.analysis.inversion.single import invert_curve
from groundroll.analysis.inversion.vs30 import INTERVAL
from groundroll.analysis.inversion.work import finish
from groundroll.analysis.modes import LayeredModel, phase_velocity, vp_over_vs
from groundroll.hardware_sim.bodies import Box
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.profiles import Layer
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.client import open_survey
from groundroll.stream.messages.vs import VsComparison, VsModel
from groundroll.stream.owner import Owner
from groundroll.stream.workers import open_mapper

FREQUENCIES_HZ, NOISE = np.geomspace(5, 60, 25), 0.02
DEPTHS_M = np.array([5.0, 10.0, 30.0])


def random_soil(random: np.random.Generator, kind: str) -> LayeredModel:
    """Four in ten are saturated below some depth."""
    count = 30 if kind == "gradient" else random.integers(4, 8)
    thickness_m = np.ones(count) if kind == "gradient" else random.uniform(1, 6, count)
    rise = np.sort(random.uniform(1, random.uniform(2, 5), count))
    vs = random.uniform(80, 220) * (
        (1.5 + np.arange(count)) ** random.uniform(0.1, 0.4) if kind == "gradient" else rise
    )
    if kind == "soft layer":
        layer = random.integers(1, count - 2)
        vs[layer] = vs[layer - 1] * random.uniform(0.55, 0.85)
    vp = vs * vp_over_vs(random.uniform(0.22, 0.42, 1 if kind == "gradient" else count))
    wet = np.cumsum(thickness_m) - thickness_m > (random.uniform(1, 10) if random.random() < 0.4 else np.inf)
    return LayeredModel(thickness_m, np.where(wet, np.maximum(vp, 1500), vp), vs, np.linspace(1700, 2100, count))


def try_soil(number: int) -> np.ndarray:
    """The misfit; the errors of time-average Vs at `DEPTHS_M`; and their sigmas."""
    random = np.random.default_rng([1, number])
    soil = random_soil(random, ("layers", "soft layer", "gradient")[number % 3])
    true = phase_velocity(soil, FREQUENCIES_HZ)
    noisy = true * (1 + NOISE * random.normal(size=true.shape))
    curve = CurveSet.on_points("rayleigh", FREQUENCIES_HZ, noisy, NOISE * true, np.zeros((1, 2))).usable()
    found = finish(invert_curve(curve, Options()))
    average = [*found.models.time_average(found.models.vs, DEPTHS_M[:2])[0], found.vs30[0]]
    spread = [
        *np.interp(DEPTHS_M[:2], found.depth_m, found.average_sigma[0] / found.average_vs[0]),
        found.vs30_spread[0],
    ]
    return np.r_[found.misfit, np.log(average / soil.time_average(soil.vs, DEPTHS_M)), spread]


def random_soils() -> None:
    count = 30 if quick() else 100
    with open_mapper() as mapper:
        misfit, errors, spreads = np.split(np.array(list(mapper(try_soil, range(count)))), [1, 4], axis=1)
    figure(f"Soils of {count} whose misfit is not under 1.5 sigma", np.sum(~(misfit < 1.5)), at_most=0)
    for depth_m, error, spread in zip(DEPTHS_M, np.abs(errors.T), spreads.T, strict=True):
        name = (
            f"Time-average Vs to {depth_m:g} m, median error {100 * np.median(error):.1f} %; held by the 90 % interval"
        )
        figure(name, 100 * np.mean(error <= INTERVAL * spread), "%", *(() if quick() else (85, 97)))


def two_zones() -> None:
    """A carpet of geophones 3 m apart, shot from all round, over a gradient whose top 6 m are slower in the east."""
    layers = (
        *(Layer(1, vs := 150 * (1.5 + top) ** 0.33, 1.9 * vs, q=30) for top in range(20)),
        Layer(0, 430, 820, q=30),
    )
    ground = Ground(layers=layers, bodies=(Box(x=(22.5, 500), factor=0.75, bottom_m=6, edge_m=2),))
    rows = 5 if quick() else 8
    survey = Survey(ground, 3.0 * np.array(list(np.ndindex(16, rows))), recorder=Recorder(dt_s=0.001, listen_s=1.0))
    sources = [(x, 3.0 * row) for x in (-9, 54) for row in range(rows)]
    sources += [(x, y) for x in range(0, 46, 6) for y in (-9, 3 * rows + 6)]
    with tempfile.TemporaryDirectory() as folder:
        with Owner(path := Path(folder) / "survey", role="batch") as owner:
            for number, source in enumerate(sources):
                owner.record(Delivery(f"{number}.dat", survey.shoot(source, seed=number).seg2()))
        with open_survey(path) as opened:
            for method in ("maps", "wavelength-depth", "lci", "swt"):
                opened.configure({"inversion.method": method})
                start = time.perf_counter()
                opened.refresh(VsModel)
                model = opened.get(VsModel)
                arrays, places = model.arrays, np.stack([model.arrays["x"], model.arrays["y"]], axis=-1)
                # At an interface, the truth is taken as the mean of the layers on either side.
                true = np.mean([ground.vs(places, np.abs(arrays["depth_m"] + side)) for side in (-0.01, 0.01)], axis=0)
                error = np.nanmean(np.abs(arrays["vs"] / np.moveaxis(true, -1, 0) - 1))
                name = f"{method}, to {model.header.depth_m:.1f} m in {time.perf_counter() - start:.0f} s: mean error"
                figure(name, 100 * error, "%", at_most=8)
            opened.refresh(VsComparison)
            comparison = opened.get(VsComparison)
    for pair, (vs, vp) in zip(comparison.header.pairs, comparison.arrays["total"], strict=True):
        figure(f"Difference between {' and '.join(pair)} ({vp:.1f} % in Vp)", vs, "%", at_most=6)


if __name__ == "__main__":
    random_soils()
    two_zones()
