"""The scheduling of stages, with stand-ins for the science."""

import contextlib
import threading

import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.stream import pipeline as pipeline_module
from groundroll.stream.board import Board
from groundroll.stream.message import Header, Message, load_kinds
from groundroll.stream.messages.health import Problem
from groundroll.stream.pipeline import Pipeline, installed_stages
from groundroll.stream.stage import Stage


class Value(Header, frozen=True, kw_only=True):
    value: float


# Named after the class is made, so that they are not registered as topics of the product.
class Given(Value, frozen=True): ...


class Inverse(Value, frozen=True): ...


class Total(Value, frozen=True):
    settled: bool


Given.topic, Inverse.topic, Total.topic = "given", "inverse", "total"


class Invert(Stage):
    name, lane, reads, writes = "invert", "verdict", (Given,), (Inverse,)

    def update(self, results, changes):
        for _, key in changes:
            with self.working_on(key):
                yield Message(Inverse(key=key, value=1 / results.header(Given, key).value))


class Add(Stage):
    name, lane, reads, writes = "add", "map", (Inverse,), (Total,)

    def update(self, results, changes):
        yield self.total(results, settled=False)

    def settle(self, results):
        yield self.total(results, settled=True)

    def total(self, results, settled):
        return Message(Total(value=sum(header.value for header in results.headers(Inverse).values()), settled=settled))


@contextlib.contextmanager
def running(*stages, live=True, log=None):
    board = Board()
    pipeline = Pipeline(board, stages, live, problem_log=log)
    try:
        yield board, pipeline
    finally:
        pipeline.close(10)


def give(board, key, value):
    board.put(Message(Given(key=key, value=value)))


def test_without_live_only_what_is_asked_for_is_computed():
    with running(Add, Invert, live=False) as (board, pipeline):
        give(board, "a", 2)
        pipeline.refresh(["inverse"])
        assert board.header(Total) is None
        pipeline.refresh(["total"])
        assert board.header(Total) == Total(value=0.5, settled=True)


def test_a_quick_result_is_settled_once_the_stream_is_idle(monkeypatch, wait_until):
    monkeypatch.setattr(pipeline_module, "IDLE_S", 0.1)
    with running(Add, Invert) as (board, _):
        for value, total in ((2, 0.5), (4, 0.75)):
            give(board, str(value), value)
            wait_until(lambda total=total: board.header(Total) == Total(value=total, settled=True))


def test_a_stuck_slow_stage_holds_up_no_verdict_and_then_skips_to_the_newest(wait_until):
    release, calls = threading.Event(), []

    class Stuck(Add):
        def update(self, results, changes):
            calls.append(len(changes))
            release.wait()
            yield from super().update(results, changes)

    with running(Stuck, Invert) as (board, pipeline):
        wait_until(lambda: calls)
        for value in range(1, 201):
            give(board, "a", value)
        wait_until(lambda: board.header(Inverse, "a") == Inverse(key="a", value=1 / 200))
        release.set()
        pipeline.refresh(["total"])
    assert board.header(Total).value == 1 / 200
    assert calls == [0, 1]


def test_a_failure_on_one_record_is_reported_passed_over_and_cleared(tmp_path):
    with running(Add, Invert, log=tmp_path / "log") as (board, pipeline):
        give(board, "bad", 0)
        give(board, "good", 2)
        pipeline.refresh(["total"])
        assert board.header(Total).value == 0.5
        (problem,) = board.headers(Problem).values()
        assert "failed on bad" in problem.text and "Traceback" not in problem.text
        assert "ZeroDivisionError" in (tmp_path / "log").read_text(encoding="utf-8")
        give(board, "bad", 1)
        pipeline.refresh(["total"])
        assert not board.headers(Problem)


@pytest.mark.parametrize("live", [True, False])
def test_a_stage_that_crashes_fails_only_its_own_results_and_is_tried_again(live):
    broken = [True]

    class Fragile(Add):
        def settle(self, results):
            if broken:
                raise MemoryError("no room")
            yield from super().settle(results)

    with running(Fragile, Invert, live=live) as (board, pipeline):
        give(board, "a", 2)
        with pytest.raises(GroundrollError, match="no room"):
            pipeline.refresh(["total"])
        pipeline.refresh(["inverse"])
        broken.clear()
        pipeline.refresh(["total"])
        assert board.header(Total) == Total(value=0.5, settled=True)
        assert not board.headers(Problem)


def test_closing_ends_a_long_stage_and_those_who_wait_for_it():
    started = threading.Event()

    class Endless(Add):
        def settle(self, results):
            started.set()
            while True:
                yield self.progress("forever", 0, 1)

    with running(Endless, Invert, live=False) as (_, pipeline):
        threading.Thread(target=lambda: started.wait() and pipeline.close(10)).start()
        with pytest.raises(GroundrollError, match="closed before"):
            pipeline.refresh(["total"])


def test_each_installed_stage_has_its_own_name_and_writes_known_topics():
    stages = installed_stages()
    assert len({stage.name for stage in stages}) == len(stages)
    assert {kind for stage in stages for kind in stage.writes} <= set(load_kinds().values())
