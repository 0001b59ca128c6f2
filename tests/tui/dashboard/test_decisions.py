"""Every decision about records and channels is one key, reaches the journal, and can be undone."""

import pytest

from groundroll.analysis.errors import GroundrollError
from groundroll.stream.messages.gathers import Blow
from groundroll.stream.messages.inputs import Decided
from groundroll.stream.messages.verdict import Verdict
from groundroll.tui.dashboard.dialogs import parse_position


async def test_rejecting_and_accepting_change_the_call_and_the_stack(dashboard, recorder, size):
    async with dashboard(recorder.folder.root, size) as seat:
        await seat.until("2 blows")
        rejected = await seat.decision("r")
        assert (rejected.kind, rejected.fields) == ("overrule", {"blow": "4.dat", "verdict": "reject"})
        await seat.until(lambda: seat.banner_colour == "bad")
        await seat.until("1 blow ")
        accepted = await seat.decision("a")
        await seat.until("2 blows")
        await seat.undo(accepted)
        await seat.until("Undone: accept 4.dat")
        await seat.until("1 blow ")
        await seat.undo(rejected)
        await seat.until("2 blows")
        await seat.press("u")
        await seat.until("There is no decision to undo")


async def test_channels_are_muted_flipped_and_kept(dashboard, recorder, size):
    async with dashboard(recorder.folder.root, size) as seat:
        await seat.press("2")
        await seat.until("Channel ")
        await seat.click("ok?", right=5)
        await seat.press("right", "right")
        await seat.until("Channel 3 at")
        muted = await seat.decision("m")
        assert muted.fields == {"channel": 3, "action": "mute", "blow": None}
        await seat.until(": muted")
        assert "M" in next(line for line in seat.lines if "ok?" in line)
        await seat.undo(muted)
        await seat.until(": sound")
        for key, action, blow in [
            ("f", "flip", None),
            ("k", "keep", None),
            ("M", "mute", "4.dat"),
            ("F", "flip", "4.dat"),
        ]:
            assert (await seat.decision(key)).fields == {"channel": 3, "action": action, "blow": blow}


async def test_positions_are_corrected(dashboard, recorder, size):
    async with dashboard(recorder.folder.root, size) as seat:
        await seat.until("4.dat")
        await seat.press("comma", "x")
        await seat.until("Where was 3.dat really struck?")
        await seat.type("ra")
        await seat.until("not understood")
        assert not recorder.results.headers(Decided)
        moved = await seat.decision("ctrl+u", *"19 8", "enter")
        await seat.until(lambda: recorder.results.header(Blow, "3.dat").source[:2] == (19, 8))
        await seat.undo(moved)
        seat.app.selection.channel.go_to(2)
        await seat.settled()
        geophone = await seat.decision("g", "5", "enter")
        assert (geophone.kind, geophone.fields["channel"], geophone.fields["x"]) == ("geophone", 2, 5)


async def test_the_log_selects_records_and_takes_back_any_decision(dashboard, recorder, size):
    async with dashboard(recorder.folder.root, size) as seat:
        await seat.click("9 Log")
        await seat.click("2.dat")
        assert (await seat.decision("r")).text == "reject 2.dat"
        await seat.press("up")
        await seat.click("r reject")
        await seat.until(lambda: len(recorder.results.headers(Decided)) == 2)
        await seat.click("decisions")
        await seat.until(lambda: len(seat.app.results.headers(Decided)) == 2)
        await seat.settled()
        await seat.press("up", "d")
        await seat.until(lambda: [d.text for d in recorder.results.headers(Decided).values()] == ["reject 1.dat"])


async def test_a_decision_is_about_the_record_on_the_screen(dashboard, recorder, small_files):
    async with dashboard(recorder.folder.root) as seat:
        await seat.until("4.dat")
        await seat.press("2", "comma")
        recorder.record(small_files[4])
        await seat.until("HELD record 3 of 5")
        assert (await seat.decision("r")).fields["blow"] == "3.dat"
        await seat.press("1")
        await seat.until("5.dat")


async def test_a_setting_is_changed_and_a_wrong_value_refused(dashboard, recorder):
    async with dashboard(recorder.folder.root) as seat:
        await seat.press("0", "V")
        await seat.click("frequencies")
        await seat.press("e")
        await seat.type("x")
        await seat.until("not a set of frequencies")
        await seat.press("ctrl+u")
        await seat.type("20,30")
        await seat.until(lambda: recorder.results.settings.frequencies_hz == (20, 30))


async def test_a_finished_survey_is_brought_up_to_date_after_a_decision(dashboard, recorder):
    recorder.close()
    async with dashboard(recorder.folder.root) as seat:
        await seat.press("9")
        await seat.until("4.dat")
        await seat.press("r")
        await seat.until(lambda: seat.app.results.header(Verdict, "4.dat").verdict == "reject")


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("24.5", (24.5, None, None)),
        ("24,5", (24.5, None, None)),
        ("24.5,10", (24.5, 10, None)),
        ("24, 10", (24, 10, None)),
        ("-3,5 10,25 2", (-3.5, 10.25, 2)),
        ("1,2,3", (1, 2, 3)),
    ],
)
def test_positions_as_people_type_them(text, position):
    assert parse_position(text) == position


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1 2 3 4", "here"])
def test_what_is_no_position(text):
    with pytest.raises(GroundrollError, match="like this"):
        parse_position(text)
