"""Brings what a report shows up to date, without starting long work that nobody asked for."""

from collections.abc import Iterable

from ...analysis.errors import GroundrollError
from ...stream.client import ShowProgress, Survey
from ...stream.message import Header
from ...stream.messages.reflection import ReflectionSection
from ...stream.messages.vs import QuickVs, VsModel
from ...stream.reflection import inputs
from ...stream.results import Results
from .catalogue import ON_REQUEST


def bring_up_to_date(
    survey: Survey, kinds: Iterable[type[Header]], full: bool, progress: ShowProgress | None = None
) -> list[str]:
    """Refresh these results, and with `full` those made only on request too. Returns what failed, in words."""
    wanted = list(dict.fromkeys(kinds))
    failures = _refresh(survey, [kind for kind in wanted if kind not in (*ON_REQUEST, QuickVs)], progress)
    slow = [kind for kind in wanted if full and kind in ON_REQUEST]
    if inputs.obstacle(survey) and ReflectionSection in slow:
        slow.remove(ReflectionSection)
    if QuickVs in wanted and (full or not survey.header(VsModel)):
        slow.append(VsModel if full else QuickVs)
    return list(dict.fromkeys(failures + _refresh(survey, slow, progress)))


def outdated(results: Results) -> dict[type[Header], str]:
    """A warning for each stored result that later records, decisions or settings have overtaken."""
    stale: dict[type[Header], str] = {}
    if results.headers(ReflectionSection) and inputs.stale_methods(results):
        stale[ReflectionSection] = "reflection sections"
    return {
        kind: f"Out of date: the survey has changed since the {what} were made. Run `groundroll {ON_REQUEST[kind]}`."
        for kind, what in stale.items()
    }


def _refresh(survey: Survey, kinds: list[type[Header]], progress: ShowProgress | None) -> list[str]:
    """Every stage runs even if another fails, so one request serves."""
    try:
        survey.refresh(*kinds, progress=progress)
    except GroundrollError as error:
        return str(error).splitlines()
    return []
