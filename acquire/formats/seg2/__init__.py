"""SEG-2, the format of most engineering seismographs."""

from ..common import Format
from .blocks import check_seg2, is_seg2
from .reader import read_seg2
from .writer import write_seg2

__all__ = ["SEG2", "read_seg2", "write_seg2"]

SEG2 = Format("SEG-2", is_seg2, lambda content, _: [read_seg2(content)], check_seg2)
