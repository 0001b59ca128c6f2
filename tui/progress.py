"""A progress bar on standard error, where that is a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from ..stream.messages.health import Progress


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Yields a function that shows one bar for each stage that reports."""
    if not sys.stderr.isatty():
        yield lambda step: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.SpinnerColumn(), bars.TextColumn("{task.description}", markup=False), bars.BarColumn()
    timing = bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
    with bars.Progress(
        *columns, *timing, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as display:
        task = display.add_task("Working", total=None)

        def show(step: Progress) -> None:
            display.update(task, description=step.text, completed=step.done, total=max(step.total, step.done + 1))

        yield show
