"""`train` as a user meets it: keys in the real dashboard, an instructor's command, and a replay."""

import asyncio
import csv
import time
from dataclasses import replace

import pytest

from groundroll.acquire.driver import Delivery
from groundroll.analysis.errors import GroundrollError
from groundroll.hardware_sim.training.lesson import load_lesson
from groundroll.stream import owner
from groundroll.stream.client import open_survey
from groundroll.stream.decision import Overrule
from groundroll.stream.messages.gathers import Blow
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.pipeline import installed_stages
from groundroll.tui.cli import main
from groundroll.tui.dashboard.preferences import Preferences
from groundroll.tui.training.app import CoachPanel, Training
from groundroll.tui.training.course import course_of_lesson, course_of_survey
from groundroll.tui.training.debrief_screen import DebriefScreen, Grounds
from groundroll.tui.training.inbox import Inbox
from groundroll.tui.training.session import open_session

QUIET = Preferences(sound=False)


@pytest.fixture(autouse=True)
def only_the_stages_that_training_reads(monkeypatch):
    stages = [stage for stage in installed_stages() if stage.lane in ("verdict", "stack", "map")]
    monkeypatch.setattr(owner, "installed_stages", lambda: stages)


async def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.05)


async def strike(pilot):
    app, before = pilot.app, len(pilot.app.exercise.blows)
    await pilot.press("space")
    await until(lambda: len(app.exercise.blows) > before and app.results.header(Verdict, app.exercise.blows[-1].name))
    await pilot.pause()
    return app.exercise.blows[-1].name


def panel(app):
    return " ".join(" ".join(app.screen_stack[0].query_one(CoachPanel).canvas.lines()).split())


async def test_a_lesson_from_briefing_to_saved_score(tmp_path):
    course = course_of_lesson(load_lesson("trench").replace(troubles=(), points_needed=3), seed=4)
    with open_session(replace(course, settings={"frequencies": "40"}), tmp_path, "Ana") as session:
        app = Training(session, QUIET)
        async with app.run_test(size=(80, 24)) as pilot:
            await until(lambda: len(app.screen_stack) == 2)
            await pilot.press("escape")
            await strike(pilot)
            assert app.scene().verdict is None
            await pilot.press("y")
            assert app.scene().verdict.verdict == "accept"
            assert "RIGHT" in panel(app)

            assert await asyncio.to_thread(main, ["train", "--inject", "no-signal", "--folder", str(tmp_path)]) == 0
            assert await asyncio.to_thread(main, ["train", "--inject", "broken-sweep", "--folder", str(tmp_path)]) == 1
            await pilot.press("enter")
            empty = await strike(pilot)
            await pilot.press("y")
            assert "WRONG The trigger fired with no blow." in panel(app)
            await until(lambda: app.results.decisions(Overrule) == [Overrule(blow=empty, verdict="accept")])

            await pilot.press("r", "1", "5", "enter")
            assert "Nothing was wrong" in panel(app)
            await pilot.press("j", "2", "4", "enter")
            struck = await strike(pilot)
            assert app.results.header(Blow, struck).source[:2] == pytest.approx(course.exercise.points[23])
            await pilot.press("y", "q", "d", "9", "space", "9", "enter")
            await until(lambda: isinstance(app.screen, DebriefScreen))
            await pilot.pause()
            assert "Real" in app.screen.query_one(Grounds).canvas.lines()[0]
    (row,) = csv.DictReader((tmp_path / "scores.csv").read_text("utf-8").splitlines())
    assert (row["name"], row["lesson"], row["seed"], row["blows"]) == ("Ana", "trench", "4", "3")
    text = (session.folder / "debrief.txt").read_text("utf-8")
    assert f"{row['score']} of 100" in text and "digging at (9, 9)" in text and "WRONG 2.dat" in text


async def test_a_survey_is_replayed_with_its_tables_and_judged_by_its_decisions(tmp_path, small_files):
    (tmp_path / "shots.csv").write_text("file,x,y\n1.dat,18.5,4\n2.dat,18.5,4\n", "utf-8")
    with owner.Owner(tmp_path / "site", {"geometry.shots": str(tmp_path / "shots.csv")}, role="batch") as recorder:
        for file in [*small_files[:2], Delivery("copy.dat", small_files[0].content)]:
            recorder.record(file)
    with open_survey(tmp_path / "site") as survey:
        survey.decide(Overrule(blow="2.dat", verdict="reject"))
        with open_session(course_of_survey(survey), tmp_path / "training", hints=True) as session:
            app = Training(session, QUIET)
            async with app.run_test(size=(100, 30)) as pilot:
                await until(lambda: len(app.screen_stack) == 2)
                await pilot.press("escape")
                await strike(pilot)
                assert app.scene().blow.source[:2] == (18.5, 4)
                assert app.scene().verdict is not None and "Hint:" in panel(app)
                await pilot.press("y")
                await strike(pilot)
                await pilot.press("n", "4")
                assert "No records are left" in panel(app)
    assert [(blow.standard, blow.is_right) for blow in app.exercise.blows] == [("good", True), ("bad", True)]


def test_an_instructor_is_told_when_nothing_runs_and_a_folder_holds_one_exercise(tmp_path, capsys):
    assert main(["train", "--inject", "truck", "--folder", str(tmp_path)]) == 1
    assert "No exercise is running" in capsys.readouterr().err
    with Inbox(tmp_path).opened(), pytest.raises(GroundrollError, match="already running"), Inbox(tmp_path).opened():
        pass


def test_a_shown_lesson_can_be_loaded_as_a_copy(tmp_path, capsys):
    assert main(["train", "3", "--show"]) == 0
    (tmp_path / "triggers.toml").write_text(capsys.readouterr().out, "utf-8")
    assert load_lesson(tmp_path / "triggers.toml") == load_lesson("triggers")
