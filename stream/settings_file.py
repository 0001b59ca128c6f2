"""Reads, changes and writes `survey.toml`."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from ..acquire.tables import decode_text
from ..analysis.errors import GroundrollError
from .durable import write_durably
from .folder import FORMAT_VERSION
from .settings import Settings


@dataclass(frozen=True)
class Setting:
    """What `settings.section.setting` declared. `name` is dotted: "geometry.stations"."""

    name: str
    default: Any
    is_list: bool
    is_switch: bool
    is_text: bool
    description: str = ""
    flag: str = ""
    metavar: str = ""
    table: bool = False

    def value_in(self, settings: Settings) -> Any:
        value: Any = settings
        for part in self.name.split("."):
            value = getattr(value, part)
        return value


@cache
def all_settings() -> Mapping[str, Setting]:
    return {setting.name: setting for setting in _declared(inspect.type_info(Settings), "")}


def canonical(name: str) -> str:
    """A setting's name, whatever its letter case and whether written with - or _."""
    return name.strip().lower().replace("-", "_")


def read_settings(path: Path) -> Settings:
    """The defaults where there is no file."""
    if not path.exists():
        return Settings()
    try:
        values = tomllib.loads(_text_of(path))
        _check_format(values.pop(_key_in(values, "format"), FORMAT_VERSION), path)
        return _converted(dict(_flattened(values)), Settings())
    except (OSError, ValueError) as error:
        raise GroundrollError(
            f"{path} cannot be used: {error}.\nThe records are safe. "
            "Correct that line, or delete it to get the default."
        ) from error


def write_settings(path: Path, settings: Settings) -> None:
    """Changes only the lines that differ, so the user's comments stay."""
    import tomlkit

    before = read_settings(path)
    document = tomlkit.parse(_text_of(path) if path.exists() else "")
    document.setdefault("format", FORMAT_VERSION)
    for setting in all_settings().values():
        if (value := setting.value_in(settings)) != setting.value_in(before):
            section, _, field = setting.name.rpartition(".")
            table: Any = document.setdefault(_key_in(document, section), tomlkit.table()) if section else document
            if value is None or value == setting.default:
                table.pop(_key_in(table, field), None)
            else:
                table[_key_in(table, field)] = msgspec.to_builtins(value)
    write_durably(path, tomlkit.dumps(document).encode())


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """The settings with these values, given by dotted name, as they are or as typed. None gives the default."""
    try:
        return _converted(changes, settings)
    except ValueError as error:
        raise GroundrollError(f"{error}.\nNo setting was changed.") from error


def _converted(changes: Mapping[str, Any], settings: Settings) -> Settings:
    values = msgspec.to_builtins(settings)
    for name, value in changes.items():
        setting = _named(name)
        section, _, field = setting.name.rpartition(".")
        table = values.setdefault(section, {}) if section else values
        table.pop(field, None)
        if value is not None:
            table[field] = _as_declared(setting, value)
    try:
        return msgspec.convert(values, Settings, strict=False)
    except msgspec.ValidationError as error:
        raise ValueError(_in_plain_words(str(error), changes)) from error


def _named(name: str) -> Setting:
    known = all_settings()
    spelled = canonical(name)
    if spelled not in known:
        alike = [other for other in known if other.endswith(f".{spelled}")] or difflib.get_close_matches(spelled, known)
        raise ValueError(f"There is no setting {name!r}" + (f"; the nearest is {alike[0]}" if alike else ""))
    return known[spelled]


def _as_declared(setting: Setting, value: Any) -> Any:
    if setting.is_list and isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if setting.is_text and not isinstance(value, str):
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if not setting.is_text and str(value).strip().lower().lstrip("+-") in ("nan", "inf", "infinity"):
        raise ValueError(f"{setting.name} cannot be {value!r}: expected a finite number")
    if isinstance(value, str):
        return value.strip() if setting.is_text else value.strip().lower()
    return value


def _in_plain_words(error: str, changes: Mapping[str, Any]) -> str:
    cause, _, where = error.partition(" - at `$.")
    name = where.rstrip("`")
    for code, words in (
        ("`float", "a number"),
        ("`int", "a whole number"),
        ("`str", "text"),
        ("`bool", "true or false"),
    ):
        cause = re.sub(f"{code}[^`]*`", words, cause)
    if name not in changes:
        return cause.rstrip(".")
    cause = "not one of its choices" if "enum" in cause else cause[0].lower() + cause[1:]
    return f"{name} cannot be {changes[name]!r}: {cause.rstrip('.')} ({all_settings()[name].description})"


def _check_format(version: object, path: Path) -> None:
    if not str(version).isdecimal():
        raise ValueError(f"format should be {FORMAT_VERSION}, not {version!r}")
    if int(str(version)) > FORMAT_VERSION:
        raise GroundrollError(
            f"{path.parent} is a survey of format {version}; this Groundroll reads up to {FORMAT_VERSION}.\n"
            "Nothing was changed. Install a newer Groundroll to open it."
        )


def _flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{field}", inner) for field, inner in value.items())
        else:
            yield name, value


def _text_of(path: Path) -> str:
    return decode_text(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")


def _key_in(table: Mapping[str, Any], name: str) -> str:
    """The name as the user spelled it there."""
    return next((key for key in table if canonical(key) == name), name)


def _declared(section: Any, prefix: str) -> Iterator[Setting]:
    for field in section.fields:
        if isinstance(field.type, inspect.StructType):
            yield from _declared(field.type, f"{prefix}{field.name}.")
            continue
        types = list(_unwrapped(field.type))
        notes = next((kind for kind in types if isinstance(kind, inspect.Metadata)), None)
        plain = [
            kind for kind in types if not isinstance(kind, inspect.Metadata | inspect.UnionType | inspect.NoneType)
        ]
        yield Setting(
            name=prefix + field.name,
            default=field.default,
            is_list=any(isinstance(kind, inspect.CollectionType | inspect.TupleType) for kind in plain),
            is_switch=all(isinstance(kind, inspect.BoolType) for kind in plain),
            is_text=all(isinstance(kind, inspect.StrType) for kind in plain),
            description=(notes and notes.extra_json_schema or {}).get("description", ""),
            **(notes and notes.extra or {}),
        )


def _unwrapped(kind: Any) -> Iterator[Any]:
    yield kind
    if isinstance(kind, inspect.Metadata):
        yield from _unwrapped(kind.type)
    elif isinstance(kind, inspect.UnionType):
        for member in kind.types:
            yield from _unwrapped(member)
