"""Each fault does to the record what its strength says."""

import numpy as np
import pytest

from groundroll.acquire.formats.seg2 import read_seg2
from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.sampling import delay
from groundroll.hardware_sim.faults import KINDS, Fault
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Geophone, Recorder
from groundroll.hardware_sim.noise import Noise
from groundroll.hardware_sim.sources import Hammer, Vibrator
from groundroll.hardware_sim.survey import Survey
from groundroll.hardware_sim.wavefield import Waves

DT_S = 0.001
HAMMER = Survey(Ground(), np.arange(12) * 2.0, recorder=Recorder(dt_s=DT_S))
VIBRATOR = HAMMER.replace(source=Vibrator(), recorder=Recorder(dt_s=DT_S, pretrigger_s=0, jitter_s=0))
SOUND = HAMMER.shoot(-5)


def struck(*args, **more):
    return HAMMER.shoot(-5, [Fault(*args, **more)])


def decibels(traces, reference):
    return 20 * np.log10(np.median(traces.std(axis=1)) / np.median(reference.std(axis=1)))


def peak_hz(trace):
    return np.fft.rfftfreq(len(trace), DT_S)[np.abs(np.fft.rfft(trace)).argmax()]


def assert_alike(traces, expected, share=0.02):
    assert np.linalg.norm(traces - expected) < share * np.linalg.norm(expected)


def test_a_seed_repeats_a_blow_and_another_does_not():
    assert HAMMER.replace().shoot(-5).seg2() == SOUND.seg2()
    assert not np.allclose(HAMMER.shoot(-5, seed=1).truth.clean, SOUND.truth.clean, atol=0.01)


@pytest.mark.parametrize("name", KINDS)
def test_every_fault_gives_a_file_that_reads_back(name):
    kind = KINDS[name]
    for strength in (None, *kind.limits) if name not in ("swapped", "wrong-position") else (None,):
        shot = (VIBRATOR if kind.affects == "sweep" else HAMMER).shoot(-5, [Fault(name, strength, channel=4)])
        assert np.isfinite(shot.record.samples).all()
        np.testing.assert_allclose(read_seg2(shot.seg2()).samples, shot.record.samples, rtol=1e-5)


@pytest.mark.parametrize("late_s", [-0.04, 0.0083])
def test_a_trigger_error_moves_the_waves(late_s):
    shot = struck("trigger", late_s)
    assert shot.truth.late_s - SOUND.truth.late_s == pytest.approx(late_s)
    assert_alike(shot.truth.clean, delay(SOUND.truth.clean, late_s / DT_S))


def test_trigger_jitter_has_the_stated_spread():
    survey = HAMMER.replace(receivers=[0.0], recorder=Recorder(dt_s=0.004, jitter_s=0.002))
    assert np.std([survey.shoot(-5, seed=seed).truth.late_s for seed in range(80)]) == pytest.approx(0.002, rel=0.25)


def test_a_second_hit_repeats_the_first():
    echo = struck("double-hit", 0.3, after_s=0.1).truth.clean - SOUND.truth.clean
    assert_alike(echo, 0.3 * delay(SOUND.truth.clean, 100), 0.05)


def test_levels_are_in_decibels():
    assert decibels(struck("weak", 12).truth.clean, SOUND.truth.clean) == pytest.approx(-12, abs=0.01)
    assert decibels(struck("noise", 10).truth.noise, SOUND.truth.noise) == pytest.approx(10, abs=0.1)
    for kind in ("truck", "footsteps"):
        assert decibels(struck(kind, 30).truth.noise, SOUND.truth.noise) == pytest.approx(30, abs=2)
    burst, times = struck("burst", 30, after_s=0.4).truth.noise, SOUND.gather.times_s
    assert decibels(burst[:, (times > 0.4) & (times < 0.6)], burst[:, times < 0.4]) == pytest.approx(30, abs=2.5)
    assert not struck("no-signal").truth.clean.any()


def test_with_snr_sets_the_ratio():
    truth = HAMMER.with_snr(6, -5).shoot(-5).truth
    assert decibels(truth.clean, truth.noise) == pytest.approx(6, abs=2)


def test_a_wrong_position_leaves_the_header_as_planned():
    shot = struck("wrong-position", 3, towards=90)
    np.testing.assert_allclose([shot.record.source, shot.truth.source], [(-5, 0, 0), (-5, 3, 0)], atol=1e-9)


def test_a_channel_fault_touches_only_its_channels():
    sound = SOUND.record.samples
    expected = {"dead": 0 * sound[3], "reversed": -sound[3], "swapped": sound[4]}
    for kind in ("dead", "reversed", "swapped", "noisy", "hum", "coupling", "clipped"):
        shot = struck(kind, channel=4)
        changed = np.flatnonzero(np.abs(shot.record.samples - sound).max(axis=1) > 1e-4) + 1
        assert shot.truth.flags == dict.fromkeys(changed.tolist(), (kind,))
        assert changed.tolist() == ([4, 5] if kind == "swapped" else [4])
        if kind in expected:
            np.testing.assert_allclose(shot.record.samples[3], expected[kind], atol=0.01)


def test_hum_is_at_the_mains_frequency_and_a_loose_geophone_rings():
    survey = HAMMER.replace(noise=Noise(mains_hz=60))
    assert peak_hz(survey.shoot(-5, [Fault("hum", 2, channel=4)]).record.samples[3]) == pytest.approx(60, abs=1)
    assert peak_hz(struck("coupling", 8, channel=4).truth.clean[3]) == pytest.approx(220 / 8, abs=2)


def test_high_gain_clips_the_near_traces_with_rippling_plateaus():
    shot = HAMMER.replace(recorder=Recorder(gain_db=36)).shoot(-5)
    nearest = np.abs(shot.record.samples[0]) / 22.4
    plateau = nearest[nearest > 0.98]
    assert 1 in shot.truth.flags and 12 not in shot.truth.flags
    assert len(set(plateau)) == len(plateau) > 10 and plateau.max() < 1.04


def test_low_frequencies_grow_with_the_hammers_mass_and_a_softer_plate_is_duller():
    def nearest(**hammer):
        return HAMMER.replace(source=Hammer(**hammer), waves=Waves.only_modes()).shoot(-5).truth.clean[0]

    light, heavy = (np.abs(np.fft.rfft(nearest(mass_kg=mass)))[5] for mass in (3, 9))
    assert heavy / light == pytest.approx(3, rel=0.1)
    assert peak_hz(nearest(plate="none")) < peak_hz(nearest(plate="wood")) < peak_hz(nearest(plate="aluminium"))


def test_a_geophone_is_flat_in_velocity_above_its_natural_frequency_and_3_db_down_there():
    frequencies = np.array([4.5, 30])
    response = Geophone(scatter=0, coupling_hz=1e4).response(frequencies, 1, (), 0)[0]
    np.testing.assert_allclose(np.abs(response) / (2e3 * np.pi * frequencies), [28.8 / 1.4, 28.8], rtol=0.01)


def test_a_sweep_is_the_ground_force_convolved_with_the_impulse_response():
    shot = VIBRATOR.replace(source=Vibrator(harmonics=0)).shoot(-5)
    assert shot.record.kinds[-2:] == ("pilot", "force")
    expected = np.convolve(shot.record.samples[-1], shot.truth.impulse_response()[8])  # 500 mV is 500 N
    assert_alike(shot.truth.clean[8], expected[: shot.record.samples.shape[1]], 0.03)


def test_a_recorder_that_correlates_gives_what_correlating_afterwards_does():
    raw = VIBRATOR.shoot(-5)
    done = VIBRATOR.replace(recorder=VIBRATOR.recorder.replace(correlates=True)).shoot(-5).truth.clean[8]
    afterwards = np.correlate(raw.truth.clean[8], raw.record.samples[-2, :2001], "valid")
    assert np.corrcoef(done, afterwards[: len(done)])[0, 1] > 0.99


def test_sweep_faults_are_in_the_force_and_never_in_the_pilot():
    sound, broken, distorted = (
        VIBRATOR.shoot(-5, faults).record.samples[-2:]
        for faults in ([], [Fault("broken-sweep", 0.25, after_s=0.5)], [Fault("distorted-sweep", 1)])
    )
    np.testing.assert_allclose([broken[0], distorted[0]], [sound[0]] * 2, atol=0.1)
    assert broken[1, 550:950].std() < 0.01 * sound[1, 550:950].std()
    assert_alike(broken[1, 1100:], sound[1, 1100:])
    assert np.corrcoef(distorted[1, :800], sound[1, :800])[0, 1] < 0.85


def test_faults_that_cannot_be_are_refused_in_words():
    with pytest.raises(ValueError, match="Choose from"):
        Fault("gremlin")
    with pytest.raises(ValueError, match="needs a channel"):
        Fault("dead")
    with pytest.raises(GroundrollError, match="between 1 and 12"):
        struck("dead", channel=13)
    with pytest.raises(GroundrollError, match="needs a vibrator"):
        struck("broken-sweep")
