"""Text from file headers and users, made safe to show."""

import unicodedata

# Control codes, invisible formatting (which includes right-to-left overrides) and halves of broken characters.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def plain(text: str) -> str:
    r"""The text on one line, with nothing in it that a terminal would obey.

    >>> plain("shot\x1b[2J\n7")
    'shot?[2J 7'
    """
    if text.isprintable():
        return text
    return "".join(
        " " if letter.isspace() else "?" if unicodedata.category(letter) in _UNPRINTABLE else letter for letter in text
    )
