"""The short notations of the geometry options. Each parser raises ValueError, in words for the user."""

import re

from ..record import MAX_CHANNELS


def parse_channels(text: str) -> frozenset[int]:
    """Channel numbers from text such as "1-12,14"."""
    channels: set[int] = set()
    for part in text.replace(" ", "").replace(";", ",").split(","):
        match = re.fullmatch(r"(\d{1,6})(?:[-:\u2013](\d{1,6}))?", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= MAX_CHANNELS:
            raise ValueError(f"{text!r} is not a range of channels. Write 1-24, or 1-12,14-24")
        channels.update(range(first, last + 1))
    return frozenset(channels)


def parse_components(text: str) -> str:
    """One letter a channel from text such as "ZNE" or "24Z24T"."""
    plain = re.sub(r"[\s,]", "", text.upper())
    if not re.fullmatch(r"(([1-9]\d{0,3})?[ZRTNE])+", plain):
        raise ValueError(
            f"{text!r} does not name components. Use Z (vertical), R (along the line), T (across it), N and E, "
            "as in T, ZNE or 24Z24T"
        )
    return "".join(letter * int(count or 1) for count, letter in re.findall(r"(\d*)(\D)", plain))


def parse_position(text: str) -> tuple[float, ...]:
    """One to three coordinates from text such as "-5" or "685133.4,257542.1"."""
    try:
        position = tuple(float(part) for part in re.split(r"\s*[,; ]\s*", text.strip()))
    except ValueError:
        position = ()
    if not 1 <= len(position) <= 3 or not all(abs(value) < 1e9 for value in position):
        raise ValueError(f"{text!r} is not a position. Write X or X,Y, with decimal points")
    return position
