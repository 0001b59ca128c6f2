"""`groundroll decide`, on a survey made from files."""

import pytest

from groundroll.stream.client import open_survey
from groundroll.stream.decision import KINDS
from groundroll.stream.messages.inputs import Decided
from groundroll.tui.cli import main


@pytest.fixture
def survey(tmp_path, small_folder):
    for file in sorted(small_folder.iterdir()):
        if file.name not in ("1.dat", "2.dat"):
            file.unlink()
    assert main(["process", str(tmp_path / "survey"), str(small_folder), "--only", "records"]) == 0
    return str(tmp_path / "survey")


def first_record(survey):
    with open_survey(survey) as opened:
        return opened.rows("records")[0]


def test_a_decision_takes_effect_is_listed_and_is_undone(survey, capsys):
    assert main(["decide", survey, "reject", "1.dat"]) == 0
    assert first_record(survey)["verdict"] == "reject"
    capsys.readouterr()
    assert main(["decide", survey]) == 0
    assert "reject 1.dat" in capsys.readouterr().out
    assert main(["decide", survey, "undo"]) == 0
    assert first_record(survey)["verdict"] == "accept"
    assert main(["decide", survey, "source", "1.dat", "-7.5"]) == 0
    assert first_record(survey)["source_x"] == -7.5


def test_the_decisions_of_other_stages_need_no_code_here(survey, capsys):
    assert main(["decide", survey, "trim-picks", "all", "--from-hz", "40"]) == 0
    with open_survey(survey) as opened:
        (decided,) = opened.headers(Decided).values()
    assert (decided.kind, decided.fields["from_hz"]) == ("trim-picks", 40)
    with pytest.raises(SystemExit):
        main(["decide", "--help"])
    listed = capsys.readouterr().out
    assert all(kind in listed for kind in {*KINDS, "reject", "mute"} - {"overrule", "channel"})


def test_a_slip_is_refused_and_nothing_is_journalled(survey, capsys):
    slips = {
        "reject 1": "Did you mean 1.dat",
        "mute 99": "No geophone",
        "source 1.dat nan": "position",
        "undo": "no decision",
    }
    for words, complaint in slips.items():
        assert main(["decide", survey, *words.split()]) == 1
        assert complaint in capsys.readouterr().err
    with open_survey(survey) as opened:
        assert not opened.headers(Decided)
