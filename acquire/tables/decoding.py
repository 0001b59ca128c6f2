"""Bytes to text, in whatever encoding an editor or a spreadsheet chose."""

import codecs
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad\x1a"
_TYPED_FORMS = str.maketrans("\u2212\u2013\u2010\u2011\u2018\u2019\u201c\u201d", "----''\"\"", _INVISIBLE)


def decode_text(content: bytes) -> str:
    """Unicode by its byte-order mark or its look, else Windows-1252. Every line end becomes a line feed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def plain_text(text: str) -> str:
    """With typographic spaces, dashes, quotes and digits as the keyboard's own."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_TYPED_FORMS)


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:400:2], content[1:400:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None
