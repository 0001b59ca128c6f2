"""Tables as people type them and spreadsheets save them."""

from .decoding import decode_text
from .headings import Column
from .table import TableError, TextTable, read_table

__all__ = ["Column", "TableError", "TextTable", "decode_text", "read_table"]
