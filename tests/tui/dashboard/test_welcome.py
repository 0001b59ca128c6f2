import argparse

import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.tui.cli import main
from groundroll.tui.commands import live
from groundroll.tui.dashboard.welcome import Welcome, live_command
from groundroll.tui.options import chosen_settings


async def test_a_key_or_a_click_starts_the_demo_or_training(sit_at, size):
    async with sit_at(Welcome(), size) as seat:
        await seat.press("1")
    assert seat.app.return_value == ["demo"]
    async with sit_at(Welcome(), size) as seat:
        await seat.click("Train")
    assert seat.app.return_value == ["train"]


async def test_the_form_sets_up_a_new_survey(sit_at, size, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with sit_at(Welcome(), size) as seat:
        await seat.press("3")
        await seat.type("s")
        await seat.type("g")
        await seat.until("There is no folder g.")
        (tmp_path / "g").mkdir()
        await seat.press("down", *"1,5", "down", "down", *"-4")
        await seat.click("Start recording")
    assert not (tmp_path / "s").exists()
    parser = argparse.ArgumentParser()
    live.arguments(parser)
    command, *words = seat.app.return_value
    args = parser.parse_args(words)
    assert (command, args.survey.resolve(), args.watch.resolve()) == ("live", tmp_path / "s", tmp_path / "g")
    assert chosen_settings(args) == {"geometry.spacing": "1.5", "geometry.first_shot": "-4"}


async def test_the_newest_survey_is_offered_for_opening(sit_at, recorder, monkeypatch):
    monkeypatch.chdir(recorder.folder.root.parent)
    async with sit_at(Welcome()) as seat:
        await seat.press("4", "enter")
    assert seat.app.return_value == ["view", str(recorder.folder.root)]


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"watch": " "}, "Fill in 'Seismograph saves to'"),
        ({"survey": "g/inside"}, "instrument's files"),
        ({"geometry.spacing": "-2"}, "Geophone spacing cannot be"),
        ({"wave": "sea"}, "Wave cannot be"),
        ({"geometry.stations": "absent.csv"}, "absent.csv"),
        ({"geometry.spacing": "2", "geometry.stations": "s.csv"}, "not both"),
    ],
)
def test_the_form_says_what_is_wrong(fields, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g").mkdir()
    with pytest.raises(GroundrollError, match=complaint):
        live_command({"survey": "s", "watch": "g"} | fields)


def test_without_a_terminal_the_commands_are_listed(capsys):
    assert main([]) == 0
    assert "demo" in capsys.readouterr().out
