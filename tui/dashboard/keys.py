"""The keys that work just now, for the key bar and the help."""

import inspect
from collections.abc import Callable, Iterable

from textual.binding import Binding
from textual.content import Content
from textual.keys import key_to_character
from textual.screen import Screen

from .drawing.canvas import wrapped
from .page import Page

_NAMES = {"left": "←", "right": "→", "up": "↑", "down": "↓", "minus": "-", "plus": "+", "space": "Space"}
_NAMES |= {"pageup": "PgUp", "pagedown": "PgDn", "tab": "Tab", "enter": "Enter", "shift+tab": "Shift+Tab"}
_HELP_COLUMNS, _KEY_COLUMNS = 70, 14


def name_of(key: str) -> str:
    return _NAMES.get(key) or key_to_character(key) or key.title()


def active_keys(screen: Screen[object]) -> tuple[list[Binding], list[Binding]]:
    """The page's keys and the whole dashboard's. Of two keys for one action, only the first is named."""
    own: dict[str, Binding] = {}
    common: dict[str, Binding] = {}
    for node, binding, *_ in screen.active_bindings.values():
        if binding.tooltip and not binding.system:
            (own if isinstance(node, Page) else common).setdefault(binding.action, binding)
    return list(own.values()), list(common.values())


def grouped(bindings: Iterable[Binding], by: Callable[[Binding], str]) -> dict[str, list[Binding]]:
    groups: dict[str, list[Binding]] = {}
    for binding in bindings:
        groups.setdefault(by(binding), []).append(binding)
    return groups


def help_text(page: Page) -> Content:
    """What the page shows, then its keys, then those that work everywhere."""
    about = inspect.cleandoc(page.__doc__ or "").split("\n\n")
    lines = [Content("\n\n".join("\n".join(wrapped(paragraph, _HELP_COLUMNS)) for paragraph in about))]
    for title, bindings in zip(("On this page", "Everywhere"), active_keys(page.screen), strict=True):
        lines += [Content(""), Content.styled(title, "bold underline")] if bindings else []
        for explanation, group in grouped(bindings, lambda binding: binding.tooltip).items():
            names = [name_of(binding.key) for binding in group]
            keys = " ".join(names) if len(names) < 5 else f"{names[0]} … {names[-1]}"
            text = ("\n" + " " * _KEY_COLUMNS).join(wrapped(explanation, _HELP_COLUMNS - _KEY_COLUMNS))
            lines.append(Content.assemble((keys.ljust(_KEY_COLUMNS), "bold"), text))
    return Content("\n").join(lines)
