"""Laterally constrained inversion of local curves, along a line or over an area."""

from .curves import CurveSet
from .lateral import Coupling, fit_constrained
from .local import LocalProblem, appraised, fit_apart
from .options import Options
from .profiles import Profiles
from .single import described
from .space import POISSON_ROW
from .work import Work
from .zones import find_zones


def invert_lci(curves: CurveSet, whole: CurveSet | None, options: Options) -> Work[Profiles]:
    """Vs and thicknesses start from each zone's reference, and Poisson's ratio from its wavelength-depth relation."""
    from scipy.sparse import eye_array

    zones = yield from find_zones(curves, whole, options)
    problem = LocalProblem.near(curves, zones.with_poisson(), zones.zone, options)
    held = problem.holding(POISSON_ROW)
    free = yield from fit_apart(held)
    weights = curves.picked * curves.share / free["scale"][:, None] ** 2
    coupling = Coupling(held, curves, weights, eye_array(len(curves), format="csr"))
    fit, _, why = yield from fit_constrained(coupling, free, options)
    profiles = yield from appraised(problem, fit["draws"], options)
    return profiles.noting(why, zones.described(), *described(problem.space, zones.references))
