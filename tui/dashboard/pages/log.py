"""The observer's log: records, source points and decisions."""

from datetime import datetime
from typing import ClassVar

from textual.binding import BindingType

from ....stream.messages.advice import Advice, Chore, GoBack
from ....stream.messages.dispersion import DepthReached
from ....stream.messages.gathers import Blow, Stacked
from ....stream.messages.group_maps import GroupMap, NextShot
from ....stream.messages.health import Problem
from ....stream.messages.inputs import Arrival, Decided
from ....stream.messages.verdict import Verdict
from ...missing import still_missing
from ..drawing.canvas import Canvas
from ..drawing.look import Mood
from ..drawing.table import Badge, Cell, draw_table
from ..page import Page, View, key, pair
from ..scene import Cursor, Scene
from ..words import fault_names, outcome

PAGE_ROWS = 15
_ADVICE_MOODS: dict[str, Mood] = {"done": "good", "more": "warn", "repeat": "bad"}


class LogPage(Page):
    """Every record with its verdict, every source point with its advice, every decision that stands, and what is
    still missing. The selected record is the one that the other pages show and that a, r and x act on.
    """

    NAME = "Log"
    FIRST_KEYS = ("select", "take back", "accept", "reject", "undo")
    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("up", "down", "row", "select", "Select a row"),
        *pair("pageup", "pagedown", "leap", "page", "Move many rows at once", show=False),
        key("home", "leap(-1000000)", "first", "The first row", show=False),
        key("enter", "open", "traces", "Show the record's traces"),
        key("d,delete", "take_back", "take back", "Undo the selected decision, even if it is not the last"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._decision = Cursor()

    def views(self) -> list[View]:
        return [
            View("records", self._draw_records, (Verdict,)),
            View("points", self._draw_points, (Advice, Stacked, Chore)),
            View("decisions", self._draw_decisions, (Decided,)),
            View("before you pack up", _draw_gaps, (Advice, GoBack, Chore, NextShot, DepthReached, GroupMap, Problem)),
        ]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        usable = {"open": ("records", "points"), "take_back": ("decisions",), "row": ("records", "points", "decisions")}
        return action not in usable or self.view.name in usable[action]

    def action_row(self, step: int) -> None:
        scene = self.dashboard.scene()
        if self.view.name == "decisions":
            self._decision.step(step)
        elif self.view.name == "records":
            self.dashboard.action_blow(step)
        elif points := _last_blows(scene):
            scene.select(points[min(max(_point_shown(scene, points) + step, 0), len(points) - 1)])

    def action_leap(self, step: int) -> None:
        self.action_row(PAGE_ROWS * step)

    def action_open(self) -> None:
        self.dashboard.show("Traces")

    def action_take_back(self) -> None:
        number = self._decision.value
        self.dashboard.undo(None if number is None else round(number))

    def _draw_records(self, canvas: Canvas, scene: Scene) -> None:
        if scene.blow is None:
            canvas.notice("No record yet.")
            return
        table, detail = canvas.split_rows(-3)
        headings = ("# ", "time", "record", "source", "verdict", "why", "channel faults")
        blows = scene.blows
        draw_table(
            table,
            headings,
            len(blows),
            lambda index: [str(index + 1), *_record_cells(scene, blows[index])],
            blows.index(scene.blow),
            lambda index: scene.select(blows[index]),
        )
        _draw_detail(detail, _record_in_full(scene, scene.blow))

    def _draw_points(self, canvas: Canvas, scene: Scene) -> None:
        points = _last_blows(scene)
        if not points:
            canvas.notice("No source point yet.")
            return
        table, detail = canvas.split_rows(-3)
        headings = ("source", "blows ", "S/N dB ", "band Hz", "advice", "")
        draw_table(
            table,
            headings,
            len(points),
            lambda index: _point_cells(scene, points[index]),
            _point_shown(scene, points),
            lambda index: scene.select(points[index]),
        )
        _draw_detail(detail, scene.advice.text if scene.advice else "")

    def _draw_decisions(self, canvas: Canvas, scene: Scene) -> None:
        standing = sorted(scene.results.headers(Decided).values(), key=lambda decided: decided.number)
        selected = self._decision.among([decided.number for decided in standing], usual=len(standing) - 1)
        if not standing:
            canvas.notice("No decision stands. Each one that you make is listed here, and can be taken back.")
            return
        draw_table(
            canvas,
            ("# ", "time", "decision"),
            len(standing),
            lambda index: [str(standing[index].number), _clock(standing[index].decided), standing[index].text],
            selected,
            lambda index: self._decision.go_to(standing[index].number),
        )


def _draw_gaps(canvas: Canvas, scene: Scene) -> None:
    gaps, row = still_missing(scene.results), 1
    if not gaps:
        canvas.notice("Nothing is missing.")
    for gap in gaps:
        canvas.badge(1, row, "TO DO" if gap.urgent else "NOTE ", "bad" if gap.urgent else "wait")
        text = canvas.part(9, width=min(canvas.width - 10, 110))
        row = text.paragraph(text.paragraph(row, gap.what, bold=True), gap.action) + (canvas.height > 4 * len(gaps))


def _last_blows(scene: Scene) -> list[Blow]:
    """The last record of each source point, in the order in which the points were first shot."""
    return list({blow.setup: blow for blow in scene.blows if blow.setup}.values())


def _point_shown(scene: Scene, points: list[Blow]) -> int:
    setups = [blow.setup for blow in points]
    return setups.index(scene.blow.setup) if scene.blow and scene.blow.setup in setups else len(points) - 1


def _clock(time: str) -> str:
    """The time of day in an ISO 8601 text; on this computer's clock, if it names its zone."""
    try:
        moment = datetime.fromisoformat(time)
        return f"{moment.astimezone() if moment.tzinfo else moment:%H:%M:%S}"
    except (ValueError, OverflowError, OSError):
        return ""


def _record_cells(scene: Scene, blow: Blow) -> list[Cell]:
    verdict, arrival = scene.results.header(Verdict, blow.key), scene.results.header(Arrival, blow.file)
    why = list(verdict.reasons) if verdict else []
    if verdict and verdict.late_s:
        why.append(f"{1e3 * verdict.late_s:+.1f} ms")
    if verdict and verdict.revised:
        why.append("revised")
    time = _clock(blow.acquired) or _clock(arrival.arrived if arrival else "")
    source = scene.place(blow.source) if blow.source else ""
    return [time, blow.key, source, Badge(*outcome(blow, verdict)), ", ".join(why), _faults(verdict)]


def _faults(verdict: Verdict | None) -> str:
    channels: dict[str, list[str]] = {}
    for channel, flags in sorted(verdict.flags.items()) if verdict else ():
        for flag in flags:
            channels.setdefault(fault_names([flag]), []).append(str(channel))
    return "; ".join(f"{name} {' '.join(numbers)}" for name, numbers in channels.items())


def _record_in_full(scene: Scene, blow: Blow) -> str:
    verdict = scene.verdict
    faults = f" Channels: {_faults(verdict)}." if verdict and verdict.flags else ""
    return f"{blow.key}: {(verdict.explanation or 'A good blow.') if verdict else blow.problem}{faults}"


def _point_cells(scene: Scene, blow: Blow) -> list[Cell]:
    advice = scene.results.header(Advice, blow.setup)
    if advice is None:
        return [scene.place(blow.source), "", "", "", "", ""]
    snr = "" if advice.snr_db is None else f"{advice.snr_db:.1f}"
    band = f"{advice.band_hz[0]:.0f}-{advice.band_hz[1]:.0f}" if advice.band_hz else ""
    word = f"{advice.more_blows} more" if advice.advice == "more" and advice.more_blows else advice.advice
    return [
        scene.place(blow.source),
        str(advice.blows),
        snr,
        band,
        Badge(word, _ADVICE_MOODS[advice.advice]),
        advice.text,
    ]


def _draw_detail(canvas: Canvas, text: str) -> None:
    canvas.write(0, 0, "─" * canvas.width, canvas.look.faint)
    canvas.inset(1).paragraph(1, text)
