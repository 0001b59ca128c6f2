"""Whether the sigma of group times, and of maps, is honest: the share within two sigma of the simulator's truth."""

import numpy as np
from common import figure, quick

from groundroll.analysis.group_times.arrivals import measure_arrivals
from groundroll.analysis.tomography.mapping import Choices, SurveyMap
from groundroll.analysis.tomography.shots import Shot
from groundroll.hardware_sim.bodies import Box, Disc, Trench
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.profiles import Law, Layer
from groundroll.hardware_sim.survey import Survey

SIDE = np.arange(1.0, 32.0, 2.0)
# Long's layout: geophones on the west and north sides, shots on the south and east.
SQUARE = (
    np.r_[np.c_[SIDE, 0 * SIDE], np.c_[0 * SIDE + 32, SIDE]],
    np.r_[np.c_[0 * SIDE, SIDE], np.c_[SIDE, 0 * SIDE + 32]],
)
LINE = np.c_[np.arange(-5.0, 100, 8), np.zeros(14)], np.c_[np.arange(0.0, 96, 2), np.zeros(48)]
TRENCH = Trench(start=(6, 12), end=(24, 22), width_m=5, factor=0.75)


def sites():
    disc = Disc(centre=(20, 10), radius_m=5, factor=1.2)
    soil = Layer(2, 160), Layer(4, 220), Layer(0, 300)
    yield "square, trench", SQUARE, Ground(bodies=(TRENCH,), roughness=0.02), 15
    yield "line, step", LINE, Ground(bodies=(Box(x=(50, 200), factor=0.8),), roughness=0.02), 15
    if not quick():
        yield "square, layers, noisy", SQUARE, Ground(layers=soil, bodies=(disc,)), 3
        yield "square, soft and rough", SQUARE, Ground(law=Law(260, 110, 14), roughness=0.06, seed=2), 10
        yield "line, layers", LINE, Ground(layers=soil, roughness=0.04, seed=3), 20
        yield "line, stiff, noisy", LINE, Ground(law=Law(600, 280, 25), roughness=0.03, seed=4), 3


def shoot(ground, sources, receivers, snr_db, frequencies_hz=None):
    survey = Survey(ground, receivers).with_snr(snr_db, tuple(sources[len(sources) // 2]))
    gathers = (survey.shoot(tuple(source), seed=number).gather for number, source in enumerate(sources))
    return {
        f"{number:04}": Shot(
            gather.geometry.source, gather.geometry.receivers, measure_arrivals(gather, frequencies_hz)
        )
        for number, gather in enumerate(gathers)
    }


def true_map(survey, maps, ground):
    velocity = ground.group_velocity(survey.layout.to_user(maps.grid.centres), survey.frequencies_hz)
    return velocity.T.reshape(maps.velocity.shape)


def main():
    pooled = []
    for name, layout, ground, snr_db in sites():
        survey = SurveyMap(shoot(ground, *layout, snr_db), Choices())
        list(survey.settle())
        scores, errors = [], []
        for key, shot in survey.shots.items():
            times = survey.travel_times(key)
            true_s = ground.group_times(shot.source, shot.receivers, survey.frequencies_hz)
            scores.append(((times.time_s - true_s) / times.sigma_s)[times.status == 0])
            errors.append((times.time_s / true_s - 1)[times.status == 0])
        pooled.append(np.abs(np.concatenate(scores)) < 2)
        figure(f"{name}: group times within two sigma", 100 * pooled[-1].mean(), "%")
        figure(f"{name}: their median error", 100 * np.median(np.abs(np.concatenate(errors))), "%")
        maps = survey.maps()
        off = np.abs(maps.velocity - true_map(survey, maps, ground))
        figure(f"{name}: map cells within two sigma", 100 * np.mean((off < 2 * maps.sigma)[maps.rays > 0]), "%")
    figure("all group times within two sigma", 100 * np.concatenate(pooled).mean(), "%", at_least=90, at_most=98)


if __name__ == "__main__":
    main()
