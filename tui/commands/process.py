"""`groundroll process`: the live pipeline on files and folders."""

import argparse
import contextlib
from collections.abc import Callable, Iterable
from pathlib import Path

from ...acquire.driver import Delivery
from ...analysis.errors import GroundrollError
from ...stream import tables
from ...stream.client import open_survey
from ...stream.folder import SurveyFolder
from ...stream.message import kind_of
from ...stream.messages.health import Progress
from ...stream.messages.verdict import Verdict
from ...stream.owner import Owner
from ...stream.pipeline import ORDINARY_LANES
from ...stream.sources import deliveries_from
from ..options import ACQUISITION_SECTIONS, add_settings, chosen_settings
from ..progress import progress_bar
from ..summary import USABLE, outcomes, summary
from ..text import plain


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder: made if it is new, added to if not")
    parser.add_argument("paths", type=Path, nargs="*", metavar="PATH", help="Records, or folders of them")
    parser.add_argument("--only", action="append", metavar="TABLE", help="Compute just what this export table needs")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Spread the work over a dask.distributed cluster")
    add_settings(parser, *ACQUISITION_SECTIONS)


def run(args: argparse.Namespace) -> int:
    folder, settings = SurveyFolder.at(args.survey), chosen_settings(args)
    wanted = [kind for name in args.only or () for kind in tables.named(name).needs]
    _check_paths(folder, args.paths)
    notes: list[str] = []
    with Owner(folder.root, settings, role="batch", scheduler=args.scheduler) as owner, progress_bar() as show:
        deliveries = deliveries_from(args.paths, owner.results.settings, notes.append, owner.recorder.stamps())
        _store(owner, deliveries, show)
        wanted = wanted or [kind_of(topic) for topic in owner.pipeline.topics_of(ORDINARY_LANES)]
        # A stage that fails is named in the summary; the others' results stand.
        with open_survey(folder.root) as survey, contextlib.suppress(GroundrollError):
            survey.refresh(Verdict, *wanted, progress=show)
    print(*map(plain, [*notes, *summary(owner.results)]), sep="\n")
    if not any(outcome in USABLE for outcome, _ in outcomes(owner.results).values()):
        raise GroundrollError(
            f"No record is usable. Any that were found are stored in {folder.root}.\n"
            "Mend what is named above, then run the command again."
        )
    print(f"Next: groundroll view {args.survey}, or export, invert or report.")
    return 0


def _check_paths(folder: SurveyFolder, paths: list[Path]) -> None:
    if not paths and not folder.exists():
        raise GroundrollError(
            f"Name the records too: groundroll process SURVEY PATH... There is no survey at {folder.root} yet."
        )
    for path in paths:
        if not path.exists():
            raise GroundrollError(f"{path} does not exist. Nothing was changed. Check its name.")
        if path.resolve() == folder.root:
            folder.keep_out_of(path)


def _store(owner: Owner, deliveries: Iterable[Delivery], show: Callable[[Progress], None]) -> None:
    for count, delivery in enumerate(deliveries):
        show(Progress(text="Storing records", done=count, total=count))
        owner.record(delivery)
