"""A real `groundroll live` in its own process, fed through a watched folder and heard on its bus."""

import contextlib
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from groundroll.stream.client import open_survey
from groundroll.stream.feed import Feed
from groundroll.stream.messages.health import Health, StageHealth
from groundroll.stream.messages.verdict import Verdict

GROUNDROLL = [sys.executable, "-m", "groundroll.tui"]


@dataclass
class Watched:
    survey: Path
    autosave: Path
    process: subprocess.Popen[bytes]
    feed: Feed

    def save(self, name: str, content: bytes) -> float:
        """Returns the moment at which the file was complete."""
        (self.autosave / name).write_bytes(content)
        return time.perf_counter()

    def wait_for(self, condition: Callable[[], object], within_s: float = 1800) -> float:
        """Returns the moment at which the bus made it true."""
        deadline = time.perf_counter() + within_s
        while not condition():
            if time.perf_counter() > deadline or self.process.poll() is not None:
                raise TimeoutError("live gave no answer")
            self.feed.receive(0.05)
        return time.perf_counter()

    def listen(self, seconds: float) -> None:
        until = time.perf_counter() + seconds
        self.wait_for(lambda: time.perf_counter() >= until)

    def verdict_delay(self, name: str, content: bytes) -> float:
        saved = self.save(name, content)
        return self.wait_for(lambda: self.feed.header(Verdict, name)) - saved

    def stages(self) -> dict[str, StageHealth]:
        health = self.feed.header(Health)
        return {stage.key: stage for stage in health.stages} if health else {}

    def peak_memory_mb(self) -> float:
        """Linux only."""
        status = Path(f"/proc/{self.process.pid}/status").read_text(encoding="ascii")
        return int(status.split("VmHWM:")[1].split()[0]) / 1024


@contextlib.contextmanager
def watched(scratch: Path, *options: str) -> Iterator[Watched]:
    """Yields once the kernels are ready."""
    survey, autosave = scratch / "survey", scratch / "autosave"
    autosave.mkdir(exist_ok=True)
    command = [*GROUNDROLL, "live", str(survey), "--watch", str(autosave), "--headless", *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            with open_survey(survey, wait_s=60) as reader, reader.follow() as feed:
                live = Watched(survey, autosave, process, feed)
                live.wait_for(lambda: feed.is_recording and not feed.header(Health).compiling)
                yield live
        finally:
            process.send_signal(signal.SIGINT)
