"""Puts the report together: one HTML page that needs no other file and runs no script."""

import base64
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from importlib import resources
from importlib.metadata import version

import jinja2

from ...stream.messages.dispersion import DepthReached, PhaseSection, TwoStationCurves, Windows
from ...stream.messages.group_maps import GroupMap
from ...stream.messages.health import Progress
from ...stream.messages.inputs import SurveyInfo
from ...stream.messages.reflection import METHOD_TITLES, USEFUL_FOLD, BruteStack, ReflectionSection
from ...stream.messages.vs import QuickVs, VsModel, newest_model
from ...stream.results import Results
from ..missing import Gap, some_of, still_missing
from ..summary import outcomes
from ..text import plain
from . import tables
from .catalogue import CHARTS, Chart, Choice
from .freshness import outdated
from .render import render
from .tables import Table

# Sharp on paper, and a few megabytes for a whole report.
DPI = 170


@dataclass(frozen=True)
class Picture:
    """`png` is in base 64; without it, `failure` says why the figure could not be drawn."""

    chart: Chart
    png: str = ""
    failure: str = ""


@dataclass
class Chapter:
    name: str
    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: Sequence[Table] = ()
    warnings: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)


def build_report(
    results: Results, failures: Sequence[str] = (), progress: Callable[[Progress], None] | None = None
) -> str:
    """The page, from the results as they stand. `failures` are what went wrong in bringing them up to date."""
    chapters = {chapter.name: chapter for chapter in _chapters(results)}
    stale = outdated(results)
    for done, chart in enumerate(CHARTS):
        if progress:
            progress(Progress(text="Drawing the figures", done=done, total=len(CHARTS)))
        if _is_worth_showing(chart, results) and (picture := _picture(chart, results)):
            chapter = chapters[chart.chapter]
            chapter.pictures.append(picture)
            chapter.warnings += [
                stale[kind] for kind in chart.needs if stale.get(kind) not in (None, *chapter.warnings)
            ]
    return _template().render(
        name=(results.header(SurveyInfo) or SurveyInfo()).name or "Survey",
        version=version("groundroll"),
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        gaps=_gaps(results, failures),
        facts=tables.facts(results) + list(_findings(results, VsModel in stale)),
        chapters=[chapter for chapter in chapters.values() if _has_content(chapter)],
    )


def _chapters(results: Results) -> Iterator[Chapter]:
    quality = tables.unused_records(results), tables.channel_faults(results)
    yield Chapter("survey", "Layout and quality", tables=quality)
    group_map = results.header(GroupMap)
    yield Chapter("maps", "Coverage and group velocity", [group_map.summary()] if group_map else [])
    yield Chapter("dispersion", "Dispersion", list(_about_dispersion(results)))
    yield Chapter("vs", "Shear-wave velocity", list(_about_vs(results)))
    yield Chapter("reflection", "Reflections", list(_about_reflections(results)), [tables.reflectors(results)])
    log = tables.observers_log(results), tables.source_points(results), tables.decisions(results)
    yield Chapter("log", "Observer's log", tables=log)
    defaults = [
        f"Groundroll {version('groundroll')}. Bands, grids, windows and smoothing that are not given here were chosen "
        "from the data, and are stated with each result.",
        f"Defaults in force: {tables.default_settings(results)}.",
    ]
    yield Chapter("settings", "Settings and version", defaults, [tables.changed_settings(results)])


def _about_dispersion(results: Results) -> Iterator[str]:
    if depth := results.header(DepthReached):
        yield depth.text
    layout = results.layout()
    section = results.header(PhaseSection) if layout and layout.is_line else None
    yield from (one.note for one in (results.header(Windows), section, results.header(TwoStationCurves)) if one)


def _about_vs(results: Results) -> Iterator[str]:
    if not (model := newest_model(results)):
        yield from (quick.note for quick in [results.header(QuickVs)] if quick)
        return
    yield model.header.summary()
    if model.header.vs30:
        yield f"{model.header.vs30.summary()}."
    if model.header.choices:
        yield f"Chosen from the data: {'; '.join(choice.rstrip('.') for choice in model.header.choices)}."
    if isinstance(model.header, QuickVs):
        yield "This is the quick model made in the field. Run `groundroll invert` for the full one and its residuals."


def _about_reflections(results: Results) -> Iterator[str]:
    sections, brute = results.headers(ReflectionSection), results.header(BruteStack)
    for section in (sections[method] for method in METHOD_TITLES if method in sections):
        yield f"{section.title}: {section.recipe}{'. ' if section.recipe else ''}{section.note}"
    if not sections and brute and brute.max_fold >= USEFUL_FOLD:
        yield f"Processing: {brute.recipe}. {brute.note}"
        yield "Run `groundroll reflect` for velocity analysis, migration and the three methods side by side."


def _findings(results: Results, is_stale: bool) -> Iterator[tuple[str, str]]:
    if model := newest_model(results):
        kind = "quick model" if isinstance(model.header, QuickVs) else "full inversion"
        yield "Vs", f"to {model.header.depth_m:.1f} m deep ({kind}{', out of date' * is_stale})"
        if model.header.vs30:
            yield "Site", model.header.vs30.summary()


def _is_worth_showing(chart: Chart, results: Results) -> bool:
    """Finished sections take the brute stack's place, and most surface-wave lines have too low a fold for either."""
    if chart.chapter != "reflection":
        return True
    if results.headers(ReflectionSection):
        return chart.name != "brute-stack"
    return (results.header(BruteStack) or BruteStack()).max_fold >= USEFUL_FOLD


def _gaps(results: Results, failures: Sequence[str]) -> list[Gap]:
    gaps = still_missing(results)
    if unjudged := [key for key, (outcome, _) in outcomes(results).items() if outcome == "not judged"]:
        action = "This list may be incomplete. Make the report again; if that does not help, look at their traces."
        gaps.append(Gap(True, f"Not judged: {some_of(unjudged)}", action))
    told = " ".join(" ".join(gap.action.split()) for gap in gaps)
    return gaps + [Gap(False, "Part of the analysis failed", why) for why in failures if why not in told]


def _picture(chart: Chart, results: Results) -> Picture | None:
    """One figure that fails must not cost the crew its report."""
    try:
        png = render(chart, results, Choice(), "png", DPI)
    except Exception as error:
        if os.environ.get("GROUNDROLL_DEBUG"):
            raise
        return Picture(chart, failure=f"{type(error).__name__}: {error}")
    return Picture(chart, base64.b64encode(png).decode("ascii")) if png else None


def _has_content(chapter: Chapter) -> bool:
    return bool(chapter.pictures or any(chapter.paragraphs) or any(table.rows for table in chapter.tables))


def _template() -> jinja2.Template:
    files = resources.files(__package__)
    loader = jinja2.FunctionLoader(lambda name: (files / name).read_text(encoding="utf-8"))
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: plain(value) if type(value) is str else value,
    )
    return environment.get_template("report.html")
