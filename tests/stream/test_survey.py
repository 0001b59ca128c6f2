"""A survey folder through its owner and its readers, with the real stages as far as the stacks."""

import contextlib
import io
import shutil
import threading

import h5py
import numpy as np
import pytest
import zmq

from groundroll.acquire.driver import Delivery
from groundroll.acquire.sockets import open_socket
from groundroll.analysis.errors import GroundrollError
from groundroll.stream import results_file, stored_board
from groundroll.stream.client import open_survey
from groundroll.stream.decision import MoveGeophone, MoveSource, Overrule
from groundroll.stream.message import Address, Message, fingerprint
from groundroll.stream.messages.gathers import Blow, Stacked
from groundroll.stream.messages.health import Problem
from groundroll.stream.messages.inputs import Arrival, Decided
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.owner import Owner
from groundroll.stream.ownership import Ownership
from groundroll.stream.stages.condition import Condition


def stacks_of(path):
    with open_survey(path) as survey:
        return [fingerprint(stack.samples, stack.geometry.source) for stack in survey.stacks()]


@pytest.fixture(scope="module")
def finished(tmp_path_factory, small_files):
    path = tmp_path_factory.mktemp("finished")
    with Owner(path, role="batch") as owner:
        for file in small_files:
            owner.record(file)
    return path, stacks_of(path)


@pytest.fixture
def path(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "survey")


@pytest.fixture
def expected(finished):
    assert len(finished[1]) == 6
    return finished[1]


def test_live_restarted_and_out_of_order_ends_as_the_batch_run(
    tmp_path, small_files, expected, up_to_stacks, wait_until
):
    shuffled = [small_files[index] for index in np.random.default_rng(3).permutation(12)]
    for part in (shuffled[:5], shuffled[3:]):
        with Owner(tmp_path, stages=up_to_stacks) as owner:
            for file in part:
                owner.record(file)
                wait_until(lambda file=file, owner=owner: owner.results.header(Verdict, file.name))
    assert stacks_of(tmp_path) == expected


def test_reopening_reads_no_record(path, expected, monkeypatch):
    monkeypatch.setattr(Condition, "_condition", None)
    shutil.rmtree(path / "originals")
    assert stacks_of(path) == expected


def test_results_larger_than_the_cache_come_back_from_disk(tmp_path, small_files, expected, monkeypatch):
    monkeypatch.setattr(stored_board, "CACHE_BYTES", 1)
    monkeypatch.setattr(stored_board, "UNWRITTEN_BYTES", 1)
    with Owner(tmp_path, role="batch") as owner:
        for file in small_files:
            owner.record(file)
        assert stacks_of(tmp_path) == expected


def flip_a_sample(path):
    with h5py.File(path, "r+") as file:
        list(file["stack"].values())[3]["samples"][0, 100] += 1


def overwrite(path, start, stop):
    content = bytearray(path.read_bytes())
    start, stop = int(start * len(content)), int(stop * len(content))
    content[start:stop] = np.random.default_rng(0).bytes(stop - start)
    path.write_bytes(content)


DAMAGE = {
    "deleted": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:50_000]),
    "head": lambda path: overwrite(path, 0, 0.01),
    "middle": lambda path: overwrite(path, 0.3, 0.9),
    "one sample": flip_a_sample,
    "killed while writing": lambda path: path.with_suffix(".writing").touch(),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_results_are_rebuilt_unasked(path, expected, damage):
    DAMAGE[damage](path / "results.h5")
    assert stacks_of(path) == expected
    assert stacks_of(path) == expected


def test_results_of_another_version_are_not_trusted(path, monkeypatch):
    monkeypatch.setattr(results_file, "build_id", lambda: "another")
    with open_survey(path) as survey:
        assert not survey.headers(Stacked)
        assert len(list(survey.stacks())) == 6


def test_rejecting_a_blow_takes_it_back_and_undo_restores_it(path, expected):
    with open_survey(path) as survey:
        survey.decide(Overrule(blow="2.dat", verdict="reject"))
        survey.refresh(Stacked)
        assert sorted(stack.blows for stack in survey.headers(Stacked).values()) == [1, 2, 2, 2, 2, 2]
    assert stacks_of(path) != expected
    with open_survey(path) as survey:
        assert survey.undo() == 1
        with pytest.raises(GroundrollError, match="no decision to undo"):
            survey.undo()
    assert stacks_of(path) == expected


def test_positions_can_be_corrected(path):
    with open_survey(path) as survey:
        for blow in ("1.dat", "2.dat"):
            survey.decide(MoveSource(blow=blow, x=18.2))
        survey.decide(MoveGeophone(channel=2, x=4.1, y=0.1))
        first = list(survey.stacks())[-1]
        assert first.geometry.source.tolist() == [18.2, 4, 0]
        assert first.geometry.receivers[1].tolist() == [4.1, 0.1, 0]
        assert len(survey.headers(Stacked)) == 6


@pytest.mark.parametrize(("kind", "fields"), [("source", {"blow": "1.dat", "x": np.nan}), ("source", {}), ("vote", {})])
def test_an_invalid_decision_is_not_journalled(tmp_path, kind, fields):
    with Owner(tmp_path, stages=[]) as owner:
        with pytest.raises(GroundrollError, match="not a valid"):
            owner.decisions.decide(kind, fields)
        assert not owner.results.headers(Decided)
        assert not owner.folder.journal.exists()


def test_a_cut_file_is_unreadable_until_completed_and_a_copy_is_a_duplicate(tmp_path, small_files):
    first = small_files[0]
    with Owner(tmp_path, role="batch") as owner, open_survey(tmp_path) as survey:
        owner.record(Delivery("1.dat", first.content[:-100]))
        assert [row["verdict"] for row in survey.rows("records")] == ["unreadable"]
        owner.record(first)
        owner.record(Delivery("copy.dat", first.content))
        assert [row["verdict"] for row in survey.rows("records")] == ["accept", "duplicate"]


def test_a_table_edited_during_a_run_takes_effect_and_outlives_its_file(path, tmp_path, up_to_stacks, wait_until):
    table = tmp_path / "shots.csv"
    table.write_text("file,x,y\n1.dat,18.5,4\n", encoding="utf-8")
    with Owner(path, {"geometry.shots": str(table)}, stages=up_to_stacks) as owner:
        wait_until(lambda: owner.results.header(Blow, "1.dat").source[0] == 18.5)
        table.write_text("file,x,y\n1.dat,18.25,4\n", encoding="utf-8")
        wait_until(lambda: owner.results.header(Blow, "1.dat").source[0] == 18.25)
    table.unlink()
    (path / "results.h5").unlink()
    with open_survey(path) as survey:
        assert survey.blow("1.dat").geometry.source[0] == 18.25


def test_a_mistake_in_survey_toml_during_a_run_is_reported_and_changes_nothing(tmp_path, wait_until):
    with Owner(tmp_path, {"wave": "love"}, stages=[]) as owner:
        (tmp_path / "survey.toml").write_text("wave = love", encoding="utf-8")
        assert "line 1" in wait_until(lambda: owner.results.header(Problem, "settings")).text
        assert owner.results.settings.wave == "love"


def test_a_second_writer_is_refused_and_the_first_goes_on(tmp_path, small_files):
    with Owner(tmp_path, stages=[]) as owner:
        with pytest.raises(GroundrollError, match="is recording"):
            Owner(tmp_path, {"wave": "love"}, stages=[])
        owner.record(small_files[0])
        with open_survey(tmp_path) as survey:
            assert list(survey.headers(Arrival)) == ["1.dat"]
            assert survey.settings.wave is None


def test_a_reader_makes_way_for_a_writer_and_outlives_it(path, wait_until):
    with open_survey(path) as survey, survey.follow() as feed:
        assert not feed.is_recording
        with Owner(path, stages=[]) as owner:
            owner.record(Delivery("new.dat", b"new"))
            wait_until(lambda: (feed.receive(0.1), feed.is_recording and feed.header(Arrival, "new.dat"))[1])
        wait_until(lambda: (feed.receive(0.1), not feed.is_recording)[1])
        assert len(survey.headers(Arrival)) == 13


def test_a_frozen_subscriber_holds_up_nothing_and_catches_up_by_snapshot(tmp_path, wait_until):
    with Owner(tmp_path, stages=[]) as owner, open_survey(tmp_path) as survey, survey.follow() as feed:
        ballast = {"ballast": np.zeros(4000)}
        for number in range(6000):
            owner.results.put(Message(Problem(key=str(number % 50), text=str(number)), ballast))
        before = feed.snapshots
        wait_until(lambda: (feed.receive(0.1), feed.headers(Problem) == owner.results.headers(Problem))[1])
        assert feed.snapshots > before
        owner.record(Delivery("1.dat", b"one"))
        wait_until(lambda: Address("arrival", "1.dat") in feed.receive(0.1))


def test_malformed_requests_leave_the_owner_answering(tmp_path):
    with Owner(tmp_path, stages=[]) as owner, open_socket(zmq.DEALER) as socket:
        address = Ownership(owner.folder).address()
        socket.rcvtimeo = 60_000
        socket.connect(f"tcp://127.0.0.1:{address.request_port}")
        socket.send(b"nonsense")
        socket.send_multipart([address.token.encode(), b"1", b"\x81\xc1"])
        assert b"cannot read" in socket.recv_multipart()[1]
        socket.send_multipart([b"wrong token", b"2", b"\x81\xa4type\xa4Stop"])
        assert socket.recv_multipart()[0] == b"2"
        assert not owner.stop_asked.is_set()
        with open_survey(tmp_path) as survey:
            survey.stop()
        assert owner.stop_asked.is_set()


def test_one_handle_serves_several_threads(path):
    counts = []
    with open_survey(path) as survey:
        threads = [threading.Thread(target=lambda: counts.append(len(list(survey.stacks())))) for _ in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert counts == [6] * 4


def test_a_newer_format_is_refused_untouched(path):
    (path / "survey.toml").write_text("format = 99\n", encoding="utf-8")
    journal = (path / "journal.log").read_bytes()
    with pytest.raises(GroundrollError, match="newer Groundroll"):
        open_survey(path)
    assert (path / "journal.log").read_bytes() == journal


def test_tables_arrays_and_streams_for_scripts(path):
    with open_survey(path) as survey, contextlib.closing(io.StringIO()) as text:
        survey.export("records", text)
        assert text.getvalue().splitlines()[1].startswith("1.dat,18,4,accept,")
        assert survey.rows("records")[0]["late_s"] is None
        stack, stream = next(survey.stacks()), next(survey.streams())
    np.testing.assert_array_equal([trace.data for trace in stream], stack.samples)
    assert stream[0].stats.starttime.timestamp == pytest.approx(-0.05)
    assert stream[3].stats.distance == stack.offsets_m[3]
