"""`groundroll demo`: a simulated crew, the real pipeline and the dashboard."""

import argparse
import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from ...acquire.drivers.folder import FolderDriver
from ...analysis.errors import GroundrollError
from ...hardware_sim.crew import Crew
from ...hardware_sim.scenario import load_scenario
from ...stream.messages.inputs import Arrival
from ...stream.owner import Owner
from ...stream.pipeline import ORDINARY_LANES
from ...stream.tables import write_csv
from ..recording import EventLog, attend, has_terminal, say

# Slow enough to read each verdict; a real crew takes five seconds or more.
WATCHING_PACE_S = 2.0


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--headless", action="store_true", help="Run to the end, and print a summary")
    parser.add_argument("--scenario", default="demo", help="The name of a scenario, or a TOML file")
    parser.add_argument("--pace", type=float, metavar="S", help="Seconds between blows")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="Keep the records and the survey in this new folder")


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.scenario)
    headless = args.headless or not has_terminal()
    pace_s = args.pace if args.pace is not None else 0.0 if headless else WATCHING_PACE_S
    if args.keep and args.keep.exists() and any(args.keep.iterdir()):
        raise GroundrollError(f"{args.keep} is not empty. Nothing was changed. Name a new folder.")
    with contextlib.ExitStack() as stack:
        folder = args.keep or Path(
            stack.enter_context(TemporaryDirectory("", "groundroll-", ignore_cleanup_errors=True))
        )
        (folder / "autosave").mkdir(parents=True)
        planned = (folder / "planned.csv").resolve()  # a relative name would be sought inside the survey
        with planned.open("w", encoding="utf-8", newline="") as plan:
            write_csv(("x", "y"), scenario.points[:, :2].tolist(), plan)
        stop, thread = threading.Event(), stack.enter_context(ThreadPoolExecutor(1))
        owner = stack.enter_context(Owner(folder / "demo", {"tomography.planned": str(planned)}))
        stack.callback(stop.set)
        log = EventLog(owner)
        say("A simulated crew is shooting. Ctrl-C finishes.")
        owner.attach(FolderDriver(folder / "autosave"))
        shooting = thread.submit(_shoot, Crew(scenario), owner, folder / "autosave", pace_s, stop)
        attend(owner, log, headless, lambda: shooting.done() and (headless or shooting.exception() is not None))
        if shooting.done() and not owner.stop_asked.is_set():
            shooting.result()
    if args.keep:
        print(f"Next: groundroll view {folder / 'demo'}, or export, invert or report.")
    return 0


def _shoot(crew: Crew, owner: Owner, autosave: Path, pace_s: float, stop: threading.Event) -> None:
    """Returns once the results of the last blow are final."""
    while owner.pipeline.is_warming and not stop.wait(0.1):
        pass
    crew.run(autosave, pace_s=pace_s, stop=stop)
    saved = sum(path.is_file() for path in autosave.iterdir())
    while len(owner.results.headers(Arrival)) < saved and not stop.wait(0.1):
        pass
    with contextlib.suppress(GroundrollError):  # a stage that failed is named in the summary
        owner.pipeline.refresh(owner.pipeline.topics_of(ORDINARY_LANES))
