import dataclasses
import gzip
import io
import struct
from datetime import datetime
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.acquire.formats.dates import parse_moment
from groundroll.acquire.formats.seg2 import read_seg2, write_seg2
from groundroll.acquire.record import Record, UnreadableRecord

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

OBSPY_SAMPLES = Path(obspy.__file__).parent / "io/seg2/tests/data"
PLAIN = Record(np.random.default_rng(0).normal(size=(3, 50)).astype(np.float32), 0.001)


def with_keywords(**keywords):
    return read_seg2(write_seg2(PLAIN, keywords=keywords))


def descaled_by_obspy(content):
    stream = obspy.read(io.BytesIO(content), format="SEG2")
    return np.array([trace.data * trace.stats.calib / int(trace.stats.seg2.get("STACK", 1)) for trace in stream])


@pytest.mark.parametrize("name", ["20180307_031245000.0.seg2", "20130107_103041000.CET.3c.cont.0.seg2.gz"])
def test_real_files_agree_with_obspy(name):
    content = (OBSPY_SAMPLES / name).read_bytes()
    content = gzip.decompress(content) if name.endswith(".gz") else content
    np.testing.assert_allclose(read_seg2(content).samples, descaled_by_obspy(content), rtol=2e-7)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code, precision", [(1, 3e-5), (2, 1e-6), (3, 4e-5), (4, 1e-6), (5, 1e-6)])
def test_every_sample_format_is_written_and_read(code, precision, order):
    record = dataclasses.replace(PLAIN, samples=PLAIN.samples[:, :48], blows=3)
    content = write_seg2(record, sample_format=code, byte_order=order)
    for samples in (read_seg2(content).samples, descaled_by_obspy(content)):
        np.testing.assert_allclose(samples, record.samples, atol=precision * np.abs(record.samples).max())


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    dt_s=st.sampled_from([1 / 48000, 31.25e-6, 62.5e-6, 0.00025, 0.016]),
    t0_s=st.integers(-5000, 5000).map(lambda tenths: tenths / 1e4),
    blows=st.integers(1, 99),
    source=st.tuples(*[st.integers(-(10**10), 10**10).map(lambda mm: mm / 1e3)] * 3),
    components=st.text("ZRTNE", min_size=3, max_size=3),
    acquired=st.datetimes(datetime(1980, 1, 1), datetime(2100, 1, 1)),
    instrument=st.sampled_from(["", "SUMMIT X One", "GEOMETRICS SEISMODULES CONTROLLER 0000"]),
    is_exact=st.booleans(),
)
def test_a_record_survives_writing(source, instrument, is_exact, **fields):
    fields |= {"kinds": ("geophone", "pilot", "force"), "time_zero_is_exact": is_exact, "stations": ("A", "B", "C")}
    arrays = {"source": np.array(source), "receivers": np.eye(3) + source, "full_scale": np.array([22.4, 89, 1414])}
    read = read_seg2(write_seg2(Record(PLAIN.samples, instrument=instrument, **fields, **arrays)))
    assert {name: getattr(read, name) for name in fields} == fields
    np.testing.assert_allclose(read.samples, PLAIN.samples, rtol=1e-6)
    np.testing.assert_allclose(read.full_scale, arrays["full_scale"], rtol=1e-6)
    np.testing.assert_allclose([read.source, *read.receivers], [source, *arrays["receivers"]], rtol=0, atol=1e-6)


def test_a_geode_stack_is_descaled_to_the_mean_blow():
    record = with_keywords(INSTRUMENT="GEOMETRICS SEISMODULES CONTROLLER", DESCALING_FACTOR="4.270400E-005", STACK="5")
    np.testing.assert_allclose(record.samples, PLAIN.samples * 4.2704e-5 / 5, rtol=1e-6)
    np.testing.assert_allclose(record.full_scale, 22.39, rtol=1e-3)


@pytest.mark.parametrize(
    "keywords, t0_s",
    [
        ({"DELAY": "-0.500"}, -0.5),
        ({"DELAY": "0.2"}, 0.2),
        ({"DELAY": "0.2", "UNIT_UNIQUE_ID": "01 - 00"}, -0.2),
        ({"DELAY": "-0,01"}, -0.01),
        ({"DELAY": ""}, 0.0),
    ],
)
def test_delay_by_each_makers_sign(keywords, t0_s):
    assert with_keywords(**keywords).t0_s == t0_s


@pytest.mark.parametrize(
    "location, units, position",
    [
        ("12.5", "METERS", [12.5, 0, 0]),
        ("12,5 3,25", "METER", [12.5, 3.25, 0]),
        ("1\t2\t3", "NONE", [1, 2, 3]),
        ("1,2,3", "", [1, 2, 3]),
        ("1.5, -2.5", "", [1.5, -2.5, 0]),
        ("10", "FEET", [3.048, 0, 0]),
        ("250 100 -50", "CENTIMETERS", [2.5, 1, -0.5]),
    ],
)
def test_positions(location, units, position):
    np.testing.assert_allclose(with_keywords(SOURCE_LOCATION=location, UNITS=units).source, position)


def test_a_shot_counter_is_no_position():
    assert with_keywords(UNIT_UNIQUE_ID="01", SOURCE_LOCATION="4.000", SOURCE_STATION_NUMBER="5").source is None
    assert with_keywords(UNIT_UNIQUE_ID="01", SOURCE_LOCATION="8.000", SOURCE_STATION_NUMBER="5").source[0] == 8


def test_polarity_is_applied_and_a_missing_stack_is_one_blow():
    record = with_keywords(POLARITY="-1", STACK="", ACQUISITION_DATE="sometime")
    np.testing.assert_array_equal(record.samples, -PLAIN.samples)
    assert (record.blows, record.acquired) == (1, None)


@pytest.mark.parametrize("header, terminator", [(b"\0\0\0\0\0\0", b" "), (b"\1;\0\2\r\n", b";")])
def test_revision_0_and_odd_terminators(header, terminator):
    content = bytearray(write_seg2(dataclasses.replace(PLAIN, instrument="MAKER")).replace(b"R\0", b"R" + terminator))
    content[2:4], content[8:14] = b"\0\0", header
    assert read_seg2(bytes(content)).instrument == "MAKER"


def test_a_channel_with_its_own_delay_is_moved_to_the_others_time():
    record = read_seg2(write_seg2(PLAIN).replace(b"DELAY 0.000", b"DELAY 0.005", 1))
    assert record.t0_s == 0
    np.testing.assert_allclose(record.samples[0, 5:], PLAIN.samples[0, :-5], atol=1e-6)


def test_traces_may_differ_in_their_keywords():
    content = write_seg2(PLAIN, keywords={"POLARITX": "-1"})
    before, _, after = content.rpartition(b"POLARITX")
    np.testing.assert_array_equal(read_seg2(before + b"POLARITY" + after).samples, PLAIN.samples * [[1], [1], [-1]])


def test_limits_are_refused_from_the_header():
    content = bytearray(write_seg2(PLAIN))
    struct.pack_into("<I", content, struct.unpack_from("<I", content, 32)[0] + 8, 300_000)
    with pytest.raises(UnreadableRecord, match="300,000 samples a trace; the limit is 262,144"):
        read_seg2(bytes(content))
    struct.pack_into("<H", content, 6, 5000)
    with pytest.raises(UnreadableRecord, match="5,000 channels; the limit is 4,096"):
        read_seg2(bytes(content))


@pytest.mark.parametrize(
    "date, time, expected",
    [
        ("09/Jun/2017", "16:53:52", "2017-06-09 16:53:52"),
        ("7/MAR/2018", " 3:12:45", "2018-03-07 03:12:45"),
        ("11/27/2024", "04:53:52 PM", "2024-11-27 16:53:52"),
        ("03/04/2024", "12:10 am", "2024-04-03 00:10:00"),
        ("2024-11-27", "16:53:52.250", "2024-11-27 16:53:52.250000"),
        ("9 June 2017", "", "2017-06-09 00:00:00"),
        ("June 9, 2017", "165352", "2017-06-09 16:53:52"),
        ("09/Okt/17", "16.53.52", "2017-10-09 16:53:52"),
        ("1 févr. 99", "noon", "1999-02-01 00:00:00"),
        ("20240229", "0:0:0", "2024-02-29 00:00:00"),
        ("31/02/2024", "", "None"),
    ],
)
def test_dates(date, time, expected):
    assert str(parse_moment(date, time)) == expected
