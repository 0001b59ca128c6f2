"""Surface-wave modes of flat layers."""

from .gradients import GradedModel
from .model import LayeredModel, poisson_ratio, vp_over_vs
from .solver import ModeSolution, group_velocity, modes_at, phase_at, phase_velocity, solve_at, solve_modes

__all__ = [
    "GradedModel",
    "LayeredModel",
    "ModeSolution",
    "group_velocity",
    "modes_at",
    "phase_at",
    "phase_velocity",
    "poisson_ratio",
    "solve_at",
    "solve_modes",
    "vp_over_vs",
]
