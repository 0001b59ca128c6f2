"""One profile from one curve."""

from .curves import CurveSet
from .options import Options
from .prediction import Predictor
from .profiles import Profiles, appraise, depth_axis
from .reference import Reference, find_references
from .space import Space
from .work import Work


def invert_curve(curve: CurveSet, options: Options) -> Work[Profiles]:
    """Phase or group velocities of any modes, with no starting model."""
    space = Space.of(curve, options)
    (reference,) = yield from find_references([curve], space, options)
    best, members = reference.space.model(reference.best[None]), reference.space.model(reference.members[:, None])
    depth_m = depth_axis(curve.reach_m[0])
    part = appraise(best, [members], depth_m, curve.reach_m, options.spread_limit, space.is_fine)
    part["predicted"], part["mode"] = Predictor(curve, reference.free_modes).of_models(best, curve.velocity)
    sample = f"Sigma from {len(reference.members)} models that fit."
    return Profiles.of(part, curve.places, depth_m, curve).noting(*described(space, [reference]), sample)


def described(space: Space, references: list[Reference]) -> list[str]:
    """The layers, and whether mode numbers were overruled, in words."""
    whose = (
        f"{len(space) - 1} layers, the first {space.thickness_m[0]:.2g} m thick," if space.is_fine else "Your layers"
    )
    words = [f"{whose} over a half-space at about {space.edges_m[-2]:.3g} m."]
    if any(reference.free_modes for reference in references):
        words.append(
            "The picks pass from mode to mode, as over a soft buried layer: each was fitted to the nearest strong mode."
        )
    return words
