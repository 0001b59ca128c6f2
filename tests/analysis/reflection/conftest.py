"""Shots whose arrivals are closed forms."""

import numpy as np
import pytest

from groundroll.analysis.reflection.filters import Filters
from groundroll.analysis.reflection.recipe import Sampling, choose_recipe
from groundroll.analysis.reflection.traces import Traces


class Line:
    """32 geophones 0.5 m apart, under a zero-phase wavelet of 60 Hz."""

    stations_m = 0.5 * np.arange(32)
    sampling = Sampling(0.002, 200, Filters((10, 35, 85, 120)), 100.0)

    def shots(self, sources_m, *events):
        """An event is (amplitude, function of source and geophone positions that gives its times)."""
        times_s, shots = 0.002 * np.arange(200), []
        for source_m in sources_m:
            phases = [
                (size, np.pi * 60 * (times_s - when(source_m, self.stations_m)[:, None])) for size, when in events
            ]
            samples = sum(size * (1 - 2 * phase**2) * np.exp(-(phase**2)) for size, phase in phases)
            shots.append(Traces(samples.astype(np.float32), 0.002, np.full(32, float(source_m)), self.stations_m))
        return shots

    def recipe(self, shots):
        return choose_recipe(Traces.join(shots), self.sampling, 0.5)

    @staticmethod
    def direct(velocity):
        return lambda source, receivers: np.abs(receivers - source) / velocity

    @staticmethod
    def reflection(time_s, velocity):
        return lambda source, receivers: np.hypot(time_s, (receivers - source) / velocity)

    @staticmethod
    def diffraction(x, depth, velocity):
        return lambda source, receivers: (np.hypot(source - x, depth) + np.hypot(receivers - x, depth)) / velocity


@pytest.fixture(scope="session")
def line():
    return Line()
