"""The commands of the spine, as a user types them."""

import csv
import io
import signal
import socket
import subprocess
import sys

import pytest

from groundroll.stream.client import open_survey
from groundroll.stream.messages.inputs import Arrival
from groundroll.tui.cli import COMMANDS, main

GROUNDROLL = [sys.executable, "-m", "groundroll.tui"]


@pytest.fixture
def run(capsys):
    def run(*words):
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_explains_itself(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"groundroll {command}" in capsys.readouterr().out


def test_help_and_a_reader_import_nothing_heavy():
    def loaded_by(code):
        probe = f"import sys; {code}; print(*sys.modules)"
        return set(
            subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout.split()
        )

    assert "numpy" not in loaded_by("from groundroll.tui.cli import main; main(['--help'])")
    opening = "from groundroll.stream import owner, pipeline, tables; pipeline.installed_stages(); tables.all_exports()"
    assert not {"numba", "scipy.signal", "obspy", "matplotlib", "textual"} & loaded_by(opening)


def test_process_names_what_it_cannot_use_remembers_options_and_exports(run, tmp_path, small_folder):
    (small_folder / "13.dat").write_bytes((small_folder / "1.dat").read_bytes()[:9000])
    before = sorted(small_folder.iterdir())
    code, out, _ = run("process", tmp_path / "s", small_folder, "--frequencies", "20,30", "--only", "records")
    assert code == 0
    assert "13.dat: unreadable" in out and "12 accepted" in out
    assert sorted(small_folder.iterdir()) == before
    assert run("process", tmp_path / "s", small_folder, "--only", "records")[0] == 0
    assert 'frequencies = "20,30"' in (tmp_path / "s" / "survey.toml").read_text(encoding="utf-8")
    rows = list(csv.DictReader(io.StringIO(run("export", tmp_path / "s", "records")[1])))
    assert [row["file"] for row in rows] == [f"{number}.dat" for number in range(1, 14)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("proces", "Did you mean process"),
        ("process {s} {s}-missing", "does not exist"),
        ("process {s} {records} --frequencies 50:16", "not a set of frequencies"),
        ("process {s} {records} --stations {s}.csv", "does not exist"),
        ("process {s} {records} --set listen=3", "sweep.listen"),
        ("process {records} {records}", "instrument's files"),
        ("live {records}/survey --watch {records}", "instrument's files"),
        ("live {s}", "--watch DIR"),
        ("live {s} --receive 0.0.0.0:5550", "needs keys"),
        ("send nowhere --watch {records}", "HOST:PORT"),
        ("export {s} pick", "Did you mean picks"),
    ],
)
def test_a_mistake_is_explained_and_makes_nothing(run, tmp_path, small_folder, words, cause):
    before = sorted(tmp_path.rglob("*"))
    code, _, err = run(*(word.format(s=tmp_path / "s", records=small_folder) for word in words.split()))
    assert code != 0
    assert cause in err
    assert sorted(tmp_path.rglob("*")) == before


def test_process_fails_when_nothing_is_usable(run, tmp_path, small_files):
    (tmp_path / "1.dat").write_bytes(small_files[0].content[:5000])
    code, out, err = run("process", tmp_path / "s", tmp_path / "1.dat")
    assert (code, "cut short" in out, "No record is usable" in err) == (1, True, True)


def test_the_demo_runs_to_its_end(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, _ = run("demo", "--headless", "--scenario", "small", "--keep", "kept")
    assert code == 0
    assert len(run("export", "kept/demo", "records")[1].splitlines()) == 13
    assert "Records: 12 accepted. Source points stacked: 6." in out
    assert "ERROR" not in out


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_send_reaches_live_with_keys_and_ctrl_c_ends_both_cleanly(run, tmp_path, small_folder, wait_until):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*probe.getsockname())
    assert run("keys", tmp_path / "keys")[0] == 0
    commands = (
        ["send", address, "--watch", small_folder, "--keys", tmp_path / "keys" / "driver"],
        ["live", tmp_path / "s", "--receive", address, "--keys", tmp_path / "keys", "--headless"],
    )
    processes = [subprocess.Popen([*GROUNDROLL, *words], stdout=subprocess.PIPE, text=True) for words in commands]
    try:
        with open_survey(tmp_path / "s", wait_s=120) as survey:
            wait_until(lambda: len(survey.headers(Arrival)) == 12)
            assert len(survey.rows("records")) == 12
        for process in processes:
            process.send_signal(signal.SIGINT)
        sent, recorded = (process.communicate(timeout=120)[0] for process in processes)
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [0, 0]
    assert "11.dat sent and stored" in sent
    assert "12.dat: accept" in recorded
