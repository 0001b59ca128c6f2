"""Drivers from other packages, found by their entry point."""

from importlib.metadata import entry_points

from ...analysis.errors import GroundrollError
from ..driver import Driver

ENTRY_POINT_GROUP = "groundroll.drivers"


def load_driver(choice: str) -> Driver:
    """The driver for NAME or NAME:ARGUMENT. Its entry point is called with the argument, which may be empty."""
    name, _, argument = choice.partition(":")
    installed = entry_points(group=ENTRY_POINT_GROUP)
    if name not in installed.names:
        others = f"Installed are: {', '.join(sorted(installed.names))}." if installed else "None is installed."
        raise GroundrollError(f"There is no driver named {name}. {others} See docs/drivers.md.")
    try:
        driver = installed[name].load()(argument)
    except GroundrollError:
        raise
    except Exception as error:  # a driver may be anyone's code
        raise GroundrollError(f"The driver {name} did not start ({type(error).__name__}: {error}).") from error
    if not isinstance(driver, Driver):
        raise GroundrollError(f"The entry point of {name} gave a {type(driver).__name__}, which is not a Driver.")
    return driver
