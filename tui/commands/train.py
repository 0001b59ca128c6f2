"""`groundroll train`: exercises for a crew, and the instructor's way to disturb them."""

import argparse
import contextlib
import secrets
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.errors import GroundrollError
from ...hardware_sim.faults import KINDS, Fault
from ..text import plain
from ..training.inbox import Inbox, Injection

if TYPE_CHECKING:
    from ..training.course import Course


def arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument("lesson", nargs="?", metavar="LESSON", help="A number, a name or a TOML file; without it, a list")
    what.add_argument("--replay", type=Path, metavar="SURVEY", help="Judge the records of a real survey")
    what.add_argument("--inject", metavar="FAULT", help=f"Disturb the running exercise with: {', '.join(KINDS)}")
    parser.add_argument("--hints", action="store_true", help="Show hints, and the program's verdicts before you answer")
    parser.add_argument("--seed", type=int, metavar="N", help="The same number gives a whole class the same exercise")
    parser.add_argument("--name", default="", help="The trainee, for the table of scores")
    parser.add_argument("--show", action="store_true", help="Print the lesson's TOML, to copy and change")
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path("~", "groundroll-training"),
        metavar="DIR",
        help="Where exercises and scores are kept (default: groundroll-training in your home folder)",
    )
    instructor = parser.add_argument_group("with --inject")
    instructor.add_argument("--channel", type=int, metavar="N", help="The channel of a channel's fault")
    instructor.add_argument("--strength", type=float, metavar="X", help="In the fault's own unit")
    instructor.add_argument("--lasting", action="store_true", help="Spoil every blow until the trainee mends it")


def run(args: argparse.Namespace) -> int:
    if args.inject:
        _inject(args)
    elif args.channel is not None or args.strength is not None or args.lasting:
        raise GroundrollError("--channel, --strength and --lasting go with --inject FAULT.")
    elif args.lesson and args.show:
        from ...hardware_sim.training.lesson import lesson_text

        print(lesson_text(args.lesson), end="")
    elif args.lesson or args.replay:
        _train(args)
    else:
        _list_lessons()
    return 0


def _list_lessons() -> None:
    from ...hardware_sim.training.lesson import load_lesson, shipped_lessons

    for number, name in enumerate(shipped_lessons(), 1):
        print(f"{number}  {name:<9} {load_lesson(name).description}")
    print("\nBegin with: groundroll train 1 --hints")


def _inject(args: argparse.Namespace) -> None:
    try:
        fault = Fault(args.inject, args.strength, args.channel)
    except ValueError as error:
        raise GroundrollError(f"{error}. The exercise is unchanged.") from error
    Inbox(args.folder.expanduser()).send(Injection(fault, args.lasting))
    when = "It lasts until it is mended" if args.lasting or fault.affects == "channel" else "It spoils the next record"
    print(f"Injected: {fault.describe()}. {when}.")


def _train(args: argparse.Namespace) -> None:
    from ..recording import has_terminal
    from ..training.app import Training
    from ..training.session import open_session

    with contextlib.ExitStack() as stack:
        course = _course(args, stack)
        if not has_terminal():
            raise GroundrollError("An exercise needs a terminal. Run this command in one, without redirecting it.")
        session = stack.enter_context(open_session(course, args.folder.expanduser(), plain(args.name), args.hints))
        training = Training(session)
        training.run()
    print(*map(plain, training.farewell.splitlines()), sep="\n")


def _course(args: argparse.Namespace, stack: contextlib.ExitStack) -> "Course":
    from ...hardware_sim.training.lesson import load_lesson
    from ...stream.client import open_survey
    from ..progress import progress_bar
    from ..training.course import course_of_lesson, course_of_survey

    if args.replay:
        with progress_bar() as show:
            return course_of_survey(stack.enter_context(open_survey(args.replay)), show)
    if (args.seed or 0) < 0:
        raise GroundrollError("--seed must be 0 or more.")
    return course_of_lesson(load_lesson(args.lesson), secrets.randbelow(10_000) if args.seed is None else args.seed)
