"""What the reflection results depend on, read from headers alone."""

import msgspec

from ..message import fingerprint
from ..messages.gathers import Stacked
from ..messages.inputs import Decided
from ..messages.reflection import METHOD_TITLES, DropVelocity, PickVelocity, ReflectionSection, VelocityEdit
from ..results import Results
from ..settings.reflection import Method

DENSITY_TABLE = "reflection.density"


def timed_stacks(results: Results) -> dict[str, Stacked]:
    """The stacks whose time zero is the source's, in order along the line."""
    stacks = sorted(results.headers(Stacked).values(), key=lambda stack: (stack.source, stack.key))
    return {stack.key: stack for stack in stacks if stack.time_zero_is_exact}


def obstacle(results: Results) -> str:
    """Why this survey can have no section; empty if it can."""
    layout = results.layout()
    if layout is None or not results.headers(Stacked):
        return "No source point has a usable blow yet."
    if not layout.is_line:
        return "Reflection sections need sources and geophones along one line, and this layout is areal."
    if not timed_stacks(results):
        return "Reflection sections need the true time of each blow, which these records do not have."
    return ""


def settings_basis(results: Results) -> str:
    """The settings that shape the traces. Which section is exported does not."""
    settings = results.settings
    return fingerprint(settings.wave, msgspec.structs.replace(settings.reflection, method="conventional", density=None))


def stacks_basis(stacks: dict[str, Stacked]) -> str:
    return fingerprint([(key, stack.basis) for key, stack in stacks.items()])


def velocity_edits(results: Results, method: Method) -> list[VelocityEdit]:
    """The standing edits of one method's velocities, oldest first."""
    kinds: dict[str, type[VelocityEdit]] = {kind.kind: kind for kind in (PickVelocity, DropVelocity)}
    standing = sorted(results.headers(Decided).values(), key=lambda decided: decided.number)
    edits = [msgspec.convert(decided.fields, kinds[decided.kind]) for decided in standing if decided.kind in kinds]
    return [edit for edit in edits if edit.method in (None, method)]


def section_basis(results: Results, method: Method) -> str:
    """Other methods lean on the conventional velocities, so edits to those count for all."""
    layout = results.layout()
    return fingerprint(
        settings_basis(results),
        stacks_basis(timed_stacks(results)),
        layout and [*layout.origin.tolist(), *layout.direction.tolist(), layout.spacing_m],
        [[edit.kind, edit] for each in ("conventional", method) for edit in velocity_edits(results, each)],
        results.table(DENSITY_TABLE),
    )


def stale_methods(results: Results) -> list[Method]:
    """The methods whose stored section is missing, or is not the one that the survey would give now."""
    stored = {key: section.basis for key, section in results.headers(ReflectionSection).items()}
    return [method for method in METHOD_TITLES if stored.get(method) != section_basis(results, method)]
