"""Writes the tables in settings.md, exports.md and messages.md from the code: `python docs/reference.py`."""

import inspect
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec

from groundroll.stream import tables
from groundroll.stream.message import load_kinds
from groundroll.stream.settings_file import all_settings

HERE = Path(__file__).resolve().parent
MARK = "<!-- What follows is written by docs/reference.py. -->"


def table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    heading = list(heading)
    for row in (heading, ["---"] * len(heading), *rows):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"


def code(text: str) -> str:
    return f"`{text}`" if text else ""


def settings() -> Iterator[str]:
    for section in dict.fromkeys(name.rpartition(".")[0] for name in all_settings()):
        rows = [
            (
                code(setting.name.rpartition(".")[2]),
                code(f"{setting.flag} {setting.metavar}".strip() if setting.flag else ""),
                "" if setting.default in (None, ()) else code(msgspec.json.encode(setting.default).decode()),
                setting.description,
            )
            for setting in all_settings().values()
            if setting.name.rpartition(".")[0] == section
        ]
        yield from (f"## [{section}]" if section else "## General", "")
        yield from (*table(("Name", "Option", "Default", "Meaning"), rows), "")


def exports() -> Iterator[str]:
    rows = [
        (code(name), export.summary, ", ".join(map(code, export.columns)), " ".join(map(code, tables.endings(export))))
        for name, export in sorted(tables.all_exports().items())
    ]
    yield from (*table(("Table", "Holds", "Columns", "Endings"), rows), "")


def messages() -> Iterator[str]:
    rows = [
        (
            code(topic),
            code(f"{kind.__module__.rpartition('.')[2]}.{kind.__name__}"),
            inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].partition("\n")[0],
        )
        for topic, kind in sorted(load_kinds().items(), key=lambda item: item[1].__module__)
        if not kind.internal
    ]
    yield from (*table(("Topic", "Header", "What it is"), rows), "")


def pages() -> dict[Path, str]:
    """What each page should hold."""
    made = {HERE / f"{part.__name__}.md": "\n".join(part()) for part in (settings, exports, messages)}
    return {
        path: f"{path.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n\n{text}" for path, text in made.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
