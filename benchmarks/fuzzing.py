"""Damaged records and tables: each must give a result or a clear error, quickly and in little memory.

Files named on the command line are damaged too. A failing input is saved in the temporary folder.
"""

import random
import runpy
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import figure, peak_memory_mb, quick

from groundroll.acquire.formats import read_records
from groundroll.acquire.formats.seg2 import write_seg2
from groundroll.acquire.geometry.coordinates import Frame
from groundroll.acquire.geometry.plan import GeometryPlan
from groundroll.acquire.geometry.shots import read_shots
from groundroll.acquire.geometry.sps import read_points, read_relations
from groundroll.acquire.geometry.stations import read_elevations, read_stations
from groundroll.acquire.record import Record
from groundroll.analysis.errors import GroundrollError

EXTREMES = [b"\0" * 4, b"\xff" * 4, b"\x7f\xff\xff\xff", b"\x80\0", b"\0\1", b"\1\0", b"\x7f\x80\0\0"]
WORDS = [b"1e308", b"-1e-308", b"nan", b"inf", b"9" * 40, b"-", b",", b";", b'"', b"\n", b" ", b"\t", "²".encode()]
RECORD = Record(np.ones((3, 8), np.float32), 0.001, receivers=np.eye(3), source=np.ones(3))


def placed(**tables: object) -> None:
    geometry = GeometryPlan(**tables).place(RECORD, "1.dat", 0, np.arange(3))[1]
    assert np.isfinite(geometry.receivers).all() and np.isfinite(geometry.source).all()


def read_shots_of(content: bytes) -> None:
    for record in read_records(content, 0.001)[:30]:
        assert np.isfinite(record.samples).all() and record.dt_s > 0 and np.isfinite(record.t0_s)
        GeometryPlan().place(record, "1.dat", 0, np.arange(len(record.samples)))


def table_cases() -> list[tuple[bytes, Callable[[bytes], object]]]:
    point = f"R{1:10.2f}{101:10.2f}  1G1{'':20}{5e5:9.1f}{52e5:10.1f}{12.5:6.1f}\n"
    relation = f"X{1:6}{7:8}11{5:10.2f}{90:10.2f}1{2:5}{5:5}1{5:10.2f}{108:10.2f}{105:10.2f}1\n"
    stations = [
        "Line 3\nstation;x (ft);y;z\n1;0,5;2;3\n2;1,5;2;\n3;2,5;2;4\n",
        "lat,lon\n47.1,8.2\n47°6'1\"N,8.2\n47.1,8.2001\n",
    ]
    return [
        *((text.encode(), lambda data: placed(stations=read_stations("t", data, Frame()))) for text in stations),
        (
            b"file,x,y,station\n1-4,2,3,\n5.dat,,,2\na..b,1,1\n*,4,5\n",
            lambda data: placed(shots=read_shots("t", data, Frame())),
        ),
        (b"0 606.4\n5 605.4\n", lambda data: placed(elevations=read_elevations("t", data, Frame()))),
        (3 * point.encode(), lambda data: placed(stations=read_points("t", data, "R", 1.0))),
        (2 * relation.encode(), lambda data: read_relations("t", data)),
    ]


def record_seeds() -> list[bytes]:
    """Not miniSEED or SAC, whose parsers are ObsPy's."""
    samples = runpy.run_path(str(Path(__file__).parents[1] / "tests/acquire/conftest.py"))["sample_files"]()
    seeds = [content for name, content in samples.items() if not name.startswith(("miniSEED", "SAC"))]
    dated = {"ACQUISITION_DATE": "09/Jun/2017", "ACQUISITION_TIME": "16:55:36", "POLARITY": "1"}
    seeds += [write_seg2(RECORD, sample_format=code, keywords=dated) for code in (1, 2, 3, 5)]
    return seeds + [Path(name).read_bytes() for name in sys.argv[1:] if not name.startswith("--")]


def damaged(content: bytes, chance: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(chance.choice((1, 1, 2, 4, 12))):
        start, stop = chance.choice([(0, 130), (0, 400), (3200, 3840), (4250, 4800), (0, len(data) + 1)])
        at = chance.randrange(start, stop) % (len(data) + 1)
        patch = chance.choice([chance.randbytes(chance.randint(1, 4)), chance.choice(EXTREMES), chance.choice(WORDS)])
        data[at : at + chance.choice([len(patch)] * 8 + [0, 40])] = patch
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.1 else data)


def fuzz(name: str, cases: list[tuple[bytes, Callable[[bytes], object]]], rounds: int) -> None:
    chance, failures, slowest_s = random.Random(0), {}, 0.0
    for _ in range(rounds):
        seed, read = chance.choice(cases)
        content, began = damaged(seed, chance), time.process_time()
        try:
            read(content)
        except GroundrollError:
            pass
        except Exception as error:
            failures[f"{type(error).__name__}: {error}"[:100]] = content
        slowest_s = max(slowest_s, time.process_time() - began)
    for number, (error, content) in enumerate(failures.items()):
        (path := Path(tempfile.gettempdir()) / f"groundroll-fuzz-{name}-{number}").write_bytes(content)
        print(path, error)
    figure(f"Kinds of crash in {rounds:,} damaged {name}", len(failures), at_most=0)
    figure(f"Slowest of the {name}", slowest_s, "s of CPU", at_most=1)


if __name__ == "__main__":
    records = [(seed, read_shots_of) for seed in record_seeds()]
    warnings.simplefilter("error", RuntimeWarning)
    fuzz("records", records, 3000 if quick() else 40_000)
    fuzz("tables", table_cases(), 1500 if quick() else 15_000)
    figure("Peak memory", peak_memory_mb(), "MB", at_most=512)
