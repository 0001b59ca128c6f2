import numpy as np
import pytest

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.analysis.stacking import stack_blows

GEOMETRY = Geometry.line(0.0, np.arange(4.0, 28.0, 2.0))


def blow(late_s=0.0, noise=0.0, seed=0, dt_s=0.001, t0_s=-0.2, end_s=0.6, strength=1.0, **fields):
    times = t0_s + dt_s * np.arange(round((end_s - t0_s) / dt_s))
    phase = (np.pi * 30 * (times - 0.04 - late_s - GEOMETRY.offsets_m[:, None] / 200)) ** 2
    ricker = strength * (1 - 2 * phase) * np.exp(-phase)
    return Gather(
        ricker + noise * np.random.default_rng(seed).standard_normal(ricker.shape), dt_s, t0_s, GEOMETRY, **fields
    )


def error(stack, truth=None):
    return np.std(stack.gather.samples - (truth or blow()).samples)


def test_one_blow_is_its_own_stack():
    stack = stack_blows([blow(noise=0.1)])
    np.testing.assert_allclose(stack.gather.samples, blow(noise=0.1).samples, atol=1e-6)
    assert np.isnan(stack.scatter).all()


@pytest.mark.parametrize("count", [2, 4, 9])
def test_noise_falls_with_the_root_of_the_blows(count):
    stack = stack_blows([blow(noise=0.05, seed=seed) for seed in range(count)])
    assert error(stack) == pytest.approx(0.05 / np.sqrt(count), rel=0.06)


@pytest.mark.parametrize("seed", range(5))
def test_blows_are_aligned_to_a_fraction_of_a_sample(seed):
    late = np.random.default_rng(seed).uniform(-0.002, 0.002, 5)
    stack = stack_blows([blow(late_s, 0.01, index) for index, late_s in enumerate(late)])
    np.testing.assert_allclose(stack.shifts_s, np.median(late) - late, atol=3e-5)
    assert error(stack, blow(np.median(late))) < 0.006


def test_a_noisy_blow_is_weighted_by_inverse_variance():
    stack = stack_blows([blow(noise=0.1, seed=1), blow(noise=0.3, seed=2)])
    assert stack.weights == pytest.approx([0.9, 0.1], abs=0.03)
    assert error(stack) < 0.1


def test_one_wild_blow_leaves_the_stack_alone():
    good = [blow(noise=0.01, seed=seed) for seed in range(2)]
    wild = blow(noise=0.01, seed=9).samples + 3 * blow(late_s=0.2).samples
    stack = stack_blows([*good, good[0].replace(samples=wild)])
    assert stack.weights[2] < 0.01
    assert error(stack) < 1.1 * error(stack_blows(good))


def test_one_wild_trace_is_dropped_and_the_rest_of_its_blow_kept():
    blows = [blow(noise=0.01, seed=seed) for seed in range(3)]
    spiked = blows[1].samples.copy()
    spiked[4, 500:520] += 5
    stack = stack_blows([blows[0], blows[1].replace(samples=spiked), blows[2]])
    assert np.abs(stack.gather.samples[4, 500:520]).max() < 0.05
    assert stack.weights[1] > 0.25


def test_scatter_is_the_power_density_of_the_error():
    stack = stack_blows([blow(noise=0.1, seed=seed) for seed in range(4)])
    in_band = (stack.bands_hz > 20) & (stack.bands_hz < 300)
    assert stack.scatter[:, in_band].mean() == pytest.approx(2 * 0.001 * 0.1**2 / 4, rel=0.1)


def test_an_instrument_stack_counts_as_its_blows():
    stack = stack_blows([blow(noise=0.05, seed=1, blows=4), blow(noise=0.1, seed=2)])
    assert stack.gather.blows == 5
    assert (stack.fold == 5).all()
    assert stack.weights == pytest.approx([0.8, 0.2], abs=0.04)


def test_strong_and_weak_blows_keep_the_waveform():
    stack = stack_blows([blow(strength=strength) for strength in (0.5, 1.0, 1.5)])
    assert error(stack) < 1e-4


def test_sampling_and_length_may_differ():
    stack = stack_blows([blow(), blow(), blow(dt_s=0.000125, t0_s=-0.0503, end_s=0.15)])
    assert (stack.gather.dt_s, stack.gather.t0_s) == (0.001, -0.2)
    assert error(stack) < 0.01


def test_a_trace_that_is_not_live_is_left_out():
    live = np.arange(12) != 3
    spoiled = blow().samples + 100 * ~live[:, None]
    stack = stack_blows([blow(), blow().replace(samples=spoiled, live=live)])
    assert error(stack) < 1e-4
    assert list(stack.fold[2:5]) == [2, 1, 2]
    assert not stack_blows([blow(live=live)]).gather.live[3]


@pytest.mark.parametrize("count", [1, 2, 3, 40])
def test_silence_and_tiny_records_stack_to_finite_values(count):
    for samples in (np.zeros((12, count)), np.ones((12, count))):
        stack = stack_blows([Gather(samples, 0.001, 0.0, GEOMETRY)] * 3)
        np.testing.assert_allclose(stack.gather.samples, samples, atol=1e-5)
