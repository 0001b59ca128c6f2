"""Draws a chart into the bytes of a picture."""

import importlib
import io
import warnings

import matplotlib

from ...stream.results import Results
from .catalogue import Chart, Choice
from .figures.style import STYLE


def render(chart: Chart, results: Results, choice: Choice, file_format: str, dpi: int) -> bytes | None:
    """The figure as "png", "svg" or "pdf"; None where the survey holds nothing for it."""
    module = importlib.import_module(f"{__package__}.figures.{chart.chapter}")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # A record may be named in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = getattr(module, chart.name.replace("-", "_"))(results, choice)
        if figure is None:
            return None
        picture = io.BytesIO()
        figure.savefig(picture, format=file_format, dpi=dpi)
    return picture.getvalue()
