"""`groundroll keys`: the keys for a link between two computers."""

import argparse
from pathlib import Path

from ...acquire.keys import make_keys


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="Where to keep the keys")
    parser.add_argument("--name", default="driver", help="Names the sending computer, where there are several")


def run(args: argparse.Namespace) -> int:
    sender = make_keys(args.folder, args.name)
    print(
        f"Keys made. Copy the folder {sender} to the seismograph's computer, and to nobody else.\n\n"
        f"Here:   groundroll live SURVEY --receive 0.0.0.0:5550 --keys {args.folder}\n"
        f"There:  groundroll send ADDRESS-OF-THIS-COMPUTER:5550 --watch DIR --keys {sender.name}\n\n"
        f"To shut that computer out, delete {args.folder / 'recorder' / 'allowed' / args.name}.key and start `live` "
        "again."
    )
    return 0
