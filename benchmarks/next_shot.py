"""How many source points the next-shot advice saves, beside shooting the plan in order, on simulated grounds."""

import numpy as np
from common import figure, quick
from group_times import LINE, SQUARE, TRENCH, shoot

from groundroll.analysis.survey_design.next_shot import Setup, Signal, rank_shots
from groundroll.analysis.tomography.mapping import Choices, SurveyMap
from groundroll.hardware_sim.bodies import Box, Disc
from groundroll.hardware_sim.ground import Ground

FREQUENCIES_HZ = [25.0, 32.0, 40.0]
# The crew that shoots in order stops after these shares of the plan.
STOPS = (0.25, 0.5, 0.75, 1.0)


def sites():
    dense_line = np.c_[np.arange(-3.0, 100, 4), np.zeros(26)], LINE[1]
    yield SQUARE, Ground(bodies=(TRENCH,), roughness=0.02)
    yield dense_line, Ground(bodies=(Box(x=(50, 70), factor=0.8),), roughness=0.04, seed=1)
    if not quick():
        yield SQUARE, Ground(roughness=0.06, seed=2)
        yield SQUARE, Ground(bodies=(Disc(centre=(22, 20), radius_m=5, factor=1.25),), roughness=0.03, seed=3)
        yield dense_line, Ground(roughness=0.06, seed=4)


def mapped(shots, order):
    keys = list(shots)
    survey = SurveyMap({keys[i]: shots[keys[i]] for i in order}, Choices(choose_band=False, cell_m=2.0))
    list(survey.settle())
    return survey, survey.maps()


def map_error(survey, maps, places, true):
    """RMS relative error over the whole site. Ground that no ray crossed is taken for the site's mean."""
    local = survey.layout.to_local(places)
    cells = maps.grid.cell_at(local)
    found = maps.velocity.reshape(len(FREQUENCIES_HZ), -1)[:, cells].T
    known = np.isfinite(found) & (np.abs(maps.grid.centres[cells] - local).max(axis=1) <= maps.grid.cell_m)[:, None]
    return np.sqrt(np.mean((np.where(known, found, maps.mean_velocity) / true - 1) ** 2))


def advised_errors(shots, sources, receivers, is_line, error_of):
    """The map's error after each point of a crew that starts at the plan's first, and then follows the advice."""
    order, errors = [0], []
    while True:
        survey, maps = mapped(shots, order)
        errors.append(error_of(survey, maps))
        if not (left := [i for i in range(len(sources)) if i not in order]):
            return np.array(errors)
        signal = Signal.measured(FREQUENCIES_HZ[1], maps.mean_velocity[1], maps.misfit_s[1])
        best = rank_shots([Setup(sources[i], receivers) for i in order], sources[left], signal, is_line, 2.0)[0][0]
        order.append(left[best])


def points_needed(layout, ground):
    """(stops, 2): points shot in order, and advised points that give a map as good."""
    (sources, receivers), is_line = layout, not layout[1][:, 1].any()
    shots = shoot(ground, sources, receivers, 15, FREQUENCIES_HZ)
    places = receivers if is_line else 2.0 + 2 * np.argwhere(np.ones((15, 15)))
    true = ground.group_velocity(places, np.array(FREQUENCIES_HZ))

    def error_of(survey, maps):
        return map_error(survey, maps, places, true)

    advised = advised_errors(shots, sources, receivers, is_line, error_of)
    counts = [round(share * len(sources)) for share in STOPS]
    return [(count, 1 + np.argmax(advised <= error_of(*mapped(shots, range(count))))) for count in counts]


def main():
    in_order, advised = np.sum([points_needed(*site) for site in sites()], axis=0).T
    for share, plain, helped in zip(STOPS, in_order, advised, strict=True):
        figure(f"points saved on the map of {100 * share:.0f} % of the plan", 100 * (1 - helped / plain), "%")
    figure("points saved over all four", 100 * (1 - advised.sum() / in_order.sum()), "%", at_least=25)


if __name__ == "__main__":
    main()
