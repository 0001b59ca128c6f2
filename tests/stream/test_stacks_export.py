import numpy as np
import obspy
import pytest
import segyio

from groundroll.acquire.formats import read_records
from groundroll.analysis.errors import GroundrollError
from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.stream.board import Board
from groundroll.stream.message import Message
from groundroll.stream.messages.gathers import Stacked, gather_arrays, gather_fields
from groundroll.stream.tables import named

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def stack(source_x, dt_s=0.001, count=100):
    samples = np.random.default_rng(count).normal(size=(3, count)) + source_x
    return Gather(samples, dt_s, -0.01, Geometry.line(source_x, np.arange(3.0)), blows=4, channels=np.array([2, 3, 5]))


def export(path, *gathers):
    board = Board()
    for number, gather in enumerate(gathers):
        header = Stacked(key=str(number), members=(), shifts_s=(), weights=(), **gather_fields(gather))
        board.put(Message(header, gather_arrays(gather)))
    return named("stacks").writers[path.suffix](board, path)


def test_segy_holds_every_stack_by_position(tmp_path):
    assert export(tmp_path / "s.sgy", stack(10), stack(-2.5)) == []
    with segyio.open(tmp_path / "s.sgy", ignore_geometry=True) as peer:
        np.testing.assert_array_equal(peer.trace.raw[:], np.vstack([stack(-2.5).samples, stack(10).samples]))
        assert peer.attributes(13)[:].tolist() == [2, 3, 5] * 2 and peer.samples[0] == -10
    assert [record.source[0] for record in read_records((tmp_path / "s.sgy").read_bytes())] == [-2.5, 10]


def test_each_stack_keeps_its_own_sample_interval(tmp_path):
    warnings = " ".join(export(tmp_path / "s.sgy", stack(0), stack(5, 62.5e-6, 400)))
    assert "62.5 microseconds" in warnings and "s-62.5us.sgy and s-1000us.sgy" in warnings
    assert [record.dt_s for record in read_records((tmp_path / "s.sgy").read_bytes())] == [0.001, 62.5e-6]
    np.testing.assert_array_equal(obspy.read(tmp_path / "s-1000us.sgy"), stack(0).samples)


def test_seg2_is_a_file_a_stack_at_the_exact_interval(tmp_path):
    assert "s_2.sg2" in export(tmp_path / "s.sg2", stack(0), stack(5, 62.5e-6))[0]
    last = obspy.read(tmp_path / "s_2.sg2")[2]
    assert (last.stats.delta, last.stats.seg2.CHANNEL_NUMBER, last.stats.seg2.DELAY) == (62.5e-6, "5", "-0.010")
    (first,) = read_records((tmp_path / "s.sg2").read_bytes())
    np.testing.assert_array_equal(first.samples, stack(0).samples)


def test_no_stack_is_no_file(tmp_path):
    with pytest.raises(GroundrollError, match="no stack yet"):
        export(tmp_path / "s.sgy")
    assert not list(tmp_path.iterdir())
