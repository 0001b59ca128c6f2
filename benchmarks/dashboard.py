"""The dashboard in a real terminal: time to ready, the time a key takes while shots arrive, and CPU at rest.

A recorder runs in one process and `groundroll view` in another, on a pseudo-terminal. Linux only.
A key's time runs from writing it until the last byte of the frame that shows its effect has been read.
"""

import fcntl
import itertools
import os
import pty
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import figure, quick

from groundroll.stream.client import open_survey
from groundroll.stream.messages.gathers import Stacked
from groundroll.stream.messages.health import Health

SHOT_EVERY_S = 1.0
KEY_EVERY_S = 0.15
PATIENCE_S = 600.0
# Each key, and words that only its frame holds.
ROUND = (
    (b"2", b"gain +0 dB"),
    (b"+", b"gain +6 dB"),
    (b"w", b"quit"),
    (b"-", b"gain +0 dB"),
    (b"w", b"of peak"),
    (b"3", b"All channels"),
    (b"4", b" Hz: "),
    (b"5", b"uncertainty"),
    (b"6", b"pseudo-section"),
    (b"9", b"decisions"),
    (b"1", b"SURVEY"),
)


class Terminal:
    """`groundroll view` on a terminal of a given size."""

    def __init__(self, survey: Path, columns: int, rows: int) -> None:
        self.line, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        settings = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "XDG_CONFIG_HOME": str(survey.parent)}
        settings |= {"COLUMNS": str(columns), "LINES": str(rows)}
        command = [sys.executable, "-m", "groundroll.tui", "view", str(survey)]
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=os.environ | settings)
        os.close(theirs)

    def read_for(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            if select.select([self.line], [], [], left)[0]:
                os.read(self.line, 2**16)

    def read_until(self, words: bytes) -> None:
        """Until these words, and then the key bar, which ends a frame."""
        seen = b""
        while words not in seen or b"quit" not in seen[seen.index(words) :]:
            if not select.select([self.line], [], [], 30)[0]:
                raise TimeoutError(f"The dashboard never showed {words!r}.")
            seen += os.read(self.line, 2**16)

    def time_key(self, key: bytes, words: bytes) -> float:
        self.read_for(KEY_EVERY_S)
        start = time.perf_counter()
        os.write(self.line, key)
        self.read_until(words)
        return time.perf_counter() - start

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text(encoding="ascii").rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def idle_percent(self, seconds: float) -> float:
        self.read_for(2.0)
        before = self.cpu_seconds()
        self.read_for(seconds)
        return 100 * (self.cpu_seconds() - before) / seconds

    def close(self) -> None:
        os.write(self.line, b"q")
        while self.process.poll() is None:
            try:
                self.read_for(0.1)
            except OSError:
                self.process.wait()
        os.close(self.line)


def record(survey: Path, shooting, finished) -> None:
    """The recorder: a few shots at once, then one a second for as long as `shooting` is set."""
    from groundroll.acquire.driver import Delivery
    from groundroll.hardware_sim.crew import Crew
    from groundroll.hardware_sim.scenario import load_scenario
    from groundroll.stream.owner import Owner

    files = iter([(file.name, file.final_content) for file in Crew(load_scenario("demo").replace(blows=4)).files()])
    with Owner(survey) as owner:
        for name, content in itertools.islice(files, 24):
            owner.record(Delivery(name, content))
        while not finished.wait(SHOT_EVERY_S):
            if shooting.is_set():
                owner.record(Delivery(*next(files)))


def wait_until_at_rest(path: Path) -> None:
    with open_survey(path) as survey:
        deadline, quiet_s = time.monotonic() + PATIENCE_S, 0
        while quiet_s < 3 and time.monotonic() < deadline:
            time.sleep(1)
            health = survey.header(Health)
            is_quiet = not health.compiling and all(stage.state in ("idle", "failed") for stage in health.stages)
            quiet_s = quiet_s + 1 if is_quiet and survey.headers(Stacked) else 0


def measure(survey: Path, columns: int, rows: int, shooting) -> None:
    size = f"{columns}x{rows}"
    wait_until_at_rest(survey)
    start = time.perf_counter()
    terminal = Terminal(survey, columns, rows)
    try:
        terminal.read_until(b"of peak")
        figure(f"{size}: from the command to the first gather", time.perf_counter() - start, "s")
        figure(f"{size}: CPU at rest", terminal.idle_percent(5 if quick() else 10), "% of a core", at_most=3)
        shooting.set()
        keys, before = ROUND * (2 if quick() else 6), terminal.cpu_seconds()
        times_ms = [1e3 * terminal.time_key(key, words) for key, words in keys]
        shooting.clear()
        figure(f"{size}: a key while shots arrive, median", float(np.median(times_ms)), "ms")
        figure(f"{size}: a key while shots arrive, p95", float(np.percentile(times_ms, 95)), "ms", at_most=100)
        figure(f"{size}: CPU for each key, shots included", 1e3 * (terminal.cpu_seconds() - before) / len(keys), "ms")
    finally:
        terminal.close()


def main() -> None:
    context = get_context("spawn")
    shooting, finished = context.Event(), context.Event()
    with tempfile.TemporaryDirectory() as folder:
        survey = Path(folder, "survey")
        Path(folder, "groundroll").mkdir()
        Path(folder, "groundroll", "dashboard.toml").write_text("sound = false\n", encoding="utf-8")
        recorder = context.Process(target=record, args=(survey, shooting, finished))
        recorder.start()
        try:
            while recorder.is_alive() and not any(survey.glob("originals/*")):
                time.sleep(0.2)
            for columns, rows in [(120, 40)] if quick() else [(120, 40), (200, 60)]:
                measure(survey, columns, rows, shooting)
        finally:
            finished.set()
            recorder.join()
        terminal = Terminal(survey, 120, 40)
        terminal.read_until(b"of peak")
        while terminal.idle_percent(1) > 20:  # it brings the last shots' results up to date
            pass
        figure("a finished survey: CPU at rest", terminal.idle_percent(5), "% of a core", at_most=3)
        terminal.close()


if __name__ == "__main__":
    main()
