"""What is thought of each blow and of its channels."""

from typing import ClassVar, Literal

from ..message import Header


class Verdict(Header, frozen=True, kw_only=True):
    """The verdict on a ready blow, under the blow's key.

    late_s    how much later the waves arrived than they should, where that was repaired
    polarity  -1 for a shear blow struck from the other side
    stacked   whether the blow belongs in its point's stack
    flags     faults by channel number; `dropped` and `flipped` say what is done about them
    """

    topic: ClassVar = "verdict"

    verdict: Literal["accept", "repaired", "reject", "duplicate"]
    reasons: tuple[str, ...] = ()
    explanation: str = ""
    late_s: float | None = None
    polarity: int = 1
    stacked: bool = True
    flags: dict[int, tuple[str, ...]] = {}
    dropped: tuple[int, ...] = ()
    flipped: tuple[int, ...] = ()

    def line(self) -> str:
        return f"{self.key}: {self.verdict}. {self.explanation}".strip()
