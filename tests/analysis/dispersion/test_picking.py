from dataclasses import replace

import numpy as np
import pytest

from groundroll.analysis.dispersion.depth import reach_of
from groundroll.analysis.dispersion.neighbours import beneath, reconcile, unresolved_ceiling
from groundroll.analysis.dispersion.picks import Picks, oneill_sigma
from groundroll.analysis.dispersion.spectra import LATTICE_HZ
from groundroll.analysis.modes import LayeredModel, solve_modes

SPREAD = 2.0 * np.arange(24)
# Thickness, Vs, the source's peak frequency and the wave.
GROUNDS = {
    "soil": ([2, 4, 8], [140, 190, 260, 380], 30, "rayleigh"),
    "love": ([2, 4, 8], [140, 190, 260, 380], 30, "love"),
    "stiff crust": ([2, 5, 8], [200, 130, 190, 360], 25, "rayleigh"),
    "soft clay": ([3, 5, 8], [55, 70, 95, 160], 12, "rayleigh"),
    "rock": ([4, 8, 15], [800, 1100, 1400, 1700], 110, "rayleigh"),
}


def level(value):
    return lambda hz: np.full(len(hz), float(value))


def worst_error(picks, mode, velocity):
    own = picks.select(picks.mode == mode)
    assert len(own) >= 8
    return np.abs(own.velocity / velocity(own.frequency_hz) - 1).max()


@pytest.mark.parametrize("ground", GROUNDS)
def test_the_fundamental_of_layered_ground_is_followed_among_its_higher_modes(shot, picks_of, ground):
    thickness_m, vs, peak_hz, wave = GROUNDS[ground]
    grid = np.linspace(1, 4 * peak_hz, 300)
    model = LayeredModel(np.r_[thickness_m, 0.0], 2.0 * np.array(vs), np.array(vs, float), np.full(4, 1800.0))
    modes = solve_modes(model, grid, wave, 4)
    waves = [
        (lambda hz, c=c: np.interp(hz, grid, c), lambda hz, a=a, c=c: np.interp(hz, grid, a * np.sqrt(c / grid)))
        for c, a in zip(modes.phase, modes.excitation, strict=True)
    ]
    dt_s = 0.0005 if ground == "rock" else 0.004
    picks = picks_of(*(shot(x, SPREAD, waves, peak_hz, dt_s=dt_s) for x in (-10, 56)))
    # The longest waves are bent by a higher mode that the spread cannot resolve, which sigma must cover.
    own = picks.select(picks.mode == 0)
    assert worst_error(picks, 0, waves[0][0]) < 0.08
    assert np.mean(np.abs(own.velocity - waves[0][0](own.frequency_hz)) < own.sigma) > 0.9
    assert np.ptp(np.log2(picks.frequency_hz[picks.mode == 0])) > 1.5


def test_a_higher_mode_that_takes_over_gets_its_own_number(shot, picks_of, soil):
    def higher(hz):
        return np.where(hz > 15, 230 + 200 / (1 + (hz / 30) ** 2), np.nan)

    picks = picks_of(shot(-10, SPREAD, [(soil, np.ones_like), (higher, lambda hz: (hz / 28) ** 2)], 35))
    assert worst_error(picks, 0, soil) < 0.04
    assert worst_error(picks, 1, higher) < 0.06
    assert picks.frequency_hz[picks.mode == 0].max() > 45


def test_a_jump_is_seen_even_where_the_fundamental_vanishes(shot, picks_of, soil):
    waves = [(soil, lambda hz: 1 / (1 + (hz / 25) ** 30)), (level(215), lambda hz: 1 - 1 / (1 + (hz / 25) ** 30))]
    picks = picks_of(shot(-10, SPREAD, waves, 35))
    assert worst_error(picks, 0, soil) < 0.05
    assert worst_error(picks, 1, level(215)) < 0.04


def test_picks_stop_at_one_spacing_and_aliases_and_echoes_are_not_modes(shot, picks_of, soil):
    picks = picks_of(shot(-10, 2 * SPREAD, [(soil, np.ones_like), (lambda hz: -soil(hz), level(0.4))], 50))
    assert worst_error(picks, 0, soil) < 0.06
    assert 4 <= picks.wavelength_m[picks.mode == 0].min() < 4.8
    assert picks.mode.max() == 0


@pytest.mark.parametrize("scale", [1, 1.9, 5])
def test_the_air_wave_is_no_mode_whether_faster_or_slower_than_the_ground(shot, picks_of, soil, scale):
    def ground(hz):
        return scale * soil(hz / scale)

    waves = [(ground, np.ones_like), (level(340), lambda hz: np.minimum(hz / 40, 2) ** 2 * (hz > 25))]
    picks = picks_of(shot(-10, SPREAD, waves, 30 * scale, dt_s=0.001))
    assert worst_error(picks, 0, ground) < 0.1
    assert picks.mode.max() == 0


def test_ground_as_fast_as_sound_is_picked_when_it_is_all_there_is(shot, picks_of):
    assert worst_error(picks_of(shot(-10, SPREAD, [(level(335), np.ones_like)])), 0, level(335)) < 0.02


@pytest.mark.parametrize("seed", range(5))
def test_noise_gives_no_pick_even_when_every_source_records_the_same(shot, picks_of, soil, seed):
    noise = shot(-10, SPREAD, [(soil, np.ones_like)], noise=1e4, seed=seed)
    assert not len(picks_of(noise))
    assert not len(picks_of(*[noise] * 6))


def test_a_band_without_a_ridge_is_a_gap(shot, picks_of, soil):
    picks = picks_of(shot(-10, SPREAD, [(soil, lambda hz: 1 - np.exp(-(((hz - 28) / 4) ** 8)))], noise=0.5))
    found = picks.velocity_at(np.array([18.0, 28.0, 40.0]))
    assert np.isnan(found[1])
    assert found[[0, 2]] == pytest.approx(soil(np.array([18.0, 40.0])), rel=0.02)


def test_the_near_field_ends_the_curve_and_the_advised_offset_deepens_it(shot, picks_of, soil):
    near = reach_of(picks_of(shot(-2, SPREAD, [(soil, np.ones_like)])), 25, 48)
    assert (near.limit, near.offset_m) == ("near-field", 24)
    assert 22 < near.wavelength_m <= 25
    far = reach_of(picks_of(shot(-near.offset_m, SPREAD, [(soil, np.ones_like)])), 47, 48)
    assert (far.limit, far.offset_m) == ("spread", None)
    assert far.depth_m == pytest.approx(near.possible_m, rel=0.1)
    weak = picks_of(shot(-24, SPREAD, [(soil, lambda hz: (hz / 40) ** 4)], noise=0.5))
    assert reach_of(weak, 47, 48).limit == "signal"


def test_sigma_is_oneills_without_repeat_blows_and_follows_their_scatter_with_them(shot, picks_of, soil):
    gather = shot(-10, SPREAD, [(soil, np.ones_like)])
    single = picks_of(gather)
    half_width = 1 / (2 * single.frequency_hz * 48)
    resolution = 1 / (1 / single.velocity - half_width) - 1 / (1 / single.velocity + half_width)
    assert single.sigma == pytest.approx(resolution / np.sqrt(10), rel=1e-3)
    quiet, noisy = (picks_of(gather, noise=np.full((len(LATTICE_HZ), 24), share)) for share in (0, 0.5))
    assert quiet.repeated.all() and not single.repeated.any()
    # The error of a straight line's slope, for a phase variance of half the noise's share.
    wavenumber_sigma = np.sqrt(0.25 / ((SPREAD - SPREAD.mean()) ** 2).sum())
    expected = wavenumber_sigma * noisy.wavelength_m / (2 * np.pi) * noisy.velocity
    clean = noisy.strength > 0.95
    assert np.sqrt(noisy.sigma**2 - quiet.sigma**2)[clean] == pytest.approx(expected[clean], rel=0.05)
    assert oneill_sigma(np.array([1.0]), np.array([500.0]), 48) == 500


def test_neighbours_renumber_a_window_that_missed_the_fundamental_and_drop_a_ridge_of_its_own(shot, picks_of, soil):
    higher = (lambda hz: np.where(hz > 20, 1.5 * soil(hz / 2), np.nan), level(0.8))
    both = picks_of(shot(-10, SPREAD, [(soil, np.ones_like), higher], 35))
    alone = picks_of(shot(-10, SPREAD, [higher], 35))
    assert set(alone.mode) == {0}
    assert set(reconcile(alone, [both] * 6, 48).mode) == {1}
    stray = replace(alone, velocity=0.4 * alone.velocity, strength=0.1 * alone.strength)
    assert not len(reconcile(stray, [both] * 6, 48))


def test_short_windows_give_up_a_ridge_that_the_whole_spread_shows_to_be_a_faster_wave(shot, picks_of):
    waves = [(level(200), level(0.5)), (lambda hz: 230 + 1500 / (hz + 1), lambda hz: 1 / (1 + (hz / 30) ** 8))]
    whole, short = (picks_of(shot(-16, 2.0 * np.arange(count), waves)) for count in (60, 9))
    assert worst_error(short, 0, level(200)) > 0.3
    ceiling = unresolved_ceiling(whole, 120, [short] * 4, 18)
    assert worst_error(beneath(short, ceiling), 0, level(200)) < 0.17
    over_slow_ground = picks_of(shot(-16, 2.0 * np.arange(9), waves[:1]))
    assert unresolved_ceiling(whole, 120, [short] * 3 + [over_slow_ground], 18) is None


def test_windows_stay_silent_while_the_faster_wave_fades():
    def curve(hz, velocity, mode=0):
        return replace(straight(hz), velocity=velocity, mode=np.full(len(hz), mode), branch=np.full(len(hz), mode))

    hz = LATTICE_HZ[(LATTICE_HZ >= 12) & (LATTICE_HZ <= 50)]
    whole = Picks.joined([curve(hz, 200 + 0 * hz), curve(hz[hz < 20], 320 + 0 * hz[hz < 20], 1)])
    window = curve(hz, np.interp(hz, [20, 25], [300, 200]))
    kept = beneath(window, unresolved_ceiling(whole, 120, [window] * 4, 18))
    assert kept.velocity.max() < 209 and kept.frequency_hz[0] < 26


def straight(hz):
    hz, ones = np.array(hz, float), np.ones(len(hz), int)
    return Picks(0 * ones, hz, 300 - 2 * hz, 5.0 * ones, 0 * ones, 1.0 * ones, ones < 0, ones < 0)


def test_a_trimmed_band_stays_a_gap_in_every_resampling():
    picks = straight(range(10, 41)).trimmed(0, 20, 25)
    assert picks.at_frequencies(np.array([5, 15.5, 22, 30.0])).velocity == pytest.approx([269, 240])
    even = picks.at_wavelengths(2.0)
    assert even.wavelength_m == pytest.approx([28, 26, 24, 22, 20, 18, 16, 14, 8, 6])
    assert even.velocity == pytest.approx(300 - 2 * even.frequency_hz, rel=0.005)


def test_picks_are_relabelled_moved_and_added():
    picks = straight(range(10, 21)).relabelled(0, 1, 16, np.inf).moved(0, 12, 999, 7).moved(0, 50, 100, 3)
    assert picks.frequency_hz[picks.mode == 1].tolist() == [16, 17, 18, 19, 20]
    assert picks.frequency_hz[picks.edited & (picks.mode == 0)].tolist() == [12, 50]
    assert picks.velocity_at(np.array([12.0, 30.0, 50.0])) == pytest.approx([999, np.nan, 100], nan_ok=True)
