"""The dashboard's frame: the bars round a page, and what passes between the pages and the survey."""

import contextlib
import importlib
import os
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.content import Content
from textual.dom import DOMNode
from textual.message import Message
from textual.screen import Screen
from textual.timer import Timer
from textual.widget import Widget

from ...stream.decision import Decision
from ...stream.message import Address, Header
from ...stream.messages.advice import Advice, Chore, GoBack
from ...stream.messages.dispersion import DepthReached
from ...stream.messages.gathers import Blow
from ...stream.messages.group_maps import NextShot
from ...stream.messages.health import Health, Progress
from ...stream.messages.inputs import Decided, SurveyInfo
from ...stream.messages.verdict import Verdict
from ..text import plain
from .bars import KeyBar, PageBar, StatusBar
from .call import Call
from .dialogs import Notice, Question
from .link import Kinds, Link
from .mirror import Without
from .page import Page
from .pages.now import NowPage
from .preferences import Preferences
from .scene import Scene, Selection, Standing
from .sounds import Announcer, Speaker
from .themed import ThemedApp

JUDGEMENTS = (Verdict, Advice, Chore, GoBack, NextShot, DepthReached)
SAID_FOR_S = 5.0
# A shot brings a run of results. Only the first page is redrawn for each, so that keys seldom wait for a frame.
REDRAW_AFTER_S = 0.3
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


class Frame(ThemedApp[Exception]):
    """Shows one of its `PAGES` at a time, and keeps it in step with the survey.

    `run` returns the error that kept the survey from opening, if one did.
    """

    TITLE = "Groundroll"
    PAGES: ClassVar[tuple[type[Page], ...]]

    def __init__(self, survey: Path | str, preferences: Preferences | None = None) -> None:
        super().__init__(preferences)
        self.link = Link(Path(survey), self)
        self.results = self.link.results
        self.selection = Selection()
        self.speaker = Speaker(lambda: self.soon(self.bell))
        self.announcer = Announcer()
        self.shown_blow: str | None = None
        self.announced: Call | None = None
        self.said = ""
        self._concealed = False
        self._pages = [kind() for kind in self.PAGES]
        self.page = self._pages[0]
        self._page_bar, self._status_bar, self._key_bar = PageBar(), StatusBar(), KeyBar()
        self._standing: Standing = "opening"
        self._newest: str | None = None
        self._refusals: dict[type[Header], str] = {}
        self._verdicts: dict[str, str] = {}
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
        self._name_revisions(changes)
        if Blow.topic in topics:
            self._follow_newest()
        if topics & {Decided.topic, SurveyInfo.topic} and self.scene().is_at_rest:
            self.compute([Verdict])
            self.compute(self.page.view.reads)
        if self.page.shows(topics):
            if isinstance(self.page, NowPage) or Decided.topic in topics:
                self.page.redraw()
            else:
                self._later("redraw", REDRAW_AFTER_S, self.redraw, restart=False)
        if SurveyInfo.topic in topics:
            self.redraw()
        if topics - {Health.topic, Progress.topic} or self.is_computing or self.link.standing == "stale":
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
        handled = True
        with self._guarded():
            handled = await super().run_action(action, default_namespace, namespaces)
        if handled and len(self.screen_stack) == 1:
            self.redraw()
        return handled

    # News from the link

    def on_from_link(self, message: FromLink) -> None:
        with self._guarded():
            message.call()

    def soon(self, call: Callable[[], object]) -> None:
        self.post_message(FromLink(call))

    def heard(self, changes: Collection[Address]) -> None:
        if self._standing != self.link.standing:
            if self._standing == "opening":
                self.announcer.due(self.scene(newest=True))  # what happened before this view opened is not news
            self._standing = self.link.standing
            self.results.ask_again()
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

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        """A slip of ours must not close the dashboard on a crew."""
        try:
            yield
        except Exception as error:
            if os.environ.get("GROUNDROLL_DEBUG"):
                raise
            self.say(f"That went wrong ({error!r}). Recording is not affected.")

    def _name_revisions(self, changes: Collection[Address]) -> None:
        """The large type speaks only of the newest record, so a change of mind about an earlier one is said here."""
        for address in changes:
            if address.topic == Verdict.topic and (verdict := self.results.header(Verdict, address.key)):
                before, self._verdicts[verdict.key] = self._verdicts.get(verdict.key), verdict.verdict
                if verdict.revised and before not in (None, verdict.verdict) and not self._concealed:
                    self.say(f"Revised: {verdict.line()}")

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
