"""Phase-velocity sections of a line, by Barone's two passes and by MOPA on the same phases."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from ..arrays import Array
from .gating import smooth_course
from .mopa import window_slopes
from .phases import Phases, mode_phases
from .reference import Reference, filled
from .spectra import Spectra
from .tomography import Estimates, Section, neighbour_differences, rough_wavenumbers, section_of, smoothed_section

# The first pass is smoothed by a Gaussian of this many wavelengths before it guides the second.
GUIDE_WAVELENGTHS = 0.2


class LineAnalysis:
    """Both sections of a line. `guide` gives the picks at each cell's centre, and `sides` come from `sides_of`.

    The gate needs frequencies as close as the lattice's; `Section.at` gives others afterwards.
    `tomography` and `mopa` exist once `steps` has run out.
    """

    tomography: Section
    mopa: Section

    def __init__(self, sides: Sequence[tuple[Spectra, Array]], guide: Reference) -> None:
        self.sides, self.guide = sides, guide

    def steps(self) -> Iterator[float]:
        """Do the work, and tell after each piece what share of it is done."""
        cells_m, frequency_hz = self.guide.places, self.guide.frequency_hz
        course = filled(self.guide.wavenumber)
        phases: list[Phases] = []
        for done in (0.0, 0.5):
            if phases:
                course = self._refined(course, phases)
                phases = []
            course = smooth_course(frequency_hz, course)
            for side, along_m in self.sides:
                phases.append(mode_phases(side, along_m, self.guide, course))
                yield done + len(phases) / (2 * len(self.sides))
        wavelength_m = 2 * np.pi / course.mean(axis=1)
        self.tomography = smoothed_section(self._differences(phases), frequency_hz, wavelength_m, cells_m)
        slopes = Estimates.joined([window_slopes(one, cells_m, wavelength_m) for one in phases])
        self.mopa = section_of(rough_wavenumbers(slopes, len(cells_m)), slopes, frequency_hz, cells_m, 0 * frequency_hz)

    def _differences(self, phases: list[Phases]) -> Estimates:
        return Estimates.joined([neighbour_differences(one, self.guide.places) for one in phases])

    def _refined(self, course: Array, phases: list[Phases]) -> Array:
        """The first pass's wavenumbers, as far as they lie inside the filter."""
        rough = rough_wavenumbers(self._differences(phases), course.shape[1])
        rough = np.clip(np.where(np.isfinite(rough), rough, course), course * self.guide.low, course * self.guide.high)
        widths = GUIDE_WAVELENGTHS * 2 * np.pi / course.mean(axis=1) / np.median(np.diff(self.guide.places))
        return np.array([ndimage.gaussian_filter1d(row, width) for row, width in zip(rough, widths, strict=True)])
