"""Faults caught, good blows refused and blows predicted, over seeded surveys of varied ground, layout and noise."""

import time
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from common import figure, quick

from groundroll.analysis.quality.snr import blows_needed, signal_to_noise
from groundroll.analysis.stacking import stack_blows
from groundroll.hardware_sim.bodies import Disc
from groundroll.hardware_sim.faults import Fault
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.noise import Noise
from groundroll.hardware_sim.profiles import Law
from groundroll.hardware_sim.shot import Shot
from groundroll.hardware_sim.sources import Hammer
from groundroll.hardware_sim.survey import Survey
from groundroll.hardware_sim.wavefield import Waves
from groundroll.stream.board import Board
from groundroll.stream.message import Address, Message
from groundroll.stream.messages.gathers import Blow, gather_arrays, gather_fields
from groundroll.stream.messages.verdict import Verdict
from groundroll.stream.stages.judge import Judge

# The thresholds were settled on seeds below this one.
FIRST_SEED = 5000
POINTS = 8
FAULTY_POINTS = 0.75
TARGET_DB = 10.0
# The reason that names each fault of a record, its least size that matters, and the range of sizes drawn.
# A position counts in stations.
FAULTS = {
    "trigger": ("trigger", 0.008, (0.005, 0.1)),
    "double-hit": ("double-hit", 0.3, (0.2, 1.0)),
    "bounce": ("double-hit", 0.3, (0.2, 0.7)),
    "noise": ("noise", 10.0, (7.0, 30.0)),
    "burst": ("noise", 20.0, (15.0, 40.0)),
    "wrong-position": ("wrong-position", 1.0, (0.6, 5.0)),
    "no-signal": ("no-signal", 1.0, (1.0, 1.0)),
}
FLAGS = {
    "dead": "dead",
    "reversed": "reversed",
    "clipped": "clipped",
    "noisy": "noisy",
    "hum": "noisy",
    "coupling": "coupling",
    "swapped": "swapped",
}


class Site(NamedTuple):
    survey: Survey
    points: np.ndarray
    spacing_m: float
    layout: str


class Case(NamedTuple):
    """One record. `at_once` is the verdict when it arrived; `final` the one after the whole survey."""

    seed: int
    name: str
    layout: str
    repeated: bool
    fault: str
    size: float
    shot: Shot
    at_once: Verdict
    final: Verdict

    @property
    def matters(self) -> bool:
        return self.fault in FAULTS and abs(self.size) >= FAULTS[self.fault][1]


def make_site(random: np.random.Generator, seed: int) -> Site:
    channels, spacing = int(random.choice([12, 24, 24, 48])), float(random.choice([1, 2, 2, 3]))
    layout = str(random.choice(["through the spread", "through the spread", "off the ends", "two sides of a square"]))
    along, length = spacing * np.arange(channels), spacing * (channels - 1)
    if layout == "two sides of a square":
        side = along[: channels // 2] + spacing
        receivers = np.vstack(
            [np.column_stack([0 * side, side]), np.column_stack([side, 0 * side + side[-1] + spacing])]
        )
        points = np.column_stack([np.linspace(spacing, side[-1], POINTS), np.zeros(POINTS)])
    else:
        receivers, off_end = along, spacing * np.array([1, 2.5, 5, 10])
        through = spacing * (np.round(np.linspace(-1, channels - 1, POINTS)) + 0.5)
        points = through if layout == "through the spread" else np.concatenate([-off_end, length + off_end])
        points = np.column_stack([points, np.zeros(POINTS)])
    slow = random.uniform(100, 280)
    law = Law(slow * random.uniform(1.4, 2.8), slow, random.uniform(10, 30), random.uniform(12, 40))
    body = Disc(
        centre=(random.uniform(0, length / 2), 2 * spacing), radius_m=length / 6, factor=random.uniform(0.7, 1.3)
    )
    ground = Ground(law=law, bodies=(body,), roughness=random.uniform(0, 0.05), seed=seed)
    listen_s = round(0.4 + 1.3 * (length + 10 * spacing) / slow, 1)
    survey = Survey(
        ground,
        receivers,
        source=Hammer(mass_kg=random.uniform(3, 9), plate=str(random.choice(["steel", "plastic", "wood"]))),
        recorder=Recorder(dt_s=0.001, listen_s=listen_s, pretrigger_s=float(random.choice([0, 0.1, 0.2])), gain_db=0),
        noise=Noise(ambient_mv=1, wind_mv=random.choice([0, 0.7]), traffic_mv=random.choice([0, 1])),
        waves=Waves(air=float(random.choice([0, 1]))),
        seed=seed,
    )
    return Site(survey, points, spacing, layout)


def draw_fault(random: np.random.Generator, spacing_m: float) -> tuple[Fault, float]:
    kind = str(random.choice(list(FAULTS)))
    size = float(np.exp(random.uniform(*np.log(FAULTS[kind][2]))))
    # A quarter of the faults are exactly as small as still matters.
    size = FAULTS[kind][1] if random.random() < 0.25 else size
    size *= random.choice([-1, 1]) if kind in ("trigger", "wrong-position") else 1
    if kind == "wrong-position":
        return Fault(kind, float(size * spacing_m), towards=0), size
    return Fault(kind, float(size)), size


def blow_message(name: str, shot: Shot) -> Message[Blow]:
    point = "{:.2f},{:.2f}".format(*shot.gather.geometry.source)
    header = Blow(key=name, file=name, basis=name, point=point, setup=f"{point}@all", **gather_fields(shot.gather))
    return Message(header, gather_arrays(shot.gather))


def shoot_survey(seed: int, seconds: list[float]) -> Iterator[Case]:
    """Judged as the records come, and again when all are in. At most one blow of a point is bad."""
    random = np.random.default_rng(seed)
    site = make_site(random, seed)
    survey = site.survey.with_snr(random.uniform(6, 30), site.points[2])
    blows, channels = int(random.choice([1, 2, 3, 3, 4, 5])), len(survey.receivers)
    lasting = [Fault(str(random.choice(list(FLAGS))), channel=int(random.integers(1, channels)))]
    board, judge, shots = Board(), Judge(), []
    for point in site.points:
        # With one blow a point, bad records are as rare among their neighbours as they otherwise are.
        bad = random.integers(blows) if random.random() < FAULTY_POINTS * min(1, blows / 3) else -1
        for number in range(blows):
            fault, size = draw_fault(random, site.spacing_m) if number == bad else (None, 0.0)
            name = f"{len(shots) + 1}.dat"
            shot = survey.shoot(point, [fault, *lasting] if fault else lasting, seed=len(shots))
            board.put(blow_message(name, shot))
            start = time.process_time()
            for output in judge.update(board, [Address(Blow.topic, name)]):
                board.put(output)
            seconds.append(time.process_time() - start)
            shots.append((name, fault.kind if fault else "", size, shot, board.header(Verdict, name)))
    for output in judge.settle(board):
        board.put(output)
    for name, *facts in shots:
        yield Case(seed, name, site.layout, blows > 1, *facts, board.header(Verdict, name))


def is_caught(case: Case, verdict: Verdict) -> bool:
    """Kept out of the stack, or put right. A warning alone does not count."""
    if case.fault == "trigger" and verdict.verdict == "repaired":
        return abs(verdict.late_s - case.shot.truth.late_s) <= 0.003
    return not verdict.stacked


def percent(name: str, outcomes: list[bool], **bar: float) -> None:
    if outcomes:
        figure(f"{name} ({len(outcomes)})", 100 * np.mean(outcomes), "%", **bar)


def report_records(cases: list[Case]) -> None:
    bad, good = [case for case in cases if case.matters], [case for case in cases if not case.fault]
    figure("records", len(cases), at_least=0 if quick() else 2000)
    percent("faults that matter, caught", [is_caught(case, case.final) for case in bad], at_least=99)
    percent("good blows refused", [not case.final.stacked for case in good], at_most=1)
    percent("good blows retimed", [case.final.verdict == "repaired" for case in good])
    percent("good blows given a warning", [case.final.stacked and bool(case.final.reasons) for case in good])
    percent("faults caught as they arrived", [is_caught(case, case.at_once) for case in bad])
    percent("good blows refused as they arrived", [not case.at_once.stacked for case in good])
    for repeated, words in ((True, "repeated blows"), (False, "one blow a point")):
        percent(f"caught, {words}", [is_caught(case, case.final) for case in bad if case.repeated == repeated])
    for fault, (reason, _, _) in FAULTS.items():
        ones = [case for case in bad if case.fault == fault]
        percent(f"{fault}: caught", [is_caught(case, case.final) for case in ones])
        percent(f"{fault}: named", [reason in case.final.reasons for case in ones])
        percent(
            f"{fault}: smaller ones caught",
            [is_caught(case, case.final) for case in cases if case.fault == fault and not case.matters],
        )
    for reason in dict.fromkeys(reason for reason, _, _ in FAULTS.values()):
        percent(
            f"good blows refused as {reason}",
            [not case.final.stacked and case.final.reasons[0] == reason for case in good],
        )


def report_channels(cases: list[Case]) -> None:
    found, wrongly = defaultdict(list), []
    for case in (case for case in cases if not case.fault):
        truth, flags = case.shot.truth.flags, case.final.flags
        for channel, kinds in truth.items():
            for kind in kinds:
                found[kind].append(FLAGS[kind] in flags.get(channel, ()))
        wrongly += [
            channel in flags for channel in range(1, len(case.shot.truth.receivers) + 1) if channel not in truth
        ]
    for kind, outcomes in sorted(found.items()):
        percent(f"{kind} channels flagged", outcomes)
    percent("sound traces flagged", wrongly)


def predictions(seed: int) -> list[tuple[int, int]]:
    """After each blow at a noisy point, until it is done: the total predicted, and the total that it then took."""
    random = np.random.default_rng([seed, 1])
    site = make_site(random, seed)
    point = site.points[random.integers(POINTS)]
    loud = signal_to_noise(site.survey.with_snr(10, point).shoot(point).gather).overall_db
    survey = site.survey.with_snr(10 - loud + random.uniform(-2, 9), point)
    gathers, predicted = [], []
    while len(gathers) < 40:
        gathers.append(survey.shoot(point, seed=len(gathers) + 1).gather)
        more = blows_needed(len(gathers), signal_to_noise(stack_blows(gathers).gather).overall_db, TARGET_DB)
        if not more:
            break
        predicted.append(len(gathers) + more)
    return [(total, len(gathers)) for total in predicted]


def report_predictions(points: int) -> None:
    runs = [
        [abs(total - needed) <= max(1, 0.25 * needed) for total, needed in predictions(seed)]
        for seed in range(FIRST_SEED, FIRST_SEED + points)
    ]
    runs = [run for run in runs if run]
    percent("predictions of blows within one or 25 %", [hit for run in runs for hit in run], at_least=80)
    percent("the same after the first blow", [run[0] for run in runs])
    percent("the same after the second blow", [run[1] for run in runs if len(run) > 1])


def main() -> None:
    seconds: list[float] = []
    cases = [
        case
        for seed in range(FIRST_SEED, FIRST_SEED + (12 if quick() else 270))
        for case in shoot_survey(seed, seconds)
    ]
    report_records(cases)
    report_channels(cases)
    figure("CPU to judge a blow and revise its point, median", 1e3 * np.median(seconds), "ms")
    report_predictions(10 if quick() else 80)


if __name__ == "__main__":
    main()
