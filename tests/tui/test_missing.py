from groundroll.stream.board import Board
from groundroll.stream.message import Message
from groundroll.stream.messages.advice import Advice, Chore, GoBack
from groundroll.stream.messages.dispersion import DepthReached
from groundroll.stream.messages.gathers import Blow
from groundroll.stream.messages.group_maps import NextShot
from groundroll.tui.missing import still_missing


def gaps(*headers):
    board = Board()
    for header in headers:
        board.put(Message(header))
    return [(gap.urgent, gap.what, gap.action) for gap in still_missing(board)]


def point(x, advice, **fields):
    return Advice(key=str(x), point=str(x), source=(x, 0.0, 0.0), advice=advice, text="Use a plate.", **fields)


GOOD = Blow(key="1.dat", file="1.dat", source=(4.0, 0.0, 0.0))


def test_a_finished_survey_lacks_nothing_and_an_empty_one_lacks_records():
    assert gaps(GOOD, point(4.0, "done"), GoBack(), NextShot(position=(1.0, 0.0), enough=True)) == []
    assert [what for _, what, _ in gaps()] == ["No record has arrived"]


def test_what_needs_the_spread_comes_first_and_says_where():
    found = gaps(
        GOOD,
        DepthReached(depth_m=11.6, text="Shoot 20 m off the end."),
        Blow(key="7.dat", file="7.dat", state="unreadable"),
        Blow(key="8.dat", file="8.dat", state="no-geometry", problem="Give --stations."),
        point(8.0, "repeat"),
        point(12.0, "more", more_blows=3),
        point(16.0, "more", futile=True),
        GoBack(setups=("8.0", "12.0", "16.0")),
        *(Chore(key=str(n), fault="dead", text=f"Check geophone {n}.", channels=(n,)) for n in (10, 9)),
        NextShot(position=(20.0, 0.0), among="planned", text="Move to 20 m."),
    )
    assert [urgent for urgent, _, _ in found] == [True] * 7 + [False]
    words = " ".join(f"{what}. {action}" for _, what, action in found)
    for phrase in (
        "Copy 7.dat",
        "8.dat",
        "Go back to 8 m",
        "Strike 3 at 12 m",
        "At 16 m",
        "Channels 9, 10: dead",
        "12 m deep",
    ):
        assert phrase in words


def test_long_lists_are_cut_and_an_area_names_both_coordinates():
    points = [point(float(x), "repeat") for x in range(30)]
    across = Blow(key="2.dat", file="2.dat", source=(0.0, 5.0, 0.0))
    ((_, what, action),) = gaps(across, *points, GoBack(setups=tuple(one.key for one in points)))
    assert what.startswith("30 source points")
    assert action.endswith("(7, 0) and 22 more.")
