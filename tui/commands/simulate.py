"""`groundroll simulate`: a simulated instrument that saves a scenario's records into a folder."""

import argparse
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
    parser.add_argument("--pace", type=float, default=0.0, metavar="S", help="Seconds from one file to the next")
    parser.add_argument("--points", type=int, metavar="N", help="Stop after this many source points")
    parser.add_argument("--seed", type=int, metavar="N", help="Other blows and other noise on the same ground")


def run(args: argparse.Namespace) -> int:
    if args.scenario is None:
        _list_scenarios()
    elif args.show:
        print(described_text(args.scenario, "scenario"), end="")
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
        if any(folder.glob("*.dat")) or (folder / "truth").exists():
            raise GroundrollError(f"{folder} already holds records. Nothing was written. Name a new folder.")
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
