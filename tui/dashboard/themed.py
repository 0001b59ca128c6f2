"""An application in the dashboard's two themes."""

from typing import ClassVar, TypeVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.theme import Theme

from .drawing.look import LOOKS, Look
from .preferences import Preferences

T = TypeVar("T")


class ThemedApp(App[T]):
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("t", "switch_theme", "theme", tooltip="Light theme for sunlight, or dark"),
    ]

    def __init__(self, preferences: Preferences | None = None) -> None:
        super().__init__()
        self.preferences = preferences or Preferences.load()
        self.animation_level = "none"
        for look in LOOKS.values():
            self.register_theme(_theme_of(look))
        self.theme = self.preferences.theme

    @property
    def look(self) -> Look:
        return LOOKS[self.preferences.theme].with_colours(self.console.color_system in ("truecolor", None))

    def action_switch_theme(self) -> None:
        self.theme = self.preferences.theme = "dark" if self.preferences.theme == "light" else "light"
        self.preferences.save()


def _theme_of(look: Look) -> Theme:
    def css(colour: int) -> str:
        return f"#{colour:06x}"

    return Theme(
        name=look.name,
        dark=look.name == "dark",
        primary=css(look.inks["move"]),
        error=css(look.inks["bad"]),
        foreground=css(look.ink),
        background=css(look.paper),
        surface=css(look.panel),
        panel=css(look.panel),
    )
