"""From group times to slowness: robust weights, regularisation chosen from the data, sharp edges, and uncertainty."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..group_times.picking import USUAL_SCATTER, GroupTimes
from .grid import Paths
from .system import Prior, System

# Beyond this a residual loses weight: in proportion (Huber), or by its square (Cauchy).
OUTLIER_SIGMAS = 2.2
# No survey's picks are believed to scatter less than this share of their width.
LEAST_SCATTER = 0.01
# Before the data speak: ground varies by this share, and statics by this share of a wavelength.
USUAL_CONTRAST, USUAL_STATIC = 0.15, 0.1
# Those beliefs count as this many measurements; that in statics, which differ widely between sites, for less.
BELIEF, STATIC_BELIEF = 2.0, 0.1
# Waves cannot show detail finer than this share of their length, nor cells any finer than this many of them.
FINEST_WAVELENGTHS, FINEST_CELLS = 0.5, 1.1
# Smoothing falls with the square of the gradient, once that passes this share of the smooth map's typical gradient.
EDGE_GRADIENT = 0.4
# The share of the smoothing that the sharpest edge keeps.
EDGE_FLOOR = 0.02
# Edges fitted to the data make them look more telling than they are, so the rest is smoothed this much more.
EDGE_CAUTION = 1.5
# Errors from interference are shared by paths whose ends lie within about this share of a wavelength.
SHARED_WAVELENGTHS = 0.5
# The delay's trend is taken over this many octaves, and a frequency keeps this share of its own departure from it.
DELAY_OCTAVES, DELAY_OWN_SHARE = 0.9, 0.2
# The delay is uncertain by this share of that departure, and by no less than this share of a period.
DELAY_DOUBT, DELAY_PERIODS = 0.4, 0.04
# A frequency helps to choose the regularisation if it has this share of the picks of the best.
TELLING_SHARE = 0.3
# A solution is converged to this share of the slowness.
TOLERANCE = 2e-4


class Tomogram:
    """Slowness at every frequency, improved step by step."""

    def __init__(
        self, system: System, times: GroupTimes, frequencies_hz: Array, time_zero_is_exact: bool = True
    ) -> None:
        self.system, self.times, self.frequencies_hz = system, times, frequencies_hz
        lengths_m = system.paths.lengths_m
        apparent = masked_median(times.time_s / np.maximum(lengths_m, 1e-3)[:, None], times.accepted)
        self.slowness_s_m = np.where(apparent > 0, apparent, apparent.max()).astype(np.float32)
        self.wavelength_m = float(np.median(1 / (self.slowness_s_m * frequencies_hz)))
        # The error from interference at each frequency, as a share of a pick's width.
        self.scatter = np.full(len(frequencies_hz), USUAL_SCATTER, np.float32)
        self.redundancy = redundancy(system, self.wavelength_m)
        self.prior = self._belief = usual_prior(system, self.wavelength_m, time_zero_is_exact)
        self.unknowns = np.zeros((system.size, len(frequencies_hz)), np.float32)
        self.held_delay_m = np.zeros(len(frequencies_hz), np.float32)
        self.delay_sigma_s = DELAY_PERIODS / frequencies_hz
        self.trust = np.ones_like(times.time_s)
        self.covariance = np.empty((0, 0), np.float32)
        # Whether it has cells that the solution it continues from knew nothing of.
        self.is_new_ground = True

    def continue_from(self, earlier: "Tomogram") -> None:
        """Start from an earlier solution at the same frequencies, with its regularisation and its preconditioner."""
        system, old = self.system, earlier.system
        match = system.counterparts(old)
        self.slowness_s_m = np.where(earlier.times.accepted.any(axis=0), earlier.slowness_s_m, self.slowness_s_m)
        self.scatter, self.held_delay_m = earlier.scatter, earlier.held_delay_m
        self.delay_sigma_s = earlier.delay_sigma_s
        self.unknowns = np.where(match[:, None] >= 0, earlier.unknowns[match], 0)
        if system.grid.cell_m != old.grid.cell_m or (system.grid.rows == 1) != (old.grid.rows == 1):
            return
        edges = earlier.prior.edges
        self.prior = replace(
            earlier.prior, edges=None if edges is None else edges[old.grid.cell_at(system.grid.centres)]
        )
        new = np.flatnonzero(match < 0)
        self.covariance = earlier.covariance[match].take(match, axis=1)
        self.is_new_ground = bool((match[system.anomalies] < 0).mean() > 0.01)
        self.covariance[new] = 0
        self.covariance[:, new] = 0
        if len(new):
            pull = system.matrix[:, new].power(2).T @ self._typical_weights()
            self.covariance[new, new] = 1 / (pull + system.precision(self.prior).diagonal()[new])

    @property
    def data_m(self) -> Array:
        data: Array = self.times.tied_s / self.slowness_s_m - self.system.paths.lengths_m[:, None].astype(np.float32)
        return data - self.held_delay_m

    @property
    def predicted_s(self) -> Array:
        """Arrival times through the present map, with delay and statics."""
        lengths_m = self.system.paths.lengths_m[:, None].astype(np.float32)
        predicted: Array = (lengths_m + self.held_delay_m + self.system.matrix @ self.unknowns) * self.slowness_s_m
        return predicted

    @property
    def delay_s(self) -> Array:
        """The delay of source and geophone that all paths share."""
        delay: Array = (self.held_delay_m + self.unknowns[self.system.delay]) * self.slowness_s_m
        return delay

    def travel_s(self, paths: Paths) -> Array:
        """Travel times of any paths through the present map, (paths, frequencies)."""
        system = self.system
        lengths = system.grid.path_lengths(paths, system.wavelength_m)[:, system.cells]
        level_m = paths.lengths_m[:, None].astype(np.float32) * (1 + self.unknowns[system.level])
        travel: Array = (level_m + lengths @ self.unknowns[system.anomalies]) * self.slowness_s_m
        return travel

    def statics(self, paths: Paths) -> tuple[Array, Array]:
        """The whole delay of these paths' sources and geophones, (paths, frequencies), and its sigma, in seconds."""
        source, receiver = self.system.statics_of(paths)
        own_m = self.unknowns[source] + self.unknowns[receiver]
        sigma_m = np.sqrt(self.covariance[source, source] + self.covariance[receiver, receiver])[:, None]
        return self.delay_s + own_m * self.slowness_s_m, np.hypot(self.delay_sigma_s, sigma_m * self.slowness_s_m)

    @property
    def pick_sigma_s(self) -> Array:
        return self.times.sigma_s(self.scatter)

    @property
    def weights(self) -> Array:
        """Inverse variance of `data_m`."""
        variance = self.times.noise_s**2 + self.redundancy * (self.scatter * self.times.blur_s) ** 2
        weights: Array = self.times.accepted * self.trust * self.slowness_s_m**2 / variance
        return weights

    @property
    def relative_slowness(self) -> Array:
        """(cells, frequencies), beside `slowness_s_m`. A linear fit to bad picks could go negative; ground cannot."""
        relative: Array = np.maximum(1 + self.unknowns[self.system.anomalies] + self.unknowns[self.system.level], 0.2)
        return relative

    def solve(self, tolerance: float = TOLERANCE, most_steps: int = 60) -> None:
        if not self.covariance.size:
            self.update_covariance()
        precision = self.system.precision(self.prior)
        self.unknowns = self.system.solve(
            self.data_m, self.weights, precision, self.unknowns, self.covariance, tolerance, most_steps
        )

    def update_covariance(self) -> None:
        """The covariance at a typical frequency: it guides the regularisation, and preconditions `solve`."""
        precision = self.system.precision(self.prior)
        self.covariance = np.empty((0, 0), np.float32)  # freed first: it is the largest thing held
        self.covariance = self.system.covariance(self._typical_weights(), precision).astype(np.float32)

    def covariances(self, columns: Array) -> Iterator[Array]:
        """The covariance at each of these frequencies in turn."""
        precision = self.system.precision(self.prior)
        return (self.system.covariance(weights, precision) for weights in self.weights.T[columns])

    def distrust_outliers(self, firmly: bool = False) -> None:
        """Gently while the map is smooth, since the paths through a small strong anomaly then look like outliers."""
        excess = np.abs(self.times.time_s - self.predicted_s) / (OUTLIER_SIGMAS * self.pick_sigma_s)
        self.trust = 1 / (1 + excess**2 if firmly else np.maximum(excess, 1))

    def learn_noise(self) -> None:
        """Measure the picks' scatter about the map."""
        accepted, residual_s = self.times.accepted, self.times.time_s - self.predicted_s
        counts = accepted.sum(axis=0)
        # A fit follows part of the noise, the more so the fewer picks there are.
        free = np.clip(1 - 2 * self.resolved() / np.maximum(counts, 1), 0.4, 1)
        scatter = self.scatter
        for _ in range(2):
            sigma_s = self.times.sigma_s(scatter)
            excess = 1.4826 * masked_median(np.abs(residual_s) / sigma_s, accepted) / np.sqrt(free)
            scatter = np.maximum(scatter * np.where(counts > 0, excess, 1), LEAST_SCATTER).astype(np.float32)
        self.scatter = np.sqrt((counts * scatter**2 + BELIEF * USUAL_SCATTER**2) / (counts + BELIEF)).astype(np.float32)
        self.distrust_outliers()

    def hold_delay(self) -> None:
        """Fix the delay near its trend over an octave.

        Body waves that beat with the surface wave tilt time against distance, and so move the intercept by a share
        of a period, one way at one frequency and the other way at the next. Sources and geophones change slowly.
        """
        octaves = np.log2(self.frequencies_hz[:, None] / self.frequencies_hz)
        say = np.exp(-0.5 * (octaves / DELAY_OCTAVES) ** 2) * self.frequencies_hz**2 * self.times.accepted.sum(axis=0)
        trend_s = say @ self.delay_s / np.maximum(say.sum(axis=1), 1e-30)
        delay, held_s = self.system.delay, trend_s + DELAY_OWN_SHARE * (self.delay_s - trend_s)
        fitted_s = np.sqrt(self.covariance[delay, delay]) * self.slowness_s_m
        doubt_s = np.maximum(DELAY_DOUBT * np.abs(self.delay_s - trend_s), DELAY_PERIODS / self.frequencies_hz)
        self.delay_sigma_s = np.hypot(fitted_s, doubt_s)
        self.held_delay_m = (held_s / self.slowness_s_m).astype(np.float32)
        self.unknowns[delay] = 0
        self.prior = replace(self.prior, delay_m=1e-3 * self.wavelength_m)
        self.update_covariance()

    def resolved(self) -> float:
        """How many independent values the data have fixed in the map: the trace of the resolution matrix."""
        roughness = self.system.roughness(self.prior)
        kept = roughness.data @ self.covariance[roughness.row, roughness.col]
        return float(max(len(self.system.cells) - self.prior.stiffness * kept, 1e-3))

    def cost(self) -> float:
        """Robust misfit at a typical frequency, plus the number of values spent on reaching it."""
        scores = (self.times.time_s - self.predicted_s) / (OUTLIER_SIGMAS * self.pick_sigma_s)
        misfit = OUTLIER_SIGMAS**2 * np.sum(np.log1p(scores**2) * self.times.accepted, axis=0) / self.redundancy
        return float(np.mean(misfit[self._telling()]) + self.resolved())

    @property
    def smoothing_m(self) -> float:
        """The side of the patch of ground that one independent value stands for."""
        grid = self.system.grid
        return float(grid.cell_m * (len(self.system.cells) / max(self.resolved(), 1)) ** (1 if grid.rows == 1 else 0.5))

    def learn_prior(self, smoothing_m: float | None = None) -> None:
        """One step towards the smoothing and statics that make the data most probable (MacKay's fixed point)."""
        system, prior, belief = self.system, self.prior, self._belief
        unknowns = self.unknowns[:, self._telling()].astype(float)
        roughness = np.median(np.einsum("ij,ij->j", unknowns, system.roughness(prior).tocsr() @ unknowns))
        stiffness = (self.resolved() + BELIEF) / (roughness + BELIEF / belief.stiffness)
        stiffness *= 1 if prior.edges is None else EDGE_CAUTION
        # The resolved length grows about as the cube root of the stiffness.
        wanted_m = max(smoothing_m or FINEST_WAVELENGTHS * self.wavelength_m, FINEST_CELLS * system.grid.cell_m)
        needed = prior.stiffness * np.clip((wanted_m / self.smoothing_m) ** 3, 1 / 30, 30)
        stiffness = needed if smoothing_m else max(stiffness, needed)

        def static_m(which: slice, now_m: float, usual_m: float) -> float:
            resolved = np.sum(1 - self.covariance.diagonal()[which] / now_m**2)
            size = np.median(np.sum(unknowns[which] ** 2, axis=0))
            return float(np.sqrt((size + STATIC_BELIEF * usual_m**2) / (max(resolved, 0) + STATIC_BELIEF)))

        self.prior = replace(
            prior,
            stiffness=float(np.clip(stiffness, belief.stiffness / 300, belief.stiffness * 1e4)),
            source_m=static_m(system.sources, prior.source_m, belief.source_m),
            receiver_m=static_m(system.receivers, prior.receiver_m, belief.receiver_m),
        )

    def gradients(self) -> Array:
        """Mean square step of slowness from each cell to its neighbours, over the frequencies."""
        first, second = self.system.edges
        anomalies = self.unknowns[self.system.anomalies][:, self._telling()]
        steps = np.mean((anomalies[first] - anomalies[second]) ** 2, axis=1)
        ends, count = np.r_[first, second], len(self.system.cells)
        neighbours = np.maximum(np.bincount(ends, None, count), 1)
        mean: Array = np.bincount(ends, np.r_[steps, steps], count) / neighbours
        return mean

    def relax_edges(self, typical: float) -> None:
        """Smooth less where all frequencies agree that the ground changes, and more elsewhere (a Cauchy prior)."""
        edges = np.ones(self.system.grid.size)
        steepness = self.gradients() / max(typical, 1e-12)
        edges[self.system.cells] = EDGE_FLOOR + (EDGE_GRADIENT**2 + 1) / (EDGE_GRADIENT**2 + steepness)
        self.prior = replace(self.prior, edges=edges)

    def _telling(self) -> Array:
        """The frequencies with enough picks to speak for the site."""
        counts = self.times.accepted.sum(axis=0)
        telling: Array = counts >= TELLING_SHARE * counts.max()
        return telling

    def _typical_weights(self) -> Array:
        weights = self.weights[:, self._telling()]
        levels = np.maximum(weights.mean(axis=0), 1e-20)
        typical: Array = weights @ (np.median(levels) / levels / len(levels))
        return typical


def redundancy(system: System, wavelength_m: float) -> float:
    """How many neighbouring paths share one error of interference, and so count as one."""
    ends = system.source_places, system.receiver_places
    return float(np.prod([sharing(places, places, wavelength_m).mean() for places in ends]))


def sharing(places: Array, others: Array, wavelength_m: float) -> Array:
    """For each place, how many of the others share its errors. Places are complex numbers."""
    count: Array = np.exp(-np.abs(places[:, None] - others) / (SHARED_WAVELENGTHS * wavelength_m)).sum(axis=1)
    return count


def usual_prior(system: System, wavelength_m: float, time_zero_is_exact: bool = True) -> Prior:
    """What to believe of a site of which nothing is known."""
    grid = system.grid
    reach_m = max(0.5 * float(np.median(system.paths.lengths_m)), 2 * grid.cell_m)
    cells = reach_m / grid.cell_m
    # The variance of a cell is this over the stiffness: the Green's function of the prior at zero distance.
    spread = cells / 2 if grid.rows == 1 else np.log(32 * cells**2) / (4 * np.pi)
    static_m = USUAL_STATIC * wavelength_m
    source_m = static_m if time_zero_is_exact else wavelength_m
    return Prior(float(spread / USUAL_CONTRAST**2), reach_m, wavelength_m, source_m, static_m)


def masked_median(values: Array, mask: Array) -> Array:
    """The median of each column where the mask holds; 0 where it never does."""
    ordered = np.sort(np.where(mask, values, np.inf).T)
    counts = mask.sum(axis=0)
    return np.where(counts > 0, ordered[np.arange(len(counts)), np.maximum(counts - 1, 0) // 2], 0)
