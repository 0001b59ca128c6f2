"""The answer to "what do I do now?"."""

import math
from typing import NamedTuple

from ...analysis.geometry import SAME_PLACE_M
from ...stream.messages.advice import Advice, GoBack
from ...stream.messages.gathers import Blow, Stacked
from ...stream.messages.group_maps import NextShot
from ...stream.messages.health import DriverHealth, Health, Problem
from ...stream.messages.verdict import Verdict
from ..missing import counted
from .drawing.look import Mood
from .scene import Scene
from .words import outcome, reason_of

# Coordinates longer than this do not fit the large type, and nobody paces them out: give distance and direction.
LONGEST_PLACE = 14


class Call(NamedTuple):
    """Two lines of large type, a sentence of small print, and the mood that sets their colour and sound."""

    headline: str
    detail: str
    small_print: str
    mood: Mood


def call_for(scene: Scene) -> Call:
    if alarm := alarm_for(scene):
        return alarm
    blow = scene.blow
    if blow and scene.selection.blow == blow.key and not scene.concealed:
        return _looking_back(scene, blow)
    if scene.standing == "finished":
        text = "This survey is only being viewed. To add shots, start: groundroll live"
        return Call("NOT RECORDING", counted(len(scene.blows), "record").upper(), text, "wait")
    return _after(scene, blow) if blow else _before_first_blow(scene)


def alarm_for(scene: Scene) -> Call | None:
    """What is wrong, if a blow struck now might not be recorded."""
    if scene.standing == "stopped":
        text = "Records are safe. Restart groundroll live, or Esc to view."
        return Call("RECORDER", "HAS STOPPED", text, "bad")
    if scene.standing == "stale":
        return Call("WAIT", "NO CONTACT", "The recorder does not answer: this may be out of date.", "warn")
    if problem := scene.results.header(Problem, "storing"):
        return Call("STOP", "CANNOT SAVE", problem.text, "bad")
    ailing = [driver for driver in scene.results.headers(DriverHealth).values() if not driver.healthy]
    return Call("CHECK THE", "INSTRUMENT", ailing[0].text, "bad") if ailing else None


def _before_first_blow(scene: Scene) -> Call:
    health = scene.results.header(Health)
    if health is None or health.compiling:
        text = "Compiling, which is slow only the first time. Shots are saved meanwhile."
        return Call("WAIT", "GETTING READY", text if health else "Opening the survey.", "wait")
    drivers = " ".join(driver.text for driver in scene.results.headers(DriverHealth).values())
    return Call("READY", "HIT THE PLATE", drivers, "wait")


def _looking_back(scene: Scene, blow: Blow) -> Call:
    verdict = scene.verdict
    word, mood = outcome(blow, verdict)
    headline = {"accept": "ACCEPTED", "reject": "REJECTED", "…": "CHECKING"}.get(word, word.upper())
    explanation = verdict.explanation if verdict else blow.problem
    text = f"Earlier record {blow.key}; End returns to the newest. {explanation}"
    return Call(headline, reason_of(verdict) if verdict else "", text, mood)


def _after(scene: Scene, blow: Blow) -> Call:
    named = f"{blow.key}: {blow.problem}"
    if scene.concealed:
        return Call("YOUR CALL", "", f"Look at {blow.key}.", "wait")
    if blow.state == "unreadable":
        return Call("HIT AGAIN", "BAD FILE", named, "bad")
    if blow.state == "no-geometry":
        return Call("SAVED, BUT", "NO POSITION", named, "warn")
    if blow.state == "duplicate":
        return Call("A COPY", "NOT COUNTED", named, "warn")
    verdict = scene.verdict
    if verdict is None:
        return Call("CHECKING", "", f"{blow.key} is saved.", "wait")
    if verdict.verdict == "duplicate":
        return Call("A COPY", "NOT COUNTED", verdict.explanation, "warn")
    if verdict.verdict == "reject":
        headline = "CHECK TAPE" if verdict.reasons[:1] == ("wrong-position",) else "HIT AGAIN"
        is_spare = headline == "HIT AGAIN" and scene.advice is not None and scene.advice.advice == "done"
        spare = " Or move on: this point already has enough." if is_spare else ""
        return Call(headline, reason_of(verdict), verdict.explanation + spare, "bad")
    return _after_usable(scene, blow, verdict)


def _after_usable(scene: Scene, blow: Blow, verdict: Verdict) -> Call:
    warned = verdict.verdict == "accept" and bool(verdict.reasons) and not verdict.overruled
    headline = reason_of(verdict) if warned else "GOOD"
    mood: Mood = "warn" if warned else "good"
    advice, stack = scene.advice, scene.results.header(Stacked, blow.setup)
    # Advice follows the verdict by a moment; until it counts this blow, it speaks of the one before.
    if not (advice and stack and blow.key in stack.members and advice.blows == stack.blows):
        return Call(headline, "", verdict.explanation, mood)
    text = f"{verdict.explanation} {advice.text}".strip()
    if advice.advice == "done":
        return _onwards(scene, advice, text)
    if advice.futile:
        return Call("TOO NOISY", "MOVE ON", text, "warn")
    if advice.advice == "repeat":
        return Call("HIT AGAIN", "TOO NOISY", text, "warn")
    return Call(headline, f"{advice.more_blows} MORE" if advice.more_blows else "KEEP GOING", text, mood)


def _onwards(scene: Scene, here: Advice, text: str) -> Call:
    next_shot, go_back = scene.results.header(NextShot), scene.results.header(GoBack)
    if next_shot is None:
        return Call("GOOD", "MOVE ON", text, "move")
    if next_shot.enough or (next_shot.position is None and next_shot.among == "planned"):
        advice = scene.results.headers(Advice)
        needy = [advice[key] for key in (go_back.setups if go_back else ()) if key in advice and key != here.key]
        if helped := [point for point in needy if not point.futile]:
            return Call(*_way(scene, here, helped[0].source, "GO BACK"), f"{text} Then: {helped[0].text}", "move")
        return Call("GOOD", "ENOUGH SHOTS", f"{text} {next_shot.text}", "move")
    if next_shot.position is None or math.dist(next_shot.position, here.source[:2]) <= SAME_PLACE_M:
        return Call("GOOD", "MOVE ON", text, "move")
    return Call(*_way(scene, here, next_shot.position, "MOVE"), text, "move")


def _way(scene: Scene, here: Advice, there: tuple[float, ...], verb: str) -> tuple[str, str]:
    x, *y = scene.tape.readings(there, decimals=1)
    named = f"X {x} Y {y[0]}" if y else scene.place(there)
    return (f"{verb} TO", named) if len(named) <= LONGEST_PLACE else (verb, scene.tape.way(here.source, there))
