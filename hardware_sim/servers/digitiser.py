"""A digitiser that never stops: noise, with a crew's shots in it, over SeedLink."""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from ...acquire.drivers.files import read_if_record
from ...acquire.formats import format_of
from ...acquire.formats.continuous import Channel, Piece, read_pieces
from ...acquire.record import Record
from ...acquire.triggers.cutter import time_name
from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from .seedlink import SeedLinkServer, replay
from .serial_line import SerialLine

SWITCH_STATION = "HAM"
SWITCH_COUNTS, SWITCH_CLOSED_S = 1000.0, 0.02
# Triggers need some quiet before a shot, and the default record needs this long after it.
QUIET_S, SHORTEST_CYCLE_S = 2.0, 4.0
SEND_EVERY_S = 0.25
_FADE_S = 0.05


class Digitiser:
    """Lays shots like `first` into continuous noise. The last channel is the hammer's switch."""

    def __init__(self, first: Record, seed: int = 0) -> None:
        self._random = np.random.default_rng(seed)
        self.dt_s = first.dt_s
        kinds = first.kinds or ("geophone",) * len(first.samples)
        letters = (first.components or "Z" * len(kinds)).replace("?", "Z")
        self.channels = [Channel(f"XX.G{row + 1}..DP{letter}") for row, letter in enumerate(letters)]
        self.channels.append(Channel(f"XX.{SWITCH_STATION}..DY1"))
        self._is_geophone = np.array(kinds) == "geophone"

    def cycle(self, record: Record, duration_s: float) -> tuple[Array, float]:
        """The samples of one shot with the quiet around it, and its time zero after the first of them."""
        if record.samples.shape[0] != len(self.channels) - 1 or record.dt_s != self.dt_s:
            raise GroundrollError("A digitiser cannot change its channels or its sample rate between shots.")
        length, first = record.samples.shape[1], round(QUIET_S / self.dt_s)
        count = max(round(max(duration_s, SHORTEST_CYCLE_S) / self.dt_s), first + length + round(1.6 / self.dt_s))
        samples = self._random.standard_normal((len(self.channels), count)).astype(np.float32)
        samples[:-1] *= self._noise_rms(record)[:, None]
        ramp = np.minimum(np.arange(length)[::-1] * self.dt_s / _FADE_S, 1.0)
        samples[:-1, first : first + length] *= 1 - ramp
        samples[:-1, first : first + length] += record.samples * ramp
        zero_s = first * self.dt_s - record.t0_s
        # The step rises over two samples, so that its half height marks the moment between samples too.
        since_s = self.dt_s * np.arange(count) - zero_s
        samples[-1] += SWITCH_COUNTS * np.clip(0.5 + since_s / (2 * self.dt_s), 0, 1) * (since_s < SWITCH_CLOSED_S)
        return samples, zero_s

    def pieces(self, samples: Array, start_s: float) -> list[Piece]:
        return [Piece(channel, start_s, self.dt_s, row) for channel, row in zip(self.channels, samples, strict=True)]

    def _noise_rms(self, record: Record) -> Array:
        """That of the record's pre-trigger, or of its last tenth if it has none."""
        lead = round(-record.t0_s / self.dt_s) - 2
        quiet = record.samples[:, :lead] if lead > 10 else record.samples[:, -max(record.samples.shape[1] // 10, 2) :]
        rms: Array = np.where(self._is_geophone, quiet.std(axis=1), 1e-4 * record.samples.std(axis=1))
        return rms


def serve_shots(
    records: Iterable[Record], port: int, tables: Path, pace_s: float, say: Callable[[str], None], stop: threading.Event
) -> None:
    """Stream the shots in real time once a client asks, striking a serial line at each; then wait for `stop`.

    stations.csv and shots.csv are kept up to date in the folder `tables`, as a surveyor would.
    """
    remaining = iter(records)
    first = next(remaining)
    digitiser = Digitiser(first)
    _write_tables(tables, first)
    with SeedLinkServer(digitiser.channels, port) as server, SerialLine() as line:
        say(
            f"Waiting for: groundroll live SURVEY --seedlink {server.address} --stations {tables / 'stations.csv'} "
            f"--shots {tables / 'shots.csv'} --channels 1-{len(first.samples)}\n"
            f"That triggers by STA/LTA. Add --trigger-channel {SWITCH_STATION} for the hammer switch, "
            f"or --serial {line.url} for the serial line."
        )
        _wait_for_client(server, stop)
        start_s = float(math.ceil(time.time()))
        for number, record in enumerate(itertools.chain([first], remaining), 1):
            samples, zero_s = digitiser.cycle(record, pace_s)
            _add_shot(tables, record, start_s + zero_s)
            strike = threading.Timer(start_s + zero_s - time.time(), line.strike)
            strike.start()
            _send_in_time(server, digitiser, samples, start_s, stop)
            strike.cancel()
            if stop.is_set():
                return
            say(f"Shot {number} at {time_name(start_s + zero_s)}")
            start_s += samples.shape[1] * digitiser.dt_s
        say("That was the last shot. Ctrl-C ends the server.")
        _wait_for(stop)


def serve_files(
    paths: Sequence[Path], port: int, speed: float, say: Callable[[str], None], stop: threading.Event
) -> None:
    """Replay miniSEED or SAC files, or folders of them, once a client asks; then wait for `stop`."""
    files = [file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if file.is_file()]
    contents = (read_if_record(file) or b"" for file in files)
    pieces = [
        piece for data in contents if (known := format_of(data)) and known.continuous for piece in read_pieces(data)
    ]
    if not pieces:
        raise GroundrollError("There is no miniSEED or SAC file to replay.")
    with SeedLinkServer((piece.channel for piece in pieces), port) as server:
        say(f"Waiting for: groundroll live SURVEY --seedlink {server.address} --stations CSV --shots CSV")
        _wait_for_client(server, stop)
        replay(server, pieces, speed, stop)
        say("The replay is over. Ctrl-C ends the server.")
        _wait_for(stop)


def _wait_for_client(server: SeedLinkServer, stop: threading.Event) -> None:
    while not (stop.is_set() or server.subscribed.wait(0.2)):
        pass


def _wait_for(stop: threading.Event) -> None:
    # In short waits, since Windows delivers Ctrl-C only between them.
    while not stop.wait(0.2):
        pass


def _send_in_time(
    server: SeedLinkServer, digitiser: Digitiser, samples: Array, start_s: float, stop: threading.Event
) -> None:
    step = max(round(SEND_EVERY_S / digitiser.dt_s), 1)
    for first in range(0, samples.shape[1], step):
        part, part_s = samples[:, first : first + step], start_s + first * digitiser.dt_s
        if stop.wait(part_s + part.shape[1] * digitiser.dt_s - time.time()):
            return
        server.publish(digitiser.pieces(part, part_s))


def _write_tables(folder: Path, record: Record) -> None:
    receivers = np.zeros((len(record.samples), 3)) if record.receivers is None else record.receivers
    rows = [f"G{row},{x:.3f},{y:.3f},{z:.3f}\n" for row, (x, y, z) in enumerate(receivers, 1)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "stations.csv").write_text("station,x,y,z\n" + "".join(rows), encoding="utf-8")
    (folder / "shots.csv").write_text("file,x,y,z\n", encoding="utf-8")


def _add_shot(folder: Path, record: Record, zero_s: float) -> None:
    if record.source is not None:
        with (folder / "shots.csv").open("a", encoding="utf-8") as file:
            position = ",".join(f"{value:.3f}" for value in record.source)
            file.write(f"{time_name(zero_s - 1)}..{time_name(zero_s + 1)},{position}\n")
