"""Inverts curves from files, without a survey: the same stages, on results that are held in memory."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.kernels import Mapper
from ..board import Board
from ..configuration import check_table
from ..message import Header, Message
from ..messages.health import Progress
from ..messages.inputs import SurveyInfo, Table
from ..settings import Settings
from ..settings_file import all_settings, changed
from ..stages.vs import CompareMethods, InvertVs, RunCheckerboard
from .basis import CURVE_FILE


class CurveFiles(Board):
    """`changes` are settings by dotted name."""

    def __init__(self, paths: Sequence[Path], changes: Mapping[str, Any], mapper: Mapper = map) -> None:
        super().__init__()
        self._mapper = mapper
        settings = changed(Settings(), changes)
        self.put(Message(SurveyInfo(settings=settings)))
        tables = {name: setting.value_in(settings) for name, setting in all_settings().items() if setting.table}
        tables |= {f"{CURVE_FILE}{path}": path for path in paths}
        for key, path in ((key, Path(path)) for key, path in tables.items() if path):
            check_table(path)
            self.put(Message(Table(key=key, file=path.name), {"content": np.frombuffer(path.read_bytes(), np.uint8)}))

    def refresh(self, *kinds: type[Header], progress: Callable[[Progress], None] | None = None) -> None:
        """As a survey's."""
        for stage in (InvertVs, CompareMethods, RunCheckerboard):
            for output in stage(self._mapper).settle(self) if set(stage.writes) & set(kinds) else ():
                self.put(output)
                if progress and isinstance(output, Message) and isinstance(output.header, Progress):
                    progress(output.header)
