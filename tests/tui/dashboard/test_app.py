"""The frame: joining and leaving, alarms, sounds, themes, help, and text that must stay text."""

import subprocess
import sys
import threading
import wave
from concurrent.futures import Future

import numpy as np
import pytest

from groundroll.acquire.driver import Delivery
from groundroll.stream.message import Address, Message
from groundroll.stream.messages.health import DriverHealth, Problem
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.owner import Owner
from groundroll.tui.cli import main
from groundroll.tui.dashboard import link, mirror, sounds
from groundroll.tui.dashboard.call import Call
from groundroll.tui.dashboard.drawing.look import DARK
from groundroll.tui.dashboard.preferences import Preferences


async def test_a_stopped_recorder_is_shown_and_rejoined(dashboard, recorder, up_to_stacks, small_files):
    async with dashboard(recorder.folder.root) as seat:
        await seat.until("● RECORDING")
        recorder.close()
        await seat.until("RECORDER STOPPED")
        await seat.until(lambda: seat.banner_colour == "bad" and "bad" in seat.sounds)
        await seat.press("escape")
        await seat.until("NOT RECORDING")
        with Owner(recorder.folder.root, stages=up_to_stacks) as again:
            again.record(small_files[4])
            await seat.until("● RECORDING")
            await seat.until("record 5 of 5")


async def test_a_frozen_recorder_makes_the_view_stale_and_holds_up_no_key(dashboard, recorder, monkeypatch):
    monkeypatch.setattr(link, "STALE_AFTER_S", 1.5)
    async with dashboard(recorder.folder.root) as seat:
        await seat.until("of peak")
        with recorder.results._lock:  # the recorder can neither publish nor answer
            await seat.until("STALE VIEW")
            await seat.press("2", "comma", "comma")
            await seat.until("until the recorder answers")
        await seat.until("● RECORDING")
        await seat.until("2.dat accept")


async def test_leaving_an_attached_dashboard_offers_both_ways(dashboard, recorder):
    async with dashboard(recorder.folder.root, attached=True) as seat:
        await seat.press("q", "escape", "q")
        await seat.until("Finish the survey")
        await seat.click("keep recording")
    assert seat.app.return_code == 0 and not recorder.stop_asked.is_set()
    for keys in (["q", "f"], ["ctrl+c"]):
        recorder.stop_asked.clear()
        async with dashboard(recorder.folder.root, attached=True) as seat:
            await seat.press(*keys)
            await seat.until(lambda: seat.app.return_code == 0)
        assert recorder.stop_asked.is_set()


async def test_a_mere_viewer_never_stops_the_recorder(dashboard, recorder):
    async with dashboard(recorder.folder.root) as seat:
        await seat.press("ctrl+c")
    assert seat.app.return_code == 0 and not recorder.stop_asked.is_set()


async def test_new_records_sound_unless_muted(dashboard, recorder, small_files):
    async with dashboard(recorder.folder.root) as seat:
        await seat.until("of peak")
        recorder.record(Delivery("cut.dat", small_files[4].content[:3000]))
        await seat.until(lambda: "bad" in seat.sounds)
        assert set(seat.sounds) <= {"bad", "wait"}
        await seat.press("s")
        seat.sounds.clear()
        recorder.record(small_files[4])
        await seat.until(lambda: seat.app.announcer.last[0] == "5.dat")
        assert not seat.sounds and not Preferences.load().sound


async def test_text_from_files_stays_text(dashboard, recorder, small_files):
    nasty = "[bold red]x[/] [@click=app.quit]\x1b]0;title\x07"
    recorder.record(Delivery("[b]名前[i].dat", small_files[4].content))
    recorder.say(Problem(key="x", text=nasty))
    async with dashboard(recorder.folder.root, (120, 40)) as seat:

        async def shows(words):
            await seat.until(words)
            assert not set(seat.text) & {"\x1b", "\x07"}

        await shows("[b]名前[i].dat")
        await seat.press("x")
        await shows("was [b]名前[i].dat")
        await seat.press("escape", "0")
        await shows("[bold red]x[/]")
        seat.app.complain(ValueError(f"Refused: {nasty * 4}"))
        await shows("Refused: [bold red]x[/]")


async def test_health_shows_driver_disk_stages_and_live_noise(dashboard, recorder, size):
    noise = (1.0, 1.1, 9.0, 0.9, float("nan"), 1.0, 1.0, 1.2, 1.0, 0.8, 1.0, 1.0)
    recorder.say(DriverHealth(key="seedlink", healthy=True, text="Streaming 12 channels.", noise=noise))
    async with dashboard(recorder.folder.root, size) as seat:
        await seat.until("of peak")
        strip = next(line for line in seat.lines if line.startswith(" live"))
        assert 0 < strip.index("█") < strip.index("×")
        await seat.press("0")
        for words in ("Streaming 12 channels.", "GB free", "lag s", "judge"):
            await seat.until(words)
        await seat.press("v")
        await seat.until("Noisy: 3. Silent: 5.")


async def test_theme_help_tabs_and_what_a_trainer_needs(dashboard, recorder, size):
    async with dashboard(recorder.folder.root, size) as seat:
        seat.app.conceal(True)
        await seat.until("Look at 4.dat")
        assert "✓" not in seat.text and "S/N" not in seat.text
        seat.app.announce(Call("RIGHT", "", "Well seen.", "good"))
        await seat.until("Well seen.")
        await seat.press("t", "tab", "question_mark")
        await seat.until("Wiggles or image")
        await seat.press("escape")
        assert seat.app.page.canvas.cells[2, -1, 0] == DARK.paper and Preferences.load().theme == "dark"


async def test_a_page_or_a_key_that_fails_leaves_the_rest_working(dashboard, recorder, monkeypatch):
    monkeypatch.setattr("groundroll.tui.dashboard.pages.spectra.power_density", None)
    async with dashboard(recorder.folder.root) as seat:
        await seat.until("of peak")
        await seat.press("3")
        assert "could not be drawn" in seat.text
        monkeypatch.delenv("GROUNDROLL_DEBUG")
        monkeypatch.setattr("groundroll.tui.dashboard.app.help_text", None)
        await seat.press("1", "question_mark")
        await seat.until("That went wrong")
        await seat.until("of peak")


async def test_a_revised_verdict_is_named(dashboard, tmp_path):
    with Owner(tmp_path / "survey", stages=[]) as owner:
        owner.results.put(Message(Verdict(key="1.dat", verdict="accept")))
        async with dashboard(owner.folder.root) as seat:
            await seat.until("No record yet.")
            owner.results.put(Message(Verdict(key="1.dat", verdict="reject", revised=True, explanation="Odd.")))
            await seat.until("Revised: 1.dat: reject")


def test_the_mirror_keeps_within_its_memory(monkeypatch):
    monkeypatch.setattr(mirror, "CACHE_BYTES", 10 * 8000)
    fetched = []

    def fetch(kind, key):
        fetched.append(key)
        answer = Future()
        answer.set_result(Message(Problem(key=key, text=""), {"samples": np.zeros(1000)}))
        return answer

    copy = mirror.Mirror(fetch, lambda: None)
    copy.take({Address("problem", str(n)): Problem(key=str(n), text="") for n in range(30)})
    for key in [*range(30), 29, 21, 0]:
        assert copy.get(Problem, str(key)).header.key == str(key)
    assert fetched == [*map(str, range(30)), "0"]


def test_each_mood_has_its_own_tune(tmp_path):
    heard = set()
    for tune in sounds.TUNES.values():
        sounds.write_tune(tune, tmp_path / "tune.wav")
        with wave.open(str(tmp_path / "tune.wav")) as file:
            samples = np.frombuffer(file.readframes(file.getnframes()), "<i2")
        first_note = samples[: round(tune.notes[0][1] * sounds.RATE_HZ)]
        pitch_hz = np.abs(np.fft.rfft(first_note)).argmax() / tune.notes[0][1]
        assert pitch_hz == pytest.approx(tune.notes[0][0], abs=10)
        heard.add((len(samples), tune.bells))
    assert len(heard) == len(sounds.TUNES) == 4


def test_without_a_player_the_terminal_rings(monkeypatch):
    monkeypatch.setattr(sounds, "_played", lambda tune: False)
    monkeypatch.setattr(sounds, "BELL_GAP_S", 0)
    rings = threading.Semaphore(0)
    sounds.Speaker(rings.release).play("bad")
    assert all(rings.acquire(timeout=60) for _ in range(sounds.TUNES["bad"].bells))


def test_damaged_preferences_are_passed_over(tmp_path):
    Preferences(theme="dark").save()
    (path,) = (tmp_path / "config").rglob("*.toml")
    path.write_bytes(b"theme = \xff")
    assert Preferences.load() == Preferences()


def test_view_says_what_is_wrong_before_taking_the_screen(tmp_path, capsys):
    assert main(["view", str(tmp_path / "nothing")]) == 1
    assert "There is no survey" in capsys.readouterr().err
    (tmp_path / "survey.toml").touch()
    assert main(["view", str(tmp_path)]) == 1
    assert "needs a terminal" in capsys.readouterr().err


def test_starting_loads_nothing_heavy():
    script = (
        "import sys, groundroll.tui.dashboard.app; from groundroll.stream.message import load_kinds; load_kinds();"
        "print(*(name for name in ('numba', 'scipy.signal', 'matplotlib', 'obspy', 'h5py') if name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
