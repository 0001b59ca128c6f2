import errno
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.acquire.driver import Delivery
from groundroll.stream import recorder as recorder_module
from groundroll.stream.board import Board
from groundroll.stream.folder import SurveyFolder
from groundroll.stream.journal import Journal
from groundroll.stream.messages.health import Problem
from groundroll.stream.messages.inputs import Arrival
from groundroll.stream.recorder import NotStored, Recorder


class Opened:
    def __init__(self, path):
        self.folder, self.board = SurveyFolder.at(path / "survey"), Board()
        self.folder.prepare()
        self.journal = Journal(self.folder.journal)
        self.recorder = Recorder(self.folder, self.journal, self.board)

    def record(self, name, content, **fields):
        return self.recorder.record(Delivery(name, content, **fields))

    def contents(self):
        arrivals = self.board.headers(Arrival)
        return {name: self.recorder.read(arrival).arrays["content"].tobytes() for name, arrival in arrivals.items()}


def test_a_resend_is_recognised(tmp_path):
    survey = Opened(tmp_path)
    survey.record("1.dat", b"one")
    Opened(tmp_path).record("1.dat", b"one")
    assert len(Journal(survey.folder.journal).entries) == 1


def test_a_rewritten_file_replaces_the_record_and_both_versions_are_kept(tmp_path):
    survey = Opened(tmp_path)
    for content in (b"first", b"second", b"first", b"third"):
        survey.record("1.dat", content, origin="geode")
        assert survey.contents() == Opened(tmp_path).contents() == {"1.dat": content}
    assert {path.read_bytes() for path in survey.folder.originals.iterdir()} == {b"first", b"second", b"third"}


def test_the_same_name_from_another_folder_is_another_record_unless_it_completes_it(tmp_path):
    survey = Opened(tmp_path)
    survey.record("1.dat", b"mon", origin="monday")
    survey.record("1.dat", b"monday", origin="backup")
    survey.record("1.dat", b"tuesday", origin="tuesday")
    survey.record("1.dat", b"tuesday", origin="tuesday")
    assert survey.contents() == {"1.dat": b"monday", "1 (2).dat": b"tuesday"}


@pytest.mark.parametrize("names", [("9.dat", "10.dat", "9 - Copy.dat"), ("9 - Copy.dat", "10.dat", "9.dat")])
def test_the_original_among_copies_does_not_depend_on_arrival(tmp_path, names):
    survey = Opened(tmp_path)
    for name in names:
        survey.record(name, b"same")
    copies = {name: arrival.copy_of for name, arrival in survey.board.headers(Arrival).items()}
    assert copies == {"9.dat": None, "10.dat": "9.dat", "9 - Copy.dat": "9.dat"}
    survey.record("9.dat", b"other")
    assert survey.board.header(Arrival, "10.dat").copy_of is None


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(["../../x", "..\\..\\x", "/tmp/x", "C:\\x", "..", "", "NUL", "a\0b", "é" * 400]) | st.text())
def test_no_name_leaves_the_survey_folder(tmp_path_factory, name):
    scratch = tmp_path_factory.mktemp("names")
    survey = Opened(scratch)
    kept_as = survey.record(name, b"bytes")
    assert Opened(scratch).contents() == {kept_as: b"bytes"}
    files = {path for path in scratch.rglob("*") if path.is_file()} - {survey.folder.journal}
    assert [path.parent for path in files] == [survey.folder.originals]


@pytest.mark.parametrize("cut", [1, 2, 30, 150])
def test_a_torn_journal_tail_loses_no_record(tmp_path, cut):
    survey = Opened(tmp_path)
    survey.record("1.dat", b"one")
    survey.record("2.dat", b"two")
    survey.folder.journal.write_bytes(survey.folder.journal.read_bytes()[:-cut])
    Opened(tmp_path).record("3.dat", b"three")
    assert Opened(tmp_path).contents() == {"1.dat": b"one", "2.dat": b"two", "3.dat": b"three"}


def test_records_outlive_the_whole_journal(tmp_path):
    survey = Opened(tmp_path)
    survey.record("1.dat", b"cu")
    survey.record("1.dat", b"cut, then completed")
    survey.folder.journal.write_bytes(b"\0" * 300)
    assert Opened(tmp_path).contents() == {"1.dat": b"cut, then completed"}


def test_a_damaged_copy_is_refused_and_restored_by_sending_it_again(tmp_path):
    survey = Opened(tmp_path)
    survey.record("1.dat", b"one")
    (survey.folder.originals / "1.dat").write_bytes(b"onf")
    with pytest.raises(Exception, match="missing or damaged"):
        survey.contents()
    survey.record("1.dat", b"one")
    assert survey.contents() == {"1.dat": b"one"}


@pytest.mark.parametrize("failing_sync", [0, 2])
def test_a_full_disk_stores_nothing_says_so_and_resumes(tmp_path, monkeypatch, failing_sync):
    survey = Opened(tmp_path)
    syncs = iter(range(10))

    def sync(descriptor):
        if next(syncs) == failing_sync:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(NotStored, match="No space left"):
        patch.setattr("os.fsync", sync)
        survey.record("1.dat", b"one")
    assert not survey.contents()
    assert "storing" in survey.board.headers(Problem)
    survey.record("1.dat", b"one")
    assert survey.contents() == Opened(tmp_path).contents() == {"1.dat": b"one"}
    assert not survey.board.headers(Problem)


def test_a_nearly_full_disk_is_announced_beforehand(tmp_path, monkeypatch):
    survey, usage = Opened(tmp_path), shutil.disk_usage(tmp_path)
    for free, is_warned in ((recorder_module.WARN_AT_BYTES - 1, True), (2**40, False)):
        monkeypatch.setattr(shutil, "disk_usage", lambda path, free=free: usage._replace(free=free))
        survey.recorder.check_disk()
        assert ("disk" in survey.board.headers(Problem)) == is_warned
