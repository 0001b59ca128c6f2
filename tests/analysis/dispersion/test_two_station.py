import numpy as np
import pytest

from groundroll.analysis.dispersion.coverage import azimuth_counts, azimuths_deg, coverage_of
from groundroll.analysis.dispersion.reference import Reference
from groundroll.analysis.dispersion.two_station import CrossSpectra, find_pairs
from groundroll.analysis.dispersion.windows import Setup

HZ = np.geomspace(14, 45, 14)


def test_a_pair_must_be_in_line_within_one_degree_and_on_one_side():
    angles = np.radians([0, 0.9, -1.1, 180])
    receivers = np.array([10, 30, 50, 30])[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    pairs = find_pairs([Setup(np.zeros(2), receivers)], 5)
    assert pairs.lit[0].tolist() == [[0, 0, 1]]
    assert pairs.ends[0] == pytest.approx(receivers[:2], abs=0.01)
    assert not find_pairs([Setup(np.zeros(2), receivers)], 5, max_offset_m=20).found


def measure(shot, waves, reference_velocity):
    receivers = 4.0 * np.argwhere(np.ones((8, 8)))
    sources = np.array([(-20, 8), (-28, 8), (50, 8), (12, -24), (-16, -16)], float)
    pairs = find_pairs([Setup(source, receivers) for source in sources], 4)
    wavenumber = (2 * np.pi * HZ / reference_velocity)[:, None]
    stack = CrossSpectra(pairs, Reference(HZ, np.array([[14.0, 14.0]]), wavenumber, wavenumber, wavenumber))
    for seed, (source, lit) in enumerate(zip(sources, pairs.lit, strict=True)):
        stack.add(shot(source, receivers, waves, noise=0.2, seed=seed), lit)
    return pairs, *stack.curves()


def test_curves_come_from_the_traces_with_the_cycle_from_the_reference_and_the_higher_mode_muted(shot, soil):
    waves = [(soil, np.ones_like), (lambda hz: 600 + 0 * hz, lambda hz: 0.7)]
    pairs, velocity, sigma = measure(shot, waves, 1.04 * soil(HZ))
    errors = np.abs(velocity / soil(HZ) - 1)
    assert np.isfinite(velocity).mean() > 0.85
    assert np.nanmedian(errors) < 0.005
    assert np.nanpercentile(errors, 90) < 0.05
    assert np.mean((errors < 2 * sigma / velocity)[np.isfinite(errors)]) > 0.9
    assert {0, 45, 90} <= set(azimuths_deg(pairs.ends).round())


def test_a_curve_ends_before_it_would_skip_a_cycle(shot, soil):
    pairs, velocity, _ = measure(shot, [(soil, np.ones_like)], 1.12 * soil(HZ))
    assert np.isnan(velocity[pairs.lengths_m.argmax(), -1])
    assert np.nanmax(np.abs(velocity / soil(HZ) - 1)) < 0.03


def test_coverage_counts_each_path_once_in_a_cell_and_band():
    ends = np.array([[[0, 0], [10, 0]], [[4, 0], [4, 10.0]]])
    coverage = coverage_of(ends, np.array([[5, 5.1, 40], [5, np.nan, np.nan]]), 2)
    assert coverage.paths[0, 0].tolist() == [1, 1, 2, 1, 1, 1]
    assert coverage.paths.sum(axis=(1, 2)).tolist() == [12, 0, 0, 0, 0, 6]
    assert np.flatnonzero(azimuth_counts(azimuths_deg(ends))).tolist() == [0, 9]
