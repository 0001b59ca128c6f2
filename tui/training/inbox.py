"""How an instructor's fault reaches a running exercise: as a file in its folder, which a network share can carry."""

import contextlib
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout

from ...analysis.errors import GroundrollError
from ...hardware_sim.faults import Fault

ANSWER_WITHIN_S = 15.0


class Injection(msgspec.Struct, frozen=True):
    fault: Fault
    lasting: bool = False


class Inbox:
    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / ".inbox"

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """For the exercise, which must be the only one in its folder."""
        self._path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._path / "lock")
        try:
            lock.acquire(timeout=0.5)
        except Timeout:
            raise GroundrollError(
                f"An exercise is already running in {self._folder}. Finish it, or name another --folder."
            ) from None
        try:
            for stale in self._path.glob("*.*"):
                stale.unlink()
            yield
        finally:
            lock.release()

    def deliver(self, inject: Callable[[Fault, bool], None]) -> None:
        """Hand over what has come, and answer each with nothing or with why it was refused."""
        for letter in sorted(self._path.glob("*.fault")):
            refusal = ""
            with contextlib.suppress(OSError):  # the instructor gave up waiting, or the share dropped out
                content = letter.read_bytes()
                letter.unlink()
                try:
                    injection = msgspec.json.decode(content, type=Injection)
                    inject(injection.fault, injection.lasting)
                except (GroundrollError, msgspec.MsgspecError) as error:
                    refusal = str(error)
                _write_whole(letter.with_suffix(".answer"), refusal.encode())

    def send(self, injection: Injection) -> None:
        """For the instructor. Returns once the exercise has taken the fault."""
        if not self._is_open():
            raise GroundrollError(f"No exercise is running in {self._folder}. Start one, or name its --folder.")
        letter = self._path / f"{secrets.token_hex(8)}.fault"
        answer, deadline = letter.with_suffix(".answer"), time.monotonic() + ANSWER_WITHIN_S
        _write_whole(letter, msgspec.json.encode(injection))
        while not answer.exists():
            if time.monotonic() > deadline:
                letter.unlink(missing_ok=True)
                raise GroundrollError("The exercise did not answer, and the fault was withdrawn. Try again.")
            time.sleep(0.05)
        refusal = answer.read_text("utf-8")
        answer.unlink()
        if refusal:
            raise GroundrollError(f"{refusal} The exercise is unchanged.")

    def _is_open(self) -> bool:
        if not self._path.is_dir():
            return False
        try:
            with FileLock(self._path / "lock", timeout=0):
                return False
        except Timeout:
            return True


def _write_whole(path: Path, content: bytes) -> None:
    aside = path.with_suffix(".part")
    aside.write_bytes(content)
    aside.replace(path)
