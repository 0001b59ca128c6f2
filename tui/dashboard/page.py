"""What every page of the dashboard has in common."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, cast

from textual.binding import Binding, BindingType

from ...stream.decision import MoveGeophone, TreatChannel
from ...stream.message import Header
from ...stream.messages.gathers import Blow
from .drawing.canvas import Canvas
from .picture import Picture
from .scene import Scene, Selection

if TYPE_CHECKING:
    from .app import Dashboard


class View(NamedTuple):
    """One way of looking that a page offers. It is redrawn when what it `reads` changes, and those are kept fresh."""

    name: str
    draw: Callable[[Canvas, Scene], None]
    reads: tuple[type[Header], ...]


def key(keys: str, action: str, label: str, explanation: str, show: bool = True) -> Binding:
    """A binding. Those with one label share a place in the key bar; those with one explanation, a line of the help."""
    return Binding(keys, action, label, show=show, tooltip=explanation)


def pair(less: str, more: str, action: str, label: str, explanation: str, show: bool = True) -> list[Binding]:
    """Two keys that call an action with -1 and 1."""
    return [key(keys, f"{action}({step})", label, explanation, show) for keys, step in ((less, -1), (more, 1))]


class Page(Picture, can_focus=True):
    """A subclass gives its `NAME`, its `views`, and keys. Its docstring's first paragraph is shown under `?`."""

    NAME: ClassVar[str]
    # The labels of the keys that a narrow key bar must not leave out.
    FIRST_KEYS: ClassVar[tuple[str, ...]] = ()
    DEFAULT_CSS = "Page { height: 1fr; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("V", "v", "view", "view", "Another view on this page", show=False),
    ]

    view_name = ""
    # The last error that kept the page from being drawn.
    failure: Exception | None = None

    def views(self) -> list[View]:
        raise NotImplementedError

    @property
    def dashboard(self) -> "Dashboard":
        return cast("Dashboard", self.app)

    @property
    def selection(self) -> Selection:
        return self.dashboard.selection

    @property
    def view(self) -> View:
        views = self.views()
        return next((view for view in views if view.name == self.view_name), views[0])

    def shows(self, topics: set[str]) -> bool:
        return not topics.isdisjoint([Blow.topic, *(kind.topic for kind in self.view.reads)])

    def survey_changed(self, topics: set[str]) -> None:
        """Called for every change, whether or not the page is showing."""

    def paint(self, canvas: Canvas) -> None:
        views, scene = self.views(), self.dashboard.start_frame()
        if len(views) > 1:
            chooser, canvas = canvas.split_rows(1)
            self._draw_chooser(chooser, views)
        try:
            self.view.draw(canvas, scene)
            self.failure = None
        except Exception as error:  # a picture that fails must not take the verdicts with it
            self.failure = error
            canvas.fill(canvas.look.paper)
            canvas.notice(f"This view could not be drawn ({error!r}). Recording and the results are not affected.")

    def wait_for(self, canvas: Canvas, what: str, note: str = "") -> None:
        """Say why there is nothing to show."""
        if self.dashboard.results.is_fetching:
            canvas.notice("Reading…")
        elif self.dashboard.is_computing:
            canvas.notice(f"Computing {what}…")
        else:
            canvas.notice(
                self.dashboard.refusal or note or f"No {what} yet. Press c to compute what the shots so far allow."
            )

    def clicked(self) -> None:
        self.dashboard.redraw()

    def turn_to(self, view_name: str) -> None:
        self.view_name = view_name
        self.dashboard.view_changed()

    def action_view(self, step: int) -> None:
        names = [view.name for view in self.views()]
        self.turn_to(names[(names.index(self.view.name) + step) % len(names)])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "view" or len(self.views()) > 1

    async def on_mouse_scroll_up(self) -> None:
        await self.dashboard.press("up")

    async def on_mouse_scroll_down(self) -> None:
        await self.dashboard.press("down")

    def _draw_chooser(self, row: Canvas, views: list[View]) -> None:
        look, shown = row.look, self.view.name
        column = row.write(1, 0, "v", bold=True) + 1
        for view in views:
            ink, paper = (look.paper, look.ink) if view.name == shown else (look.faint, None)
            end = row.write(column, 0, f" {view.name} ", ink, paper, bold=view.name == shown)
            row.part(column, width=end - column).button(partial(self.turn_to, view.name))
            column = end


class ChannelPage(Page):
    """A page on which one channel is selected, and can be overruled."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("left", "right", "channel", "channel", "Select a channel"),
        key("m", "treat('mute', False)", "mute", "Mute the channel in every record"),
        key("f", "treat('flip', False)", "flip", "Flip the channel in every record"),
        key("k", "treat('keep', False)", "keep", "Keep the channel as recorded, whatever its faults", show=False),
        *(
            key(letter, f"treat('{action}', True)", action, "Mute, flip or keep it in this record only", show=False)
            for letter, action in (("M", "mute"), ("F", "flip"), ("K", "keep"))
        ),
        key("g", "move_geophone", "geophone", "Say where the channel's geophone really stood", show=False),
    ]

    def action_channel(self, step: int) -> None:
        self.selection.channel.step(step)

    def action_treat(self, action: Literal["mute", "flip", "keep"], only_here: bool) -> None:
        if shown := self._shown_channel():
            blow, channel = shown
            self.dashboard.decide(TreatChannel(channel=channel, action=action, blow=blow if only_here else None))

    def action_move_geophone(self) -> None:
        if not (shown := self._shown_channel()):
            return
        channel, gather = shown[1], self.dashboard.scene().gather
        places = gather.geometry.receivers[gather.channels == channel].tolist() if gather else []
        question = f"Where did geophone {channel} stand?"
        self.dashboard.ask_position(question, places[0] if places else None, partial(MoveGeophone, channel=channel))

    def _shown_channel(self) -> tuple[str, int] | None:
        blow, channel = self.dashboard.shown_blow, self.selection.channel.value
        if blow is None or channel is None:
            self.dashboard.say("There is no channel to act on yet.")
            return None
        self.selection.channel.go_to(channel)  # so that it stays selected, whatever the decision does to it
        return blow, round(channel)
