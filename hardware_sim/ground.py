"""Ground that varies from place to place: a few profiles, whose slownesses are averaged along straight paths."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

import msgspec
import numpy as np

from ..analysis.arrays import Array
from ..analysis.gather import Wave
from .bodies import Box, Disc, Rubble, Scatterer, Trench
from .layered import Layered
from .profiles import Law, Layer, Modes, check_layers
from .spec import Positive, Spec

Profile: TypeAlias = Law | Layered

ROUGHNESS_WAVES = 12
MAX_PATH_STEPS = 400


class Ground(Spec, frozen=True, kw_only=True):
    """A background, given by `layers` or else by a `law`, with bodies in it. A later body covers an earlier one.

    roughness  RMS of a smooth random change of slowness, as a share; `roughness_m` is its typical wavelength

    Points are (..., 2 or 3) arrays; the surface is flat.
    """

    law: Law = Law()
    layers: tuple[Layer, ...] = ()
    bodies: tuple[Trench | Box | Disc, ...] = ()
    scatterers: tuple[Scatterer, ...] = ()
    rubble: tuple[Rubble, ...] = ()
    roughness: Annotated[float, msgspec.Meta(ge=0, le=0.2)] = 0.0
    roughness_m: Positive = 15.0
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0

    def __post_init__(self) -> None:
        check_layers(self.layers)

    @property
    def profiles(self) -> list[Profile]:
        """The background, then the ground at the heart of each body."""
        background = Layered(self.layers) if self.layers else self.law
        return [background] + [
            Layered(body.layers) if body.layers else background.scaled(body.factor, body.top_m, body.bottom_m)
            for body in self.bodies
        ]

    @property
    def surface_scatterers(self) -> list[Scatterer]:
        """The scatterers, and every piece of rubble."""
        random = np.random.default_rng(self.seed)
        return [*self.scatterers, *(piece for rubble in self.rubble for piece in rubble.scatterers(random))]

    def shares(self, points: Any) -> Array:
        """(..., profiles): how much of each profile is under each point."""
        places = np.asarray(points, float)[..., :2]
        shares = np.zeros((*places.shape[:-1], 1 + len(self.bodies)))
        shares[..., 0] = 1
        for index, body in enumerate(self.bodies, 1):
            share = body.share(places)
            shares *= 1 - share[..., None]
            shares[..., index] = share
        return shares

    def path_lengths(self, source: Any, receivers: Any) -> Array:
        """(receivers, profiles): metres of each profile on the way, stretched where roughness slows the wave."""
        start = np.asarray(source, float)[..., :2]
        paths = np.atleast_2d(np.asarray(receivers, float))[:, :2] - start
        offsets = np.hypot(*paths.T)
        finest_m = min([self.roughness_m / 4 if self.roughness else np.inf, *(body.edge_m for body in self.bodies)])
        steps = int(np.clip(np.ceil(2 * offsets.max() / finest_m), 1, MAX_PATH_STEPS))
        points = start + paths * ((np.arange(steps) + 0.5) / steps)[:, None, None]
        lengths: Array = self._weights(points).mean(axis=0) * offsets[:, None]
        return lengths

    def modes(self, wave: Wave, frequencies_hz: Any, count: int) -> Modes:
        """The first `count` modes of every profile, as arrays (modes, profiles, frequencies)."""
        frequencies = np.atleast_1d(np.asarray(frequencies_hz, float))
        each = [profile.modes(wave, frequencies, count) for profile in self.profiles]
        return Modes(**{name: _gathered([vars(one)[name] for one in each], name) for name in vars(each[0])})

    def phase_velocity(self, points: Any, frequencies_hz: Any, wave: Wave = "rayleigh", mode: int = 0) -> Array:
        """(..., frequencies) under the points; NaN where the mode does not exist."""
        return 1 / self._blend(self._weights(points), "slowness", frequencies_hz, wave, mode)

    def group_velocity(self, points: Any, frequencies_hz: Any, wave: Wave = "rayleigh", mode: int = 0) -> Array:
        """(..., frequencies) under the points; NaN where the mode does not exist."""
        return 1 / self._blend(self._weights(points), "group_slowness", frequencies_hz, wave, mode)

    def group_times(
        self, source: Any, receivers: Any, frequencies_hz: Any, wave: Wave = "rayleigh", mode: int = 0
    ) -> Array:
        """(receivers, frequencies) in the ground alone: without the delay of source, geophone or trigger."""
        return self._blend(self.path_lengths(source, receivers), "group_slowness", frequencies_hz, wave, mode)

    def vs(self, points: Any, depths_m: Any) -> Array:
        """(..., depths) under the points."""
        slownesses = [_shear_slowness(profile.layers, np.atleast_1d(depths_m)) for profile in self.profiles]
        velocities: Array = 1 / (self._weights(points) @ np.array(slownesses))
        return velocities

    def _blend(self, weights: Array, quantity: str, frequencies_hz: Any, wave: Wave, mode: int) -> Array:
        modes = self.modes(wave, frequencies_hz, mode + 1)
        if mode >= len(modes.slowness):
            return np.full((*weights.shape[:-1], modes.slowness.shape[-1]), np.nan)
        missing = weights @ (modes.excitation[mode] == 0) > 0.01 * weights.sum(axis=-1, keepdims=True)
        return np.where(missing, np.nan, weights @ getattr(modes, quantity)[mode])

    def _weights(self, points: Any) -> Array:
        shares = self.shares(points)
        if not self.roughness:
            return shares
        random = np.random.default_rng(self.seed)
        wavenumbers = random.normal(size=(2, ROUGHNESS_WAVES)) * np.sqrt(2) * np.pi / self.roughness_m
        phases = np.asarray(points, float)[..., :2] @ wavenumbers + random.uniform(0, 2 * np.pi, ROUGHNESS_WAVES)
        change = np.cos(phases).sum(axis=-1, keepdims=True) * np.sqrt(2 / ROUGHNESS_WAVES)
        weights: Array = shares * np.exp(self.roughness * change)
        return weights


def _gathered(tables: list[Array], name: str) -> Array:
    """Profiles side by side. One that has fewer modes passes the others on at the speed of its last, unexcited."""
    count = max(len(table) for table in tables)
    padding: Any = "constant" if name == "excitation" else "edge"
    return np.stack([np.pad(table, ((0, count - len(table)), (0, 0)), padding) for table in tables], axis=1)


def _shear_slowness(layers: Sequence[Layer], depths_m: Array) -> Array:
    bottoms = np.cumsum([layer.thickness_m for layer in layers[:-1]])
    slowness: Array = np.array([1 / layer.vs for layer in layers])[np.searchsorted(bottoms, depths_m, side="right")]
    return slowness
