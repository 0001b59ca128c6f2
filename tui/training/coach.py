"""What the trainee is told: where they stand, how they did, and what to do next."""

import math

from ...hardware_sim.training.craft import CHANNEL_LOOKS, REPAIRS, SYMPTOMS, repair_for
from ...hardware_sim.training.debrief import clock
from ...hardware_sim.training.exercise import PROMPT_BLOWS, Exercise, Struck
from ...hardware_sim.training.replay import Replay
from ...hardware_sim.training.simulated import SimulatedExercise
from ...stream.messages.advice import Advice
from ...stream.messages.verdict import Verdict
from ..dashboard.call import Call
from ..dashboard.words import REASONS, Tape, reason_of

POINTS_LISTED, POINT_COLUMNS = 36, 3

KEYS = """\
Space  strike                     Enter  move to the next point
y n    keep or refuse the blow    j      choose any point
← → i  point at a bad channel     , .    compare with earlier blows
r      order a repair             q      pack up for the debrief
h      read this again            ?      the other keys of the page"""


def briefing(exercise: Exercise) -> str:
    return f"{exercise.briefing.strip()}\n\n{KEYS}".strip()


def whereabouts(exercise: Exercise, advice: Advice | None) -> str:
    point, needed = exercise.point, _blows_asked(exercise)
    kept = f"{exercise.good_blows(point)} of {needed} good" if needed else f"{len(exercise.kept_at(point))} kept"
    parts = [f"Point {point + 1} of {len(exercise.points)} at {_tape(exercise).place(exercise.points[point])}", kept]
    if advice and advice.snr_db is not None:
        parts.append(f"{advice.snr_db:.0f} dB: {f'{advice.more_blows} more' if advice.more_blows else advice.advice}")
    if exercise.points_needed < len(exercise.points):
        parts.append(f"{_points_done(exercise)} of {exercise.points_needed} points")
    if isinstance(exercise, Replay):
        parts.append(f"{exercise.records_left} records left")
    return " · ".join(parts)


def field_time(exercise: Exercise) -> str:
    return f"time {clock(exercise.clock_s)}" + (f" of {clock(exercise.budget_s)}" if exercise.budget_s else "")


def next_step(exercise: Exercise) -> str:
    if blow := exercise.unjudged:
        channels = (
            f"Bad channels: {', '.join(map(str, sorted(blow.suspects)))}"
            if blow.suspects
            else "A bad channel? ← → then i"
        )
        return f"Is this {'sweep' if exercise.sweeps else 'blow'} sound? y keeps it, n refuses it. {channels}."
    if exercise.is_over:
        return "No records are left. q packs up." if isinstance(exercise, Replay) else "Time is up. q packs up."
    if isinstance(exercise, Replay):
        return "Space brings the next record."
    if _blows_asked(exercise) is None and exercise.kept_at(exercise.point):
        return "Enough? Space strikes again, Enter moves on, r orders a repair."
    if exercise.progress(exercise.point) < 1:
        return "Space strikes." + (" r orders a repair." if exercise.blows else "")
    if exercise.points_needed < len(exercise.points):
        enough = _points_done(exercise) >= exercise.points_needed
        return "j chooses the next point. 5 shows the map." + (" q packs up, to say where to dig." if enough else "")
    if _points_done(exercise) == len(exercise.points):
        return "Every point is done. q packs up for the debrief."
    return "This point is done. Enter moves to the next."


def hint(exercise: Exercise) -> str:
    """Points at the symptom of what is really wrong."""
    if blow := exercise.unjudged:
        return SYMPTOMS[blow.symptoms[0]].looks if blow.standard == "bad" and blow.symptoms else exercise.hint
    for spell in exercise.unmended:
        fault, remedy = spell.fault, REPAIRS[repair_for(spell.fault)].label
        if fault.kind in CHANNEL_LOOKS and spell.blows:
            where = f"Look at channel {fault.channel}. " if fault.channel else ""
            return f"{where}{CHANNEL_LOOKS[fault.kind]} {remedy}."
        if spell.blows >= PROMPT_BLOWS:
            return f"The same fault has come again, and will stay. {remedy}."
    return ""


def call_before(verdict: Verdict) -> Call:
    """With hints: the program's verdict, without its advice on where to go, which knows nothing of the lesson."""
    if verdict.verdict == "accept" and not verdict.reasons:
        return Call("LOOKS", "SOUND", verdict.explanation, "good")
    return Call("LOOKS LIKE", reason_of(verdict), verdict.explanation, "bad" if verdict.verdict == "reject" else "warn")


def call_after(blow: Struck, verdict: Verdict | None, advice: Advice | None) -> Call:
    """Whether the trainee was right, with the program's own opinion in the small print."""
    if blow.standard == "bad":
        truth = REASONS.get(blow.symptoms[0], "") if blow.symptoms else "BAD BLOW"
    else:
        truth = "SOUND BLOW" if blow.standard == "good" else "EITHER WAY"
    opinion = ""
    if verdict:
        reason = f" ({reason_of(verdict).lower()})" if verdict.reasons else ""
        opinion = f"Program: {verdict.verdict}{reason}. {advice.text if advice else ''}".strip()
    if advice and blow.is_right and blow.kept:
        truth = "MOVE ON" if advice.advice == "done" else f"{advice.more_blows} MORE" if advice.more_blows else truth
    if not blow.is_right:
        return Call("WRONG", truth, opinion, "bad")
    if blow.is_misnamed or blow.missed or blow.accused:
        return Call("NEARLY", truth, opinion, "warn")
    return Call("RIGHT", truth, opinion, "good")


def feedback(blow: Struck) -> str:
    """The most instructive first, since the panel is small."""
    parts = [blow.feedback(), blow.channel_feedback()]
    return " ".join(parts[::-1] if blow.is_right and blow.standard == "good" else parts).strip()


def points_table(exercise: SimulatedExercise) -> str:
    """The nearest points, with the time that it takes to get there."""
    nearest = sorted(sorted(range(len(exercise.points)), key=exercise.moving_time_s)[:POINTS_LISTED])
    cells = []
    for point in nearest:
        state = "here" if point == exercise.point else f"{exercise.moving_time_s(point):.0f} s"
        done, place = "✓" if exercise.kept_at(point) else " ", _tape(exercise).readings(exercise.points[point], 1)
        cells.append(f"{done}{point + 1:>2}  {', '.join(place):<11}{state:>5} ")
    rows = math.ceil(len(cells) / POINT_COLUMNS) if len(cells) > 8 else len(cells)
    table = ["  ".join(cells[row::rows]) for row in range(rows)]
    return "\n".join(["Each point, its place in metres, and the time to get there:", *table])


def _tape(exercise: Exercise) -> Tape:
    return Tape(on_axis=not exercise.points[:, 1].any())


def _blows_asked(exercise: Exercise) -> int | None:
    """None where the trainee must work that out."""
    if isinstance(exercise, SimulatedExercise) and exercise.lesson.target_snr_db is None:
        return exercise.lesson.blows
    return None


def _points_done(exercise: Exercise) -> int:
    return sum(exercise.progress(point) == 1 for point in range(len(exercise.points)))
