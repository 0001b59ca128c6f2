"""The dashboard's frame: its pages, the keys that work on all of them, and the link to the survey."""

import importlib
import threading
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.dom import DOMNode
from textual.message import Message
from textual.screen import Screen
from textual.timer import Timer
from textual.widget import Widget

from ...stream.decision import Decision, MoveSource, Overrule
from ...stream.message import Address, Header
from ...stream.messages.advice import Advice, Chore, GoBack
from ...stream.messages.dispersion import DepthReached
from ...stream.messages.gathers import Blow
from ...stream.messages.group_maps import NextShot
from ...stream.messages.health import Health
from ...stream.messages.inputs import Decided, SurveyInfo
from ...stream.messages.verdict import Verdict
from ..missing import still_missing
from ..text import plain
from .bars import KeyBar, PageBar, StatusBar
from .call import Call
from .dialogs import Choice, Notice, Option, Question, parse_position
from .keys import help_text
from .link import Kinds, Link
from .mirror import Without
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
from .scene import Scene, Selection, Standing
from .sounds import Announcer, Speaker
from .themed import ThemedApp

JUDGEMENTS = (Verdict, Advice, Chore, GoBack, NextShot, DepthReached)
FINISHING = "Finishing the survey…"
MOST_GAPS_NAMED = 6
SAID_FOR_S = 5.0
# A verdict and its advice come a moment apart, and should make one sound.
SOUND_AFTER_S = 0.25


class FromLink(Message):
    """Carries a call from one of the link's threads to the dashboard's own."""

    def __init__(self, call: Callable[[], object]) -> None:
        super().__init__()
        self.call = call


class Backdrop(Screen[None]):
    """The pictures cover all of it, so it need not be drawn."""

    BLANK = True


class Dashboard(ThemedApp[Exception]):
    """With `attached`, the recorder was started together with this dashboard, and leaving may finish the survey.

    `run` returns the error that kept the survey from opening, if one did.
    """

    TITLE = "Groundroll"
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
        super().__init__(preferences)
        self.link = Link(Path(survey), self)
        self.results = self.link.results
        self.selection = Selection()
        self.speaker = Speaker(lambda: self.soon(self.bell))
        self.announcer = Announcer()
        self.shown_blow: str | None = None
        self.announced: Call | None = None
        self.said = ""
        self._attached, self._concealed = attached, False
        self._pages = [kind() for kind in self.PAGES]
        self.page = self._pages[0]
        self._page_bar, self._status_bar, self._key_bar = PageBar(), StatusBar(), KeyBar()
        self._standing: Standing = "opening"
        self._newest: str | None = None
        self._refusals: dict[type[Header], str] = {}
        self._waits: dict[str, Timer] = {}

    def get_default_screen(self) -> Screen[None]:
        return Backdrop(id="_default")

    def compose(self) -> ComposeResult:
        yield self._page_bar
        for page in self._pages:
            page.display = page is self.page
            yield page
        yield from self.panels()
        yield self._status_bar
        yield self._key_bar

    def panels(self) -> Iterable[Widget]:
        """Widgets that a subclass lays under every page."""
        return ()

    def on_mount(self) -> None:
        self.link.start()
        self.screen.set_focus(self.page)
        self._later("preload", 0.5, threading.Thread(target=_preload, daemon=True).start)

    def on_unmount(self) -> None:
        self.link.close()

    # What pages and subclasses call

    def scene(self, newest: bool = False) -> Scene:
        results = Without(self.results, JUDGEMENTS) if self._concealed else self.results
        return Scene(results, Selection() if newest else self.selection, self.link.standing, self._concealed)

    def start_frame(self) -> Scene:
        """The scene for a page. Decisions are about the record that was drawn, not one that has come since."""
        self.results.start_frame()
        scene = self.scene()
        self.shown_blow = scene.blow.key if scene.blow else None
        return scene

    @property
    def added_keys(self) -> set[str]:
        """The keys that a subclass binds."""
        added = [] if self.BINDINGS is Dashboard.BINDINGS else Binding.make_bindings(self.BINDINGS)
        return {binding.key for binding in added}

    @property
    def is_computing(self) -> bool:
        return self.link.is_refreshing(self.page.view.reads)

    @property
    def refusal(self) -> str:
        """Why what the view shows could not be computed, when that was last tried."""
        return next(filter(None, map(self._refusals.get, self.page.view.reads)), "")

    def redraw(self) -> None:
        for picture in (self.page, self._page_bar, self._status_bar, self._key_bar):
            picture.redraw()

    def show(self, name: str) -> None:
        """Turn to the page of this name."""
        page = next(page for page in self._pages if page.NAME.lower() == name.lower())
        if isinstance(page, NowPage) and self.link.standing == "recording":
            self.selection.blow = None
        self.page.display, page.display, self.page = False, True, page
        self.screen_stack[0].set_focus(page, scroll_visible=False)
        self.view_changed()

    def view_changed(self) -> None:
        if self.scene().is_at_rest:
            self.compute(self.page.view.reads)
        self.redraw()

    def compute(self, kinds: Collection[type[Header]]) -> None:
        """Have these topics brought up to date, in the background."""
        self.link.refresh(kinds)

    def decide(self, decision: Decision) -> None:
        said = f"Decided: {decision.describe()}.  u undoes it."
        self.link.ask(lambda survey: survey.decide(decision), lambda _: self.say(said))

    def undo(self, number: int | None = None) -> None:
        """Undo a decision, the newest by default."""
        texts = {decided.number: decided.text for decided in self.results.headers(Decided).values()}

        def undone(number: int) -> None:
            self.say(f"Undone: {texts.get(number, f'decision {number}')}.")

        self.link.ask(lambda survey: survey.undo(number), undone)

    def configure(self, settings: dict[str, Any]) -> None:
        said = "Set " + ", ".join(f"{name} to {value or 'automatic'}" for name, value in settings.items())
        self.link.ask(lambda survey: survey.configure(settings), lambda _: self.say(said))

    def ask(self, question: str, initial: str, answer: Callable[[str], None]) -> None:
        self.push_screen(Question(question, initial, answer))

    def ask_position(self, question: str, now: Sequence[float] | None, decision: Callable[..., Decision]) -> None:
        """`decision` is given x, y and z in metres."""
        tape = self.scene().tape

        def answer(text: str) -> None:
            x, y, z = (None if value is None else value * tape.unit_m for value in parse_position(text))
            self.decide(decision(x=x, y=y, z=z))

        question += f" Give x, or x y, or x y z, in {'feet' if tape.in_feet else 'metres'}."
        self.ask(question, " ".join(tape.readings(now)) if now else "", answer)

    def say(self, text: str) -> None:
        """Show a line in the status bar for a few seconds."""
        self.said = text
        if text:
            self._later("said", SAID_FOR_S, lambda: self.say(""))
        self._status_bar.redraw()

    def complain(self, error: Exception) -> None:
        """Show an error: in the status bar if it fits there, or if a notice is already open."""
        text = str(error) or repr(error)
        if len(text) <= self.size.width - 18 or isinstance(self.screen, Notice):
            self.say(text)
        else:
            self.push_screen(Notice("That did not work", Content("\n".join(map(plain, text.splitlines())))))

    def conceal(self, concealed: bool) -> None:
        """Hide verdicts, channel faults and advice, or show them again."""
        self._concealed = concealed
        self.redraw()

    def announce(self, call: Call | None) -> None:
        """Put these words in the large type until None is announced."""
        self.announced = call
        if call and self.preferences.sound:
            self.speaker.play(call.mood)
        self.redraw()

    def survey_changed(self, changes: Collection[Address]) -> None:
        topics = {address.topic for address in changes}
        for page in self._pages:
            page.survey_changed(topics)
        if Blow.topic in topics:
            self._follow_newest()
        if topics & {Decided.topic, SurveyInfo.topic} and self.scene().is_at_rest:
            self.compute([Verdict])
            self.compute(self.page.view.reads)
        if self.page.shows(topics):
            self.page.redraw()
        if SurveyInfo.topic in topics:
            self.redraw()
        if topics - {Health.topic} or self.link.standing == "stale":
            self._status_bar.redraw()
            self._later("sound", SOUND_AFTER_S, self._sound, restart=False)

    async def press(self, key: str) -> None:
        """Do what a key does, for the mouse."""
        if active := self.screen.active_bindings.get(key):
            await self.run_action(active.binding.action, active.node)

    async def run_action(
        self,
        action: Any,
        default_namespace: DOMNode | None = None,
        namespaces: Any = None,
    ) -> bool:
        """Any key may change what is shown."""
        handled = await super().run_action(action, default_namespace, namespaces)
        if handled and len(self.screen_stack) == 1:
            self.redraw()
        return handled

    # Keys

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
            gaps = [f"▸ {gap.what}." for gap in still_missing(self.results) if gap.urgent][:MOST_GAPS_NAMED]
            lines = [
                "The recorder is running. Every record so far is saved.",
                *(["Still missing:"] * bool(gaps)),
                *gaps,
            ]
            self.push_screen(Choice("\n".join(lines), [close, finish]))

    def action_interrupt(self) -> None:
        if self._attached and self.link.standing in ("recording", "opening") and self.said != FINISHING:
            self.say(FINISHING)
            self.link.ask(lambda survey: survey.stop(), lambda _: self.exit())
        else:
            self.exit()

    # News from the link

    def on_from_link(self, message: FromLink) -> None:
        message.call()

    def soon(self, call: Callable[[], object]) -> None:
        self.post_message(FromLink(call))

    def heard(self, changes: Collection[Address]) -> None:
        if self._standing != self.link.standing:
            if self._standing == "opening":
                self.announcer.due(self.scene(newest=True))  # what happened before this view opened is not news
            self._standing = self.link.standing
            self._later("sound", SOUND_AFTER_S, self._sound, restart=False)
            self.view_changed()
        self.survey_changed(changes)

    def refreshed(self, kinds: Kinds, error: Exception | None) -> None:
        for kind in kinds:
            self._refusals[kind] = str(error) if error else ""
        if error:
            self.say(str(error))
        self.redraw()

    def give_up(self, error: Exception) -> None:
        self.exit(error)

    def _follow_newest(self) -> None:
        """The first page never goes on showing an old record while the crew is striking new ones."""
        blow = self.scene(newest=True).blow
        newest, self._newest = self._newest, blow.key if blow else None
        if newest not in (None, self._newest) and isinstance(self.page, NowPage):
            self.selection.blow = None

    def _sound(self) -> None:
        mood = self.announcer.due(self.scene(newest=True))
        if mood and self.preferences.sound and not self.announced:
            self.speaker.play(mood)

    def _blow_in(self, *states: str) -> Blow | None:
        blow = self.results.header(Blow, self.shown_blow) if self.shown_blow else None
        if blow is None or blow.state not in states:
            self.say(f"{blow.key} is not a usable record ({blow.state})." if blow else "There is no record yet.")
            return None
        return blow

    def _later(self, name: str, delay_s: float, call: Callable[[], object], restart: bool = True) -> None:
        """Call once after a delay. While it is waiting, asking again restarts the delay or does nothing."""

        def due() -> None:
            self._waits.pop(name, None)
            call()

        if name in self._waits and restart:
            self._waits.pop(name).stop()
        if name not in self._waits:
            self._waits[name] = self.set_timer(delay_s, due)


def _preload() -> None:
    """A page's first key should not wait for an import."""
    for module in ("numpy.fft", "numpy.ma", "...analysis.multiple_filter"):
        importlib.import_module(module, __package__)
