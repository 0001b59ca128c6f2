"""Phase velocity between single geophones, guided by the picks: sections of a line, and two-station curves."""

import contextlib
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...analysis.arrays import Array
from ..message import Address, Header, Message, Retraction, fingerprint
from ..messages.dispersion import Curves, MopaSection, PhaseSection, TwoStationCurves
from ..messages.gathers import Spread, Stacked
from ..messages.inputs import SurveyInfo
from ..results import Results
from ..stage import Output, Stage

if TYPE_CHECKING:
    from ...analysis.dispersion.reference import Reference
    from ...analysis.dispersion.tomography import Section
    from ..surface_waves import ShotReader, Shots

_NO_PICKS = "Mode {mode} has no picks at these frequencies. Look at the dispersion images, or leave out --frequencies."


class _GuidedByPicks(Stage):
    """Every source bears on the result, so it is made once the stream is idle."""

    reads = (Curves, Stacked, Spread, SurveyInfo)
    # The one setting of the dispersion section that it obeys directly.
    setting: ClassVar[str]

    @cached_property
    def _reader(self) -> "ShotReader":
        from ..surface_waves import ShotReader

        return ShotReader()

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        yield from ()

    @classmethod
    def is_current(cls, results: Results) -> bool:
        """Whether the stored result follows from the stacks, picks and settings as they are. It reads only headers."""
        basis = cls._basis(results)
        return all((stored := results.header(kind)) and stored.basis == basis for kind in cls.writes)

    @classmethod
    def _basis(cls, results: Results) -> str:
        inputs: tuple[type[Header], ...] = Curves, Stacked, Spread
        bases = [sorted((key, one.basis) for key, one in results.headers(kind).items()) for kind in inputs]
        settings = results.settings
        return fingerprint(bases, settings.frequencies_hz, settings.wave, getattr(settings.dispersion, cls.setting))

    def settle(self, results: Results) -> Iterator[Output]:
        if self.is_current(results):
            return
        basis = self._basis(results)
        from ..surface_waves import StackChanged

        if shots := self._reader.shots(results):
            with contextlib.suppress(StackChanged):
                yield from self._measure(results, shots, basis)
        else:
            yield from (Retraction(kind.topic) for kind in self.writes)

    def _measure(self, results: Results, shots: "Shots", basis: str) -> Iterator[Output]:
        raise NotImplementedError


class MeasureSections(_GuidedByPicks):
    name = "phase-section"
    lane = "dispersion"
    writes = (PhaseSection, MopaSection)
    setting = "section_mode"

    def _measure(self, results: Results, shots: "Shots", basis: str) -> Iterator[Output]:
        from ...analysis.dispersion.phases import sides_of
        from ...analysis.dispersion.sections import LineAnalysis
        from ...analysis.dispersion.spectra import LATTICE_HZ
        from ..surface_waves import section_frequencies

        mode, layout = results.settings.dispersion.section_mode, shots.layout
        fields: dict[str, Any] = {"basis": basis, "wave": shots.wave, "mode": mode}
        if not layout.is_line:
            yield from _no_section(
                fields, "A phase section needs a line. On an area, export dispersion or two-station."
            )
            return
        guide = _guide(results, shots, LATTICE_HZ, mode)
        sides = []
        for shot, setup in enumerate(shots.setups if guide else ()):
            assert guide
            if shot % 20 == 1:
                yield self.progress("Reading spectra", shot, len(shots.setups))
            spectra = self._reader.spectra(results, shots, shot, LATTICE_HZ).at(guide.frequency_hz)
            sides += sides_of(
                spectra, layout.along(setup.receivers), float(layout.along(setup.source)), layout.spacing_m
            )
        if not (guide and sides):
            yield from _no_section(fields, _NO_PICKS.format(mode=mode))
            return
        analysis = LineAnalysis(sides, guide)
        for step, share in enumerate(analysis.steps()):
            if step % 100 == 99:
                yield self.progress("Measuring the phase section", round(100 * share), 100)
        tomography, mopa = (one.at(section_frequencies(results)) for one in (analysis.tomography, analysis.mopa))
        if not len(tomography.frequency_hz):
            yield from _no_section(fields, _NO_PICKS.format(mode=mode))
            return
        x, y = layout.on_line(guide.places).round(3).T
        axes = {"frequency_hz": tomography.frequency_hz, "along_m": guide.places, "x": x, "y": y}
        smoothing = {"smoothing": tomography.smoothing}
        yield Message(PhaseSection(**fields), axes | _values(tomography) | smoothing)
        yield Message(MopaSection(**fields), axes | _values(mopa))


class MeasureTwoStationCurves(_GuidedByPicks):
    name = "two-station"
    lane = "request"
    writes = (TwoStationCurves,)
    setting = "pair_offset"

    def _measure(self, results: Results, shots: "Shots", basis: str) -> Iterator[Output]:
        from ...analysis.dispersion.two_station import CrossSpectra, find_pairs
        from ..surface_waves import reference_curves, section_frequencies

        pairs = find_pairs(shots.setups, shots.layout.spacing_m, results.settings.dispersion.pair_offset)
        reference, _ = reference_curves(results, section_frequencies(results), 0)
        fields: dict[str, Any] = {"basis": basis, "wave": shots.wave, "pairs": pairs.found}
        if not (reference and pairs.found):
            why = _NO_PICKS.format(mode=0) if pairs.found else "No two geophones are in line with a source."
            yield _no_paths(fields, why)
            return
        stack = CrossSpectra(pairs, reference)
        for shot, lit in enumerate(pairs.lit):
            yield self.progress("Correlating pairs of geophones", shot, len(pairs.lit))
            if len(lit):
                stack.add(shots.gather(results, shot)[0], lit, shots.stacks[shot].time_zero_is_exact)
        velocity, sigma = stack.curves()
        kept = np.isfinite(velocity).any(axis=1)
        if not kept.any():
            yield _no_paths(fields, f"None of the {pairs.found} pairs in line with a source gave a coherent curve.")
            return
        sources = np.bincount(np.concatenate([lit[:, 0] for lit in pairs.lit]), minlength=len(velocity))
        arrays = {"frequency_hz": reference.frequency_hz, "velocity": velocity[kept], "sigma": sigma[kept]}
        arrays |= {"first": pairs.ends[kept, 0], "second": pairs.ends[kept, 1], "sources": sources[kept]}
        figures = _figures(pairs.ends[kept], velocity[kept] / reference.frequency_hz, shots.layout.spacing_m)
        yield Message(TwoStationCurves(**fields), arrays | figures)


def _guide(results: Results, shots: "Shots", frequency_hz: Array, mode: int) -> "Reference | None":
    """The picks at the centre of each cell of the line."""
    from ...analysis.dispersion.tomography import cell_centres
    from ..surface_waves import reference_curves

    reference, length_m = reference_curves(results, frequency_hz, mode)
    if reference is None:
        return None
    layout = shots.layout
    cells_m = cell_centres(layout.along(np.vstack([setup.receivers for setup in shots.setups])), layout.spacing_m)
    return reference.along(layout.along(reference.places), cells_m, length_m / 4)


def _values(section: "Section") -> dict[str, Array]:
    return {"velocity": section.velocity, "sigma": section.sigma, "sources": section.sources}


def _figures(ends: Array, wavelength_m: Array, spacing_m: float) -> dict[str, Array]:
    from ...analysis.dispersion.coverage import azimuth_counts, azimuths_deg, coverage_of

    coverage, azimuth_deg = coverage_of(ends, wavelength_m, spacing_m), azimuths_deg(ends)
    return {
        "azimuth_deg": azimuth_deg,
        "azimuth_paths": azimuth_counts(azimuth_deg),
        "coverage": coverage.paths,
        "coverage_x": coverage.x,
        "coverage_y": coverage.y,
        "coverage_wavelength_m": coverage.wavelength_m,
    }


def _empty(*names: str, shape: tuple[int, ...] = (0,)) -> dict[str, Array]:
    return {name: np.empty(shape) for name in names}


def _no_section(fields: dict[str, Any], why: str) -> Iterator[Output]:
    arrays = _empty("frequency_hz", "along_m", "x", "y") | _empty("velocity", "sigma", "sources", shape=(0, 0))
    yield Message(PhaseSection(note=why, **fields), arrays | _empty("smoothing"))
    yield Message(MopaSection(note=why, **fields), arrays)


def _no_paths(fields: dict[str, Any], why: str) -> Output:
    arrays = _empty("frequency_hz", "sources", "azimuth_deg", "azimuth_paths")
    arrays |= _empty("first", "second", shape=(0, 2)) | _empty("velocity", "sigma", shape=(0, 0))
    arrays |= _empty("coverage_x", "coverage_y", "coverage_wavelength_m") | _empty("coverage", shape=(0, 0, 0))
    return Message(TwoStationCurves(note=why, **fields), arrays)
