"""The traces of a gather that record one kind of surface wave."""

import numpy as np

from .gather import EAST, NORTH, RADIAL, TRANSVERSE, UNSTATED, VERTICAL, Gather, Wave


def recorded_wave(components: str, wanted: Wave | None) -> Wave:
    """The wave to analyse: the one asked for, else Love on a transverse spread, else Rayleigh."""
    if wanted:
        return wanted
    return "love" if set(components) == {TRANSVERSE} else "rayleigh"


def wave_traces(gather: Gather, wave: Wave) -> Gather:
    """One trace per geophone: vertical for Rayleigh waves, across the path for Love waves."""
    components = np.array(list(gather.components))
    if wave == "love" and {NORTH, EAST} <= set(components):
        return _across_path(gather.select(components == NORTH), gather.select(components == EAST))
    for component in (TRANSVERSE, UNSTATED) if wave == "love" else (VERTICAL, UNSTATED, RADIAL):
        if component in components:
            return gather if (components == component).all() else gather.select(components == component)
    return gather


def _across_path(north: Gather, east: Gather) -> Gather:
    apart = np.linalg.norm(north.geometry.receivers[:, None] - east.geometry.receivers, axis=2)
    partner = apart.argmin(axis=1)
    paired = apart.min(axis=1) < 0.1
    east = east.select(partner)
    path = north.geometry.receivers[:, :2] - north.geometry.source[:2]
    towards_east, towards_north = (path / np.maximum(north.offsets_m, 1e-9)[:, None]).T
    samples = towards_north[:, None] * east.samples - towards_east[:, None] * north.samples
    return north.replace(samples=samples, live=north.live & east.live & paired, components=TRANSVERSE * len(samples))
