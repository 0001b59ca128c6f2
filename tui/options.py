"""Command-line options for settings, made from their declarations."""

import argparse
from pathlib import Path
from typing import Any

from ..analysis.errors import GroundrollError
from ..stream.configuration import check_table
from ..stream.settings_file import all_settings, canonical

# Given as a value, this takes a remembered setting back to its default.
DEFAULT = "auto"
_PREFIX = "setting:"
# The sections whose options `live` and `process` take.
ACQUISITION_SECTIONS = ("", "geometry", "trigger", "sweep", "quality", "tomography", "dispersion")


def add_settings(parser: argparse.ArgumentParser, *sections: str) -> None:
    """Add `--set`, and the options of these sections. The section "" holds the settings without one."""
    group = parser.add_argument_group(f"settings, remembered in survey.toml ({DEFAULT!r} restores a default)")
    for setting in all_settings().values():
        if setting.flag and setting.name.rpartition(".")[0] in sections:
            kind: dict[str, Any] = (
                {"action": argparse.BooleanOptionalAction}
                if setting.is_switch
                else {"metavar": setting.metavar or "VALUE"}
            )
            group.add_argument(
                setting.flag, dest=_PREFIX + setting.name, help=setting.description.replace("%", "%%"), **kind
            )
    group.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="Any setting; see docs/settings.md"
    )


def chosen_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that the user gave, by dotted name. Tables are named by their full path."""
    given = {name.removeprefix(_PREFIX): value for name, value in vars(args).items() if name.startswith(_PREFIX)}
    chosen = {name: value for name, value in given.items() if value is not None}
    for pair in args.set:
        name, equals, value = pair.partition("=")
        if not equals:
            raise GroundrollError(f"--set {pair} gives no value. Nothing was changed. Write --set NAME=VALUE.")
        chosen[canonical(name)] = value
    return {name: _resolved(name, value) for name, value in chosen.items()}


def _resolved(name: str, value: Any) -> Any:
    if value in (DEFAULT, ""):
        return None
    if name in all_settings() and all_settings()[name].table:
        check_table(path := Path(value).expanduser().resolve())
        return str(path)
    return value
