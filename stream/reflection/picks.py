"""A section's velocity picks as a table of layers."""

import numpy as np

from ...analysis.arrays import Array
from ..message import Message
from ..messages.reflection import ReflectionSection


def central_panel(section: Message[ReflectionSection]) -> int | None:
    """The semblance panel with picks that is nearest the middle of the line."""
    if not len(section.arrays.get("picks", ())):
        return None
    panels = section.arrays["picks"][:, 0].astype(int)
    return int(panels[np.abs(section.arrays["panel_along_m"][panels] - section.arrays["along_m"].mean()).argmin()])


def layers_at(section: Message[ReflectionSection], panel: int) -> Array:
    """(picks, 4): two-way time, RMS velocity, Dix velocity of the layer above, and depth; NaN where Dix has none."""
    picks = section.arrays["picks"]
    time_s, rms = picks[picks[:, 0] == panel, 1:3].T
    thickness_s = np.diff(time_s, prepend=0)
    squared = np.diff(rms**2 * time_s, prepend=0) / thickness_s
    interval = np.sqrt(np.where(squared > 0, squared, np.nan))
    return np.column_stack([time_s, rms, interval, np.cumsum(interval * thickness_s / 2)])
