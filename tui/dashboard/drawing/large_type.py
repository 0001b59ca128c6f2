"""Capitals that can be read from the plate: five pixels by seven, in half blocks, as large as there is room for."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ....analysis.arrays import Array
from .canvas import Canvas
from .look import legible_on

# Seven rows of five bits, top first, each as one digit in base 32.
_FONT = {
    "A": "ehhvhhh", "B": "uhhuhhu", "C": "ehggghe", "D": "uhhhhhu", "E": "vgguggv", "F": "vgguggg", "G": "ehgnhhf",
    "H": "hhhvhhh", "I": "e44444e", "J": "72222ic", "K": "hikokih", "L": "ggggggv", "M": "hrllhhh", "N": "hppljjh",
    "O": "ehhhhhe", "P": "uhhuggg", "Q": "ehhhlid", "R": "uhhukih", "S": "fgge11u", "T": "v444444", "U": "hhhhhhe",
    "V": "hhhhha4", "W": "hhhllrh", "X": "hha4ahh", "Y": "hha4444", "Z": "v1248gv", "0": "ehhhhhe", "1": "4c4444e",
    "2": "eh1248v", "3": "u11e11u", "4": "26aiv22", "5": "vgu11he", "6": "68guhhe", "7": "v124888", "8": "ehhehhe",
    "9": "ehhf12c", "m": "00qllll", "f": "698u888", "t": "88u8896", ",": "0000448", ".": "00000cc", ":": "0cc0cc0",
    "-": "000e000", "+": "044v440", "!": "4444404", "?": "eh12404", "/": "11248gg", "%": "op248j3", "'": "4480000",
}  # fmt: skip
HEIGHT = 7
# The rows of cells that a line of the smallest type takes, with the gap above it.
ROWS = 4
_WORD_GAP = 2


def write_large(canvas: Canvas, lines: Sequence[str], paper: int) -> None:
    """Fill the canvas with these lines, centred. Where even the smallest type is too large, they are plain text."""
    bitmaps = [_bitmap(line) for line in lines]
    widest = max((bitmap.shape[1] for bitmap in bitmaps), default=1)
    down = canvas.height // (ROWS * max(len(lines), 1))
    if not down or widest > canvas.width:
        canvas.fill(paper)
        for index, line in enumerate(lines):
            canvas.write_centred((canvas.height - len(lines)) // 2 + index, line, bold=True)
        return
    across = min(max((canvas.width - 2) // widest, 1), down + 1)
    down = min(down, 2 * across)
    lit = np.zeros((2 * canvas.height, canvas.width), bool)
    top = (len(lit) - 2 * ROWS * down * len(lines)) // 2 + (down + 1) // 2
    for bitmap in bitmaps:
        grown = bitmap.repeat(down, axis=0).repeat(across, axis=1)
        left = (canvas.width - grown.shape[1]) // 2
        lit[top : top + len(grown), left : left + grown.shape[1]] = grown
        top += 2 * ROWS * down
    canvas.pixels(np.where(lit, legible_on(paper), paper))


def _bitmap(line: str) -> Array:
    gap = np.zeros((HEIGHT, 1), bool)
    return np.hstack([part for letter in line or " " for part in (gap, _letter(letter))][1:])


@cache
def _letter(letter: str) -> Array:
    if letter == " ":
        return np.zeros((HEIGHT, _WORD_GAP), bool)
    rows = _FONT.get(letter) or _FONT.get(letter.upper(), _FONT["?"])
    bits = np.array([int(row, 32) for row in rows])[:, None] >> np.arange(4, -1, -1) & 1
    used = np.flatnonzero(bits.any(axis=0))
    trimmed: Array = bits[:, used[0] : used[-1] + 1].astype(bool)
    return trimmed
