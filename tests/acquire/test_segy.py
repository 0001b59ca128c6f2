import io
import struct
from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio

from groundroll.acquire.formats import read_records
from groundroll.acquire.formats.segy import Ensemble, write_segy
from groundroll.acquire.record import UnreadableRecord
from groundroll.analysis.errors import GroundrollError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

OBSPY_SAMPLES = Path(obspy.__file__).parent / "io/segy/tests/data"


@pytest.fixture
def segy(samples):
    return lambda **header: samples.written(samples.stream(**header), "SEGY", data_encoding=5)


@pytest.mark.parametrize("path", sorted(OBSPY_SAMPLES.glob("*_first_trace")), ids=lambda path: path.name)
def test_real_files_agree_with_obspy(path):
    (record,), (trace,) = read_records(path.read_bytes()), obspy.read(path)
    np.testing.assert_array_equal(record.samples[0], trace.data.astype(np.float32))
    assert record.dt_s == pytest.approx(trace.stats.delta)


@pytest.mark.parametrize("scalar, feet, unit_m", [(0, 0, 1), (-100, 0, 0.01), (10, 0, 10), (-10, 1, 0.03048)])
def test_scalars_and_feet(segy, scalar, feet, unit_m):
    content = bytearray(segy(scalar_to_be_applied_to_all_coordinates=scalar, source_coordinate_x=-7))
    struct.pack_into(">h", content, 3254, 1 + feet)
    (record,) = read_records(bytes(content))
    np.testing.assert_allclose([record.source[0], record.receivers[3, 0]], [-7 * unit_m, 6 * unit_m])


def test_arc_seconds_are_projected(segy):
    longitudes = {"source_coordinate_x": 9 * 3600, "group_coordinate_x": lambda row: 9 * 3600 + row}
    (record,) = read_records(segy(coordinate_units=2, **longitudes))
    assert record.source[0] == pytest.approx(500_000)
    np.testing.assert_allclose(np.diff(record.receivers[:, 0]), 0.9996 * 40_075_017 / 360 / 3600, rtol=1e-5)


def test_delay_stack_and_trace_codes(segy, samples):
    codes = [12, 13, 14, 2, 6, 20]
    header = {"delay_recording_time": -100, "number_of_vertically_summed_traces_yielding_this_trace": 5}
    (record,) = read_records(segy(trace_identification_code=codes.__getitem__, **header))
    assert (record.t0_s, record.blows, record.components) == (-0.1, 5, "ZTR???")
    assert record.kinds[3:] == ("geophone", "pilot", "force") and not record.samples[3].any()
    (correlated,) = read_records(segy(trace_identification_code=codes.__getitem__, correlated=2))
    assert correlated.kinds[4:] == ("auxiliary", "auxiliary")


@pytest.mark.parametrize(
    "header, shots",
    [
        ({"original_field_record_number": lambda row: 7 + row // 3}, [[0, 1, 2], [3, 4, 5]]),
        ({"original_field_record_number": lambda row: 7 + row % 2}, [[0, 2, 4], [1, 3, 5]]),
        ({"source_coordinate_x": lambda row: 10 * (row // 3)}, [[0, 1, 2], [3, 4, 5]]),
        ({"trace_number_within_the_original_field_record": lambda row: 1 + row % 3}, [[0, 1, 2], [3, 4, 5]]),
    ],
)
def test_many_shots_in_a_file(segy, samples, header, shots):
    np.testing.assert_array_equal([shot.samples for shot in read_records(segy(**header))], samples.values[shots])


def test_traces_of_unequal_length_are_padded(samples):
    stream = samples.stream()
    stream[2].data = stream[2].data[:70]
    (record,) = read_records(samples.written(stream, "SEGY", data_encoding=5))
    np.testing.assert_array_equal(record.samples[3:], samples.values[3:])
    assert record.samples[2, 69] and not record.samples[2, 70:].any()


def test_a_preallocated_file_is_no_record_yet(segy):
    content = segy()
    with pytest.raises(UnreadableRecord, match="trace 4 was never written"):
        read_records(content[:5500].ljust(len(content), b"\0"))


def test_what_we_write_loads_in_segyio_and_obspy(tmp_path, samples):
    source, receivers = np.array([685_133.4, 5_257_542.11, 431.3]), np.outer(range(6), [1.5, 0.25, 0.1])
    shots = [Ensemble(sign * samples.values, 0.00025, -0.05, source + receivers, source, blows=4) for sign in (1, -1)]
    with (path := tmp_path / "out.sgy").open("wb") as file:
        assert write_segy(file, shots, ["Line 3"]) == []
    expected = np.vstack([samples.values, -samples.values])
    with segyio.open(path, ignore_geometry=True) as peer:
        np.testing.assert_array_equal(peer.trace.raw[:], expected)
        assert (peer.samples[0], segyio.dt(peer)) == (-50, 250)
        assert [peer.header[11][byte] for byte in (9, 13, 31, 37, 71, 85)] == [2, 6, 4, 8, -100, 525_754_336]
    np.testing.assert_array_equal(obspy.read(path, format="SEGY"), expected)
    np.testing.assert_allclose(read_records(path.read_bytes())[1].receivers, source + receivers, rtol=0, atol=0.005)


def test_an_interval_or_delay_that_others_will_round_is_warned_of(samples):
    file = io.BytesIO()
    warnings = write_segy(file, [Ensemble(samples.values, 1 / 30_000, -0.01025, np.zeros((6, 3)), np.zeros(3))])
    assert "33.3333 microseconds" in warnings[0] and "-10.25 ms" in warnings[1]
    (record,) = read_records(file.getvalue())
    assert (record.dt_s, record.t0_s) == pytest.approx((1 / 30_000, -0.01025))
    assert len(obspy.read(io.BytesIO(file.getvalue()), format="SEGY")) == 6


def test_traces_too_long_for_segy_are_refused():
    with pytest.raises(GroundrollError, match="Write .sg2"):
        write_segy(io.BytesIO(), [Ensemble(np.zeros((1, 70_000)), 0.001, 0, np.zeros((1, 3)))])
