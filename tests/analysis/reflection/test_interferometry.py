import numpy as np
import pytest
from scipy import signal

from groundroll.analysis.reflection.interferometry import Correlations, choose_lags, stations_of, virtual_gathers
from groundroll.analysis.reflection.subtraction import Matching, apply_filters, fit_filters, without_surface_waves
from groundroll.analysis.reflection.traces import Traces


def test_a_virtual_trace_is_the_sum_of_correlations_and_shots_can_be_taken_back(line):
    shots = line.shots([-5, 3, 20], (1, line.direct(90)), (0.5, line.reflection(0.1, 100)))
    correlations = Correlations(line.stations_m, np.array([4]), line.sampling)
    for shot in reversed(shots):
        correlations.add(shot)
    correlations.add(shots[1], sign=-1)
    both = sum(signal.correlate(shot.samples[20], shot.samples[4]) for shot in shots[::2])
    # The wavelet has a little energy above the band, which is not held.
    for rule, expected in (("positive", both[199:]), ("negative", both[199::-1])):
        np.testing.assert_allclose(correlations.gather(4, rule)[0].samples[20], expected, atol=0.04 * both.max())


def test_the_two_thirds_rule():
    shots = np.array([[22, 5, 6], [21, 6, 6], [6, 5, 22], [22, 5, 6], [6, 5, 22], [0, 0, 33]])
    assert choose_lags(np.array([1, 1, 1, -1, -1, 0]), shots).tolist() == [1, 0, -1, -1, 1, 1]


def test_mixed_lags_beat_either_side_under_one_sided_illumination(line):
    """Primaries and their surface multiples, from sources on the left only, should give back the primary."""
    shots = line.shots(np.arange(-16, 0, 0.25), (1, line.reflection(0.08, 110)), (0.5, line.reflection(0.16, 110)))
    recipe = line.recipe(shots)

    def on_the_primary(rule):
        """For pairs whose stationary source was shot: the energy there, and its share of all after the direct wave."""
        pairs = Traces.join(list(virtual_gathers(shots, recipe, rule)))
        pairs = pairs.select(pairs.offset_m > np.minimum(pairs.source_m, pairs.receiver_m) + 2)
        energy = pairs.samples**2 * (pairs.times_s > pairs.offset_m[:, None] / 110 + 0.01)
        window = np.abs(pairs.times_s - np.hypot(0.08, pairs.offset_m[:, None] / 110)) < 0.012
        return np.sum(energy * window, axis=1), np.sum(energy * window) / np.sum(energy)

    mixed, share = on_the_primary("mixed")
    retrieved = 0.05 * np.median(mixed)
    assert share > 0.9
    assert np.mean(mixed > retrieved) > 0.95
    for rule in ("positive", "negative"):
        assert np.mean(on_the_primary(rule)[0] > retrieved) < 0.55


def test_a_replanted_geophone_is_one_station():
    np.testing.assert_allclose(stations_of(np.array([0, 1, 1.04, 2, 0, 2]), 1.0), [0, 1.02, 2])


def test_matching_filters_follow_a_distortion_that_changes_with_time():
    predicted = np.random.default_rng(0).normal(size=(8, 400))
    observed = np.hstack([0.5 * np.roll(predicted, 4, axis=1)[:, :200], -2 * np.roll(predicted, -7, axis=1)[:, 200:]])
    matched = apply_filters(predicted, fit_filters(observed, predicted, Matching()), Matching())
    for part in (slice(60, 140), slice(260, 340)):
        np.testing.assert_allclose(matched[:, part], observed[:, part], atol=0.03)


@pytest.mark.parametrize("sources_m", [np.arange(-3, 19), np.arange(-3.25, 19, 2)], ids=["dense", "between geophones"])
def test_subtraction_takes_the_surface_waves_and_leaves_the_reflections(line, sources_m):
    hz = np.fft.rfftfreq(512, 0.002)
    wavelet, speed = (hz / 50) ** 2 * np.exp(-((hz / 50) ** 2) - 2j * np.pi * hz * 0.02), 80 + 70 * np.exp(-hz / 30)
    reflected = line.shots(sources_m, (0.1, line.reflection(0.09, 160)), (0.1, line.reflection(0.16, 200)))
    rolling = [
        shot.holding(20 * np.fft.irfft(wavelet * np.exp(-2j * np.pi * hz * shot.offset_m[:, None] / speed))[:, :200])
        for shot in reflected
    ]
    shots = [shot.holding(shot.samples + roll.samples) for shot, roll in zip(reflected, rolling, strict=True)]
    left = Traces.join(list(without_surface_waves(shots, line.recipe(shots), Matching()))).samples
    reflections, surface = Traces.join(reflected).samples, Traces.join(rolling).samples
    assert np.sum(surface**2) > 100 * np.sum(reflections**2)
    assert 10 * np.log10(np.sum(surface**2) / np.sum((left - reflections) ** 2)) > 15
    assert 20 * np.log10(np.sum(left * reflections) / np.sum(reflections**2)) > -2
