import base64
import dataclasses
import re
from html.parser import HTMLParser

import numpy as np
import pytest

from groundroll.acquire.driver import Delivery
from groundroll.acquire.formats.seg2 import write_seg2
from groundroll.analysis.errors import GroundrollError
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.board import Board
from groundroll.stream.client import open_survey
from groundroll.stream.message import Message
from groundroll.stream.messages.gathers import Blow
from groundroll.stream.messages.inputs import Decided, SurveyInfo
from groundroll.stream.messages.reflection import ReflectionSection
from groundroll.stream.messages.vs import VsModel
from groundroll.tui.cli import main
from groundroll.tui.commands import figure
from groundroll.tui.commands.reflect import parse_edit
from groundroll.tui.report import document
from groundroll.tui.report.catalogue import CHARTS, chart_named

HOSTILE = '<script>alert(1)</script><img src=x onerror="alert(2)">\x1b[2J{{ 7*7 }}'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)
        self.figures = {tag["id"].removeprefix("figure-") for name, tag in self.tags if name == "figure"}

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(autouse=True)
def small_pictures_and_loud_failures(monkeypatch):
    monkeypatch.setattr(document, "DPI", 30)
    monkeypatch.setattr(figure, "DPI", 30)
    monkeypatch.setenv("GROUNDROLL_DEBUG", "1")


def process(folder, files):
    (folder / "in").mkdir()
    for file in files:
        (folder / "in" / file.name).write_bytes(file.content)
    assert main(["process", str(folder / "site"), str(folder / "in"), "--frequencies", "20,30,40"]) == 0
    return folder / "site"


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """Twelve geophones up a slope, the fifth of them dead."""
    x = 2.0 * np.arange(12)
    survey = Survey(Ground(), np.column_stack([x, 0 * x, 0.1 * x]), recorder=Recorder(dt_s=0.001, listen_s=0.3))
    files = []
    for number, source_m in enumerate((-4, 7, 15, 26)):
        record = survey.shoot((source_m, 0, 0.1 * source_m)).record
        record = dataclasses.replace(record, samples=record.samples * (np.arange(12) != 4)[:, None])
        files.append(Delivery(f"{number}.dat", write_seg2(record)))
    return process(tmp_path_factory.mktemp("line"), files)


def report(survey, *options):
    assert main(["report", str(survey), *options]) == 0
    return Page((survey / "report.html").read_text(encoding="utf-8"))


def test_a_survey_with_nothing_in_it_has_a_report_that_says_so():
    page = Page(document.build_report(Board()))
    assert "No record has arrived" in page.text
    assert not page.figures


def test_a_record_without_a_verdict_keeps_the_report_from_giving_the_all_clear():
    board = Board()
    board.put(Message(Blow(key="1.dat", file="1.dat", source=(0.0, 0.0, 0.0))))
    text = Page(document.build_report(board)).text
    assert "Not judged: 1.dat" in text
    assert "needs attention" not in text


def test_text_from_users_and_files_stays_text():
    board = Board()
    board.put(Message(SurveyInfo(name=HOSTILE)))
    board.put(Message(Blow(key=HOSTILE, file=HOSTILE, state="no-geometry", problem=f"`{HOSTILE}`")))
    board.put(Message(Decided(key="1", number=1, kind="other", fields={}, text=HOSTILE, decided="")))
    page = Page(document.build_report(board, failures=[HOSTILE]))
    assert not {"script", "img"} & {name for name, _ in page.tags}
    assert page.text.count("<script>alert(1)</script>") >= 7
    assert "\x1b" not in page.text
    assert "{{ 7*7 }}" in page.text


def test_an_areal_report_is_whole_self_contained_and_starts_no_inversion(tmp_path, small_files):
    cut = Delivery("cut.dat", small_files[0].content[:5000])
    survey = process(tmp_path, [*small_files, cut])
    page = report(survey)
    assert {"layout", "signal", "gather", "coverage", "group-map", "group-sigma"} <= page.figures
    assert page.text.index("Before you pack up") < page.text.index("Copy cut.dat") < page.text.index("At a glance")
    assert all(file.name in page.text for file in small_files)
    assert re.search(r"frequencies\s*20,30,40", page.text)
    for name, attributes in page.tags:
        assert attributes.get("href", "#").startswith("#")
        if "src" in attributes:
            assert base64.b64decode(attributes["src"].removeprefix("data:image/png;base64,")).startswith(b"\x89PNG"), (
                name
            )
    with open_survey(survey) as results:
        assert results.header(VsModel) is None


def test_a_full_report_of_a_line_shows_every_method_and_warns_when_they_are_outdated(line, capsys, monkeypatch):
    page = report(line, "--full")
    expected = {
        "channels",
        "dispersion",
        "phase-section",
        "two-station",
        "vs",
        "vs-fit",
        "vs30",
        "sections",
        "migrated",
    }
    assert expected <= page.figures
    assert "Channel 5: dead" in page.text
    assert "Out of date" not in page.text

    with open_survey(line) as survey:
        survey.configure({"reflection.stretch": 0.5})
        before = survey.headers(ReflectionSection)
    monkeypatch.setattr(document, "CHARTS", [chart_named("sections")])
    assert "Out of date" in report(line).text
    assert "groundroll reflect" in capsys.readouterr().out
    with open_survey(line) as survey:
        assert survey.headers(ReflectionSection) == before


def test_reflect_takes_edits_and_writes_every_method(line, tmp_path, capsys):
    assert main(["reflect", str(line), "--pick", "0.1:210", "-o", str(tmp_path / "out")]) == 0
    assert re.search(r"0\.1000 s +210\.0 m/s +210\.0 m/s +10\.50 m", capsys.readouterr().out)
    assert len(list((tmp_path / "out").glob("*-migrated.sgy"))) == 3
    for name in ("velocities", "semblance", "brute-stack"):
        assert main(["figure", str(line), name, "--at", "10", "-o", str(tmp_path / f"{name}.svg")]) == 0
        assert b"<svg" in (tmp_path / f"{name}.svg").read_bytes()


@pytest.mark.parametrize("text", ["0.1", "0.1:fast", "0:100", "0.1:1e9", "0.1:100@1,2,3", "0.1:100@nan"])
def test_a_mistyped_pick_is_refused(text):
    with pytest.raises(GroundrollError, match="Nothing was changed"):
        parse_edit(text)


@pytest.mark.parametrize(("ending", "signature"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_a_figure_takes_the_format_of_its_ending(line, tmp_path, ending, signature):
    path = tmp_path / f"shot.{ending}"
    assert main(["figure", str(line), "gather", "--record", "1.dat", "-o", str(path)]) == 0
    assert path.read_bytes().startswith(signature)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["figure", "layot"], "Did you mean layout?"),
        (["figure", "layout", "-o", "a.bmp"], ".png, .svg or .pdf"),
        (["figure", "gather", "--record", "99.dat"], "no traces of 99.dat"),
        (["figure", "vs-checkerboard"], "invert --checkerboard"),
        (["report", "-o", "report.pdf"], "print that from a browser"),
        (["report", "-o", "nowhere/report.html"], "does not exist"),
    ],
)
def test_mistakes_are_explained_and_write_nothing(line, tmp_path, monkeypatch, capsys, words, complaint):
    monkeypatch.chdir(tmp_path)
    assert main([words[0], str(line), *words[1:]]) == 1
    assert complaint in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_figure_that_fails_leaves_the_rest_of_the_report(monkeypatch):
    monkeypatch.delenv("GROUNDROLL_DEBUG")
    monkeypatch.setattr(document, "render", lambda *arguments: 1 / 0)
    page = Page(document.build_report(Board()))
    assert page.text.count("could not be drawn (ZeroDivisionError") == sum(
        chart.chapter != "reflection" for chart in CHARTS
    )
    assert "Settings and version" in page.text
