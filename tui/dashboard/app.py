"""The dashboard: its pages, and the keys that work on all of them."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar, Literal

from textual.binding import Binding, BindingType

from ...stream.decision import Decision, MoveSource, Overrule
from ...stream.messages.gathers import Blow
from ..missing import still_missing
from .dialogs import Choice, Notice, Option, parse_position
from .frame import Frame
from .keys import help_text
from .page import Page, key, pair
from .pages.dispersion import DispersionPage
from .pages.health import HealthPage
from .pages.log import LogPage
from .pages.maps import MapPage
from .pages.multiple_filter import FilterPage
from .pages.now import NowPage
from .pages.reflection import ReflectionPage
from .pages.spectra import SpectraPage
from .pages.traces import TracesPage
from .pages.vs import VsPage
from .preferences import Preferences

FINISHING = "Finishing the survey…"
MOST_GAPS_NAMED = 6


class Dashboard(Frame):
    """With `attached`, the recorder was started together with this dashboard, and leaving may finish the survey."""

    PAGES: ClassVar[tuple[type[Page], ...]] = (
        *(NowPage, TracesPage, SpectraPage, FilterPage, MapPage),
        *(DispersionPage, VsPage, ReflectionPage, LogPage, HealthPage),
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key("a", "overrule('accept')", "accept", "Accept the record shown, whatever its verdict"),
        key("r", "overrule('reject')", "reject", "Reject the record shown"),
        key("u", "undo", "undo", "Undo the last decision"),
        key("x", "move_source", "position", "Say where the blow was really struck"),
        *pair("comma", "full_stop", "blow", "record", "Show the record before, or after"),
        key("end", "newest", "newest", "Follow the newest record again", show=False),
        Binding("escape", "newest", show=False),
        key("c", "compute", "compute", "Compute what this view shows, now", show=False),
        *(key(str((n + 1) % 10), f"page({n})", "page", "Turn to a page", show=False) for n in range(10)),
        Binding("tab", "next_page(1)", "page", show=False, priority=True, tooltip="The next page"),
        Binding("shift+tab", "next_page(-1)", "page", show=False, priority=True),
        key("s", "switch_sound", "sound", "Sound on or off"),
        key("question_mark", "help", "help", "Explain this page"),
        key("q", "leave", "quit", "Close the dashboard"),
        Binding("ctrl+c", "interrupt", show=False, priority=True),
        Binding("ctrl+q", "leave", show=False, priority=True),
    ]

    def __init__(self, survey: Path | str, attached: bool = False, preferences: Preferences | None = None) -> None:
        super().__init__(survey, preferences)
        self._attached = attached

    @property
    def added_keys(self) -> set[str]:
        """The keys that a subclass binds."""
        added = [] if self.BINDINGS is Dashboard.BINDINGS else Binding.make_bindings(self.BINDINGS)
        return {binding.key for binding in added}

    def ask_position(self, question: str, now: Sequence[float] | None, decision: Callable[..., Decision]) -> None:
        """`decision` is given x, y and z in metres."""
        tape = self.scene().tape

        def answer(text: str) -> None:
            x, y, z = (None if value is None else value * tape.unit_m for value in parse_position(text))
            self.decide(decision(x=x, y=y, z=z))

        question += f" Give x, or x y, or x y z, in {'feet' if tape.in_feet else 'metres'}."
        self.ask(question, " ".join(tape.readings(now)) if now else "", answer)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "next_page" or len(self.screen_stack) == 1

    def action_page(self, index: int) -> None:
        self.show(self._pages[index % len(self._pages)].NAME)

    def action_next_page(self, step: int) -> None:
        self.action_page(self._pages.index(self.page) + step)

    def action_blow(self, step: int) -> None:
        scene = self.scene()
        if scene.blow:
            index = max(scene.blows.index(scene.blow) + step, 0)
            follows = index >= len(scene.blows) - (scene.standing == "recording")
            self.selection.blow = None if follows else scene.blows[index].key
            self.shown_blow = scene.blows[min(index, len(scene.blows) - 1)].key

    def action_newest(self) -> None:
        self.link.acknowledge_stop()
        self.selection.blow = None

    def action_overrule(self, verdict: Literal["accept", "reject"]) -> None:
        if blow := self._blow_in("ready"):
            self.decide(Overrule(blow=blow.key, verdict=verdict))

    def action_move_source(self) -> None:
        if blow := self._blow_in("ready", "no-geometry"):
            self.ask_position(f"Where was {blow.key} really struck?", blow.source, partial(MoveSource, blow=blow.key))

    def action_undo(self) -> None:
        self.undo()

    def action_compute(self) -> None:
        self.compute(self.page.view.reads)

    def action_switch_sound(self) -> None:
        self.preferences.sound = not self.preferences.sound
        self.preferences.save()
        self.say("Sound is on." if self.preferences.sound else "Sound is off.")

    def action_help(self) -> None:
        self.push_screen(Notice(self.page.NAME, help_text(self.page)))

    def action_leave(self) -> None:
        if not (self._attached and self.link.standing in ("recording", "opening")):
            self.exit()
        elif not isinstance(self.screen, Choice):
            close = Option("c", "Close the dashboard, keep recording", self.exit)
            finish = Option("f", "Finish the survey: stop recording", self.action_interrupt)
            gaps = [f"\nStill to do: {gap.what}." for gap in still_missing(self.results) if gap.urgent]
            text = "The recorder is running. Every record so far is saved." + "".join(gaps[:MOST_GAPS_NAMED])
            self.push_screen(Choice(text, [close, finish]))

    def action_interrupt(self) -> None:
        if self._attached and self.link.standing in ("recording", "opening") and self.said != FINISHING:
            self.say(FINISHING)
            self.link.ask(lambda survey: survey.stop(), lambda _: self.exit(), lambda _: self.exit())
        else:
            self.exit()

    def _blow_in(self, *states: str) -> Blow | None:
        blow = self.results.header(Blow, self.shown_blow) if self.shown_blow else None
        if blow is None or blow.state not in states:
            self.say(f"{blow.key} is not a usable record ({blow.state})." if blow else "There is no record yet.")
            return None
        return blow
