"""What the large type says."""

import msgspec
import pytest

from groundroll.stream.board import Board
from groundroll.stream.message import Message
from groundroll.stream.messages.advice import Advice, GoBack
from groundroll.stream.messages.gathers import Blow, Stacked
from groundroll.stream.messages.group_maps import NextShot
from groundroll.stream.messages.health import DriverHealth, Health, Problem
from groundroll.stream.messages.inputs import Arrival, SurveyInfo
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.settings import Settings
from groundroll.stream.settings_file import changed
from groundroll.tui.dashboard.call import call_for
from groundroll.tui.dashboard.scene import Scene, Selection

HEALTH = Health(recording=True, compiling=False, free_disk_bytes=10**10, stages=())
BLOW = Blow(key="1.dat", file="1.dat", setup="here", source=(20.0, 0.0, 0.0))
STACK = Stacked(key="here", blows=1, members=("1.dat",), shifts_s=(0.0,), weights=(1.0,))
ACCEPTED = (BLOW, STACK, Verdict(key="1.dat", verdict="accept"))


def advice(word, **fields):
    return Advice(**{"key": "here", "point": "20", "source": BLOW.source, "text": "", "blows": 1} | fields, advice=word)


def called(*headers, **scene):
    board = Board()
    for header in (HEALTH, *headers):
        board.put(Message(header))
    call = call_for(Scene(board, **scene))
    return f"{call.headline} {call.detail}".strip(), call.mood


def rejected(*reasons, **fields):
    return BLOW, Verdict(key="1.dat", verdict="reject", reasons=reasons, **fields)


@pytest.mark.parametrize(
    ("headers", "words", "mood"),
    [
        ((), "READY HIT THE PLATE", "wait"),
        ((msgspec.structs.replace(HEALTH, compiling=True),), "WAIT GETTING READY", "wait"),
        ((BLOW,), "CHECKING", "wait"),
        (ACCEPTED, "GOOD", "good"),
        ((*ACCEPTED, advice("more", more_blows=2)), "GOOD 2 MORE", "good"),
        ((*ACCEPTED, advice("more", futile=True)), "TOO NOISY MOVE ON", "warn"),
        ((*ACCEPTED, advice("done")), "GOOD MOVE ON", "move"),
        ((*ACCEPTED, advice("done"), NextShot(position=(24.0, 0.0))), "MOVE TO 24 m", "move"),
        ((*ACCEPTED, advice("done"), NextShot(position=(24.0, 10.04))), "MOVE TO X 24 Y 10", "move"),
        ((*ACCEPTED, advice("done"), NextShot(position=(20.0, 0.0))), "GOOD MOVE ON", "move"),
        ((*ACCEPTED, advice("done"), NextShot(position=(24.0, 0.0), enough=True)), "GOOD ENOUGH SHOTS", "move"),
        (rejected("double-hit", "noise"), "HIT AGAIN DOUBLE HIT", "bad"),
        (rejected("trigger"), "HIT AGAIN BAD TRIGGER", "bad"),
        (rejected("wrong-position"), "CHECK TAPE WRONG PLACE", "bad"),
        (rejected("new-reason"), "HIT AGAIN NEW REASON", "bad"),
        ((BLOW, Verdict(key="1.dat", verdict="accept", reasons=("weak",))), "WEAK BLOW", "warn"),
        ((Blow(key="1.dat", file="1.dat", state="unreadable"),), "HIT AGAIN BAD FILE", "bad"),
        ((Blow(key="1.dat", file="1.dat", state="no-geometry"),), "SAVED, BUT NO POSITION", "warn"),
        ((Blow(key="1.dat", file="1.dat", state="duplicate"),), "A COPY NOT COUNTED", "warn"),
        ((*ACCEPTED, Problem(key="storing", text="The disk is full.")), "STOP CANNOT SAVE", "bad"),
        ((*ACCEPTED, DriverHealth(key="folder", healthy=False, text="Gone.")), "CHECK THE INSTRUMENT", "bad"),
    ],
)
def test_the_call(headers, words, mood):
    assert called(*headers) == (words, mood)


def test_advice_from_before_this_blow_is_not_passed_on():
    second = Blow(key="2.dat", file="2.dat", setup="here", source=BLOW.source)
    arrivals = [Arrival(key=f"{n}.dat", number=n, size=1, arrived="") for n in (1, 2)]
    judged = (*ACCEPTED, *arrivals, advice("more", more_blows=1), second, Verdict(key="2.dat", verdict="accept"))
    assert called(*judged) == ("GOOD", "good")


def test_map_coordinates_become_a_distance_and_a_direction():
    source = (500_000.0, 6_000_000.0, 0.0)
    blow = msgspec.structs.replace(BLOW, source=source)
    onwards = NextShot(position=(499_991.0, 6_000_009.0))
    assert called(*ACCEPTED, blow, advice("done", source=source), onwards) == ("MOVE 13 m NW", "move")


def test_a_crew_whose_tape_is_in_feet_is_sent_in_feet():
    feet = SurveyInfo(settings=changed(Settings(), {"geometry.units": "feet"}))
    assert called(*ACCEPTED, feet, advice("done"), NextShot(position=(24.384, 0.0))) == ("MOVE TO 80 ft", "move")


def test_when_the_plan_is_shot_the_crew_goes_back_to_a_needy_point():
    needy = advice("repeat", key="there", source=(8.0, 0.0, 0.0))
    shot_out = (NextShot(among="planned"), GoBack(setups=("there",)))
    assert called(*ACCEPTED, advice("done"), needy, *shot_out) == ("GO BACK TO 8 m", "move")


@pytest.mark.parametrize(
    ("standing", "words"),
    [("stopped", "RECORDER HAS STOPPED"), ("stale", "WAIT NO CONTACT"), ("finished", "NOT RECORDING 1 RECORD")],
)
def test_nobody_is_told_to_hit_while_nothing_records(standing, words):
    assert called(*ACCEPTED, advice("more", more_blows=2), standing=standing)[0] == words


def test_an_earlier_record_gives_its_verdict_and_no_order():
    assert called(*rejected("noise"), selection=Selection(blow="1.dat")) == ("REJECTED NOISE", "bad")
