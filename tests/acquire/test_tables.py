import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.acquire.geometry.coordinates import Frame
from groundroll.acquire.geometry.shots import read_shots
from groundroll.acquire.geometry.sps import read_points, read_relations
from groundroll.acquire.geometry.stations import read_elevations, read_stations
from groundroll.acquire.tables import TableError

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
WORDS = "station x y z file lat lon first_station H00 R X 1 -2.5 1,5 1e999 ° #"


def positions(text):
    return read_stations("st.csv", text.encode(), Frame()).positions


@SEEDED
@given(
    rows=st.lists(st.tuples(*[st.integers(-(10**6), 10**6)] * 3), min_size=1, max_size=5),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    headings=st.sampled_from(
        ["station x y z", "STN Easting Northing Elev", "Point E(m) N(m) Height[m]", "id x_m y_m z_m"]
    ),
    title=st.sampled_from(["", "Line 3, surveyed 2024-05-06\n\n", "# x and y by tape\n", "sep=;\n"]),
    footer=st.sampled_from(["", "\n\n", "\nExported by Leica Infinity", "\n\x1a"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_a_table_reads_the_same_however_it_is_saved(rows, style, headings, title, footer, line_end, encoding):
    separator, decimal = style
    cells = [[f"Pé{n}", *(f"{cm / 100:.2f}".replace(".", decimal) for cm in row)] for n, row in enumerate(rows)]
    text = title + "\n".join(separator.join(row) for row in [headings.split(), *cells]) + footer
    stations = read_stations("st.csv", text.replace("\n", line_end).encode(encoding), Frame())
    np.testing.assert_array_equal(stations.positions, np.array(rows) / 100)
    assert stations.names[0] == "Pé0"


@pytest.mark.parametrize(
    "text, x",
    [
        ('station,x\n1,"0,5"\n2,"1,250"', [0.5, 1.25]),
        ('station,x\n1,"40,336.5"\n2,"40,338"', [40336.5, 40338]),
        ("station;x\n1;40.336,5\n2;40 338,5", [40336.5, 40338.5]),
        ("Station,X (ft)\n1,0\n2,10", [0, 3.048]),
        ("station,x\n,ft\n1,0\n2,10", [0, 3.048]),
        ("station,x\n1,\u22122 m\n2,10ft", [-2, 3.048]),
        ("# Easting\tNorthing\n# [m]\t[m]\n5.5\t1\n6.5\t2", [5.5, 6.5]),
        ("x\n0,5\n1,5", [0.5, 1.5]),
        ("0\n2.5", [0, 2.5]),
        ("Line 3\n1 0,5\n2 1,5", [0.5, 1.5]),
        ("1,10,20,3\n2,12,20,3", [10, 12]),
        ("note,x,station\nwet,4,1\n,6,2", [4, 6]),
    ],
)
def test_ways_to_write_x(text, x):
    np.testing.assert_allclose(positions(text)[:, 0], x)


def test_n_is_a_northing_only_beside_an_easting():
    assert positions("N,E\n7,4")[0, 1] == 7
    assert np.isnan(positions("N,x,SN\n7,4,90210")[0, 1])


@pytest.mark.parametrize(
    "text, message",
    [
        ("title\nstation,x\n1,0\n2,2.O", "st.csv, row 4: x is '2.O', which is not a number"),
        ("station,x\n1,0\n2,", "row 3: x has no value"),
        ("x,y\n0,1\n#REF!,1", "row 3: x is '#REF!'"),
        ("station,x\n1,0\n2,2,5", "row 3: 3 values where 2 are expected. With decimal commas"),
        ('station,x\n1,"1,250"', "row 2: x is '1,250', which could be 1250 or 1.2500"),
        ("station,x,northng\n1,0,0", "row 1: the heading 'northng' is not known"),
        ("station,x,x\n1,0,0", "two columns are headed 'x'"),
        ("station,y\n1,0", "no column x"),
        ("uno,dos\n1,0", "row 1: 'uno,dos' is not a row of known headings"),
        ("0 606.4\n5 605.4", "row 1: 0 seems no station's number"),
        ("lat,lon\n147,8", "row 2: these are not degrees"),
        ("station,x\n", "lists no stations"),
        ("", "the file is empty"),
        ("PK\x03\x04", "Save it as CSV"),
    ],
)
def test_errors_name_file_row_and_cause(text, message):
    with pytest.raises(TableError, match=message):
        positions(text)


@pytest.mark.parametrize("latitude, longitude", [("-0.5", "9"), ("0°30'00\"S", "9°E"), ("S0 30.0", "E9:00:00")])
def test_degrees_are_projected(latitude, longitude):
    frame = Frame()
    stations = read_stations("st.csv", f"name;Lat;Lon\nA;{latitude};{longitude}".encode(), frame)
    # On a zone's central meridian, northing is the meridian arc times the scale factor.
    np.testing.assert_allclose(stations.positions[0, :2], [500_000, 1e7 - 0.9996 * 55_287.15], atol=0.05)
    assert frame.crs == "EPSG:32732"


@settings(SEEDED, max_examples=300)
@given(
    st.lists(
        st.sampled_from([*WORDS.split(), *',;\t "\n\n']),
        max_size=25,
    ).map(lambda words: "".join(words).encode())
    | st.binary(max_size=60)
)
def test_any_bytes_give_a_table_or_name_the_file(content):
    readers = (read_stations, read_shots, read_elevations)
    for read, more in [*((one, [Frame()]) for one in readers), (read_points, ["R", 1.0]), (read_relations, [])]:
        try:
            assert read("typed.csv", content, *more) is not None
        except TableError as error:
            assert str(error).startswith("typed.csv")
