"""File formats, recognised by their content whatever the file's name."""

from collections.abc import Sequence

from ..record import IncompleteRecord, NotARecord, Record
from .common import Format
from .continuous import MINISEED, SAC
from .seg2 import SEG2
from .segd import SEGD
from .segy import SEGY, SU
from .text import TEXT

# Those with the surest signature come first.
FORMATS = (SEG2, MINISEED, SAC, SEGD, SEGY, SU, TEXT)


def format_of(content: bytes) -> Format | None:
    """The format that the bytes begin as."""
    return next((known for known in FORMATS if known.recognises(content)), None)


def read_records(content: bytes, sample_interval_s: float | None = None) -> Sequence[Record]:
    """Every shot in a file; at least one. Raises `UnreadableRecord` or one of its subclasses.

    In a file of many shots each is decoded when it is asked for, which may raise `UnreadableRecord` too.
    `sample_interval_s` serves files that do not state their own.
    """
    if known := format_of(content):
        return known.read(content, sample_interval_s)
    if content.count(0) == len(content):
        raise IncompleteRecord("The file is empty: nothing was written to it. Save or copy it again.")
    raise NotARecord(f"It is not a record in a known format ({', '.join(known.name for known in FORMATS)}).")
