"""What tests of the running system share."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; it must precede numpy

import time

import pytest

from groundroll.acquire.driver import Delivery
from groundroll.hardware_sim.crew import Crew
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.stream.pipeline import installed_stages


@pytest.fixture(scope="session")
def wait_until():
    """Waits for a condition. The deadline is only there to end a test that has failed."""

    def wait(condition, within_s=180):
        deadline = time.monotonic() + within_s
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.02)
        return result

    return wait


@pytest.fixture(scope="session")
def small_files():
    """Twelve SEG-2 files: two blows at each of six points."""
    return [Delivery(file.name, file.content) for file in Crew(load_scenario("small")).files()]


@pytest.fixture
def small_folder(tmp_path, small_files):
    folder = tmp_path / "autosave"
    folder.mkdir()
    for file in small_files:
        (folder / file.name).write_bytes(file.content)
    return folder


@pytest.fixture(scope="session")
def up_to_stacks():
    """The stages from a stored file to a stack."""
    return [stage for stage in installed_stages() if stage.lane in ("verdict", "stack")]
