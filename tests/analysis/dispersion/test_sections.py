import numpy as np
import pytest

from groundroll.analysis.dispersion.phases import sides_of
from groundroll.analysis.dispersion.picks import Picks
from groundroll.analysis.dispersion.reference import Reference
from groundroll.analysis.dispersion.sections import LineAnalysis
from groundroll.analysis.dispersion.spectra import LATTICE_HZ, spectra_of
from groundroll.analysis.dispersion.tomography import Section, cell_centres, choose_alpha, solve

RECEIVERS, SOURCES = 2.0 * np.arange(48), 8.0 * np.arange(14) - 5
CELLS = RECEIVERS[1:] - 1
HZ = np.array([16.0, 22.0, 30.0])

# Barone's synthetic test: one wavenumber in each of 47 cells, measured from 14 sources.
TRUE = 2 * np.pi * 20 / (150 + 25 * np.tanh((CELLS - 40) / 6) + 15 * np.sin(CELLS / 7))
CELL, SIDE = np.tile(np.arange(47), 14), np.repeat(np.arange(14), 47)


def measured(noise, seed):
    rng = np.random.default_rng(seed)
    sigma = noise * TRUE[CELL] * rng.uniform(0.1, 2, len(CELL))
    return TRUE[CELL] + sigma * rng.normal(size=len(CELL)), sigma**-2


def error(model):
    return np.sqrt(np.mean((model / TRUE - 1) ** 2))


def test_barones_test_is_exact_without_noise_and_equals_her_equation_with_it():
    assert solve(TRUE[CELL], np.ones(len(CELL)), CELL, 47, 0) == pytest.approx(TRUE)
    data, weight = measured(0.1, 0)
    paths, gradient = np.eye(47)[CELL], np.diff(np.eye(47), axis=0)
    normal = paths.T * weight @ paths + 30**2 * gradient.T @ gradient
    assert solve(data, weight, CELL, 47, 30) == pytest.approx(np.linalg.solve(normal, paths.T * weight @ data))


@pytest.mark.parametrize("noise", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_barones_weighted_inversion_beats_the_unweighted(noise, seed):
    data, weight = measured(noise, seed)
    assert error(solve(data, weight, CELL, 47, 0)) < 0.6 * error(solve(data, np.ones(len(data)), CELL, 47, 0))


def test_the_l1_rule_smooths_longer_waves_more_and_beats_both_extremes():
    data, weight = measured(0.3, 1)
    short, long = (choose_alpha(data, weight, CELL, SIDE, 47, cells_a_wave) for cells_a_wave in (4, 12))
    assert short < long
    errors = [error(solve(data, weight, CELL, 47, alpha)) for alpha in (0, short, 30 * short)]
    assert errors[1] < min(errors[0], errors[2])


def test_cells_lie_between_geophones_and_a_gap_is_divided():
    assert cell_centres(np.array([0, 2, 2.01, 4, 10.0, 0]), 2) == pytest.approx([1, 3, 5, 7, 9])


def slowing(x):
    return 1 + 0.15 * (1 - np.tanh((x - 50) / 5))


@pytest.fixture(scope="module")
def analysed(shot, soil):
    """A slow half and a fast half, a strong higher mode and an echo, a dead channel, and a guide blind to all this."""
    x = np.arange(-10, 110, 0.05)
    stretched = np.cumsum(slowing(x)) * 0.05
    waves = [(soil, np.ones_like), (lambda hz: 2.6 * soil(hz), lambda hz: 0.6), (lambda hz: -soil(hz), lambda hz: 0.3)]
    sides = []
    for seed, source in enumerate(SOURCES):
        stretch = np.abs(np.interp(RECEIVERS, x, stretched) - np.interp(source, x, stretched))
        gather = shot(source, RECEIVERS, waves, noise=0.2, seed=seed, stretch=stretch)
        sides += sides_of(spectra_of(gather.replace(live=np.arange(48) != 10), HZ), RECEIVERS, source, 2)
    wavenumber = np.tile(1.15 * 2 * np.pi * HZ / soil(HZ), (47, 1)).T
    analysis = LineAnalysis(sides, Reference(HZ, CELLS, wavenumber, 0 * wavenumber + 0.65, 0 * wavenumber + 1.7))
    assert list(analysis.steps())[-1] == 1
    return analysis


def test_the_section_finds_the_edge_through_other_waves_with_honest_errors(analysed, soil):
    section, true = analysed.tomography, soil(HZ)[:, None] / slowing(CELLS)
    assert np.median(np.abs(section.velocity / true - 1)) < 0.01
    assert np.abs(section.velocity / true - 1).max() < 0.07
    assert np.mean(np.abs(section.velocity - true) < 2 * section.sigma) > 0.9
    assert np.median(section.sigma / true) < 0.03


def test_offsets_under_half_a_wavelength_are_left_out(analysed, soil):
    half_m = soil(HZ[0]) / HZ[0] / 2
    assert analysed.tomography.sources[0, 36] == np.sum(np.abs(SOURCES - CELLS[36]) > half_m + 1)


def test_mopa_agrees_but_stops_half_a_wavelength_from_the_ends(analysed):
    mopa = analysed.mopa.velocity
    assert np.nanmedian(np.abs(mopa / analysed.tomography.velocity - 1)) < 0.01
    assert np.isnan(mopa[0, [0, 1, -2, -1]]).all() and np.isfinite(mopa[:, 4:-4]).all()


def section_of_shots(gathers, hz, velocity):
    """The tomography, guided by picks of this velocity everywhere."""
    receivers = gathers[0].geometry.receivers[:, 0]
    ones = np.ones(len(hz), int)
    picks = Picks(0 * ones, hz, velocity, 0.02 * velocity, 0 * ones, ones, ones == 0, ones == 0)
    guide = Reference.of(hz, np.zeros((1, 2)), [picks], picks).along(np.zeros(1), receivers[1:] - 1, 1.0)
    sides = [side for one in gathers for side in sides_of(spectra_of(one, hz), receivers, one.geometry.source[0], 2)]
    analysis = LineAnalysis(sides, guide)
    list(analysis.steps())
    return analysis.tomography


def lattice(low_hz, high_hz):
    return LATTICE_HZ[(low_hz <= LATTICE_HZ) & (high_hz >= LATTICE_HZ)]


def test_a_late_echo_that_every_source_repeats_is_gated_out(shot, soil):
    receivers, hz = RECEIVERS[:24], lattice(14, 45)
    echo = (lambda hz: 1.25 * soil(hz), lambda hz: 0.4 * np.exp(-2j * np.pi * hz * 0.3))
    gathers = [shot(source, receivers, [(soil, np.ones_like), echo]) for source in (-10, -15, -20)]
    section = section_of_shots(gathers, hz, soil(hz))
    assert np.sqrt(np.mean((section.velocity / soil(hz)[:, None] - 1) ** 2)) < 0.015


def test_the_air_wave_is_filtered_out_on_ground_faster_than_sound(shot):
    hz = lattice(80, 140)
    waves = [(lambda hz: 450.0, np.ones_like), (lambda hz: 340.0, lambda hz: 0.6)]
    gathers = [shot(source, RECEIVERS, waves, peak_hz=100, dt_s=0.001) for source in (-5, 30, 60, 99)]
    section = section_of_shots(gathers, hz, np.full(len(hz), 450.0))
    assert np.sqrt(np.nanmean((section.velocity / 450 - 1) ** 2)) < 0.01


def test_sigma_owns_up_to_a_blurred_edge(shot, soil):
    def stretched(x):
        return x + 0.3 * np.minimum(x, 48)

    hz = lattice(12, 24)
    gathers = [
        shot(source, RECEIVERS, [(soil, np.ones_like)], stretch=np.abs(stretched(RECEIVERS) - stretched(source)))
        for source in SOURCES
    ]
    section, true = section_of_shots(gathers, hz, soil(hz) / 1.15), soil(hz)[:, None] / np.where(CELLS < 48, 1.3, 1)
    edge = np.abs(CELLS - 48) < 4
    assert np.median((np.abs(section.velocity - true) / section.sigma)[:, edge]) < 2.5
    assert np.median((section.sigma / true)[:, ~edge]) < 0.015


def test_a_section_is_given_between_its_frequencies_but_not_across_a_gap():
    hz = np.r_[lattice(16, 20), lattice(30, 32)]
    velocity = 100 * np.log2(hz)[:, None] * [1, 2]
    section = Section(hz, velocity, velocity / 50, np.ones(velocity.shape, int), hz)
    wanted = section.at(np.array([10, 16, 17, 25, 32, 33.0]))
    assert wanted.frequency_hz.tolist() == [16, 17, 32]
    assert wanted.velocity == pytest.approx(100 * np.log2(wanted.frequency_hz)[:, None] * [1, 2])


def test_the_phase_beside_the_source_is_not_smeared_into_the_section(shot, soil):
    hz, offsets_m = lattice(10, 14), RECEIVERS[:24] + 1

    def velocity(hz):
        """The phase gains a radian on the mode's, all of it within 0.4 wavelengths."""
        wavenumber = 2 * np.pi * np.maximum(hz, 1) / soil(hz)
        return soil(hz) / (1 + np.minimum(1 / np.outer(offsets_m, wavenumber), 1 / (0.8 * np.pi)))

    section = section_of_shots([shot(-1, RECEIVERS[:24], [(velocity, np.ones_like)], noise=0)], hz, soil(hz))
    assert np.nanmax(np.abs(section.velocity / soil(hz)[:, None] - 1)) < 0.0015
