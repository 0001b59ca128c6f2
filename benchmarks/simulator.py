"""The simulator beside the crew that it imitates, and the dispersion in its records beside disba's."""

import time

import disba
import numpy as np
from common import figure, quick

from groundroll.hardware_sim.crew import Crew
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.profiles import Layer
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.hardware_sim.survey import Survey
from groundroll.hardware_sim.wavefield import Waves

FREQUENCIES_HZ = np.arange(15.0, 51, 2.5)


def pace(name: str, points: int) -> None:
    """Field time counts blows, sweeps and walking; CPU time includes encoding the files."""
    scenario = load_scenario(name)
    next(Crew(scenario).files())
    start = time.process_time()
    field_s = max(file.field_time_s for file in Crew(scenario, points).files())
    figure(f"{name}, beside its crew", field_s / (time.process_time() - start), "x", at_least=20)


def random_layers(random: np.random.Generator) -> tuple[Layer, ...]:
    speeds = random.uniform(120, 220) * np.cumprod([1, *random.uniform(1.1, 1.4, 3)])
    return tuple(Layer(random.uniform(2, 5), vs, vs * random.uniform(1.8, 2.5), q=30) for vs in speeds)


def errors_percent(layers: tuple[Layer, ...], wave: str, waves: Waves) -> np.ndarray:
    """The highest phase-shift stack of one noisy 96-channel record, against disba's fundamental mode."""
    survey = Survey(Ground(layers=layers), np.arange(96.0), recorder=Recorder(dt_s=0.001, listen_s=1.5))
    gather = survey.replace(wave=wave, waves=waves).shoot(-10).gather
    phases = np.angle(gather.samples @ np.exp(-2j * np.pi * np.outer(gather.times_s, FREQUENCIES_HZ)))
    velocities = np.geomspace(0.8 * layers[0].vs, layers[-1].vs, 1500)
    turns = 2 * np.pi * gather.offsets_m[:, None, None] * FREQUENCIES_HZ[:, None] / velocities
    measured = velocities[np.abs(np.exp(1j * (phases[..., None] + turns)).sum(axis=0)).argmax(axis=1)]
    model = np.array([(one.thickness_m, one.p_velocity, one.vs, one.density) for one in layers]).T / 1e3
    expected = 1e3 * disba.PhaseDispersion(*model, dc=0.0005)(1 / FREQUENCIES_HZ[::-1], 0, wave).velocity[::-1]
    return 100 * np.abs(measured / expected - 1)


def dispersion(grounds: int) -> None:
    random = np.random.default_rng(0)
    models = [random_layers(random) for _ in range(grounds)]
    for wave in ("rayleigh", "love"):
        for name, waves in (("the fundamental alone", Waves.only_modes()), ("every wave", Waves())):
            errors = np.array([errors_percent(layers, wave, waves) for layers in models])
            figure(f"{wave}, {name}: median error beside disba", np.median(errors), "%", at_most=1)
            figure(f"{wave}, {name}: points within 1 % (worst {errors.max():.2g} %)", 100 * np.mean(errors <= 1), "%")


if __name__ == "__main__":
    for scenario_name in ("square", "landfill", "long-line", "shear-line", "carpet"):
        pace(scenario_name, 2 if quick() else 8)
    dispersion(3 if quick() else 12)
