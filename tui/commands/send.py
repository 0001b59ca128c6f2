"""`groundroll send`: a driver alone, on the seismograph's own computer."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ...acquire.keys import driver_keys
from ...acquire.link import Endpoint
from ...acquire.publisher import Publisher
from ...analysis.errors import GroundrollError
from ...stream.settings import Settings
from ...stream.settings_file import changed
from ...stream.sources import add_driver_arguments, drivers_from
from ..options import add_settings, chosen_settings
from ..recording import on_interrupt, say


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("address", metavar="HOST:PORT", help="Where `groundroll live --receive` listens")
    add_driver_arguments(parser)
    parser.add_argument("--keys", type=Path, metavar="DIR", help="This computer's keys, from `groundroll keys`")
    add_settings(parser, "trigger")


def run(args: argparse.Namespace) -> int:
    address, keys = Endpoint.parse(args.address), driver_keys(args.keys) if args.keys else None
    address.require_keys(keys is not None)
    drivers = drivers_from(args, changed(Settings(), chosen_settings(args)))
    if not drivers:
        raise GroundrollError("Say where records come from: --watch DIR or --seedlink HOST:PORT.")
    publishers = [Publisher(driver, address, keys, say) for driver in drivers]
    asked: list[bool] = []
    with on_interrupt(lambda: asked.append(True)), ThreadPoolExecutor(len(publishers)) as threads:
        say(f"Sending to {address}. Ctrl-C finishes.")
        runs = [threads.submit(publisher.run) for publisher in publishers]
        while not asked and not any(running.done() for running in runs):
            time.sleep(0.1)
        for publisher in publishers:
            publisher.stop()
    for running in runs:
        running.result()
    return 0
