"""Verdicts depend on records and decisions alone; advice follows the stack."""

import numpy as np
import pytest

from groundroll.hardware_sim.faults import Fault
from groundroll.stream.decision import Overrule, TreatChannel
from groundroll.stream.exports.quality import channel_rows, point_rows, record_rows
from groundroll.stream.judging.roster import Roster
from groundroll.stream.message import Message
from groundroll.stream.messages.advice import Advice, Chore, GoBack
from groundroll.stream.messages.gathers import Blow, Spread, Stacked
from groundroll.stream.messages.inputs import SurveyInfo
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.settings import Settings
from groundroll.stream.settings.quality import QualitySettings
from groundroll.stream.stages.advice import Advise
from groundroll.stream.stages.judge import Judge


def troubled_survey(crew):
    faults = {2: Fault("double-hit"), 4: Fault("trigger", 0.02), 6: Fault("wrong-position", 6), 11: Fault("noise")}
    for number in range(12):
        crew.hit(5 + 6 * (number // 3), Fault("reversed", channel=20), *([faults[number]] if number in faults else []))


def test_the_order_of_arrival_does_not_matter(make_crew):
    in_order, shuffled = make_crew(), make_crew()
    troubled_survey(in_order)
    for number, key in enumerate(np.random.default_rng(0).permutation(sorted(in_order.settled()))):
        shuffled.put(in_order.board.get(Blow, str(key)), settle=number % 3 == 0)
    assert {key: verdict.reasons[0] for key, verdict in in_order.settled().items() if verdict.reasons} == {
        "3.dat": "double-hit",
        "5.dat": "trigger",
        "7.dat": "wrong-position",
        "12.dat": "noise",
    }
    for kind in (Verdict, Advice, GoBack, Chore):
        assert shuffled.settled(kind) == in_order.settled(kind)


def test_a_restart_reads_no_record_and_changes_nothing(crew, monkeypatch):
    troubled_survey(crew)
    crew.settled()
    asked, get, before = [], crew.board.get, len(crew.news)
    monkeypatch.setattr(crew.board, "get", lambda kind, key="": asked.append(kind) or get(kind, key))
    crew.board.run(Judge(), Advise())
    assert not asked and len(crew.news) == before
    crew.stages = []
    crew.decide(Overrule(blow="1.dat", verdict="reject"))
    crew.board.run(Judge())
    assert not crew.board.header(Verdict, "1.dat").stacked and Blow not in asked


@pytest.mark.parametrize("seed", range(3))
def test_the_roster_knows_whose_company_a_change_alters(seed):
    random, roster, known = np.random.default_rng(seed), Roster(), {}
    for _ in range(250):
        key, x = f"{random.integers(120)}.dat", float(random.integers(16))
        blow = Blow(key=key, file=key, setup=f"{x}@a", source=(x, 0.0, 0.0))
        roster.note(key, blow if random.random() < 0.8 else None)
        known |= {other: roster.company(other) for other in roster.unsettled}
        roster.unsettled.clear()
    fresh = Roster()
    for key, blow in roster.blows.items():
        fresh.note(key, blow)
    assert {key: known[key] for key in fresh.blows} == {key: fresh.company(key) for key in fresh.blows}
    assert max(len(fresh.company(key).keys()) for key in fresh.blows) <= 50


def test_the_operator_overrules_and_takes_it_back(crew):
    crew.hit(15), crew.hit(15), crew.hit(15, Fault("double-hit"))
    automatic = crew.settled()
    numbers = [
        crew.decide(Overrule(blow=blow, verdict=word)) for blow, word in (("1.dat", "reject"), ("3.dat", "accept"))
    ]
    assert crew.board.header(Stacked, "15.00,0.00@a").members == ("2.dat", "3.dat")
    assert crew.settled()["3.dat"].reasons == ("operator", "double-hit")
    for number in numbers:
        crew.undo(number)
    assert crew.settled() == automatic


def test_the_later_word_on_a_channel_wins(crew):
    crew.hit(5, Fault("reversed", channel=14)), crew.hit(5, Fault("reversed", channel=14))
    crew.decide(TreatChannel(channel=3, action="mute"))
    crew.decide(TreatChannel(channel=3, action="flip", blow="2.dat"))
    crew.decide(TreatChannel(channel=14, action="keep", blow="1.dat"))
    first, second = (crew.settled()[key] for key in ("1.dat", "2.dat"))
    assert (first.dropped, first.flipped, first.flags[3]) == ((3,), (), ("muted",))
    assert (second.dropped, second.flipped) == ((), (3, 14))


def aim_at(crew, target_db):
    crew.put(Message(SurveyInfo(settings=Settings(quality=QualitySettings(target_snr_db=target_db)))))
    (advice,) = crew.settled(Advice).values()
    return advice


def test_the_blows_predicted_are_about_those_that_it_takes(make_crew):
    crew = make_crew(snr_db=8)
    crew.hit(15), crew.hit(15)
    advice = aim_at(crew, aim_at(crew, 10).snr_db + 5.5)
    assert (advice.advice, advice.blows, advice.more_blows) == ("more", 2, 6)
    while advice.advice == "more":
        crew.hit(15)
        (advice,) = crew.settled(Advice).values()
    assert advice.advice == "done" and 6 <= advice.blows <= 11
    assert advice.band_hz[0] < 45 < advice.band_hz[1]


def test_more_blows_will_not_help_when_it_would_take_too_many(crew):
    crew.hit(15)
    advice = aim_at(crew, aim_at(crew, 10).snr_db + 20)
    assert (advice.advice, advice.futile, advice.more_blows) == ("repeat", True, None)


def test_more_blows_will_not_help_when_the_noise_repeats(make_crew):
    crew = make_crew(snr_db=30)
    machine = 12 * crew.shot(15, Fault("no-signal")).gather.samples
    for _ in range(3):
        gather = crew.shot(15).gather
        crew.save(gather.replace(samples=gather.samples + machine))
    advice = aim_at(crew, aim_at(crew, 10).snr_db + 2)
    assert advice.futile and "same noise" in advice.text


def test_the_tables_list_every_record_channel_and_point(crew):
    crew.put(Message(Spread(key="a", basis="a"), {"channels": np.arange(1, 25)}))
    crew.hit(5, Fault("dead", channel=2)), crew.hit(5, Fault("trigger", 0.05)), crew.hit(11, Fault("no-signal"))
    crew.put(Message(Blow(key="10.dat", file="10.dat", state="unreadable", problem="Cut short.")), settle=True)
    assert [row[:5] for row in record_rows(crew.board)] == [
        ("1.dat", 5, 0, "accept", ""),
        ("2.dat", 5, 0, "repaired", "trigger"),
        ("3.dat", 11, 0, "reject", "no-signal"),
        ("10.dat", None, None, "unreadable", ""),
    ]
    channels = list(channel_rows(crew.board))
    assert len(channels) == 72 and [row for row in channels if row[2]] == [("1.dat", 2, "dead")]
    assert [(*row[:3], *row[4:6]) for row in point_rows(crew.board)] == [
        (5, 0, 2, "done", 0),
        (11, 0, 0, "repeat", None),
    ]
    assert crew.board.header(GoBack).text == "Go back to 11 m (no usable blow)."
