"""What a driver is: the one interface between an instrument and the recorder."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Delivery:
    """A file for the recorder.

    name       the record's name. A later delivery of the same name and origin replaces the earlier one.
    stamp      tells this version of the file from others without reading it, such as its size and time
    keep_only  store the bytes but do not read them: the continuous data that shots were cut from
    origin     where it comes from, such as its folder. Equal names from different origins are different records.
    """

    name: str
    content: bytes
    stamp: str = ""
    keep_only: bool = False
    origin: str = ""


@dataclass(frozen=True)
class DriverStatus:
    """How the instrument is doing, in words for the crew. `noise` is each channel's RMS between shots."""

    healthy: bool
    text: str
    noise: tuple[float, ...] = ()


class Driver(ABC):
    """Turns an instrument into deliveries. The publisher calls it from one thread, and sends what it yields."""

    name: str = "driver"
    poll_interval_s: float = 0.02

    @abstractmethod
    def poll(self) -> Iterable[Delivery | DriverStatus]:
        """Whatever is new, without waiting for more. The iterator resumes once a delivery is acknowledged."""

    def resume(self, stamps: Mapping[str, str]) -> None:  # noqa: B027
        """Called before the first poll with the stamp of every file that the recorder holds, by name."""

    def close(self) -> None:  # noqa: B027
        """Let go of the instrument."""
