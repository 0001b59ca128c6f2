"""One shot in every format, written by other libraries wherever one can."""

import io
import struct

import numpy as np
import obspy
import pytest
from obspy.core.util import AttribDict
from obspy.io.segy.segy import SEGYTraceHeader

from groundroll.acquire.formats.seg2 import write_seg2
from groundroll.acquire.record import Record

DT_S = 0.002
# Whole numbers that every sample format holds exactly.
SAMPLES = np.random.default_rng(1).integers(-30_000, 30_000, (6, 120)).astype(np.float32)


def obspy_stream(dtype=np.float32, samples=SAMPLES, **header):
    """Geophones 2 m apart. A header field may be a function of the trace's index."""
    stream = obspy.Stream()
    for row, trace in enumerate(samples):
        stats = {"delta": DT_S, "station": f"S{row + 1}", "channel": "DPZ", "starttime": obspy.UTCDateTime(2024, 5, 6)}
        stream += obspy.Trace(trace.astype(dtype), stats)
        fields = SEGYTraceHeader()
        fields.trace_number_within_the_original_field_record, fields.group_coordinate_x = row + 1, 2 * row
        for name, value in header.items():
            setattr(fields, name, value(row) if callable(value) else value)
        stream[-1].stats.segy = stream[-1].stats.su = AttribDict(trace_header=fields)
    return stream


def written(stream, format, **options):
    file = io.BytesIO()
    stream.write(file, format, **options)
    return file.getvalue()


def segd_8058(samples=SAMPLES, extension=True, descaling=b"\0\0", auxiliary=0):
    def bcd(value, digits):
        return bytes.fromhex(f"{value:0{digits}}")

    count = samples.shape[1]
    sets = [(1, len(samples) - auxiliary), (9, auxiliary)]
    general = bcd(12, 4) + bcd(8058, 4) + bytes(6) + bytes.fromhex("24012701020313") + bytes(5)
    blocks = [general + bytes([round(DT_S * 16e3)]) + bytes(4) + bcd(1, 2) + bcd(2, 2) + bytes(3)]
    for number, (kind, channels) in enumerate(sets, 1):
        times = struct.pack(">HH", 0, count - 1)
        blocks.append((bytes([1, number]) + times + descaling + bcd(channels, 4) + bytes([kind << 4])).ljust(32, b"\0"))
    for row, trace in enumerate(samples):
        blocks.append((bcd(12, 4) + b"\1\1" + bcd(row + 1, 4) + bytes(3) + bytes([extension])).ljust(20, b"\0"))
        point = (1).to_bytes(3) + (row + 1).to_bytes(3) + b"\1" + count.to_bytes(3) + bytes(10) + b"\2"
        blocks.append(point.ljust(32, b"\0") * extension + trace.astype(">f4").tobytes())
    return b"".join(blocks)


def text_record(separator="\t", decimal=".", encoding="utf-8"):
    rows = [separator.join(f"{value:.1f}".replace(".", decimal) for value in row) for row in SAMPLES.T]
    title = ["Site: Grünau, line 3", f"Sampling rate (Hz): {1 / DT_S:g}", ""]
    return "\r\n".join([*title, separator.join(f"Ch{n}" for n in range(1, 7)), *rows, ""]).encode(encoding)


def sample_files():
    """Name to bytes. Each holds SAMPLES, or for SAC the first trace of them."""
    record = Record(SAMPLES, DT_S, source=np.array([-5.0, 0, 0]), receivers=np.outer(range(6), [2.0, 0, 0]))
    files = {"SEG-D": segd_8058(), "SEG-D bare": segd_8058(extension=False), "text": text_record()}
    files["text commas"] = text_record(",")
    files["text German"] = text_record(";", ",", "cp1252")
    files["text UTF-16"] = text_record(" ", encoding="utf-16")
    for order in "<>":
        files[f"SEG-2 {order}"] = write_seg2(record, byte_order=order)
        files[f"SU {order}"] = written(obspy_stream(), "SU", byteorder=order)
        files[f"SAC {order}"] = written(obspy_stream()[:1], "SAC", byteorder=order)
        files[f"miniSEED {order}"] = written(obspy_stream(np.int32), "MSEED", byteorder=order, reclen=512)
        for code, dtype in {1: np.float32, 2: np.int32, 3: np.int16, 5: np.float32}.items():
            files[f"SEG-Y {code}{order}"] = written(obspy_stream(dtype), "SEGY", data_encoding=code, byteorder=order)
    return files


_FILES = sample_files()


@pytest.fixture(params=_FILES)
def sample_file(request):
    """A format's name, and a file in it."""
    return request.param.split()[0], _FILES[request.param]


@pytest.fixture(scope="session")
def samples():
    """The builders above, for tests that vary them."""
    builders = {"stream": obspy_stream, "written": written, "segd": segd_8058}
    return type("Samples", (), {"values": SAMPLES, "dt_s": DT_S, "files": _FILES, **builders})
