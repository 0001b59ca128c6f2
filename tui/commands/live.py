"""`groundroll live`: record and analyse as shots are saved."""

import argparse
from pathlib import Path

from ...acquire.keys import recorder_keys
from ...acquire.link import Endpoint
from ...analysis.errors import GroundrollError
from ...stream.folder import SurveyFolder
from ...stream.owner import Owner
from ...stream.settings_file import changed, read_settings
from ...stream.sources import add_driver_arguments, drivers_from
from ..options import ACQUISITION_SECTIONS, add_settings, chosen_settings
from ..recording import EventLog, attend, say


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder: made if it is new, resumed if not")
    add_driver_arguments(parser)
    parser.add_argument("--receive", metavar="HOST:PORT", help="Take records from `groundroll send` at this address")
    parser.add_argument("--keys", type=Path, metavar="DIR", help="The keys for --receive, from `groundroll keys`")
    parser.add_argument("--headless", action="store_true", help="Print a line for each event instead of the dashboard")
    add_settings(parser, *ACQUISITION_SECTIONS)


def run(args: argparse.Namespace) -> int:
    folder, settings = SurveyFolder.at(args.survey), chosen_settings(args)
    if args.watch:
        folder.keep_out_of(args.watch)
    drivers = drivers_from(args, changed(read_settings(folder.settings), settings))
    if not drivers and not args.receive:
        raise GroundrollError("Say where records come from: --watch DIR, --seedlink HOST:PORT or --receive HOST:PORT.")
    keys = recorder_keys(args.keys) if args.keys else None
    if address := Endpoint.parse(args.receive) if args.receive else None:
        address.require_keys(keys is not None)
    with Owner(folder.root, settings) as owner:
        log = EventLog(owner)
        say(f"Recording in {folder.root}. Ctrl-C finishes.")
        if address:
            say(f"Taking records from `groundroll send` at {owner.receive(address, keys)}.")
        for driver in drivers:
            owner.attach(driver)
        attend(owner, log, args.headless)
    return 0
