"""What the crew should do: at this source point, about the spread, and before leaving."""

from typing import ClassVar, Literal

from ..message import Header


class Advice(Header, frozen=True, kw_only=True):
    """Whether a source point has had enough blows, keyed by its setup. Every setup shot at has one.

    blows       how many are in its stack
    snr_db      the stack's signal-to-noise ratio, as compared with `target_db`; None without a usable blow
    more_blows  how many more are predicted to reach the target; 0 when done, None when that cannot be said
    futile      more blows will not help; `text` says what might
    band_hz     the band in which the target is met, if there is one
    Arrays, where there is a stack:
    snr_db          (offsets, frequencies); NaN where unknown
    offsets_m       the middle of each range of offsets
    frequencies_hz  the middle of each band
    """

    topic: ClassVar = "advice"

    point: str
    source: tuple[float, float, float]
    advice: Literal["done", "more", "repeat"]
    text: str
    blows: int = 0
    snr_db: float | None = None
    target_db: float = 10.0
    more_blows: int | None = None
    futile: bool = False
    band_hz: tuple[float, float] | None = None

    def line(self) -> str:
        return f"point {self.point}: {self.advice}. {self.text}"


class GoBack(Header, frozen=True, kw_only=True):
    """The source points that are not done, under the key "". `setups` are keys of `Advice`, neediest first."""

    topic: ClassVar = "go-back"

    setups: tuple[str, ...] = ()
    done: int = 0
    text: str = ""


class Chore(Header, frozen=True, kw_only=True):
    """A lasting fault, as a thing to do. It is sent once, and retracted when the fault is mended.

    fault     a channel flag, a reason of a verdict, or "no-geometry"
    channels  the channels concerned, if any
    """

    topic: ClassVar = "chore"

    fault: str
    text: str
    channels: tuple[int, ...] = ()

    def line(self) -> str:
        return f"TO DO: {self.text}"
