"""Writing that survives a crash or a power cut."""

import contextlib
import os
import time
from pathlib import Path

PARTIAL_ENDING = ".partial"


def write_durably(path: Path, content: bytes) -> None:
    """Write aside, sync and rename: the path holds its old content or all of the new, never a part."""
    aside = path.with_name(f".{path.name}{PARTIAL_ENDING}")
    try:
        with aside.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(aside, path)
    except OSError:
        with contextlib.suppress(OSError):
            aside.unlink()
        raise
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Make a new name durable. Windows and some shares cannot open a folder, and have no need to."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _replace(source: Path, target: Path) -> None:
    # Windows refuses for as long as a reader or a virus scanner has either file open.
    for _ in range(20):
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.05)
    source.replace(target)
