"""What is thought of each blow and of its channels."""

from typing import ClassVar, Literal

from ..message import Header


class Verdict(Header, frozen=True, kw_only=True):
    """The verdict on a ready blow, under the blow's key.

    reasons      why it was rejected or repaired, gravest first; on an accepted blow they are warnings
    explanation  the same in sentences, with what to do
    late_s       how much later the waves arrived than they should, where that was repaired
    polarity     -1 for a shear blow struck from the other side
    stacked      whether the blow belongs in its point's stack
    revised      it looked different until later blows were struck
    overruled    the operator chose this verdict
    flags        faults by channel number; the fields below say what is done about them
    dropped      channels that are left out
    flipped      channels whose sign is changed
    swapped      pairs of channels whose traces change places
    humming      channels from which the mains hum at `hum_hz` is removed
    """

    topic: ClassVar = "verdict"

    verdict: Literal["accept", "repaired", "reject", "duplicate"]
    reasons: tuple[str, ...] = ()
    explanation: str = ""
    late_s: float | None = None
    polarity: int = 1
    stacked: bool = True
    revised: bool = False
    overruled: bool = False
    flags: dict[int, tuple[str, ...]] = {}
    dropped: tuple[int, ...] = ()
    flipped: tuple[int, ...] = ()
    swapped: tuple[tuple[int, int], ...] = ()
    humming: tuple[int, ...] = ()
    hum_hz: float | None = None

    def line(self) -> str:
        return f"{self.key}: {self.verdict}. {self.explanation}".strip()
