"""A review of two made-up blows, which loads all that the first real one will need."""

import numpy as np

from ..gather import Gather
from ..geometry import Geometry
from .channels import channel_faults
from .context import Context
from .measures import measure
from .review import review


def trial_review() -> None:
    random, times_s = np.random.default_rng(0), 0.001 * np.arange(-100, 400)
    geometry = Geometry.line(0.0, 2.0 * np.arange(1, 13))
    cycles = 30 * (times_s - geometry.offsets_m[:, None] / 200)
    waves = np.cos(2 * np.pi * cycles) * np.exp(-(cycles**2))
    waves[0] += np.sin(2 * np.pi * 50 * times_s)
    blows = [measure(Gather(waves + random.normal(0, 0.01, waves.shape), 0.001, -0.1, geometry)) for _ in range(2)]
    context = Context(blows, before=blows[:1])
    review(blows[1], context)
    channel_faults(blows[1], context)
