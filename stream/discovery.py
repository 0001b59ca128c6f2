"""Finds the modules of a package, so that a new stage, message or table is one new file."""

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType


def import_all(package: str) -> None:
    """Import every module of the package and of its subpackages."""
    for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        importlib.import_module(found.name)


def modules_of(package: str) -> Iterator[ModuleType]:
    """Import each module of the package, in alphabetical order."""
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__):
        yield importlib.import_module(f"{package}.{found.name}")
