"""Where a command's records come from: the drivers that its options name, or files and folders."""

import argparse
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from ..acquire.driver import Delivery, Driver
from ..acquire.drivers.batch import deliveries_of
from ..acquire.drivers.folder import FolderDriver
from ..acquire.drivers.plugins import load_driver
from ..acquire.drivers.seedlink import SeedLinkDriver
from ..acquire.drivers.seedlink_client import parse_address, parse_streams
from ..acquire.triggers.coincidence import Coincidence
from ..acquire.triggers.cutter import Cutting
from ..acquire.triggers.serial_contact import SerialContact
from ..acquire.triggers.switch import Switch
from ..acquire.triggers.trigger import Trigger
from ..analysis.errors import GroundrollError
from .settings import Settings

# Slow surface waves cross 100 m in this time, and a crew seldom strikes again sooner.
RECORD_LENGTH_S = 1.5

_LOG = logging.getLogger(__name__)


def add_driver_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--watch", type=Path, metavar="DIR", help="The folder that the seismograph saves to")
    parser.add_argument("--seedlink", metavar="HOST:PORT", help="A SeedLink server, whose stream is cut into shots")
    parser.add_argument("--driver", action="append", metavar="NAME[:ARGUMENT]", help="A driver from another package")


def drivers_from(args: argparse.Namespace, settings: Settings) -> list[Driver]:
    """The drivers that the options name, which may be none."""
    if args.watch and args.watch.is_file():
        raise GroundrollError(f"--watch {args.watch} is a file. Name the folder that the seismograph saves to.")
    drivers = [load_driver(choice) for choice in args.driver or ()]
    if args.watch or args.seedlink:
        cutting = cutting_of(settings)
        drivers += [FolderDriver(args.watch, cutting)] if args.watch else []
        drivers += [_seedlink(args.seedlink, settings, cutting)] if args.seedlink else []
    return drivers


def deliveries_from(
    paths: Sequence[Path | str],
    settings: Settings,
    warn: Callable[[str], None] = _LOG.warning,
    stamps: Mapping[str, str] | None = None,
) -> Iterator[Delivery]:
    """The records in these files and folders. `warn` is told of files that were left out, and of shots that were cut.

    With the `stamps` of the recorder's files, a shot that is cut again replaces its earlier version.
    """
    for path in paths:
        if not Path(path).exists():
            raise GroundrollError(f"{path} does not exist. Nothing was changed. Check its name.")
    return deliveries_of(
        [Path(path) for path in paths], partial(cutting_of, settings, is_live=False), warn, stamps or {}
    )


def cutting_of(settings: Settings, is_live: bool = True) -> Cutting:
    chosen = settings.trigger
    listen_s = chosen.length or max(RECORD_LENGTH_S, settings.sweep.listen or 0)
    trigger = _trigger(settings, is_live)
    return Cutting(trigger, chosen.pretrigger, listen_s, chosen.hold_off or listen_s, settings.geometry.crs)


def _seedlink(address: str, settings: Settings, cutting: Cutting) -> Driver:
    try:
        selections = parse_streams(settings.trigger.streams or "*")
    except ValueError as error:
        raise GroundrollError(f"--streams: {error}.") from None
    return SeedLinkDriver(parse_address(address), selections, cutting)


def _trigger(settings: Settings, is_live: bool) -> Trigger | None:
    chosen = settings.trigger
    method, blow = chosen.method or _implied_method(settings), Coincidence(chosen.ratio, chosen.share)
    if method == "switch":
        if chosen.channel is None:
            raise GroundrollError("--trigger switch needs --trigger-channel, to say where the switch is recorded.")
        return Switch(str(chosen.channel), chosen.level)
    if method == "serial":
        if not (chosen.serial and is_live):
            raise GroundrollError(
                "A serial trigger needs --serial PORT, and works only live. For stored files give --trigger sta-lta."
            )
        return SerialContact(chosen.serial)
    if method == "sweep":
        return _sweep_trigger(settings, blow)
    return blow if method == "sta-lta" else None


def _implied_method(settings: Settings) -> str:
    chosen, sweep = settings.trigger, settings.sweep
    if chosen.serial or chosen.channel is not None:
        return "serial" if chosen.serial else "switch"
    return "sweep" if sweep.pilot_channel or sweep.force_channel or sweep.pilot else "sta-lta"


def _sweep_trigger(settings: Settings, blow: Coincidence) -> Trigger:
    from ..acquire.triggers.sweep import KnownSweep, Pilot
    from ..analysis.sweeps import make_sweep

    sweep = settings.sweep
    if channel := settings.trigger.channel or sweep.pilot_channel:
        return Pilot(str(channel))
    if sweep.force_channel:
        return Pilot(str(sweep.force_channel), "force")
    if not sweep.pilot_parameters:
        raise GroundrollError("--trigger sweep needs the pilot: give --trigger-channel, or the sweep with --sweep.")
    start_hz, end_hz, length_s = sweep.pilot_parameters
    return KnownSweep(
        lambda times: make_sweep(times, start_hz, end_hz, length_s, sweep.taper, sweep.law), length_s, blow
    )
