import numpy as np
import pytest

from groundroll.acquire.record import Record
from groundroll.analysis.errors import GroundrollError
from groundroll.stream.board import Board
from groundroll.stream.message import Message
from groundroll.stream.messages.inputs import SurveyInfo, Table
from groundroll.stream.placement import Placement
from groundroll.stream.settings import Settings
from groundroll.stream.settings.geometry import GeometrySettings

STATIONS = "station,x,z\n" + "".join(f"{101 + n},{10 + 2 * n},{50 + n}\n" for n in range(12))
HEADERS = {"source": np.array([-5.0, 0, 0]), "receivers": np.outer(range(6), [1.0, 0, 0])}


def place(file="7.dat", part=0, geophones=range(6), record=None, source=None, **options):
    board = Board()
    for name in {"stations", "shots", "relations", "elevations"} & options.keys():
        content = options[name] if isinstance(options[name], bytes) else options[name].encode()
        options[name] = f"{name}.csv"
        table = Table(key=f"geometry.{name}", file=options[name])
        board.put(Message(table, {"content": np.frombuffer(content, np.uint8)}))
    board.put(Message(SurveyInfo(settings=Settings(geometry=GeometrySettings(**options)))))
    shot = Record(np.zeros((6, 10), np.float32), 0.001, **(record or {}))
    return Placement.of(board).place(shot, file, part, np.array(geophones), source)


def along(**options):
    """The source's x, then each geophone's."""
    geometry = place(**options)[1]
    return [geometry.source[0], *geometry.receivers[:, 0]]


@pytest.mark.parametrize(
    "options, expected",
    [
        ({"record": HEADERS}, [-5, 0, 1, 2, 3, 4, 5]),
        ({"record": HEADERS, "stations": STATIONS}, [-5, 10, 12, 14, 16, 18, 20]),
        ({"record": HEADERS, "shots": "file,x\n8.dat,3"}, [-5, 0, 1, 2, 3, 4, 5]),
        ({"record": HEADERS, "channels": "2-3,6"}, [-5, 1, 2, 5]),
        ({"spacing": 2, "source": np.array([9.0, 0, 0])}, [9, 0, 2, 4, 6, 8, 10]),
        ({"spacing": 10, "first_geophone": 10, "first_shot": "0", "units": "feet"}, 3.048 * np.arange(7)),
        ({"spacing": 2, "first_shot": -4, "shot_step": 3, "roll": 3, "files_per_point": 3}, [2, 6, 8, 10, 12, 14, 16]),
        ({"spacing": 2, "first_shot": -4, "channels": "3,4,6"}, [-4, 0, 2, 6]),
        ({"spacing": 2, "first_shot": -4, "components": "ZRT"}, [-4, 0, 0, 0, 2, 2, 2]),
        ({"spacing": 2, "shots": "file,station,first_station\n7,2.5,4"}, [3, 6, 8, 10, 12, 14, 16]),
        ({"stations": STATIONS, "shots": "file,x,first_station\n7.dat,1,104"}, [1, 16, 18, 20, 22, 24, 26]),
        ({"stations": STATIONS, "shots": "file,station\n7.dat,99.5", "geophones": range(1, 4)}, [7, 12, 14, 16]),
        ({"stations": STATIONS, "first_shot": 0, "components": "3Z3T"}, [0, 10, 12, 14, 10, 12, 14]),
        ({"stations": "x\n1\n2\n3\n4", "first_shot": 0, "geophones": range(2, 6)}, [0, 1, 2, 3, 4]),
        (
            {"stations": "name,x\nB,8\nA,4", "first_shot": 0, "record": {"stations": tuple("AAABBB")}},
            [0, 4, 4, 4, 8, 8, 8],
        ),
        (
            {"stations": STATIONS, "station_numbers": True, "record": {k: v + [106, 0, 0] for k, v in HEADERS.items()}},
            [10, 20, 22, 24, 26, 28, 30],
        ),
    ],
)
def test_positions_along_a_line(options, expected):
    np.testing.assert_allclose(along(**options), expected)


@pytest.mark.parametrize(
    "file, cell",
    [
        ("Rec_00007.SG2", "rec_00007.sg2"),
        ("Rec_00007.sg2", "C:\\line 3\\Rec_00007.sg2"),
        ("Rec_00007.sg2", "Rec_00007"),
        ("Rec_00007.sg2", "7.0"),
        ("Rec_00007.sg2", "5-9"),
        ("Rec_00007.sg2", "rec_*"),
        ("20240506-101502-250.sg2", "20240506-1014..20240506-1015"),
    ],
)
def test_ways_to_name_a_file(file, cell):
    assert along(file=file, spacing=1, shots=f"file,x\n250,1\n{cell},33\n17,2")[0] == 33


def test_a_name_in_another_code_page_is_found():
    assert along(file="Профиль.sg2", spacing=1, shots="file,x\nПрофиль.sg2,33\nb,1".encode("cp1251"))[0] == 33


def test_shots_of_one_file_go_by_their_record_numbers():
    table, record = "file,x\n3,1\n41,33\nline3.sgy#5,44", {"format": "SEG-Y", "number": 41}
    assert [along(file="line3.sgy", part=part, record=record, spacing=1, shots=table)[0] for part in (0, 4)] == [33, 44]


def test_elevations_are_interpolated():
    assert place(stations=STATIONS, first_shot=13)[1].source[2] == 51.5
    geometry = place(record=HEADERS, elevations="-10 100\n10 110")[1]
    np.testing.assert_allclose([geometry.source[2], *geometry.receivers[:2, 2]], [102.5, 105, 105.5])


def test_both_tables_in_degrees_share_a_zone():
    stations = "lat,lon\n" + "".join(f"47,{11.9999 + 1e-5 * n}\n" for n in range(6))
    assert place(stations=stations, shots="file,lat,lon\n7,47,12.0001")[1].offsets_m[0] == pytest.approx(15.2, abs=0.1)


@pytest.mark.parametrize("is_old", [False, True])
def test_sps(is_old):
    def point(kind, number, easting):
        name = f"{'5':16}{number:8}1G1" if is_old else f"{5:10.2f}{number:10.2f}  1G1"
        return f"{kind}{name:45}{easting:9.1f}{5_200_000:10.1f}{12.5:6.1f}\n"

    relation = (
        f"X{1:6}{7:4}11{'5':16}{90:8}1{2:4}{5:4}1{'5':16}{108:8}{105:8}1"
        if is_old
        else f"X{1:6}{7:8}11{5:10.2f}{90:10.2f}1{2:5}{5:5}1{5:10.2f}{108:10.2f}{105:10.2f}1"
    )
    stations = "".join(point("R", 100 + n, 500_000 + 2 * n) for n in range(10))
    rows, geometry = place(stations=stations, shots=point("S", 90, 499_980), relations=relation)
    assert rows.tolist() == [1, 2, 3, 4] and geometry.source.tolist() == [499_980, 5_200_000, 12.5]
    assert geometry.offsets_m.tolist() == [36, 34, 32, 30]
    with pytest.raises(GroundrollError, match="relations.csv, row 1: line/point 5/90 is not in shots.csv"):
        place(stations=stations, shots=point("S", 91, 499_980), relations=relation)


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "Give --stations or --spacing"),
        ({"record": HEADERS | {"receivers": np.zeros((6, 3))}}, "Give --stations or --spacing"),
        ({"record": HEADERS | {"receivers": 1e4 * HEADERS["receivers"]}}, "spread over 50 km"),
        ({"spacing": 2, "record": {"source": np.zeros(3), "receivers": np.zeros((6, 3))}}, "Give --shots"),
        ({"record": HEADERS, "stations": STATIONS, "shots": "file,x\n8.dat,3"}, "shots.csv gives no source position"),
        ({"record": HEADERS, "first_shot": 500_000}, "km from the nearest geophone"),
        ({"stations": "x\n1\n2\n3\n4"}, "places only 4 stations. Add positions for channels 5-6"),
        ({"stations": "x,y\n" + "".join(f"8.5417{n},47.3\n" for n in range(6))}, "latitude and longitude"),
        ({"stations": "x,y\n" + "".join(f"{n},{n}\n" for n in range(6)), "first_shot": 3}, "gives the source no y"),
        ({"stations": STATIONS, "shots": "file,x,first_station\n7,1,9"}, "row 2: first_station 9 is not in"),
        ({"spacing": 2, "shots": "file,x\n7.dat,1\n7.DAT,2"}, "row 3: 7.DAT is also in row 2"),
        ({"spacing": 2, "first_shot": 0, "shot_step": 2, "first_file": 10}, "Give --first-file"),
        ({"record": HEADERS, "channels": "7-9"}, "no geophone channel among"),
    ],
)
def test_what_is_missing_or_absurd_is_said(options, message):
    with pytest.raises(GroundrollError, match=message):
        place(**options)
