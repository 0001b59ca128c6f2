"""Brings what a report shows up to date, without starting long work that nobody asked for."""

from collections.abc import Iterable

from ...analysis.errors import GroundrollError
from ...stream.client import ShowProgress, Survey
from ...stream.inversion.basis import basis_of
from ...stream.message import Header
from ...stream.messages.dispersion import TwoStationCurves
from ...stream.messages.reflection import ReflectionSection
from ...stream.messages.vs import QuickVs, VsCheckerboard, VsComparison, VsFit, VsModel
from ...stream.reflection import inputs
from ...stream.results import Results
from ...stream.stages.phase_sections import MeasureTwoStationCurves

INVERSIONS: tuple[type[Header], ...] = VsModel, VsFit
# Tests of the inversion. They are shown if they were run, and never started from here.
TESTS: tuple[type[Header], ...] = VsComparison, VsCheckerboard
# What is made only on request: its name, and the command that asks for it.
ON_REQUEST: dict[type[Header], tuple[str, str]] = {
    VsModel: ("inversion", "invert"),
    VsFit: ("inversion", "invert"),
    VsComparison: ("comparison of methods", "invert --compare"),
    VsCheckerboard: ("checkerboard test", "invert --checkerboard"),
    TwoStationCurves: ("two-station analysis", "report --full"),
    ReflectionSection: ("reflection imaging", "reflect"),
}


def bring_up_to_date(
    survey: Survey, kinds: Iterable[type[Header]], full: bool, progress: ShowProgress | None = None
) -> list[str]:
    """Refresh these results; those made only on request if `full`. Returns what failed, in words."""
    wanted = [kind for kind in dict.fromkeys(kinds) if kind not in TESTS and (full or kind not in ON_REQUEST)]
    later = [kind for kind in wanted if kind in (*ON_REQUEST, QuickVs)]
    failures = _refresh(survey, [kind for kind in wanted if kind not in later], progress)
    if ReflectionSection in later and inputs.obstacle(survey):
        later.remove(ReflectionSection)
    if QuickVs in later and survey.header(VsModel) and not full:
        later.remove(QuickVs)
    return list(dict.fromkeys(failures + _refresh(survey, later, progress)))


def outdated(results: Results) -> dict[type[Header], str]:
    """A warning for each stored result that later records, decisions or settings have overtaken."""
    bases = dict.fromkeys(INVERSIONS + TESTS, basis_of(results))
    bases[VsCheckerboard] = basis_of(results, any_method=True)
    stale = [kind for kind, basis in bases.items() if (stored := results.header(kind)) and stored.basis != basis]
    if results.header(TwoStationCurves) and not MeasureTwoStationCurves.is_current(results):
        stale.append(TwoStationCurves)
    if results.headers(ReflectionSection) and inputs.stale_methods(results):
        stale.append(ReflectionSection)
    warning = "Out of date: the survey has changed since the {}. Run `groundroll {}`."
    return {kind: warning.format(*ON_REQUEST[kind]) for kind in stale}


def _refresh(survey: Survey, kinds: list[type[Header]], progress: ShowProgress | None) -> list[str]:
    """Every stage runs even if another fails, so one request serves."""
    try:
        survey.refresh(*kinds, progress=progress)
    except GroundrollError as error:
        return [" ".join(str(error).split())]
    return []
