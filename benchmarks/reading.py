"""Reading records beside ObsPy, and what the folder driver costs."""

import io
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import obspy
from common import cpu_seconds, figure, quick, speed_up

from groundroll.acquire.driver import Delivery
from groundroll.acquire.drivers.folder import CONFIRM_S, FolderDriver
from groundroll.acquire.formats import read_records
from groundroll.acquire.formats.seg2 import write_seg2
from groundroll.acquire.formats.segy import Ensemble, write_segy
from groundroll.acquire.record import Record

# With these, a trace has the twenty strings that a Geode writes.
GEODE_KEYWORDS = {
    "ALIAS_FILTER": "1666.66 0",
    "AMPLITUDE_RECOVERY": "NONE",
    "DIGITAL_HIGH_CUT_FILTER": "0 0",
    "DIGITAL_LOW_CUT_FILTER": "0 0",
    "LINE_ID": "0",
    "LOW_CUT_FILTER": "0 0",
    "NOTCH_FREQUENCY": "0",
    "RAW_RECORD": "C:\\survey\\1.dat",
    "SHOT_SEQUENCE_NUMBER": "1",
    "SKEW": "-0.000125748",
    "NOTE": "\n DISPLAY_SCALE 66 \n",
}


def shot(channels: int, count: int) -> Record:
    samples = np.random.default_rng(0).normal(size=(channels, count)).astype(np.float32)
    receivers = np.outer(np.arange(channels), [2.0, 0, 0])
    return Record(samples, 0.00025, source=np.zeros(3), receivers=receivers, full_scale=np.full(channels, 89.05))


def beside_obspy(name: str, content: bytes, format: str, at_least: float | None) -> None:
    """Both read from memory, and ObsPy is told the format. Ours also recognises it, descales and places."""

    def batch_s(read: Callable[[], object]) -> float:
        count = 3 if quick() else 10
        return cpu_seconds(lambda: all(read() for _ in range(count))) / count

    ours_s = batch_s(lambda: read_records(content)[0])
    speed_up(name, ours_s, "ObsPy", batch_s(lambda: obspy.read(io.BytesIO(content), format=format)), at_least)


def folder_driver(files: int) -> None:
    content, skipped_s = write_seg2(shot(4, 50)), 0.0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number in range(files):
            (folder / f"{number}.dat").write_bytes(content)
        driver = FolderDriver(folder, clock=lambda: time.monotonic() + skipped_s)
        list(driver.poll())
        skipped_s = 2 * CONFIRM_S
        list(driver.poll())
        began = time.process_time(), time.monotonic()
        for _ in range(200):
            list(driver.poll())
            time.sleep(driver.poll_interval_s)
        share = (time.process_time() - began[0]) / (time.monotonic() - began[1])
        figure(f"Watching an idle folder of {files} files", 100 * share, "% of a core")
        content, delays_s = write_seg2(shot(96, 4096)), []
        for number in range(files, files + 20):
            (folder / f"{number}.dat").write_bytes(content)
            saved = time.monotonic()
            time.sleep(driver.poll_interval_s)  # the worst case: a poll has just ended
            while not any(isinstance(item, Delivery) for item in list(driver.poll())):
                time.sleep(driver.poll_interval_s)
            delays_s.append(time.monotonic() - saved)
        figure("File of 96 x 4096 complete to delivered, p95", 1e3 * np.percentile(delays_s, 95), "ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for size in ((24, 4000), (32, 1024), (96, 2048), (24, 16384)):
        seg2 = write_seg2(shot(*size), keywords=GEODE_KEYWORDS)
        beside_obspy("SEG-2 of {} x {}".format(*size), seg2, "SEG2", at_least=5)
    record, segy = shot(96, 2048), io.BytesIO()
    write_segy(segy, [Ensemble(record.samples, record.dt_s, 0.0, record.receivers, record.source)])
    beside_obspy("SEG-Y of 96 x 2048", segy.getvalue(), "SEGY", at_least=None)
    folder_driver(300 if quick() else 3000)
