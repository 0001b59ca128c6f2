"""Kills `groundroll live` at random moments while a driver sends. No acknowledged record may be lost or doubled."""

import random
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from groundroll.acquire import publisher
from groundroll.acquire.driver import Delivery, Driver
from groundroll.acquire.link import Endpoint
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.stream.client import open_survey
from groundroll.stream.messages.inputs import Arrival


class EndlessCrew(Driver):
    poll_interval_s = 0.1

    def __init__(self) -> None:
        self.acknowledged: dict[str, bytes] = {}
        self._scenario = load_scenario("small")
        self._survey = self._scenario.survey()

    def poll(self) -> Iterator[Delivery]:
        count = len(self.acknowledged)
        content = self._survey.shoot((18, 0.05 * (count // 3)), seed=count).seg2()
        yield Delivery(f"{count + 1}.dat", content)
        self.acknowledged[f"{count + 1}.dat"] = content


def survive(rounds: int, folder: Path, seed: int = 1) -> tuple[int, int, int]:
    """How many records were acknowledged, lost and doubled."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = Endpoint(*probe.getsockname())
    crew, chance = EndlessCrew(), random.Random(seed)
    sender = publisher.Publisher(crew, address)
    command = [sys.executable, "-m", "groundroll.tui", "live", folder, "--receive", str(address), "--headless"]
    with mock.patch.object(publisher, "ANSWER_WITHIN_S", 0.3):
        thread = threading.Thread(target=sender.run)
        thread.start()
        try:
            for turn in range(rounds):
                with subprocess.Popen(command, stdout=subprocess.DEVNULL) as live:
                    before, deadline = len(crew.acknowledged), time.monotonic() + 120
                    # Every third kill comes while the survey is still being opened.
                    while turn % 3 != 2 and len(crew.acknowledged) == before and time.monotonic() < deadline:
                        if live.poll() is not None:
                            raise RuntimeError("live did not start after a kill")
                        time.sleep(0.01)
                    time.sleep(chance.uniform(0, 1.2))
                    live.kill()
        finally:
            sender.stop()
            thread.join()
    with open_survey(folder) as survey:
        rows = survey.rows("records")
        stored = {message.header.key: message.arrays["content"].tobytes() for message in survey.messages(Arrival)}
    listed = Counter(row["file"] for row in rows if row["verdict"] != "unreadable")
    lost = sum(stored.get(name) != content or not listed[name] for name, content in crew.acknowledged.items())
    return len(crew.acknowledged), lost, len(rows) - len(set(stored.values()))


if __name__ == "__main__":
    from common import figure, quick

    count = 10 if quick() else 200
    with tempfile.TemporaryDirectory() as scratch:
        acknowledged, lost, doubled = survive(count, Path(scratch))
    figure(f"records acknowledged across {count} kills", acknowledged)
    figure("records lost", lost, at_most=0)
    figure("records doubled", doubled, at_most=0)
