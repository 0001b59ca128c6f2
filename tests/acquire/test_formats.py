"""What every format must do."""

import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.acquire.drivers.files import State, state_of
from groundroll.acquire.formats import read_records
from groundroll.acquire.record import IncompleteRecord, NotARecord, UnreadableRecord

SEEDED = settings(derandomize=True, deadline=None, database=None)


def is_sound(record):
    channels = len(record.samples)
    per_channel = (record.kinds, record.components, record.stations)
    return (
        record.samples.dtype == np.float32
        and record.samples.size > 0
        and np.isfinite(record.samples).all()
        and 0 < record.dt_s < np.inf
        and np.isfinite(record.t0_s)
        and record.blows >= 1
        and all(len(values) in (0, channels) for values in per_channel)
        and (record.receivers is None or record.receivers.shape == (channels, 3))
        and all(place is None or np.isfinite(place).all() for place in (record.source, record.receivers))
    )


def test_the_same_shot_comes_out_of_every_format(sample_file, samples):
    name, content = sample_file
    (record,) = read_records(content)
    assert record.format == name and is_sound(record)
    assert record.dt_s == pytest.approx(samples.dt_s)
    np.testing.assert_array_equal(record.samples, samples.values[: 1 if name == "SAC" else None])


@pytest.mark.parametrize("missing", [4, 401])
def test_a_cut_file_is_refused_as_cut(sample_file, missing):
    name, content = sample_file
    if name == "miniSEED":  # a growing file: its whole blocks are good
        assert len(read_records(content[:-missing])[0].samples) >= 5
        return
    cut = content[: -20 if name == "text" else -missing]
    with pytest.raises(IncompleteRecord, match="cut short"):
        read_records(cut)
    assert state_of("any name", cut) is State.BROKEN


def other_files():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("notes.txt", "windy" * 2000)
    wiggles = np.random.default_rng(0).normal(size=(200, 6)).round(2)
    rows = [",".join(map(str, row)) for row in wiggles]
    return {
        "archive": archive.getvalue(),
        "noise": np.random.default_rng(0).bytes(20_000),
        "log": b"File 12 saved 14:03:22 stack 5\r\n" * 100,
        "drive letter": b"U:\\surveys\\line 3\\1.dat\n" * 50,
        "stations": "".join(f"{n},{2 * n},{n % 3},{n % 7}\n" for n in range(200)).encode("utf-16"),
        "wide table": "\n".join(["station,x,y,z,static,depth", *rows, ""]).encode(),
        "numbered rows": "".join(f"{row},{n}\n" for n, row in enumerate(rows)).encode(),
    }


@pytest.mark.parametrize("name", other_files())
def test_other_files_are_no_records(name):
    content = other_files()[name]
    with pytest.raises(NotARecord):
        read_records(content)
    assert state_of("notes.dat", content) is State.FOREIGN


@settings(SEEDED, max_examples=400)
@given(data=st.data())
def test_damage_gives_a_sound_record_or_a_clear_error(samples, data):
    content = bytearray(samples.files[data.draw(st.sampled_from(sorted(samples.files)))])
    # Headers lie at the start, after SEG-Y's text, and after SEG-2's list of traces.
    places = st.integers(0, 130) | st.integers(3200, 3840) | st.integers(4250, 4600) | st.integers(0, len(content))
    for at, patch in data.draw(st.lists(st.tuples(places, st.binary(min_size=1, max_size=4)), max_size=4)):
        content[at : at + len(patch)] = patch
    try:
        records = list(read_records(bytes(content[: data.draw(st.none() | places)])))
    except UnreadableRecord as error:
        assert len(str(error).split()) > 3
    else:
        assert records and all(map(is_sound, records))


def test_segd_is_descaled_and_knows_its_channels(samples):
    # 2 ** -11.856, as Sercel writes it for its 1,600 mV range.
    first, second = read_records(samples.segd(descaling=b"\x6d\xaf", auxiliary=2) + samples.segd())
    np.testing.assert_allclose(first.samples, 2.697e-4 * samples.values, rtol=1e-3)
    assert first.kinds == ("geophone",) * 4 + ("auxiliary",) * 2 and first.components == "Z" * 6
    assert (first.number, str(first.acquired)) == (12, "2024-05-06 01:02:03")
    np.testing.assert_array_equal(second.samples, samples.values)


def test_other_segd_is_refused_by_its_code(samples):
    with pytest.raises(UnreadableRecord, match="SEG-D 8036; only 8058"):
        read_records(samples.segd().replace(b"\x80\x58", b"\x80\x36", 1))


def columns(values, heading=""):
    return (heading + "".join(" ".join(f"{value:g}" for value in row) + "\n" for row in values.T)).encode()


def test_text_asks_for_the_interval_it_lacks(samples):
    with pytest.raises(UnreadableRecord, match="--sample-interval"):
        read_records(columns(samples.values))
    (record,) = read_records(columns(samples.values), 0.001)
    assert record.dt_s == 0.001 and not record.time_zero_is_exact


@pytest.mark.parametrize(
    "heading, first, step, dt_s, t0_s",
    [
        ("time(ms) ch1 ch2\n", -10, 0.25, 0.00025, -0.01),
        ("time 1 2 3 4 5 6\n", -0.01, 0.0005, 0.0005, -0.01),
        ("Sample interval: 0,125 ms\n", 0, 1, 0.000125, 0),
    ],
)
def test_a_first_column_of_times_is_no_channel(samples, heading, first, step, dt_s, t0_s):
    (record,) = read_records(columns(np.vstack([first + step * np.arange(120), samples.values]), heading))
    np.testing.assert_array_equal(record.samples, samples.values)
    assert (record.dt_s, record.t0_s) == pytest.approx((dt_s, t0_s))


@pytest.mark.parametrize("row", [0, 4, 100])
def test_a_spoilt_line_of_text_is_named(samples, row):
    lines = columns(samples.values).split(b"\n")
    lines[row] = b"oops " + lines[row].partition(b" ")[2]
    with pytest.raises(UnreadableRecord, match=f"Line {row + 1} "):
        read_records(b"\n".join(lines), 0.001)


def test_sac_gives_degrees_and_the_moment_of_the_shot(samples):
    stream = samples.stream()[:1]
    stream[0].stats.sac = {"stla": 0.0, "stlo": 9.0, "stel": 400.0, "o": 0.02, "b": 0.0}
    (record,) = read_records(samples.written(stream, "SAC"))
    np.testing.assert_allclose(record.receivers, [[500_000, 0, 400]], atol=0.01)
    assert record.time_zero_is_exact and record.t0_s == pytest.approx(-0.02)
