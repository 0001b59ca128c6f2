"""What an inversion is computed from. Cheap to import and to call."""

from ..message import Header, fingerprint
from ..messages.dispersion import Curves, PhaseSection
from ..messages.gathers import Spread, Stacked
from ..messages.group_maps import GroupMap
from ..messages.inputs import SurveyInfo, Table
from ..messages.vs import VsModel
from ..results import Results

# Curves from files are handed over as tables under keys that begin with this.
CURVE_FILE = "inversion.curve:"
MEASURED: tuple[type[Header], ...] = Curves, PhaseSection, GroupMap, Spread
READS: tuple[type[Header], ...] = *MEASURED, SurveyInfo, Table


def basis_of(results: Results, any_method: bool = False) -> str:
    """With `any_method`, for a result that does not depend on the method chosen."""
    settings = results.settings
    chosen = {name: getattr(settings.inversion, name) for name in settings.inversion.__struct_fields__}
    measured = [sorted(results.headers(kind).items()) for kind in MEASURED]
    stacks = sorted((key, header.basis) for key, header in results.headers(Stacked).items())
    tables = sorted((key, table.basis) for key, table in results.headers(Table).items() if key.startswith("inversion."))
    chosen |= {"method": None} if any_method else {}
    return fingerprint(measured, stacks, tables, chosen, settings.dispersion, settings.wave)


def model_is_current(results: Results) -> bool:
    """Whether there is a full inversion, made from the curves and settings as they now stand."""
    stored = results.header(VsModel)
    return stored is not None and stored.basis == basis_of(results)
