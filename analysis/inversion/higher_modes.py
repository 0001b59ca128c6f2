"""Whether higher modes may be believed. A ridge with the wrong number, or a leaking one, spoils a whole model."""

from dataclasses import replace

import numpy as np

from .curves import CurveSet
from .options import Options
from .prediction import Predictor
from .reference import Reference, find_references
from .space import Space
from .work import Work

# Higher modes are left out where fitting them costs the fundamental more than this in chi-square.
CONFLICT = 8.0


def believable(curves: CurveSet, options: Options) -> Work[tuple[CurveSet, tuple[str, ...]]]:
    """The curves, without their higher modes if those contradict the fundamental; and a remark if they were dropped."""
    lowest = curves.at_points(curves.mode == 0).usable()
    if options.higher_modes or not curves.mode.any() or not len(lowest):
        return curves, ()
    if options.higher_modes is False:
        return lowest, ()
    both = curves.typical(least_share=0.1)
    alone, brief = both.at_points(both.mode == 0), replace(options, quick=True)
    references = yield from find_references([alone, both], Space.of(both, options), brief)
    if _chi_square(alone, references[1]) - _chi_square(alone, references[0]) <= CONFLICT:
        return curves, ()
    return lowest, ("Higher modes were left out: no model fits both them and the fundamental. Check their numbers.",)


def _chi_square(curve: CurveSet, reference: Reference) -> float:
    model = reference.space.model(reference.best[None])
    predicted = Predictor(curve, reference.free_modes).of_models(model, curve.velocity)[0]
    return float(np.sum(curve.share * curve.residuals(predicted) ** 2))
