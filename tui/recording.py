"""The terminal while a survey records: the dashboard in a process of its own, or a line for each event."""

import contextlib
import gc
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

from ..analysis.errors import GroundrollError
from ..stream.message import Address, Message
from ..stream.messages.gathers import Stacked
from ..stream.messages.health import Problem
from ..stream.owner import Owner
from ..stream.stage import Output
from .summary import summary
from .text import plain

# Lines wait here while the terminal is frozen. Past this many, the oldest are dropped: recording never waits.
QUEUED_LINES = 2000
FINISH_WITHIN_S = 3.0


@contextlib.contextmanager
def on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C and a polite kill call `stop`. A closed terminal does not: recording goes on."""
    handlers = {signal.SIGINT: lambda *_: stop(), signal.SIGTERM: lambda *_: stop()}
    if hasattr(signal, "SIGHUP"):
        handlers[signal.SIGHUP] = lambda *_: None
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number, handler in handlers.items() if is_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def say(text: str) -> None:
    """Print a line of the log, with the time. A terminal that has gone is no reason to stop."""
    with contextlib.suppress(OSError):
        print(f"{time.strftime('%H:%M:%S')} {plain(text)}", flush=True)


class EventLog:
    """Gathers a line for each message that is news to a crew."""

    def __init__(self, owner: Owner) -> None:
        self.lines: deque[str] = deque(maxlen=QUEUED_LINES)
        self._said: dict[Address, str] = {}
        self.lines.extend(problem.line() for problem in owner.results.headers(Problem).values())
        owner.results.listeners.append(self._hear)

    def print_waiting(self) -> None:
        while self.lines:
            say(self.lines.popleft())

    def _hear(self, output: Output) -> None:
        if not isinstance(output, Message):
            self._said.pop(Address(output.topic, output.key), None)
        elif line := output.header.line():
            address = Address(output.header.topic, output.header.key)
            if self._said.get(address) != line:
                self._said[address] = line
                self.lines.append(line)


def attend(owner: Owner, log: EventLog, headless: bool, is_over: Callable[[], bool] = lambda: False) -> None:
    """Show the survey until Ctrl-C, or a dashboard, or `is_over` ends it."""
    asked: list[bool] = []  # a signal handler must not take the lock inside an Event

    threading.Thread(target=_spare_the_collector, args=(owner,), daemon=True).start()

    def has_ended() -> bool:
        return bool(asked) or owner.stop_asked.is_set() or is_over()

    with on_interrupt(lambda: asked.append(True)):
        if not headless and has_terminal():
            _show_dashboard(owner, has_ended)
            log.lines.clear()
            if not has_ended():
                say(
                    f"Still recording. `groundroll view {owner.folder.root}` opens the dashboard again; Ctrl-C "
                    "finishes."
                )
        _show_events(owner, log, has_ended)
        _finish_work_in_hand(owner)
        log.print_waiting()
        owner.close()
    with contextlib.suppress(OSError):
        print(*map(plain, summary(owner.results)), sep="\n")


def _spare_the_collector(owner: Owner) -> None:
    """The libraries' objects live for ever. Searching them for garbage would now and then stop a verdict for 0.1 s."""
    while owner.pipeline.is_warming and not owner.is_closing:
        time.sleep(0.05)
    gc.freeze()


def _show_dashboard(owner: Owner, has_ended: Callable[[], bool]) -> None:
    dashboard = subprocess.Popen([sys.executable, "-m", f"{__package__}", "view", str(owner.folder.root), "--attached"])
    while dashboard.poll() is None and not has_ended():
        time.sleep(0.1)
    try:
        dashboard.wait(FINISH_WITHIN_S)
    except subprocess.TimeoutExpired:
        dashboard.terminate()
        try:
            dashboard.wait(FINISH_WITHIN_S)
        except subprocess.TimeoutExpired:
            dashboard.kill()
        _restore_terminal()


def _restore_terminal() -> None:
    # Leave the alternate screen, show the cursor, and stop mouse reports.
    with contextlib.suppress(OSError):
        print("\x1b[?1049l\x1b[?25h\x1b[?1000l\x1b[?1003l\x1b[?1006l", end="", flush=True)
        if sys.platform != "win32":
            subprocess.run(["stty", "sane"], check=False)


def _show_events(owner: Owner, log: EventLog, has_ended: Callable[[], bool]) -> None:
    is_warming = owner.pipeline.is_warming and not has_ended()
    if is_warming:
        say("Compiling kernels, which is slow only the first time. Shots are stored meanwhile.")
    while not has_ended():
        if is_warming and not owner.pipeline.is_warming:
            is_warming = False
            say("Kernels are ready.")
        log.print_waiting()
        time.sleep(0.05)


def _finish_work_in_hand(owner: Owner) -> None:
    def judge_and_stack() -> None:
        with contextlib.suppress(GroundrollError):
            owner.pipeline.refresh([Stacked.topic])

    owner.stop_receiving()
    thread = threading.Thread(target=judge_and_stack, daemon=True)
    thread.start()
    thread.join(FINISH_WITHIN_S)
