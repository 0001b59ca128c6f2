"""Group times, the maps made from them, and where to shoot next."""

from typing import ClassVar, Literal

from ..message import Header


class Peaks(Header, frozen=True, kw_only=True):
    """The strongest envelope peaks of one stack, under its key. They depend on no other stack.

    Arrays: `frequencies_hz`, `receivers` (traces, 3), `channels`, and the fields of `analysis.group_times.Arrivals`.
    """

    topic: ClassVar = "peaks"
    internal: ClassVar = True

    source: tuple[float, float, float]
    traces: int = 0
    wave: Literal["rayleigh", "love"] = "rayleigh"
    time_zero_is_exact: bool = True


class Picks(Header, frozen=True, kw_only=True):
    """The group times of one stack, under its key. Each is a peak of its own trace's envelope.

    Arrays: `frequencies_hz`, `receivers` (traces, 3), `channels`, and, each (frequencies, traces):
    arrival_s   when the group arrives on the stack's own time axis, for drawing; NaN where there is no peak
    time_s      its travel time: the arrival less the delay of source and geophone; NaN unless accepted
    sigma_s     the uncertainty of `time_s`
    status      an index into `STATUS`: 0 for an accepted pick, else why it was not
    """

    topic: ClassVar = "picks"

    source: tuple[float, float, float]
    accepted: int = 0


STATUS = ("accepted", "no peak", "too near", "weak", "record ends", "outside the gate", "unlike its neighbours")


class GroupMap(Header, frozen=True, kw_only=True):
    """Group velocity at every frequency: a map, or on a line a section with one row. Its key is "".

    settled   false for the quick map that follows each stack, true once it no longer depends on the order of shots
    cell_m    the distance between samples
    note      why there is no map, or what limits it. With no map, `frequencies_hz` is empty and there are no arrays
    Arrays:
    frequencies_hz         ascending, as in the header
    x, y                   (rows, columns) sample positions in the user's coordinates; rows run towards growing y
    along_m                (columns,) distance along a line from its first geophone; on an area, x less its least
    velocity, sigma        (frequencies, rows, columns) in m/s; NaN where no ray passed
    rays                   (frequencies, rows, columns) accepted paths through each cell
    sources, receivers     (n, 3) every position used
    paths                  (n, 4) source x, y and receiver x, y of up to 2,000 paths, for drawing
    path_used              (frequencies, n) whether each of those has an accepted pick
    and, each (frequencies,):
    mean_velocity, mean_sigma   the site's average group velocity and its uncertainty
    delay_s                the delay of source and geophone that was removed
    smoothing_m            the distance over which the map, and so its error, is correlated; the same at all
    misfit_s               the scatter of picks about the map's times
    picks                  how many were accepted
    """

    topic: ClassVar = "group-map"

    settled: bool = True
    is_line: bool = False
    wave: Literal["rayleigh", "love"] = "rayleigh"
    frequencies_hz: tuple[float, ...] = ()
    cell_m: float = 0.0
    smoothing_m: float = 0.0
    source_points: int = 0
    picks: int = 0
    note: str = ""

    def summary(self) -> str:
        """What was chosen, in words."""
        if not self.frequencies_hz:
            return self.note
        return (
            f"{self.picks} group times from {self.source_points} source points, "
            f"{self.frequencies_hz[0]:g}-{self.frequencies_hz[-1]:g} Hz, "
            f"{self.cell_m:.3g} m cells, smoothed over {self.smoothing_m:.2g} m. {self.note}"
        ).strip()

    def line(self) -> str | None:
        return f"map: {self.summary()}" if self.settled else None


class NextShot(Header, frozen=True, kw_only=True):
    """Where one more source point would most reduce the map's uncertainty. Its key is "".

    position   the user's (x, y); None when every planned point has been shot
    among      whether it was chosen from the table of planned shots, or from places beside those already walked
    gain       the share of the map's variance that it would remove
    enough     further shots add little
    text       the advice in words
    Arrays: `candidates` (n, 2) and `gains` (n,), best first.
    """

    topic: ClassVar = "next-shot"

    position: tuple[float, float] | None = None
    among: Literal["planned", "reachable"] = "reachable"
    gain: float = 0.0
    enough: bool = False
    text: str = ""

    def line(self) -> str:
        return f"next shot: {self.text}"
