"""A dispersion image beside PyCKSTER's, and SWIP's survey imaged and picked.

PyCKSTER (GPL) is optional: `pip install --no-deps pyckster`. Its one numerical file is loaded without its windows.
"""

import importlib.util
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import cpu_seconds, figure, peak_memory_mb, quick, speed_up
from watched import GROUNDROLL

from groundroll.analysis.dispersion.images import dispersion_image
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.client import open_survey
from groundroll.stream.messages.dispersion import WHOLE, Curves, PhaseSection
from groundroll.stream.messages.gathers import Stacked

SWIP_SETTINGS = {"dispersion.window": "30", "dispersion.max_offset": 20.0}


def pyckster_phase_shift() -> Callable[..., Any] | None:
    package = importlib.util.find_spec("pyckster")
    if package is None or package.origin is None:
        return None
    spec = importlib.util.spec_from_file_location("sw_utils", Path(package.origin).with_name("sw_utils.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.phase_shift


def one_image() -> None:
    """48 traces of 2,000 samples, 400 velocities, 5 to 100 Hz."""
    recorder = Recorder(dt_s=0.001, listen_s=2.0, pretrigger_s=0.0)
    gather = Survey(Ground(), 2.0 * np.arange(48), recorder=recorder).shoot((-10, 0), seed=1).gather
    velocity = np.arange(100.0, 900.0, 2.0)
    ours_s = cpu_seconds(lambda: [dispersion_image(gather, velocity, 5, 100) for _ in range(20)]) / 20
    if (peer := pyckster_phase_shift()) is None:
        figure("one image (PyCKSTER is not installed)", 1e3 * ours_s, "ms")
        return
    arguments = gather.samples, gather.dt_s, gather.offsets_m, 100.0, 900.0, 2.0, 100, 5
    speed_up("one image", ours_s, "PyCKSTER", cpu_seconds(lambda: peer(*arguments), 3), at_least=30)
    difference = dispersion_image(gather, velocity, 5, 100)[1] - peer(*arguments)[2] / len(gather.samples)
    figure("largest difference from PyCKSTER's image, whose ridge is 1", np.abs(difference).max(), at_most=0.05)


def swip_survey(points: int) -> None:
    """240 geophones at 1 m, a point every 10 m with 5 blows, 0.75 s at 0.125 ms."""
    ground = Ground()
    made = Survey(ground, np.arange(240.0), recorder=Recorder(dt_s=0.000125, listen_s=0.75, pretrigger_s=0.0))
    with tempfile.TemporaryDirectory() as scratch:
        records, folder = Path(scratch, "records"), Path(scratch, "survey")
        records.mkdir()
        for blow in range(5 * points):
            (records / f"{blow + 1}.dat").write_bytes(made.shoot((10.0 * (blow // 5) - 0.5, 0), seed=blow).seg2())
        started = time.perf_counter()
        subprocess.run([*GROUNDROLL, "process", folder, records, "--only", "stacks"], check=True, capture_output=True)
        stacked_s = time.perf_counter() - started
        figure(f"storing, judging and stacking {5 * points} records", stacked_s, "s")
        with open_survey(folder) as survey:
            survey.configure(SWIP_SETTINGS)
            survey.refresh(Stacked)
            started, cpu_s = time.perf_counter(), time.process_time()
            survey.refresh(Curves)
            picked_s, cpu_s = time.perf_counter() - started, time.process_time() - cpu_s
            curves = [one for one in survey.messages(Curves) if one.header.key != WHOLE]
            figure(f"imaging and picking {len(curves)} windows ({cpu_s:.1f} s of CPU)", picked_s, "s", at_most=20)
            figure("from files to picks", stacked_s + picked_s, "s", at_most=20)
            started = time.perf_counter()
            survey.refresh(PhaseSection)
            figure("phase section and MOPA", time.perf_counter() - started, "s")
    errors = []
    for one in curves:
        frequency_hz, velocity = (one.arrays[name][one.arrays["mode"] == 0] for name in ("frequency_hz", "velocity"))
        if len(velocity):
            true = ground.phase_velocity(np.array([one.header.x, 0.0]), frequency_hz)
            errors.append(np.median(np.abs(velocity / true - 1)))
    figure(f"median error of the fundamental in the {len(errors)} windows with picks", 100 * np.median(errors), "%")
    figure("peak memory while imaging and picking", peak_memory_mb(), "MB", at_most=2048)


if __name__ == "__main__":
    one_image()
    swip_survey(5 if quick() else 25)
