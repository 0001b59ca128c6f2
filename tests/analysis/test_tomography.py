from dataclasses import replace

import numpy as np
import pytest

from groundroll.analysis.group_times.arrivals import measure_arrivals
from groundroll.analysis.tomography.grid import Grid, Paths, fitting_grid
from groundroll.analysis.tomography.inversion import usual_prior
from groundroll.analysis.tomography.mapping import Choices, SurveyMap
from groundroll.analysis.tomography.shots import Shot
from groundroll.analysis.tomography.system import System
from groundroll.hardware_sim.bodies import Box, Disc
from groundroll.hardware_sim.faults import Fault
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.survey import Survey

BAND_HZ = np.array([30.0, 40.0, 50.0])
FIXED = Choices(choose_band=False)
SIDE = np.arange(1.5, 30, 3.0)
SOURCES, RECEIVERS = (
    np.r_[np.c_[SIDE, 0 * SIDE], np.c_[0 * SIDE + 30, SIDE]],
    np.r_[np.c_[0 * SIDE, SIDE], np.c_[SIDE, 0 * SIDE + 30]],
)
DISC = Ground(bodies=(Disc(centre=(13, 16), radius_m=6, factor=0.8),))
STEP = Ground(bodies=(Box(x=(40, 200), factor=0.75),))


def shoot(ground, sources, receivers, frequencies=BAND_HZ, faults=None):
    survey = Survey(ground, receivers).with_snr(20, tuple(sources[0]))
    gathers = [survey.shoot(tuple(at), (faults or {}).get(i, []), seed=i).gather for i, at in enumerate(sources)]
    return {
        f"{i:02}": Shot(g.geometry.source, g.geometry.receivers, measure_arrivals(g, frequencies))
        for i, g in enumerate(gathers)
    }


def settled(shots, choices=FIXED):
    survey = SurveyMap(shots, choices)
    list(survey.settle())
    return survey


def truth(survey, ground):
    maps = survey.maps()
    true = ground.group_velocity(survey.layout.to_user(maps.grid.centres), survey.frequencies_hz)
    return maps, true.T.reshape(maps.velocity.shape)


@pytest.fixture(scope="module")
def square():
    return settled(shoot(DISC, SOURCES, RECEIVERS, faults={7: [Fault("trigger", 0.012)]}))


@pytest.fixture(scope="module")
def line_shots():
    return shoot(STEP, np.c_[np.arange(-5.0, 90, 10), np.zeros(10)], np.c_[np.arange(0.0, 80, 2), np.zeros(40)], None)


def random_paths(seed, count=60):
    return Paths(*np.random.default_rng(seed).uniform(-7, 12, (2, count, 2)))


def grid_of(paths, cell_m=1.5):
    return Grid.around(np.vstack([paths.sources, paths.receivers]), cell_m, False)


def test_ray_lengths_agree_with_fine_sampling():
    paths = random_paths(0)
    grid = grid_of(paths)
    for row, source, receiver, length in zip(
        grid.path_lengths(paths).toarray(), paths.sources, paths.receivers, paths.lengths_m, strict=True
    ):
        sampled = np.bincount(grid.cell_at(np.linspace(source, receiver, 5000)), minlength=grid.size) * length / 5000
        assert row == pytest.approx(sampled, abs=0.02)


@pytest.mark.parametrize("wavelength_m", [0.0, 8.0, 300.0])
def test_kernels_keep_the_length_and_are_reciprocal(wavelength_m):
    paths = random_paths(1)
    # Along a cell's side, through corners, and of no length.
    paths.sources[:3], paths.receivers[:3] = [[0.75, -3], [0.75, 0.75], [2, 2]], [[0.75, 6], [6.75, 6.75], [2, 2]]
    grid = grid_of(paths)
    there, back = (
        grid.path_lengths(one, wavelength_m).toarray() for one in (paths, Paths(paths.receivers, paths.sources))
    )
    assert there.sum(axis=1) == pytest.approx(paths.lengths_m, abs=1e-4)
    assert there == pytest.approx(back, abs=1e-4)


def test_a_far_station_coarsens_the_grid_instead_of_filling_the_memory():
    paths = random_paths(2)
    paths.sources[0] = 4e5, 5e6
    assert fitting_grid(paths, 0.5, False).size <= 100_000


def test_solution_and_covariance_agree_with_dense_algebra():
    paths, random = random_paths(3, 150), np.random.default_rng(3)
    system = System(grid_of(paths, 2.0), paths, 5.0)
    precision = system.precision(usual_prior(system, 5.0))
    data, weights = random.normal(size=(150, 3)).astype(np.float32), random.uniform(0.5, 4, (150, 3))
    guide = system.covariance(weights[:, 0], precision)
    found = system.solve(data, weights, precision, np.zeros((system.size, 3)), guide.astype(np.float32), 1e-6, 99)
    matrix = system.matrix.toarray().astype(float)
    normals = [matrix.T @ (one[:, None] * matrix) + precision.toarray() for one in weights.T]
    assert guide == pytest.approx(np.linalg.inv(normals[0]), abs=1e-6)
    for column, normal in enumerate(normals):
        assert found[:, column] == pytest.approx(
            np.linalg.solve(normal, matrix.T @ (weights * data)[:, column]), abs=1e-3
        )


def test_a_buried_body_is_recovered_within_sigma(square):
    maps, true = truth(square, DISC)
    known = maps.rays > 0
    assert np.corrcoef(maps.velocity[known], true[known])[0, 1] > 0.93
    assert np.median(np.abs(maps.velocity / true - 1)[known]) < 0.02
    assert np.mean((np.abs(maps.velocity - true) < 2 * maps.sigma)[known]) > 0.9
    assert np.median((maps.sigma / true)[known]) < 0.06


def test_ground_that_no_ray_crossed_is_unknown(square):
    maps = settled(dict(list(square.shots.items())[:2])).maps()
    assert 0.2 < np.mean(maps.rays == 0) < 0.9
    assert (np.isnan(maps.velocity) == (maps.rays == 0)).all()


def test_travel_times_are_free_of_delay_and_trigger_error(square):
    for key in ("03", "07"):
        shot, times = square.shots[key], square.travel_times(key)
        error_s = times.time_s - DISC.group_times(shot.source, shot.receivers, BAND_HZ)
        assert abs(np.nanmedian(error_s)) < 0.003
    assert np.nanmedian(times.arrival_s - times.time_s) > 0.015


def test_a_quick_map_takes_a_shot_in_and_back(square):
    fewer = {key: shot for key, shot in square.shots.items() if key != "12"}
    without, again = SurveyMap(fewer, FIXED), SurveyMap(square.shots, FIXED)
    assert without.follow(square) == []
    assert without.maps().rays.sum() < square.maps().rays.sum()
    assert again.follow(without) == ["12"]
    assert np.nanmedian(np.abs(again.maps().velocity / square.maps().velocity - 1)) < 0.01


def test_a_line_gives_a_section_on_a_band_of_its_own_choice(line_shots):
    survey = settled(line_shots, Choices())
    maps, true = truth(survey, STEP)
    assert maps.grid.rows == 1
    assert survey.frequencies_hz[0] < 20 < 45 < survey.frequencies_hz[-1] < 100
    assert np.nanmedian(np.abs(maps.velocity / true - 1)) < 0.025


def test_map_coordinates_and_a_bearing_change_nothing(line_shots):
    turn = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])
    far = {
        key: replace(s, source=s.source @ turn + [5e5, 5.2e6, 0], receivers=s.receivers @ turn + [5e5, 5.2e6, 0])
        for key, s in line_shots.items()
    }
    here, there = (settled(shots, Choices()).maps().velocity for shots in (line_shots, far))
    assert np.nanmedian(np.abs(there / here - 1)) < 0.002


def test_the_users_cell_and_smoothing_are_followed(line_shots):
    survey = settled(line_shots, Choices(cell_m=6.0, smoothing_m=30.0))
    assert survey.tomogram.system.grid.cell_m == 6
    assert survey.maps().grid.cell_m == pytest.approx(2)
    assert survey.smoothing_m == pytest.approx(30, rel=0.2)


def test_a_thinned_survey_still_picks_every_trace(line_shots):
    survey = settled({key: shot.thinned(3, key) for key, shot in line_shots.items()}, Choices())
    shot = line_shots["04"]
    times = survey.travel_times("04", shot)
    assert len(survey.shots["04"].receivers) < 15 < 30 < (times.status == 0).sum(axis=0).max()
    true_s = STEP.group_times(shot.source, shot.receivers, survey.frequencies_hz)
    assert np.nanmedian(np.abs(times.time_s / true_s - 1)) < 0.03
