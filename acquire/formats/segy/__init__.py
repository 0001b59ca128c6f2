"""SEG-Y, and Seismic Unix files, which are SEG-Y traces without the file headers."""

from ..common import Format
from .layout import is_segy, is_su, segy_layout, su_layout
from .reader import shots_in
from .writer import Ensemble, write_segy

__all__ = ["SEGY", "SU", "Ensemble", "write_segy"]

SEGY = Format(
    "SEG-Y",
    is_segy,
    lambda content, dt_s: shots_in(content, segy_layout(content), dt_s),
    lambda content: segy_layout(content).holds_whole_shots,
)
SU = Format(
    "SU",
    is_su,
    lambda content, dt_s: shots_in(content, su_layout(content), dt_s),
    lambda content: su_layout(content).holds_whole_shots,
)
