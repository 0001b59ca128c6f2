"""`groundroll simulate`: a simulated instrument that saves a scenario's records into a folder."""

import argparse
import contextlib
import threading
from functools import partial
from pathlib import Path

from ...analysis.errors import GroundrollError
from ...hardware_sim.crew import Crew, SavedFile
from ...hardware_sim.scenario import Scenario, described_text, load_scenario, shipped
from ...hardware_sim.truth_files import TruthFolder
from ..text import plain


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", metavar="SCENARIO", help="A name or a TOML file; without it, a list")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--to", type=Path, metavar="DIR", help="Save SEG-2 files here, and the truth in DIR/truth")
    action.add_argument("--show", action="store_true", help="Print the scenario's TOML, to copy and change")
    action.add_argument("--replay", type=Path, nargs="+", metavar="PATH", help="Serve miniSEED or SAC files instead")
    parser.add_argument("--seedlink", type=int, metavar="PORT", help="Stream over SeedLink, and save no records")
    parser.add_argument("--pace", type=float, default=0.0, metavar="S", help="Seconds from one file to the next")
    parser.add_argument("--points", type=int, metavar="N", help="Stop after this many source points")
    parser.add_argument("--seed", type=int, metavar="N", help="Other blows and other noise on the same ground")


def run(args: argparse.Namespace) -> int:
    if args.replay:
        _replay(args)
    elif args.scenario is None:
        _list_scenarios()
    elif args.show:
        print(described_text(args.scenario, "scenario"), end="")
    elif args.to and args.seedlink is not None:
        _stream(args)
    elif args.to:
        _save(_scenario(args), args.to, args.pace, args.points)
    else:
        raise GroundrollError("Say where the records should go, with --to DIR.")
    return 0


def _list_scenarios() -> None:
    for name in shipped("scenarios"):
        print(f"{name:<11} {load_scenario(name).description}")
    print("\nRun one with: groundroll simulate SCENARIO --to DIR")


def _scenario(args: argparse.Namespace) -> Scenario:
    if not 0 <= args.pace <= 86_400 or (args.seed or 0) < 0 or (args.points is not None and args.points < 1):
        raise GroundrollError("--pace must be from 0 to 86400 seconds, --seed 0 or more, and --points 1 or more.")
    scenario = load_scenario(args.scenario)
    return scenario if args.seed is None else scenario.replace(seed=args.seed)


def _stream(args: argparse.Namespace) -> None:
    from ...hardware_sim.servers.digitiser import serve_shots

    scenario, port = _scenario(args), _port(args)
    if len(scenario.spreads) > 1:
        raise GroundrollError(f"{scenario.name} moves its geophones, which a stream cannot show. Choose another.")
    _check_unused(args.to)
    TruthFolder(scenario, args.to / "truth", with_records=False)
    records = (file.shot.record for file in Crew(scenario, args.points).files() if not file.copy_of)
    with contextlib.suppress(KeyboardInterrupt):
        serve_shots(records, port, args.to, args.pace, partial(print, flush=True), threading.Event())


def _replay(args: argparse.Namespace) -> None:
    from ...hardware_sim.servers.digitiser import serve_files

    if args.scenario or args.seedlink is None:
        raise GroundrollError("--replay takes no scenario, and needs --seedlink PORT.")
    with contextlib.suppress(KeyboardInterrupt):
        serve_files(args.replay, _port(args), 1.0, partial(print, flush=True), threading.Event())


def _port(args: argparse.Namespace) -> int:
    if not 0 <= args.seedlink < 2**16:
        raise GroundrollError("--seedlink takes a port from 1 to 65535, such as 18000, or 0 for any free one.")
    return int(args.seedlink)


def _check_unused(folder: Path) -> None:
    if any(folder.glob("*.dat")) or any((folder / name).exists() for name in ("truth", "stations.csv", "shots.csv")):
        raise GroundrollError(
            f"{folder} already holds records or their tables. Nothing was written. Name a new folder."
        )


def _save(scenario: Scenario, folder: Path, pace_s: float, points: int | None) -> None:
    crew = Crew(scenario, points)
    saved: list[str] = []

    def report(file: SavedFile) -> None:
        truth.add(file)
        saved.append(file.name)
        faults = (
            f"a copy of {file.copy_of}" if file.copy_of else "; ".join(one.describe() for one in file.shot.truth.faults)
        )
        print(
            f"{file.name}: point {file.point} of {len(scenario.points)}" + (f" ({faults})" if faults else ""),
            flush=True,
        )

    try:
        _check_unused(folder)
        truth = TruthFolder(scenario, folder / "truth")
        crew.run(folder, pace_s, on_saved=report)
    except KeyboardInterrupt:
        print("Stopped.")
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GroundrollError(
            f"Cannot write in {folder}: {error.strerror or error}. {len(saved)} files were saved. Name another folder."
        ) from error
    print(f"Saved {len(saved)} files of {plain(scenario.name)} in {folder}. The truth is in {folder / 'truth'}.")
