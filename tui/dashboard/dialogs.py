"""Questions and notices laid over the dashboard. Their text is never read as markup."""

import argparse
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.events import Key
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Static

from ...analysis.errors import GroundrollError
from ..options import chosen_settings
from ..text import plain


def words(text: str, classes: str = "") -> Static:
    return Static(Content("\n".join(map(plain, text.splitlines()))), classes=classes)


def parse_numbers(text: str, least: int, most: int, example: str) -> list[float]:
    """Numbers set apart by spaces, or by commas where those cannot be decimal commas."""
    parts = re.split(r"[,;]\s+|[;\s]+", text.strip())
    if len(parts) == 1 and ("." in text or text.count(",") > 1 or least > 1):
        parts = parts[0].split(",")
    try:
        numbers = [float(part.replace(",", ".")) for part in parts]
    except ValueError:
        numbers = []
    if not (least <= len(numbers) <= most and all(map(math.isfinite, numbers))):
        raise GroundrollError(f"That was not understood. Write it like this: {example}")
    return numbers


def parse_position(text: str) -> tuple[float, float | None, float | None]:
    x, *rest = parse_numbers(text, 1, 3, "24.5   or   24.5 10")
    return x, rest[0] if rest else None, rest[1] if len(rest) > 1 else None


def settings_from(typed: Mapping[str, str]) -> dict[str, Any]:
    """Settings by dotted name, read as the command line reads them."""
    return chosen_settings(argparse.Namespace(set=[f"{name}={text.strip()}" for name, text in typed.items()]))


class Dialog(ModalScreen[None]):
    DEFAULT_CSS = """
    Dialog { align: center middle; background: transparent; }
    Dialog > .box { width: 76; max-width: 100%; height: auto; max-height: 100%; padding: 0 1;
                    border: heavy $foreground; background: $background; border-title-style: bold; }
    Dialog Input { margin-top: 1; }
    Dialog .wrong { color: $error; text-style: bold; }
    Dialog Button { width: 100%; margin-top: 1; text-align: left; content-align: left middle; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Close")]


class Question(Dialog):
    """Asks for a line of text. `answer` takes it, or raises GroundrollError to have it typed again."""

    def __init__(self, question: str, initial: str, answer: Callable[[str], None]) -> None:
        super().__init__()
        self._question, self._initial, self._answer = question, initial, answer

    def compose(self) -> ComposeResult:
        with Vertical(classes="box") as box:
            box.border_subtitle = "Enter confirms, Esc cancels"
            yield words(self._question)
            yield Input(self._initial, compact=True)
            yield words("", classes="wrong")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self._answer(event.value)
        except GroundrollError as error:
            self.query_one(".wrong", Static).update(Content(plain(str(error))))
        else:
            self.dismiss()


class Option(NamedTuple):
    key: str
    text: str
    action: Callable[[], object]


class Choice(Dialog):
    """Offers a few things to do, each with its key."""

    def __init__(self, question: str, options: Sequence[Option]) -> None:
        super().__init__()
        self._question, self._options = question, {option.key: option for option in options}

    def compose(self) -> ComposeResult:
        with Vertical(classes="box") as box:
            box.border_subtitle = "Esc goes back"
            yield words(self._question)
            for option in self._options.values():
                yield Button(Content(f"{option.key}   {option.text}"), name=option.key, compact=True)

    def on_key(self, event: Key) -> None:
        if event.key in self._options:
            event.stop()
            self._choose(event.key)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self._choose(event.button.name or "")

    def _choose(self, key: str) -> None:
        self.dismiss()
        self._options[key].action()


class Notice(Dialog):
    """Something to read: help, or an error in full."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,q,enter", "dismiss", "Close")]

    def __init__(self, title: str, text: Content) -> None:
        super().__init__()
        self._title, self._text = title, text

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="box") as box:
            box.border_title, box.border_subtitle = Content(self._title), "↑↓ scroll, Esc closes"
            yield Static(self._text)

    def on_click(self) -> None:
        self.dismiss()
