"""Untriggered data: miniSEED and SAC."""

import dataclasses
from collections.abc import Sequence

from ...record import Record, check_size
from ..common import Format
from .pieces import Channel, Piece, check_continuous, is_miniseed, is_sac, read_pieces
from .timeline import Timeline

__all__ = ["MINISEED", "SAC", "Channel", "Piece", "Timeline", "read_pieces"]


def _whole(content: bytes, _: float | None) -> Sequence[Record]:
    """The file as one record, from its first sample or the moment of the shot that it states."""
    pieces = read_pieces(content)
    timeline = Timeline.of(pieces)
    start_s, end_s = timeline.span_s
    check_size(len(timeline.channels), round((end_s - start_s) / timeline.dt_s))
    origin_s = pieces[0].origin_s
    zero_s = origin_s if origin_s is not None and start_s <= origin_s < end_s else start_s
    record = timeline.record(zero_s, zero_s - start_s, end_s - zero_s, is_exact=zero_s == origin_s)
    return [dataclasses.replace(record, format="SAC" if is_sac(content) else "miniSEED")]


MINISEED = Format("miniSEED", is_miniseed, _whole, check_continuous, continuous=True)
SAC = Format("SAC", is_sac, _whole, check_continuous, continuous=True)
