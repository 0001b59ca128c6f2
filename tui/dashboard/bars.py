"""The rows above and below every page: its neighbours, the state of the recorder, and the keys."""

from functools import partial
from typing import TYPE_CHECKING, cast

from textual.binding import Binding

from ...stream.messages.health import Problem, Progress
from ...stream.messages.inputs import SurveyInfo
from .call import alarm_for, call_for
from .drawing.canvas import Canvas, width_of
from .drawing.look import Mood
from .keys import active_keys, grouped, name_of
from .picture import Picture
from .scene import Scene, Standing

if TYPE_CHECKING:
    from .app import Dashboard

_STANDINGS: dict[Standing, tuple[str, Mood]] = {
    "opening": ("OPENING", "wait"),
    "recording": ("● RECORDING", "good"),
    "finished": ("NOT RECORDING", "wait"),
    "stale": ("STALE VIEW", "warn"),
    "stopped": ("RECORDER STOPPED", "bad"),
}


class Bar(Picture):
    DEFAULT_CSS = "Bar { height: 1; }"

    @property
    def dashboard(self) -> "Dashboard":
        return cast("Dashboard", self.app)


class PageBar(Bar):
    def paint(self, canvas: Canvas) -> None:
        look, pages = canvas.look, self.dashboard.PAGES
        canvas.fill(look.panel)
        labels = [f"{(index + 1) % 10} {page.NAME}" if index < 10 else page.NAME for index, page in enumerate(pages)]
        margin = " " if sum(len(label) + 2 for label in labels) <= canvas.width else ""
        column = 0 if margin else 1
        for page, label in zip(pages, labels, strict=True):
            shown = isinstance(self.dashboard.page, page)
            ink, paper = (look.paper, look.ink) if shown else (look.ink, None)
            end = canvas.write(column, 0, margin + label + margin, ink, paper, bold=shown)
            if label[0].isdigit() and not shown:
                canvas.write(column + len(margin), 0, label[0], look.inks["move"], bold=True)
            canvas.part(column, width=end - column).button(partial(self.dashboard.show, page.NAME))
            column = end + (not margin)
        if (info := self.dashboard.results.header(SurveyInfo)) and canvas.width - column > 12:
            canvas.part(column + 2, width=canvas.width - column - 3).write_right(0, info.name, bold=True)


class StatusBar(Bar):
    """Takes the colour of an alarm across its whole width. Away from the first page, it repeats the call."""

    def paint(self, canvas: Canvas) -> None:
        scene = self.dashboard.scene()
        label, mood = _STANDINGS[scene.standing]
        alarm = alarm_for(scene)
        if scene.standing == "stale":
            label += f" {self.dashboard.link.silent_s:.0f} s"
        canvas.fill(canvas.look.fills[alarm.mood] if alarm else canvas.look.panel)
        column = canvas.badge(0, 0, label, alarm.mood if alarm else mood) + 1
        if alarm and not self.dashboard.said:
            canvas.write(column, 0, alarm.small_print, bold=True)
        elif said := self.dashboard.said:
            canvas.write(column, 0, said, bold=True)
        else:
            tail = self._tail(scene)
            canvas.part(width=canvas.width - 1).write_right(0, tail)
            self._draw_news(canvas.part(column, width=canvas.width - column - width_of(tail) - 2), scene)
        canvas.button(partial(self.dashboard.show, "Health"))

    def _draw_news(self, canvas: Canvas, scene: Scene) -> None:
        column = 0
        if scene.standing == "recording" and self.dashboard.page.NAME != "Now":
            call = self.dashboard.announced or call_for(self.dashboard.scene(newest=True))
            column = canvas.badge(0, 0, f"{call.headline} {call.detail}".strip(), call.mood) + 1
        problems = sorted(scene.results.headers(Problem).values(), key=lambda problem: (problem.level, problem.key))
        if problems:
            canvas.badge(column, 0, problems[0].text, "bad" if problems[0].level == "error" else "warn")
        elif self.dashboard.is_computing:
            steps = scene.results.headers(Progress).values()
            doing = [f"{step.text} {100 * step.done // max(step.total, 1)} %" for step in steps]
            canvas.write(column, 0, doing[-1] if doing else "Computing…")

    def _tail(self, scene: Scene) -> str:
        muted = "" if self.dashboard.preferences.sound else "sound off  "
        if scene.blow is None:
            return muted.strip()
        held = "HELD " if scene.selection.blow is not None else ""
        return f"{muted}{held}record {scene.blows.index(scene.blow) + 1} of {len(scene.blows)}"


class KeyBar(Bar):
    """As many of the keys as fit, the most needed first. Each is a button too."""

    def paint(self, canvas: Canvas) -> None:
        own, common = active_keys(self.screen)
        shown = grouped((binding for binding in (*own, *common) if binding.show), lambda binding: binding.description)
        last = [label for label in ("help", "quit") if label in shown]
        added = [label for label, group in shown.items() if group[0].key in self.dashboard.added_keys]
        first = [label for label in (*added, *self.dashboard.page.FIRST_KEYS) if label in shown]
        order = sorted(dict.fromkeys([*first, *shown]), key=lambda label: label in ("sound", "theme"))
        room, fitting = canvas.width + 1, set()
        for label in dict.fromkeys([*last, *order]):
            if _width(label, shown[label]) <= room - 1:
                room -= _width(label, shown[label])
                fitting.add(label)
        column = 1
        for label in (label for label in order if label in fitting and label not in last):
            column = self._draw_keys(canvas, column, label, shown[label])
        column += room - 1
        for label in last:
            column = self._draw_keys(canvas, column, label, shown[label])

    def _draw_keys(self, canvas: Canvas, column: int, label: str, group: list[Binding]) -> int:
        look = canvas.look
        for binding in group:
            name = name_of(binding.key)
            last = binding is group[-1]
            press = partial(self.dashboard.call_later, self.dashboard.press, binding.key)
            canvas.part(column, width=len(name) + last * (1 + len(label))).button(press)
            column = canvas.write(column, 0, name, look.paper, look.ink, bold=True)
        return canvas.write(column + 1, 0, label) + 2


def _width(label: str, group: list[Binding]) -> int:
    return sum(len(name_of(binding.key)) for binding in group) + len(label) + 3
