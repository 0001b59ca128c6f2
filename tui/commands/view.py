"""`groundroll view`: the dashboard on a running or finished survey."""

import argparse
import gc
import sys
from pathlib import Path

from ...analysis.errors import GroundrollError
from ...stream.client import open_survey
from ...stream.folder import SurveyFolder

# On a finished survey the stages run in this process. A key must not wait Python's usual 5 ms at each array call.
SWITCH_INTERVAL_S = 0.0005


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder")
    # For `live` and `demo`, which start the dashboard themselves: leaving it may then finish the survey.
    parser.add_argument("--attached", action="store_true", help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    if not SurveyFolder.at(args.survey).exists():
        open_survey(args.survey).close()  # says what is wrong, before the screen is taken over
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise GroundrollError(
            "The dashboard needs a terminal. Nothing was changed.\n"
            "Without one, use `groundroll export` for tables or `groundroll report` for pictures."
        )
    from ..dashboard.app import Dashboard

    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.freeze()  # a collection that walked through every imported module would hold up a key by 70 ms
    if error := Dashboard(args.survey, attached=args.attached).run():
        raise error
    return 0
