"""The imaging that all three methods share: velocity analysis, stack, depth conversion and migration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from . import velocities
from .midpoints import Midpoints, RunningStack, correct_moveout
from .migration import migrate
from .mutes import Cone
from .recipe import Recipe
from .semblance import Panel, Pick, blend, corroborated, pick_reflections, scan, trial_velocities
from .traces import Traces
from .velocities import Edit

# Velocities are analysed every few geophone spacings, on all the midpoints between: one midpoint has too few offsets.
PANEL_STATIONS = 4
MAX_PANELS = 40
# Neighbouring panels join in with Gaussian weights of this width, in panels.
PANEL_BLEND = 1.5
MAX_DEPTHS = 600
CLEAR_SEMBLANCE = 0.4
# Even a shear reflection under a stiff crust travels at more than this share of the surface waves' speed.
SLOWEST_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class VelocityAnalysis:
    """`semblance` is (panels, times, trial velocities); `picks` has a list for each panel, perhaps empty."""

    panel_m: Array
    trial_velocities: Array
    semblance: Array
    picks: list[list[Pick]]

    @property
    def has_picks(self) -> bool:
        return any(self.picks)

    def is_doubtful(self, surface_waves: Cone) -> bool:
        """Whether most panels lack a pick that is clear and fast enough, and the operator has set none."""
        slowest = SLOWEST_SHARE * np.sqrt(surface_waves.slow * surface_waves.fast)
        clear = [any(p.semblance >= CLEAR_SEMBLANCE and p.velocity >= slowest for p in some) for some in self.picks]
        return 2 * sum(clear) < len(clear) and not any(np.isnan(p.semblance) for some in self.picks for p in some)

    def edited(self, edits: Sequence[Edit], period_s: float) -> "VelocityAnalysis":
        """After the operator's edits, oldest first."""
        picks = list(self.picks)
        for edit in edits:
            everywhere = range(len(picks))
            for panel in everywhere if edit.along_m is None else [int(np.abs(self.panel_m - edit.along_m).argmin())]:
                picks[panel] = velocities.edited(picks[panel], edit, period_s)
        return VelocityAnalysis(self.panel_m, self.trial_velocities, self.semblance, picks)

    def rms_field(self, along_m: Array, times_s: Array) -> Array:
        return velocities.rms_field(self.panel_m, self.picks, along_m, times_s)


@dataclass(frozen=True, eq=False)
class DepthImages:
    """`interval_velocity` is (times, midpoints); the others are (depths, midpoints)."""

    interval_velocity: Array
    depths_m: Array
    depth_velocity: Array
    depth_stack: Array
    migrated: Array


def analyse_velocities(traces: Traces, midpoints: Midpoints, recipe: Recipe) -> VelocityAnalysis:
    """Semblance and automatic picks along the line, from traces that are muted and gained."""
    width = max(round(PANEL_STATIONS * recipe.spacing_m / midpoints.step_m), -(-midpoints.count // MAX_PANELS))
    panel_of = midpoints.bins(traces.midpoint_m) // width
    used, fold = np.unique(panel_of, return_counts=True)
    trial = trial_velocities(recipe)
    own = [scan(traces.select(panel_of == panel), trial, recipe) for panel in used]
    panels = [_with_neighbours(own, fold, (used - panel) / PANEL_BLEND) for panel in used]
    period_s = recipe.sampling.period_s
    picks = corroborated([pick_reflections(panel, trial, traces.dt_s, period_s) for panel in panels], period_s)
    panel_m = midpoints.first_m + midpoints.step_m * np.minimum((used + 0.5) * width - 0.5, midpoints.count - 1)
    return VelocityAnalysis(panel_m, trial, np.array([panel.semblance for panel in panels], np.float32), picks)


def one_velocity_function(traces: Traces, recipe: Recipe) -> tuple[Array, bool]:
    """RMS velocities from all the traces at once, and whether they were picked or are the first arrivals' speed."""
    trial = trial_velocities(recipe)
    picks = pick_reflections(scan(traces, trial, recipe), trial, traces.dt_s, recipe.sampling.period_s)
    if not picks:
        return np.full(len(traces.times_s), recipe.first_speed), False
    return velocities.rms_function(picks, traces.times_s), True


def stack_section(traces: Traces, rms_velocity: Array, midpoints: Midpoints, stretch: float) -> Array:
    """(times, midpoints): moveout corrected with each midpoint's own velocities, and stacked."""
    stack = RunningStack(midpoints, len(rms_velocity))
    for chunk in traces.chunks():
        stack.add(correct_moveout(chunk, rms_velocity.T[midpoints.bins(chunk.midpoint_m)], stretch))
    return stack.section()


def depth_images(
    traces: Traces, section: Array, rms_velocity: Array, midpoints: Midpoints, recipe: Recipe
) -> DepthImages:
    """Dix velocities, the section converted to depth with them, and the traces migrated."""
    interval = velocities.dix(rms_velocity, traces.times_s)
    # Picks differ from panel to panel by more than the ground does: depths come from the smoothed field.
    panel_columns = PANEL_STATIONS * recipe.spacing_m / midpoints.step_m
    smooth = velocities.smoothed(interval, recipe.sampling.period_s / traces.dt_s / 4, panel_columns)
    depth_m = velocities.depth_of(smooth, traces.dt_s)
    depths_m = _depth_axis(float(np.median(depth_m[-1])), float(np.quantile(smooth, 0.1)) * traces.dt_s / 2)
    model = velocities.to_depth(smooth, depth_m, depths_m)
    return DepthImages(
        interval,
        depths_m,
        velocities.to_depth(interval, depth_m, depths_m),
        velocities.section_to_depth(section, depth_m, depths_m),
        migrate(traces, model, depths_m, midpoints),
    )


def _with_neighbours(panels: Sequence[Panel], fold: Array, apart: Array) -> Panel:
    near = np.flatnonzero(np.abs(apart) <= 2)
    return blend([panels[index] for index in near.tolist()], (fold * np.exp(-(apart**2) / 2))[near].tolist())


def _depth_axis(deepest_m: float, step_m: float) -> Array:
    """Regular depths at a round step no coarser than `step_m`, as many as `MAX_DEPTHS` allows."""
    decade = 10.0 ** np.floor(np.log10(step_m))
    step_m = max(round_step for round_step in decade * np.array([1, 2, 2.5, 4, 5, 8]) if round_step <= step_m * 1.001)
    depths_m: Array = step_m * np.arange(np.clip(int(deepest_m / step_m) + 1, 2, MAX_DEPTHS))
    return depths_m
