"""How the driver, the stages and the disk are doing."""

from typing import ClassVar

import numpy as np
from textual.binding import BindingType

from ....stream.messages.health import DriverHealth, Health, Problem, Progress, StageHealth
from ....stream.messages.inputs import Arrival, SurveyInfo
from ....stream.settings_file import all_settings, changed
from ..dialogs import settings_from
from ..drawing.axes import Axis
from ..drawing.canvas import Canvas
from ..drawing.look import Mood
from ..drawing.plot import Plot
from ..drawing.table import Badge, Cell, draw_table
from ..page import Page, View, key, pair
from ..scene import Cursor, Scene, Standing
from .channels import LOUD, live_noise, usual_noise

# A stage this far behind the shots is worth a look.
LAGGING_S = 10.0
_RECORDER: dict[Standing, tuple[Mood, str]] = {
    "opening": ("wait", "The survey is being opened."),
    "recording": ("good", "Recording."),
    "finished": ("wait", "Not running: the survey is only being viewed."),
    "stale": ("warn", "Does not answer. What is shown may be out of date."),
    "stopped": ("bad", "Has stopped. Stored records are safe."),
}
_STAGE_MOODS: dict[str, Mood] = {"starting": "wait", "idle": "good", "busy": "move", "failed": "bad"}


class HealthPage(Page):
    """Whether shots are being recorded, and whether the analysis keeps up. A stage's lag is the age of the oldest
    change that it has not yet worked in. Live noise comes from instruments that stream between shots.
    """

    NAME = "Health"
    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("up", "down", "row", "scroll", "Select a row"),
        key("e,enter", "edit", "change", "Change the selected setting"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._stage, self._setting = Cursor(), Cursor()

    def views(self) -> list[View]:
        return [
            View("system", self._draw_system, (Health, DriverHealth, Problem, Progress)),
            View("live noise", _draw_noise, (DriverHealth,)),
            View("settings", self._draw_settings, (SurveyInfo,)),
        ]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "edit" or self.view.name == "settings"

    def action_row(self, step: int) -> None:
        (self._setting if self.view.name == "settings" else self._stage).step(step)

    def action_edit(self) -> None:
        name, value, description = _settings(self.dashboard.scene())[round(self._setting.value or 0)]
        question = f"{name}: {description}.\nLeave it empty for the default."

        def change(text: str) -> None:
            changes = settings_from({name: text})
            changed(self.dashboard.results.settings, changes)  # a mistake is shown while it can still be corrected
            self.dashboard.configure(changes)

        self.dashboard.ask(question, value, change)

    def _draw_system(self, canvas: Canvas, scene: Scene) -> None:
        row, health = 0, scene.results.header(Health)
        for subject, mood, text in _findings(scene):
            canvas.badge(1, row, subject.ljust(8), mood)
            row = canvas.part(12, width=canvas.width - 13, height=row + 3).paragraph(row, text)
        stages = sorted(health.stages if health else (), key=lambda stage: stage.state != "failed")
        draw_table(
            canvas.part(top=row + 1),
            ("stage", "state", "waiting ", "lag s ", "last run s ", "doing"),
            len(stages),
            lambda index: _stage_cells(scene, stages[index]),
            self._stage.among(range(len(stages))),
            self._stage.go_to,
        )

    def _draw_settings(self, canvas: Canvas, scene: Scene) -> None:
        settings = _settings(scene)
        selected = self._setting.among(range(len(settings)))
        table, detail = canvas.split_rows(-2)
        rows = [(name, value or "automatic", description) for name, value, description in settings]
        draw_table(table, ("setting", "value", "meaning"), len(rows), rows.__getitem__, selected, self._setting.go_to)
        detail.inset(1).paragraph(0, settings[selected][2], bold=True)


def _findings(scene: Scene) -> list[tuple[str, Mood, str]]:
    results, health = scene.results, scene.results.header(Health)
    mood, text = _RECORDER[scene.standing]
    findings = [("recorder", mood, text + (" Compiling the analysis." if health and health.compiling else ""))]
    findings += [("driver", "good" if d.healthy else "bad", d.text) for d in results.headers(DriverHealth).values()]
    if health:
        sizes = [arrival.size for arrival in results.headers(Arrival).values()]
        room = f": room for about {health.free_disk_bytes // max(*sizes, 1) // 2:,} more records" if sizes else ""
        mood = "bad" if results.header(Problem, "storing") else "warn" if results.header(Problem, "disk") else "good"
        findings.append(("disk", mood, f"{health.free_disk_bytes / 1e9:.1f} GB free{room}."))
    problems = sorted(results.headers(Problem).values(), key=lambda problem: (problem.level, problem.key))
    findings += [(p.level, "bad" if p.level == "error" else "warn", p.text) for p in problems[:3]]
    if len(problems) > 3:
        findings.append(("error", "bad", f"{len(problems) - 3} more: see problems.log in the survey's folder."))
    return findings


def _stage_cells(scene: Scene, stage: StageHealth) -> list[Cell]:
    progress = scene.results.header(Progress, stage.key)
    doing = f"{progress.text} {progress.done} of {progress.total}" if progress else ""
    lagging = stage.lag_s > LAGGING_S and stage.state == "busy"
    state = Badge("behind", "warn") if lagging else Badge(stage.state, _STAGE_MOODS[stage.state])
    return [stage.key, state, str(stage.waiting), f"{stage.lag_s:.1f}", f"{stage.last_run_s:.2f}", doing]


def _settings(scene: Scene) -> list[tuple[str, str, str]]:
    """Each setting's name, its value as it would be typed, and what it means."""
    chosen = scene.results.settings
    return [(name, _typed(setting.value_in(chosen)), setting.description) for name, setting in all_settings().items()]


def _typed(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_typed, value))
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _draw_noise(canvas: Canvas, scene: Scene) -> None:
    noise = live_noise(scene)
    if not len(noise):
        canvas.notice("No live noise. Only an instrument that streams, as on SeedLink, sends it between shots.")
        return
    area, caption = canvas.inset(1).split_rows(-2)
    usual, silent = usual_noise(noise), ~(noise > 0)
    levels_db = 20 * np.log10(np.where(silent, np.nan, noise) / usual)
    channels, loud = np.arange(1, len(noise) + 1), noise > LOUD * usual
    y = Axis.over("dB", levels_db, [-12, 12], margin=0.05)
    plot = Plot(area, "Noise now, against the median channel", Axis.of_names("channel", channels), y, shape="columns")
    for chosen, ink in ((~loud, canvas.look.inks["move"]), (loud, canvas.look.inks["bad"])):
        plot.bars(np.flatnonzero(chosen), levels_db[chosen], ink)
    plot.marks(np.flatnonzero(silent), y.start, "×", canvas.look.inks["bad"])
    faults = {"Noisy": channels[loud], "Silent": channels[silent]}
    named = " ".join(f"{fault}: {', '.join(map(str, found))}." for fault, found in faults.items() if len(found))
    caption.paragraph(0, f"Median RMS {usual:.3g} counts. {named or 'No channel stands out.'}", bold=True)
