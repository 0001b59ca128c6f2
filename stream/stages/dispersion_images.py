"""Images each window that a stack lights, and follows its ridges."""

import contextlib
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from ...analysis.geometry import station_spacing
from ..message import Address, Message, Retraction, fingerprint
from ..messages.dispersion import WHOLE, DispersionImage, Ridges, Windows, window_key
from ..messages.gathers import Spread, Stacked
from ..messages.inputs import SurveyInfo
from ..results import Results
from ..settings.dispersion import DispersionSettings
from ..stage import Output, Stage

if TYPE_CHECKING:
    from ...analysis.dispersion.spectra import Spectra
    from ...analysis.dispersion.windows import Window
    from ..surface_waves import ShotReader, Shots

# Settings that shape only what is made of the picks.
_DOWNSTREAM: dict[str, Any] = {"wavelength_step": None, "section_mode": 0, "pair_offset": None}


class ImageWindows(Stage):
    name = "dispersion-images"
    lane = "dispersion"
    reads = (Stacked, Spread, SurveyInfo)
    writes = (DispersionImage, Ridges, Windows)

    @cached_property
    def _reader(self) -> "ShotReader":
        from ..surface_waves import ShotReader

        return ShotReader()

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        if not self.settling:
            yield from self._refresh(results, {key for topic, key in changes if topic == Stacked.topic})

    def settle(self, results: Results) -> Iterator[Output]:
        yield from self._refresh(results, None)

    def _refresh(self, results: Results, changed: set[str] | None) -> Iterator[Output]:
        """Bring up to date the windows under the spreads of these stacks, or all."""
        settings = msgspec.structs.replace(results.settings.dispersion, **_DOWNSTREAM)
        stacks = sorted((key, stack.basis) for key, stack in results.headers(Stacked).items())
        basis = fingerprint(stacks, sorted(results.headers(Spread)), settings, results.settings.wave)
        if (done := results.header(Windows)) and done.basis == basis:
            return
        from ..surface_waves import StackChanged

        yield Retraction(Windows.topic)
        shots = self._reader.shots(results)
        windows = _planned(shots, settings, changed) if shots else {}
        with contextlib.suppress(StackChanged):
            if shots:
                yield from self._image_stale(results, shots, windows, settings)
            if changed is None:
                for key in {*results.headers(Ridges), *results.headers(DispersionImage)} - windows.keys():
                    yield from _retractions(key)
                if shots:
                    yield Message(Windows(basis=basis, note=_note(windows, settings)))

    def _image_stale(
        self, results: Results, shots: "Shots", windows: dict[str, "Window"], settings: DispersionSettings
    ) -> Iterator[Output]:
        from ...analysis.dispersion.spectra import LATTICE_HZ

        def jobs() -> Iterator[tuple[str, Callable[[], list[Output]]]]:
            for key, fields in stale.items():
                seen = [
                    self._reader.spectra(results, shots, view.setup, LATTICE_HZ).select(view.rows)
                    for view in windows[key].views
                ]
                yield f"the window at {key}", partial(_imaged, seen, settings, fields)

        wanted = {key: _fields(shots, key, window, settings) for key, window in windows.items()}
        stale = {key: fields for key, fields in wanted.items() if not _is_stored(results, key, fields["basis"])}
        for done, (_, outputs) in enumerate(self.spread(jobs())):
            if done % 20 == 1:
                yield self.progress("Imaging dispersion", done, len(stale))
            yield from outputs or ()


def _fields(shots: "Shots", key: str, window: "Window", settings: DispersionSettings) -> dict[str, Any]:
    """What is known of a window's headers before it is imaged."""
    (x, y), length_m = window.centre.round(3).tolist(), round(window.length_m, 2)
    lit = [(shots.stacks[view.setup].key, shots.stacks[view.setup].basis, view.rows.tobytes()) for view in window.views]
    basis = fingerprint(lit, settings, shots.wave, x, y, length_m)
    return {"key": key, "basis": basis, "x": x, "y": y, "wave": shots.wave, "length_m": length_m}


def _is_stored(results: Results, key: str, basis: str) -> bool:
    return all((one := results.header(kind, key)) and one.basis == basis for kind in (Ridges, DispersionImage))


def _imaged(seen: list["Spectra"], settings: DispersionSettings, fields: dict[str, Any]) -> list[Output]:
    from ...analysis.dispersion.images import Views
    from ...analysis.dispersion.picking import PickRule, pick_window
    from ...analysis.dispersion.windows import FEWEST_TRACES

    spacing_m = station_spacing(max((one.receivers for one in seen), key=len))
    seen = [one.select(live) for one in seen if (live := one.live).sum() >= FEWEST_TRACES]
    if not seen:
        return [*_retractions(fields["key"])]
    views = Views.of(seen, spacing_m)
    limits = settings.min_velocity, settings.max_velocity, settings.max_wavelength
    image, picks = pick_window(views, PickRule(settings.transform, settings.modes, *limits))
    common: dict[str, Any] = fields | {"sources": len({tuple(one.source) for one in seen})}
    common |= {"shortest_wavelength_m": spacing_m, "longest_wavelength_m": image.longest_wavelength_m}
    arrays = {"frequency_hz": image.frequency_hz, "velocity": image.velocity, "power": image.power.astype(np.float16)}
    return [
        Message(DispersionImage(transform=settings.transform, **common), arrays),
        Message(Ridges(aperture_m=views.aperture_m, widest_m=float(views.apertures_m.max()), **common), picks.arrays),
    ]


def _planned(shots: "Shots", settings: DispersionSettings, changed: set[str] | None) -> dict[str, "Window"]:
    from ...analysis.dispersion.windows import WindowRule, plan_windows

    rule = WindowRule(settings.lengths_m, settings.step, settings.min_offset, settings.max_offset, settings.side)
    under = None if changed is None else [shot for shot, stack in enumerate(shots.stacks) if stack.key in changed]
    windows = plan_windows(shots.setups, shots.layout, rule, under)
    return {WHOLE if window.whole else window_key(*window.centre): window for window in windows}


def _retractions(key: str) -> list[Retraction]:
    return [Retraction(DispersionImage.topic, key), Retraction(Ridges.topic, key)]


def _note(windows: Collection[str], settings: DispersionSettings) -> str:
    if not windows:
        return "No source has five geophones on one side of it, within the offset limits."
    if settings.lengths_m and list(windows) == [WHOLE]:
        return (
            f"No window of {settings.window} m fits the spread with five geophones and a source within the offset "
            "limits, so there is only the curve of the whole spread."
        )
    return ""
