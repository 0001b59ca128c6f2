"""The waves in simulated records, against closed forms and an independent solver."""

import numpy as np
import pytest

from groundroll.hardware_sim.bodies import Box, Disc, Rubble, Scatterer, Trench
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Geophone, Recorder
from groundroll.hardware_sim.profiles import Law, Layer
from groundroll.hardware_sim.shot import PARTS
from groundroll.hardware_sim.survey import Survey
from groundroll.hardware_sim.wavefield import Waves, green_functions

SOIL = (Layer(2, 150, 320, 1700, 40), Layer(4, 220, 450, 1800, 40), Layer(0, 380, 800, 2000, 40))
TRENCH = Trench(start=(10, -20), end=(14, 20), width_m=6, factor=0.75)


def line(ground, receivers, **changes):
    return Survey(
        ground, receivers, recorder=Recorder(listen_s=1.5, jitter_s=0), geophone=Geophone(scatter=0), **changes
    )


def spectra(traces, dt_s, frequencies):
    return traces @ np.exp(-2j * np.pi * np.outer(np.arange(traces.shape[1]) * dt_s, frequencies))


def slant_stack_peaks(shot, frequencies, velocities):
    """The velocity of the highest phase-shift stack at each frequency."""
    phases = np.angle(spectra(shot.record.samples, shot.record.dt_s, frequencies))
    turns = 2 * np.pi * shot.gather.offsets_m[:, None, None] * frequencies[:, None] / velocities
    return velocities[np.abs(np.exp(1j * (phases[..., None] + turns)).sum(axis=0)).argmax(axis=1)]


def disba_velocities(layers, frequencies, wave, mode=0):
    import disba

    model = np.array([(one.thickness_m or 1, one.p_velocity, one.vs, one.density) for one in layers]).T / 1e3
    return 1e3 * disba.PhaseDispersion(*model, dc=0.0005)(1 / frequencies[::-1], mode, wave).velocity[::-1]


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_dispersion_measured_on_a_whole_noisy_record_matches_disba(wave):
    """From the frequency at which the fundamental mode is clearly the strongest wave."""
    frequencies = np.arange(17.0, 60, 3)
    shot = line(Ground(layers=SOIL), np.arange(96.0), wave=wave).shoot(-10)
    measured = slant_stack_peaks(shot, frequencies, np.arange(120, 400, 0.2))
    np.testing.assert_allclose(measured, disba_velocities(SOIL, frequencies, wave), rtol=0.01)


def test_the_first_higher_mode_in_the_record_matches_disba():
    frequencies, receivers = np.array([40.0, 50, 60]), np.arange(20.0, 44)
    one, two = (line(Ground(layers=SOIL), receivers, waves=Waves.only_modes(n)).shoot(0).truth.clean for n in (1, 2))
    phase = np.unwrap(np.angle(spectra(two - one, 0.0005, frequencies)), axis=0)
    measured = -2 * np.pi * frequencies / np.polyfit(receivers, phase, 1)[0]
    np.testing.assert_allclose(measured, disba_velocities(SOIL, frequencies, "rayleigh", 1), rtol=0.002)


@pytest.mark.parametrize("ground", [Ground(bodies=(TRENCH,), roughness=0.03), Ground(layers=SOIL, bodies=(TRENCH,))])
def test_true_group_times_are_those_in_the_traces(ground):
    frequencies = np.array([20.0, 30, 45])
    truth = line(ground, [3.0, 30.0], waves=Waves.only_modes()).shoot(0).truth
    below, above = (spectra(truth.clean, 0.0005, frequencies + step) for step in (-0.05, 0.05))
    delays = np.angle(below / above) / (2 * np.pi * 0.1)
    np.testing.assert_allclose(np.diff(delays, axis=0), np.diff(truth.group_times(frequencies), axis=0), rtol=0.01)


def test_a_half_space_rings_as_lamb_found_and_decays_with_q():
    """For Poisson's ratio 1/4, |u| = 0.1835 k / (2 mu) sqrt(2 / (pi k r)) exp(-k r / 2Q)."""
    ground, offsets = Ground(layers=(Layer(0, 200, 200 * 3**0.5, 1800, 25),)), np.array([40.0, 80.0])
    receivers, wavenumber = np.pad(offsets[:, None], ((0, 0), (0, 2))), 2 * np.pi * 30 / (0.9194 * 200)
    found = green_functions(ground, "rayleigh", Waves.only_modes(), np.zeros(3), receivers, np.array([30.0]))
    spreading = np.sqrt(2 / (np.pi * wavenumber * offsets)) * np.exp(-wavenumber * offsets / 50)
    np.testing.assert_allclose(
        np.abs(found["surface"][:, 0]), 0.1835 * wavenumber / (2 * 1800 * 200**2) * spreading, rtol=0.02
    )


def test_swapping_source_and_geophone_changes_nothing():
    rubble, boulder = Rubble(x=(0, 30), y=(-9, 9), count=3), Scatterer((9, 2), 3)
    ground = Ground(layers=SOIL, bodies=(TRENCH,), scatterers=(boulder,), rubble=(rubble,), roughness=0.03)
    here, there, frequencies = np.array([11.0, 1, 0]), np.array([30.0, 6, 0]), np.arange(5.0, 90, 7)
    out, back = (
        green_functions(ground, "rayleigh", Waves(bending=True), start, end[None], frequencies)
        for start, end in ((here, there), (there, here))
    )
    for name in PARTS:
        np.testing.assert_allclose(out[name], back[name], atol=0.01 * np.abs(out[name]).max())
        assert np.abs(out[name]).max() > 0


@pytest.mark.parametrize(
    ("wave", "part", "time_s"),
    [
        ("love", "reflections", lambda x: np.hypot(x, 12) / 100),
        ("love", "refractions", lambda x: np.minimum(x / 100, x / 200 + 12 * np.sqrt(100**-2 - 200**-2))),
        ("love", "diffractions", lambda x: (np.hypot(10, 4) + np.hypot(x - 10, 4)) / 100),
        ("rayleigh", "reflections", lambda x: np.hypot(x, 12) / 200),
        ("rayleigh", "air", lambda x: x / 340),
    ],
)
def test_rays_arrive_when_geometry_says(wave, part, time_s):
    ground = Ground(layers=(Layer(6, 100, q=500), Layer(0, 200, q=500)), scatterers=(Scatterer((10, 0), 4),))
    offsets = np.array([2.0, 12, 40])
    traces = line(ground, offsets, wave=wave).shoot(0).truth.impulse_response(part)
    lags = [np.correlate(trace, traces[0], "full").argmax() - len(trace) + 1 for trace in traces]
    np.testing.assert_allclose(0.0005 * np.array(lags), time_s(offsets) - time_s(offsets[0]), atol=0.0005)


def test_the_parts_and_the_noise_add_up_to_the_record_and_nothing_precedes_the_blow():
    shot = Survey(Ground(scatterers=(Scatterer((9, 2)),)), np.arange(12.0) * 2).shoot(-5)
    truth = shot.truth
    np.testing.assert_allclose(sum(truth.part(name) for name in PARTS), truth.clean, atol=1e-3)
    np.testing.assert_allclose(truth.clean + truth.noise, shot.record.samples, atol=1e-4)
    assert not truth.clean[:, shot.gather.times_s < 0].any()


def test_waves_that_outlast_the_record_do_not_wrap_round_into_it():
    survey = Survey(Ground(law=Law(300, 90, q=200)), [10.0, 200.0], waves=Waves.only_modes())
    short, long = (survey.replace(recorder=Recorder(listen_s=time)).shoot(0).truth.clean for time in (0.3, 4))
    np.testing.assert_allclose(short[1], long[1, : short.shape[1]], atol=1e-3 * np.abs(long[1]).max())


def test_a_slow_body_focuses_a_fast_one_shadows_and_uniform_ground_does_neither():
    def gain(*bodies):
        survey = line(Ground(bodies=bodies), [30.0], waves=Waves.only_modes())
        bent = survey.replace(waves=survey.waves.replace(bending=True))
        return bent.shoot(0).truth.clean.std() / survey.shoot(0).truth.clean.std()

    assert gain() == pytest.approx(1, abs=1e-3)
    assert gain(Disc(centre=(15, 0), radius_m=3, factor=0.85)) > 1.2
    assert gain(Disc(centre=(15, 0), radius_m=3, factor=1.15)) < 0.85


def test_a_body_changes_the_ground_only_at_its_own_place_and_depths():
    ground = Ground(layers=SOIL, bodies=(Box(x=(10, 20), top_m=1, bottom_m=3, factor=0.5),))
    expected = [[150, 150, 220, 220, 380], [150, 75, 110, 220, 380]]
    np.testing.assert_allclose(ground.vs([(0, 0), (15, 0)], [0.5, 1.5, 2.5, 4, 9]), expected, rtol=1e-3)
    assert np.isnan(ground.phase_velocity([(0, 0)], [3.0, 60.0], mode=1)).tolist() == [[True, False]]


def test_love_waves_need_a_layer_and_the_record_is_then_still_finite():
    shot = line(Ground(layers=(Layer(0, 200),)), [5.0, 10.0], wave="love").shoot(0)
    assert not shot.truth.part("surface").any()
    assert np.isfinite(shot.record.samples).all()
