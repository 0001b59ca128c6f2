"""A sound for each kind of call, so that the crew need not look up."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import wave
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .call import alarm_for, call_for
from .drawing.look import Mood
from .scene import Scene

RATE_HZ = 22050
BELL_GAP_S = 0.22
_PLAYERS = ("afplay", "paplay", "pw-play", "aplay")


class Tune(NamedTuple):
    """Notes as (pitch in Hz, seconds), and how often a terminal's bell rings where they cannot be played."""

    notes: tuple[tuple[float, float], ...]
    bells: int


TUNES: dict[Mood, Tune] = {
    "good": Tune(((1760, 0.18),), 1),
    "move": Tune(((1047, 0.13), (1319, 0.13), (1568, 0.13), (2093, 0.3)), 2),
    "warn": Tune(((988, 0.14), (988, 0.14)), 3),
    "bad": Tune(((587, 0.35), (392, 0.6)), 4),
}


def write_tune(tune: Tune, path: Path) -> None:
    """Write a WAV file. The third harmonic carries low notes on a laptop's small speakers."""
    pieces = []
    for pitch_hz, length_s in tune.notes:
        times_s = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
        fade = np.clip(np.minimum(times_s, length_s - 0.03 - times_s) / 0.01, 0, 1)
        phase = 2 * np.pi * pitch_hz * times_s
        pieces.append(fade * (np.sin(phase) + np.sin(3 * phase) / 3))
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes((32000 * np.concatenate(pieces)).astype("<i2").tobytes())


class Speaker:
    """Plays through the system's own player, or else by `bell`. A tune asked for while one is playing follows it."""

    def __init__(self, bell: Callable[[], object]) -> None:
        self._bell = bell
        self._playing = threading.Lock()
        self._next: Tune | None = None

    def play(self, mood: Mood) -> None:
        if mood in TUNES:
            self._next = TUNES[mood]
            threading.Thread(target=self._play_next, name="sound", daemon=True).start()

    def _play_next(self) -> None:
        with self._playing:
            tune, self._next = self._next, None
            if tune and not _played(tune):
                for _ in range(tune.bells):
                    self._bell()
                    time.sleep(BELL_GAP_S)


class Announcer:
    """Says when a sound is due: for each new record, and whenever the mood of the call changes."""

    def __init__(self) -> None:
        self.last: tuple[str | None, Mood] = None, "wait"

    def due(self, scene: Scene) -> Mood | None:
        news = None if alarm_for(scene) or not scene.blow else scene.blow.key, call_for(scene).mood
        is_new, self.last = news != self.last, news
        return news[1] if is_new else None


def _played(tune: Tune) -> bool:
    with (
        contextlib.suppress(OSError, RuntimeError, subprocess.SubprocessError),
        tempfile.TemporaryDirectory() as folder,
    ):
        path = Path(folder, "tune.wav")
        write_tune(tune, path)
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(str(path), winsound.SND_FILENAME)
            return True
        for player in filter(None, map(shutil.which, _PLAYERS)):
            if not subprocess.run([player, path], stdin=subprocess.DEVNULL, capture_output=True, timeout=5).returncode:
                return True
    return False
