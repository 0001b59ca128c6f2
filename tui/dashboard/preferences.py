"""What the dashboard remembers about this computer's user, whichever survey is open."""

import contextlib
import os
from pathlib import Path
from typing import Literal, Self

import msgspec
import tomlkit


class Preferences(msgspec.Struct, kw_only=True):
    theme: Literal["light", "dark"] = "light"
    sound: bool = True

    @classmethod
    def load(cls) -> Self:
        """The defaults, where the file is missing or damaged: nothing in it is worth stopping a crew for."""
        try:
            return msgspec.toml.decode(_path().read_bytes(), type=cls)
        except (OSError, RuntimeError, ValueError, msgspec.MsgspecError):
            return cls()

    def save(self) -> None:
        with contextlib.suppress(OSError, RuntimeError):
            _path().parent.mkdir(parents=True, exist_ok=True)
            _path().write_text(tomlkit.dumps(msgspec.to_builtins(self)), encoding="utf-8")


def _path() -> Path:
    settings = os.environ.get("XDG_CONFIG_HOME") or os.environ.get("APPDATA") or Path.home() / ".config"
    return Path(settings, "groundroll", "dashboard.toml")
