"""A whole survey, from each gather's envelope peaks to accepted group times and maps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..arrays import Array
from ..gather import Gather
from ..geometry import Geometry, Layout
from ..group_times.arrivals import LADDER_HZ, measure_arrivals
from ..group_times.band import usable_band
from ..group_times.gate import follow_ridge, neighbourhood, on_frequencies
from ..group_times.picking import Expectation, GroupTimes, Status, pick
from ..pauses import pause_point
from .grid import MOST_CELLS, MOST_CELLS_ON_A_LINE, MOST_CELLS_ON_REQUEST, Paths, fitting_grid, round_size
from .inversion import Tomogram
from .maps import Maps, draw, slowness_variance
from .shots import Shot
from .system import System

# Arrivals are expected within this share of their travel time: of the envelope stack's, and later of the map's.
WIDE_GATE, NARROW_GATE = 0.25, 0.12
# A frequency gives a map if, out to some offset, this many paths and this share of them are accepted. A delay and a
# slowness would fit fewer, whatever they were; and noise alone passes for a wave on some paths.
LEAST_PICKS, LEAST_PICKED_SHARE = 6, 0.3
# No path is expected to be more than this many times slower, or faster, than the site.
MOST_CONTRAST = 3.0
# A pick is rejected when it misses the final map by this many sigmas and by this share of its time.
REJECT_SIGMAS, REJECT_SHARE = 3.0, 0.1
# A band of finite width averages a curved dispersion; that moves a time by about this share.
FILTER_BIAS = 0.005
SMOOTH_ROUNDS, SHARP_ROUNDS = 6, 8
# Sigma is computed at frequencies about this share apart.
SIGMA_STEP = 0.08
# A map of fewer independent values cannot tell an edge from a slope.
LEAST_RESOLVED = 10
# The quick map's sigma and regularisation are renewed once this share of the shots has changed.
STALE_SHARE = 0.025
# The quick map is solved to this share, or until it has taken this many multiplications.
QUICK_TOLERANCE, QUICK_PRODUCTS = 4e-3, 5e9


@dataclass(frozen=True)
class Choices:
    """What the user has fixed; None is chosen from the geometry and the data."""

    choose_band: bool = True
    cell_m: float | None = None
    smoothing_m: float | None = None
    slowest: float | None = None
    fastest: float | None = None
    sharpen: bool = True


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """One gather's picks as they are reported, each (traces, frequencies)."""

    arrival_s: Array
    time_s: Array
    sigma_s: Array
    status: Array


class SurveyMap:
    """Picks and maps of the shots so far. Call `follow` or run `settle`; `tomogram` stays None if nothing is accepted.

    All shots were measured at the same frequencies: on the whole ladder, if the band is to be chosen.
    """

    def __init__(self, shots: Mapping[str, Shot], choices: Choices) -> None:
        self.shots, self.choices = dict(sorted(shots.items())), choices
        every = list(self.shots.values())
        counts = [len(shot.receivers) for shot in every]
        sources, receivers = np.array([shot.source for shot in every]), np.vstack([shot.receivers for shot in every])
        spreads = {shot.receivers.tobytes(): shot.receivers for shot in every}
        self.stations = _distinct(np.vstack(list(spreads.values())))
        self.layout = Layout.of(sources, self.stations)
        self.paths = Paths(np.repeat(self.layout.to_local(sources), counts, axis=0), self.layout.to_local(receivers))
        self.rows = {
            key: slice(end - n, end) for key, n, end in zip(self.shots, counts, np.cumsum(counts), strict=True)
        }
        self.measured_hz = every[0].arrivals.frequencies_hz
        self.columns = np.arange(len(self.measured_hz))
        self.tomogram: Tomogram | None = None
        self.smoothing_m = 0.0
        self._variance = np.empty(0)
        self._centres = np.array([shot.centre for shot in every])
        self._arrivals = [shot.arrivals for shot in every]
        self._changed_since_sigma = 0

    @property
    def frequencies_hz(self) -> Array:
        frequencies: Array = self.measured_hz[self.columns]
        return frequencies

    @property
    def _is_mapped(self) -> Array:
        """Which frequencies have picks."""
        assert self.tomogram
        return np.asarray(self.tomogram.times.accepted.any(axis=0))

    def can_follow(self, earlier: "SurveyMap") -> bool:
        """Whether `earlier` was made in the same way, and in the same frame."""
        frame, former = (np.r_[one.is_line, one.origin, one.direction] for one in (self.layout, earlier.layout))
        # A line's frame is fitted to its stations, and each new source point turns it a little.
        return (
            self.choices == earlier.choices
            and np.array_equal(self.measured_hz, earlier.measured_hz)
            and np.allclose(frame, former, rtol=0, atol=0.1)
        )

    def follow(self, earlier: "SurveyMap | None") -> list[str]:
        """A quick map: pick only the shots that `earlier` lacks, and go on from its solution. Returns their keys."""
        changed = self.take_in(earlier)
        if not (tomogram := self.tomogram):
            return changed
        if earlier:
            self._changed_since_sigma = earlier._changed_since_sigma + len(changed)
            self.smoothing_m = earlier.smoothing_m
        if tomogram.is_new_ground or self._changed_since_sigma > STALE_SHARE * len(self.shots):
            tomogram.learn_noise()
            tomogram.update_covariance()
            self.smoothing_m, self._changed_since_sigma = tomogram.smoothing_m, 0
            tomogram.learn_prior(self.choices.smoothing_m)
            _solve_quickly(tomogram)
        # One covariance stands for all frequencies until the map settles.
        self._variance = slowness_variance(tomogram.system, tomogram.covariance)[:, None]
        return changed

    def take_in(self, earlier: "SurveyMap | None") -> list[str]:
        """The first half of `follow`: the solution with the weights and the regularisation as they were."""
        if earlier is None or earlier.tomogram is None:
            changed = list(self.shots)
            self._start(self._first_picks())
        else:
            self.columns, old = earlier.columns, earlier.tomogram
            changed = [key for key, shot in self.shots.items() if earlier.shots.get(key) is not shot]
            kept = {key: old.times[earlier.rows[key]] for key in self.shots.keys() - changed}
            self._start(GroupTimes.joined([kept.get(key) or self._pick_by_ridge(key) for key in self.shots]))
            if self.tomogram:
                self.tomogram.continue_from(old)
                for key in kept:
                    self.tomogram.trust[self.rows[key]] = old.trust[earlier.rows[key]]
        if self.tomogram:
            _solve_quickly(self.tomogram)
        return changed

    def settle(self) -> Iterator[float]:
        """The final map, which depends on the shots alone. Yields the share done, so that it can be abandoned."""
        self._start(self._first_picks())
        if tomogram := self.tomogram:
            total = SMOOTH_ROUNDS + SHARP_ROUNDS + len(self._sigma_columns())
            steps = chain(self._smooth(tomogram), self._sharpen(tomogram), self._finish(tomogram))
            for done, _ in enumerate(steps, 1):
                yield min(done / total, 1.0)

    def _smooth(self, tomogram: Tomogram) -> Iterator[None]:
        for done in range(SMOOTH_ROUNDS):
            if done == SMOOTH_ROUNDS // 2:
                self._pick_again(tomogram)
            if done == SMOOTH_ROUNDS - 2:
                tomogram.hold_delay()
            tomogram.solve()
            tomogram.learn_noise()
            tomogram.update_covariance()
            tomogram.solve()
            tomogram.learn_prior(self.choices.smoothing_m)
            yield

    def _sharpen(self, tomogram: Tomogram) -> Iterator[None]:
        """Let edges form, and keep them only if they explain the picks with less: fewer values, for no more misfit."""
        tomogram.update_covariance()
        tomogram.solve()
        if not self.choices.sharpen or tomogram.resolved() < LEAST_RESOLVED:
            return
        smooth, smooth_cost = (tomogram.prior, tomogram.unknowns, tomogram.trust), tomogram.cost()
        typical = float(np.median(tomogram.gradients()))
        for done in range(SHARP_ROUNDS):
            if done:
                tomogram.learn_prior(self.choices.smoothing_m)
            tomogram.relax_edges(typical)
            tomogram.update_covariance()
            tomogram.solve()
            tomogram.distrust_outliers(firmly=True)
            yield
        if tomogram.cost() > smooth_cost:
            tomogram.prior, tomogram.unknowns, tomogram.trust = smooth

    def _finish(self, tomogram: Tomogram) -> Iterator[None]:
        tomogram.times = _near_the_map(tomogram.times, tomogram.predicted_s, tomogram.scatter)
        tomogram.update_covariance()
        tomogram.solve()
        self.smoothing_m = tomogram.smoothing_m
        variances, columns = [], self._sigma_columns()
        for covariance in tomogram.covariances(columns):
            variances.append(slowness_variance(tomogram.system, covariance))
            yield
        blend = [np.interp(self.frequencies_hz, self.frequencies_hz[columns], one) for one in np.eye(len(columns))]
        self._variance = np.array(variances).T @ blend

    def _sigma_columns(self) -> Array:
        """The frequencies at which sigma is computed. Closer ones have nearly the same picks, and are interpolated."""
        mapped = np.flatnonzero(self._is_mapped)
        steps = np.floor(np.log(self.frequencies_hz[mapped]) / SIGMA_STEP)
        return np.union1d(mapped[np.unique(steps, return_index=True)[1]], mapped[-1:])

    def maps(self) -> Maps:
        assert self.tomogram
        return draw(self.tomogram, self._variance, self.layout.spacing_m)

    def travel_times(self, key: str, whole: Shot | None = None) -> TravelTimes:
        """A shot's picks, less the delays of their source and their geophones, a trigger error among them.

        If the shot was thinned for the map, pass it `whole`: all its traces are then picked, guided by the map.
        """
        tomogram, shot = self.tomogram, whole or self.shots[key]
        assert tomogram
        paths = self._paths_of(shot)
        delay_s, delay_sigma_s = tomogram.statics(paths)
        if len(shot.receivers) == len(self.shots[key].receivers):
            times = tomogram.times[self.rows[key]]
        else:
            travel_s = tomogram.travel_s(paths)
            times = self._pick_by_map(shot, tomogram, travel_s + delay_s)
            times = _near_the_map(times, travel_s + delay_s, tomogram.scatter)
            times = times.rejecting(~self._is_mapped, Status.WEAK)
        time_s = times.time_s - delay_s
        times = times.rejecting(time_s <= 0, Status.TOO_NEAR)
        sigma_s = np.sqrt(times.sigma_s(tomogram.scatter) ** 2 + delay_sigma_s**2 + (FILTER_BIAS * time_s) ** 2)
        drawn_s = np.where(times.status == Status.NO_PEAK.value, np.nan, times.time_s + shot.arrivals.origin_s)
        time_s, sigma_s = (np.where(times.accepted, v, np.nan).astype(np.float32) for v in (time_s, sigma_s))
        return TravelTimes(drawn_s, time_s, sigma_s, times.status)

    def _paths_of(self, shot: Shot) -> Paths:
        receivers = self.layout.to_local(shot.receivers)
        return Paths(np.tile(self.layout.to_local(shot.source), (len(receivers), 1)), receivers)

    def _first_picks(self) -> GroupTimes:
        times = GroupTimes.joined([self._pick_by_ridge(key) for key in self.shots])
        if self.choices.choose_band:
            count = len(self.shots)
            whole_site = self._envelope_stack(np.arange(count), np.full(count, 1 / count))
            self.columns = usable_band(times, self.paths.lengths_m, *whole_site, self.layout.spacing_m)
            times = times[:, self.columns]
        return times

    def _envelope_stack(self, shots: Array, shares: Array) -> tuple[Array, Array, Array]:
        """The weighted mean of these shots' stacks and strengths, and its ridge."""
        stack, strength = np.zeros(self._arrivals[0].stack.shape, np.float32), np.zeros(len(LADDER_HZ))
        for shot, share in zip(shots, shares.astype(np.float32), strict=True):
            stack += share * self._arrivals[shot].stack
            strength += share * self._arrivals[shot].strength
        return stack, strength, follow_ridge(stack, strength, self.choices.slowest, self.choices.fastest)

    def _pick_by_ridge(self, key: str) -> GroupTimes:
        shot = self.shots[key]
        ridge = self._envelope_stack(*neighbourhood(self._centres, shot.centre, float(np.median(shot.offsets_m))))[2]
        slowness = on_frequencies(ridge, self.frequencies_hz).astype(np.float32)
        return self._pick(shot, Expectation(shot.offsets_m[:, None] * slowness, slowness, WIDE_GATE))

    def _pick_by_map(self, shot: Shot, tomogram: Tomogram, predicted_s: Array) -> GroupTimes:
        slowness = (predicted_s - np.maximum(tomogram.delay_s, 0)) / np.maximum(shot.offsets_m, 0.01)[:, None]
        slowness = np.clip(slowness, tomogram.slowness_s_m / MOST_CONTRAST, tomogram.slowness_s_m * MOST_CONTRAST)
        return self._pick(shot, Expectation(predicted_s, slowness, NARROW_GATE))

    def _pick_again(self, tomogram: Tomogram) -> None:
        predicted_s = tomogram.predicted_s
        parts = [self._pick_by_map(shot, tomogram, predicted_s[self.rows[key]]) for key, shot in self.shots.items()]
        times = _without_sparse_frequencies(GroupTimes.joined(parts), self.paths.lengths_m)
        if times.accepted.any():
            tomogram.times = times

    def _pick(self, shot: Shot, expected: Expectation) -> GroupTimes:
        pause_point()
        return pick(shot.arrivals, self.columns, shot.offsets_m, shot.receivers, expected)

    def _start(self, times: GroupTimes) -> None:
        times = _without_sparse_frequencies(times, self.paths.lengths_m)
        if not times.accepted.any():
            return
        cell_m = self.choices.cell_m
        most = MOST_CELLS_ON_REQUEST if cell_m else MOST_CELLS_ON_A_LINE if self.layout.is_line else MOST_CELLS
        grid = fitting_grid(self.paths, cell_m or round_size(self.layout.spacing_m / 2), self.layout.is_line, most)
        cycles = np.maximum(times.time_s * self.frequencies_hz, 1)
        wavelength_m = float(np.median((self.paths.lengths_m[:, None] / cycles)[times.accepted]))
        system = System(grid, self.paths, wavelength_m if self.choices.sharpen else 0.0)
        exact = all(shot.time_zero_is_exact for shot in self.shots.values())
        self.tomogram = Tomogram(system, times, self.frequencies_hz, exact)


def warm_up() -> None:
    """Compile every kernel, on a pulse that slows down along a short line, so that there is something to solve."""
    offsets_m, times_s = np.arange(10.0, 34.0, 2.0), np.arange(0, 0.5, 0.002)
    lag_s = times_s - offsets_m[:, None] / (220 - offsets_m[:, None])
    gather = Gather(np.exp(-((lag_s / 0.02) ** 2)) * np.cos(200 * lag_s), 0.002, 0.0, Geometry.line(0.0, offsets_m))
    shot = Shot(gather.geometry.source, gather.geometry.receivers, measure_arrivals(gather, [30.0, 35.0]))
    SurveyMap({"": shot}, Choices(choose_band=False)).follow(None)


def _solve_quickly(tomogram: Tomogram) -> None:
    products = 2 * tomogram.system.matrix.nnz * len(tomogram.frequencies_hz)
    tomogram.solve(QUICK_TOLERANCE, int(np.clip(QUICK_PRODUCTS / products, 3, 60)))


def _near_the_map(times: GroupTimes, predicted_s: Array, scatter: Array) -> GroupTimes:
    allowed_s = np.maximum(REJECT_SIGMAS * times.sigma_s(scatter), REJECT_SHARE * times.time_s)
    return times.rejecting(np.abs(times.time_s - predicted_s) > allowed_s, Status.OUTSIDE_GATE)


def _without_sparse_frequencies(times: GroupTimes, lengths_m: Array) -> GroupTimes:
    status = times.status[np.argsort(lengths_m, kind="stable")]
    accepted = np.cumsum(status == Status.ACCEPTED.value, axis=0)
    tried = np.cumsum((status != Status.TOO_NEAR.value) & (status != Status.RECORD_ENDS.value), axis=0)
    has_wave = (accepted >= LEAST_PICKS) & (accepted >= LEAST_PICKED_SHARE * tried)
    return times.rejecting(has_wave.sum(axis=0) == 0, Status.WEAK)


def _distinct(points: Array) -> Array:
    """One of the points at each (x, y): faster than `np.unique` along an axis."""
    distinct: Array = points[np.unique(points[:, 0] + 1j * points[:, 1], return_index=True)[1]]
    return distinct
