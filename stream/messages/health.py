"""How the running system is doing. None of this is stored."""

from typing import ClassVar, Literal

from ..message import Header


class Problem(Header, frozen=True, kw_only=True):
    """Something is wrong with the running system. It is retracted when mended."""

    topic: ClassVar = "problem"
    kept: ClassVar = "nothing"

    level: Literal["warning", "error"] = "error"
    stage: str = ""
    text: str

    def line(self) -> str:
        return f"{self.level.upper()}: {self.text}"


class Progress(Header, frozen=True, kw_only=True):
    """How far a stage has come, keyed by the stage. It is retracted when the stage rests."""

    topic: ClassVar = "progress"
    kept: ClassVar = "nothing"

    text: str
    done: int
    total: int


class DriverHealth(Header, frozen=True, kw_only=True):
    """A driver's last word, keyed by its name. `noise` is each channel's RMS between shots."""

    topic: ClassVar = "driver"
    kept: ClassVar = "nothing"

    healthy: bool
    text: str
    noise: tuple[float, ...] = ()

    def line(self) -> str:
        return self.text if self.healthy else f"WARNING: {self.text}"


class StageHealth(Header, frozen=True, kw_only=True):
    """Part of `Health`, keyed by the stage. `lag_s` is the age of the oldest change it has not yet worked in."""

    state: Literal["starting", "idle", "busy", "failed"]
    waiting: int
    lag_s: float
    last_run_s: float


class Health(Header, frozen=True, kw_only=True):
    """The owner's heartbeat, once a second, at `time` since 1970.

    `recording` is false when the survey is only open for reading.
    """

    topic: ClassVar = "health"
    kept: ClassVar = "nothing"

    time: float = 0.0
    recording: bool
    compiling: bool
    free_disk_bytes: int
    stages: tuple[StageHealth, ...]
