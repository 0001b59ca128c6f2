"""The stacks of a survey as the dispersion stages read them: where they lie, and their spectra when asked for."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from ..analysis.arrays import Array
from ..analysis.components import recorded_wave, wave_traces
from ..analysis.dispersion.picks import Picks
from ..analysis.dispersion.reference import Reference
from ..analysis.dispersion.spectra import LATTICE_HZ, Spectra, noise_shares, spectra_of
from ..analysis.dispersion.windows import Setup
from ..analysis.gather import Gather, Wave
from ..analysis.geometry import SAME_PLACE_M, Layout, distinct_places, station_spacing
from .message import Message
from .messages.dispersion import WHOLE, Curves
from .messages.gathers import Spread, Stacked, gather_of, spread_key
from .recent import Recent
from .results import Results

CACHE_BYTES = 192 * 2**20


class StackChanged(Exception):
    """A stack was replaced or retracted while it was in use. The stage will hear of that, and start again."""


@dataclass(frozen=True, eq=False)
class Shots:
    """The stacks in order of key, each with its source and the distinct places of its geophones."""

    stacks: list[Stacked]
    setups: list[Setup]
    layout: Layout
    wave: Wave

    def gather(self, results: Results, shot: int) -> tuple[Gather, Message[Stacked], Array]:
        """A trace of the wave for each of the setup's places, the stack, and each trace's row in the stack."""
        message = results.get(Stacked, self.stacks[shot].key)
        if message is None or message.header.basis != self.stacks[shot].basis:
            raise StackChanged
        stack, places = gather_of(message), self.setups[shot].receivers
        traces = wave_traces(stack.replace(channels=np.arange(len(stack.samples))), self.wave)
        apart_m, nearest = KDTree(traces.geometry.receivers[:, :2]).query(places)
        traces = traces.select(nearest)
        return traces.replace(live=traces.live & (apart_m < 2 * SAME_PLACE_M)), message, traces.channels


# The stages of one survey use the same spectra, so they share them.
_RECENT: WeakKeyDictionary[Results, Recent[Spectra]] = WeakKeyDictionary()


class ShotReader:
    """Reads the stacks, and remembers the places of their spreads."""

    def __init__(self) -> None:
        self._places: dict[str, Array] = {}
        self._spacings_m: dict[str, float] = {}

    def shots(self, results: Results) -> Shots | None:
        """None before the first stack."""
        stacks = [stack for _, stack in sorted(results.headers(Stacked).items())]
        for key in {spread_key(stack.setup) for stack in stacks} - self._places.keys():
            if spread := results.get(Spread, key):
                self._places[key] = distinct_places(spread.arrays["receivers"])
                self._spacings_m[key] = station_spacing(self._places[key])
        stacks = [stack for stack in stacks if spread_key(stack.setup) in self._places]
        if not stacks:
            return None
        setups = [Setup(np.array(stack.source)[:2], self._places[spread_key(stack.setup)]) for stack in stacks]
        spreads = {spread_key(stack.setup) for stack in stacks}
        layout = Layout.of(np.array([one.source for one in setups]), np.vstack([self._places[key] for key in spreads]))
        # Spacing is taken within spreads: a geophone planted again after a roll may stand a hand's width from before.
        layout = replace(layout, spacing_m=float(np.median([self._spacings_m[key] for key in spreads])))
        wave = recorded_wave("".join({stack.components for stack in stacks}), results.settings.wave)
        return Shots(stacks, setups, layout, wave)

    def spectra(self, results: Results, shots: Shots, shot: int, frequency_hz: Array) -> Spectra:
        stack = shots.stacks[shot]
        key = stack.key, stack.basis, shots.wave, frequency_hz.tobytes()
        recent = _RECENT.setdefault(results, Recent(CACHE_BYTES, _size))
        if (spectra := recent.get(key)) is None:
            gather, message, rows = shots.gather(results, shot)
            scatter, power = (message.arrays[name][rows] for name in ("scatter", "power"))
            noise = noise_shares(scatter, power, message.arrays["scatter_hz"], frequency_hz)
            spectra = spectra_of(gather, frequency_hz, noise, stack.time_zero_is_exact)
            recent.keep(key, spectra)
        return spectra


def reference_curves(results: Results, frequency_hz: Array, mode: int) -> tuple[Reference | None, float]:
    """A mode's picks in the local windows, or else the whole spread, and the windows' length. None without picks."""
    curves = {one.header.key: (one.header, Picks.of(one.arrays)) for one in results.messages(Curves)}
    whole = curves[WHOLE][1] if WHOLE in curves else Picks.none()
    showing = {key: curve for key, curve in curves.items() if mode in curve[0].modes}
    local = [curve for key, curve in showing.items() if key != WHOLE] or list(showing.values())
    if not local:
        return None, 0.0
    places = np.array([(window.x, window.y) for window, _ in local])
    reference = Reference.of(frequency_hz, places, [picks for _, picks in local], whole, mode)
    return reference if len(reference.frequency_hz) else None, local[0][0].length_m


def section_frequencies(results: Results) -> Array:
    """The frequencies asked for, else every second one of the images'."""
    return np.array(results.settings.frequencies_hz or LATTICE_HZ[::2])


def _size(spectra: Spectra) -> int:
    return spectra.values.nbytes + spectra.noise.nbytes
