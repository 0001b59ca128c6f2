import numpy as np
import pytest

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.analysis.group_times.arrivals import LADDER_HZ, SLOWNESS_S_M, measure_arrivals
from groundroll.analysis.group_times.band import usable_band
from groundroll.analysis.group_times.gate import follow_ridge, on_frequencies
from groundroll.analysis.group_times.picking import Expectation, GroupTimes, Status, pick, tie, unlike_neighbours

OFFSETS_M = np.arange(2.0, 62.0, 2.0)
BAND_HZ = np.array([20.0, 30.0, 40.0])


def group_slowness(frequency_hz):
    return 1 / 300 + 8e-5 * frequency_hz


def dispersed(peak_hz=30.0, count=1000, air=0.0, noise=0.0):
    """Phase slowness rises in proportion to frequency, so the group slowness is known exactly."""
    f = np.fft.rfftfreq(2000, 0.001)
    spectra = f**2 * np.exp(-((f / peak_hz) ** 2)) * np.exp(-2j * np.pi * f * (1 / 300 + 4e-5 * f) * OFFSETS_M[:, None])
    samples = np.fft.irfft(spectra)[:, :count]
    lag_s = 0.001 * np.arange(count) - OFFSETS_M[:, None] / 340
    samples = samples / np.abs(samples).max() + air * np.exp(-((lag_s / 0.004) ** 2)) * np.cos(900 * lag_s)
    samples += noise * np.random.default_rng(0).normal(size=samples.shape)
    return Gather(samples, 0.001, 0.0, Geometry.line(0.0, OFFSETS_M))


def picked(gather):
    arrivals = measure_arrivals(gather, BAND_HZ)
    slowness = on_frequencies(follow_ridge(arrivals.stack, arrivals.strength), BAND_HZ)
    expected = Expectation(OFFSETS_M[:, None] * slowness, slowness, 0.25)
    return pick(arrivals, np.arange(3), gather.offsets_m, gather.geometry.receivers, expected)


@pytest.mark.parametrize("peak_hz", [24.0, 30.0, 60.0])
def test_group_times_do_not_depend_on_the_slope_of_the_spectrum(peak_hz):
    times = picked(dispersed(peak_hz))
    error = times.time_s / (OFFSETS_M[:, None] * group_slowness(BAND_HZ)) - 1
    assert times.accepted[OFFSETS_M > 14].all()
    assert np.abs(error[OFFSETS_M > 14]).max() < 0.01


def test_the_noise_sigma_matches_the_scatter_that_noise_causes():
    clean, noisy = picked(dispersed()), picked(dispersed(noise=0.08))
    scores = ((noisy.time_s - clean.time_s) / noisy.noise_s)[noisy.accepted]
    assert len(scores) > 60
    assert 0.6 < scores.std() < 1.5


def test_each_fault_is_named():
    gather = dispersed(count=400)
    samples, live = gather.samples.copy(), np.ones(30, bool)
    live[8] = False
    samples[11] = np.roll(samples[11], 45)
    samples[14] = np.nan
    status = picked(gather.replace(samples=samples, live=live)).status[:, 2]
    assert status[0] == Status.TOO_NEAR
    assert status[8] == status[14] == Status.NO_PEAK
    assert status[11] == Status.UNLIKE_NEIGHBOURS
    assert status[27] == Status.RECORD_ENDS
    assert (status[[7, 9, 10, 12, 13]] == Status.ACCEPTED).all()


def test_noise_alone_gives_few_picks():
    gather = dispersed().replace(samples=np.random.default_rng(3).normal(size=(30, 1000)))
    assert picked(gather).accepted.mean() < 0.1


def test_a_loud_air_wave_is_not_followed():
    arrivals = measure_arrivals(dispersed(air=1.5))
    ridge = follow_ridge(arrivals.stack, arrivals.strength)
    assert on_frequencies(ridge, BAND_HZ) == pytest.approx(group_slowness(BAND_HZ), rel=0.06)


def test_the_ridge_keeps_to_one_mode_unless_told_otherwise():
    stack = np.zeros((len(LADDER_HZ), len(SLOWNESS_S_M)))
    slow, fast = np.searchsorted(SLOWNESS_S_M, [1 / 150, 1 / 280])
    stack[:, slow], stack[:, fast] = 0.7, 0.4
    stack[20:23, fast] = 1
    strength = np.ones(len(LADDER_HZ))
    assert (follow_ridge(stack, strength) == SLOWNESS_S_M[slow]).all()
    assert (follow_ridge(stack, strength, slowest=200) == SLOWNESS_S_M[fast]).all()


@pytest.mark.parametrize("leap_hz, kept_hz", [(32, (10, 28)), (14, (14, 63)), (500, (10, 63))])
def test_the_default_band_stays_on_one_side_of_a_leap_to_a_faster_mode(leap_hz, kept_hz):
    slowness = np.where(leap_hz > LADDER_HZ, 1 / 150, 1 / 200)
    time_s = OFFSETS_M[:, None] * slowness
    status = np.tile((LADDER_HZ < 10) | (LADDER_HZ > 63), (30, 1)).astype(np.uint8)
    stack, strength = np.ones((len(LADDER_HZ), len(SLOWNESS_S_M))), np.ones(len(LADDER_HZ))
    band = usable_band(GroupTimes(time_s, time_s, time_s, time_s, status), OFFSETS_M, stack, strength, slowness, 1.0)
    assert tuple(LADDER_HZ[band[[0, -1]]]) == kept_hz


def test_an_unknown_time_zero_is_estimated():
    gather = dispersed(peak_hz=24.0)
    on_time, late = (measure_arrivals(g, BAND_HZ, time_zero_is_exact=False) for g in (gather, gather.replace(t0_s=3.0)))
    assert late.origin_s - on_time.origin_s == pytest.approx(3.0)
    assert abs(on_time.origin_s) < 0.02


def test_the_tie_is_the_constrained_least_squares_solution():
    random = np.random.default_rng(4)
    picks, sigma, slack = random.normal(size=(9, 1)), random.uniform(0.3, 2, (9, 1)), random.uniform(0.2, 1, (8, 1))
    sigma[4] = np.inf
    design = np.vstack([np.eye(9) / sigma, np.diff(np.eye(9), axis=0) / slack])
    expected = np.linalg.lstsq(design, np.vstack([picks / sigma, np.zeros((8, 1))]))[0]
    assert tie(picks, sigma, slack) == pytest.approx(expected, abs=1e-6)


def test_a_wild_pick_does_not_take_its_neighbours_with_it():
    picks = np.zeros((11, 1))
    picks[5] = 12
    assert np.flatnonzero(unlike_neighbours(picks, np.ones((11, 1)), np.ones((10, 1)))).tolist() == [5]
