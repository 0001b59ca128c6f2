"""Where a command's records come from: the drivers that its options name, or files and folders."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..acquire.driver import Delivery, Driver
from ..acquire.drivers.files import State, is_temporary, natural_key, stamp_of, state_of
from ..acquire.drivers.folder import FolderDriver
from ..analysis.errors import GroundrollError
from .settings import Settings


def add_driver_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--watch", type=Path, metavar="DIR", help="The folder that the seismograph saves to")


def drivers_from(args: argparse.Namespace, settings: Settings) -> list[Driver]:
    """The drivers that the options name, which may be none."""
    return [FolderDriver(args.watch)] if args.watch else []


def deliveries_from(paths: Sequence[Path | str], settings: Settings) -> Iterator[Delivery]:
    """The records in these files and folders."""
    for path in map(Path, paths):
        if not path.exists():
            raise GroundrollError(f"{path} does not exist.")
        files = [file for file in path.iterdir() if file.is_file()] if path.is_dir() else [path]
        for file in sorted(files, key=lambda file: natural_key(file.name)):
            content = file.read_bytes()
            if file == path or not (is_temporary(file.name) or state_of(file.name, content) is State.FOREIGN):
                yield Delivery(file.name, content, stamp_of(file.stat()), origin=str(file.parent.resolve()))
