import csv

import pytest

from groundroll.tui.cli import main


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_records_are_saved_with_a_truth_that_repeats_them(tmp_path):
    first, again = tmp_path / "first", tmp_path / "again"
    assert main(["simulate", "demo", "--to", str(first), "--points", "3", "--seed", "5"]) == 0
    records = table(first / "truth" / "records.csv")
    assert {row["file"] for row in records} == {path.name for path in first.glob("*.dat")}
    assert [row["fault"] for row in records] == [*["none"] * 5, "double-hit", "none"]
    assert {(row["channel"], row["flag"]) for row in table(first / "truth" / "channels.csv")} == {("21", "reversed")}
    top = [float(row["vs"]) for row in table(first / "truth" / "vs.csv") if row["depth"] == "1.0"]
    assert (min(top), max(top)) == pytest.approx((0.78 * 180, 180), abs=0.1)

    assert main(["simulate", str(first / "truth" / "scenario.toml"), "--to", str(again), "--points", "1"]) == 0
    assert (again / "2.dat").read_bytes() == (first / "2.dat").read_bytes()


def test_a_folder_of_records_is_never_written_over(tmp_path, capsys):
    (tmp_path / "1.dat").write_bytes(b"real")
    assert main(["simulate", "small", "--to", str(tmp_path)]) == 1
    assert "already holds records" in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"real"]


def test_an_unknown_scenario_lists_the_known(tmp_path, capsys):
    assert main(["simulate", "sqare", "--to", str(tmp_path)]) == 1
    assert "square" in capsys.readouterr().err
