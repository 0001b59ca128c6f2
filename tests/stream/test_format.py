"""A survey of format 1, which every release must open whole. Never write `format-1` again: add a folder beside it."""

import shutil
from pathlib import Path

from groundroll.stream.client import open_survey
from groundroll.stream.decision import KINDS
from groundroll.stream.messages.health import Problem
from groundroll.stream.messages.inputs import Decided


def test_a_survey_of_format_1_opens_whole(tmp_path):
    path = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "survey")
    journal = (path / "journal.log").read_bytes()
    with open_survey(path) as survey:
        assert {row["file"]: (row["verdict"], row["source_x"]) for row in survey.rows("records")} == {
            "1.dat": ("accept", 18),
            "1 (2).dat": ("accept", 18),
            "2.dat": ("reject", 18),
            "3.dat": ("accept", 18.1),
            "4.dat": ("unreadable", None),
            "5.dat": ("duplicate", 18),
        }
        settings = survey.settings
        assert (settings.frequencies_hz, settings.quality.target_snr_db) == ((20, 30, 40), 12)
        stacks = list(survey.stacks())
        assert [stack.samples.shape for stack in stacks] == [(12, 500)] * 3
        assert stacks[0].geometry.receivers[1].tolist() == [4.1, 0, 100]
        assert not stacks[0].live[4]

        standing = survey.headers(Decided).values()
        assert sorted(decided.number for decided in standing) == [1, *range(3, 11)]
        assert all(len(survey.decisions(KINDS[decided.kind])) == 1 for decided in standing)
        assert (30, 200) in {(row["frequency_hz"], row["velocity"]) for row in survey.rows("dispersion")}
        assert {problem.key for problem in survey.headers(Problem).values()} <= {"disk"}
    assert (path / "journal.log").read_bytes() == journal
