"""The order in which people count files and stations."""

import re


def natural_key(name: str) -> tuple[list[tuple[str, int]], str]:
    """Sorts 2.dat before 10.dat."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", name.casefold())], name
