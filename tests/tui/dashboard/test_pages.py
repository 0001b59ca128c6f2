"""Every view of every page, and the edits of picks, on what the real stages make of simulated shots.

Each survey is processed once, so one test walks through it at both sizes.
"""

from functools import partial

import numpy as np
import pytest

from groundroll.acquire.driver import Delivery
from groundroll.hardware_sim.ground import Ground
from groundroll.hardware_sim.instruments import Recorder
from groundroll.hardware_sim.profiles import Layer
from groundroll.hardware_sim.sources import Vibrator
from groundroll.hardware_sim.survey import Survey
from groundroll.stream.messages.dispersion import WHOLE, Curves
from groundroll.stream.messages.group_maps import GroupMap
from groundroll.stream.messages.reflection import ReflectionSection
from groundroll.stream.owner import Owner

SIZES = [(80, 24), (120, 40)]
# Words that each view must show: titles, and the units of its axes and colour bar.
ANY_SURVEY = {
    ("Now", "now"): ("POINT", "SURVEY", "S/N", "ms", "of peak", "ok?"),
    ("Traces", "blow and stack"): ("stack of", "channel", "ms", "of peak"),
    ("Traces", "blow"): (".dat",),
    ("Traces", "stack"): ("stack of",),
    ("Spectra", "spectra"): ("All channels", "─ stack", "Hz", "dB"),
    ("Spectra", "signal-to-noise"): ("target 10 dB", "offset, m", "Hz"),
    ("Filter", "panel"): ("Hz", "ms", "of peak", "●"),
    ("Map", "velocity"): ("Group velocity", "x, m", "m/s"),
    ("Map", "uncertainty"): ("Uncertainty", "m/s"),
    ("Map", "coverage"): ("Rays per cell", "rays"),
    ("Map", "layout"): ("Layout", "▼", "@", "y, m"),
    ("Phase", "image"): ("Whole spread", "m/s", "Hz", "power", "●"),
    ("Phase", "pseudo-section"): ("wavelength, m", "m/s"),
    ("Vs", "Vs"): ("depth, m", "Vs, m/s", "Vs30"),
    ("Vs", "uncertainty"): ("Uncertainty of Vs",),
    ("Vs", "Vp"): ("m/s",),
    ("Vs", "Poisson"): ("Poisson's ratio",),
    ("Vs", "fit"): ("misfit", "─ model", "Hz"),
    ("Log", "records"): ("verdict", "1.dat"),
    ("Log", "points"): ("S/N dB", "advice"),
    ("Log", "decisions"): ("No decision",),
    ("Log", "before you pack up"): ("deep enough",),
    ("Health", "system"): ("recorder", "disk", "stage"),
    ("Health", "live noise"): ("No live noise",),
    ("Health", "settings"): ("frequencies", "automatic"),
}
AREA = ANY_SURVEY | {
    ("Spectra", "sweep"): ("not an uncorrelated",),
    ("Map", "velocity"): ("Group velocity,", "x, m", "y, m", "m/s", "▼", "*"),
    ("Vs", "Vs"): ("Vs at", "y, m", "depth, m", "Vs30"),
    ("Phase", "section"): ("line",),
    ("Reflect", "brute"): ("line",),
}
LINE = {place: words for place, words in ANY_SURVEY.items() if place[0] in ("Map", "Phase", "Vs")} | {
    ("Map", "velocity"): ("Group velocity", "with 1σ", "▼", "@"),
    ("Spectra", "sweep"): ("Ground force", "distortion", "dB"),
    ("Phase", "section"): ("Phase tomography", "Uncertainty", "x, m"),
    ("Phase", "MOPA"): ("Multi-offset", "m/s"),
    ("Phase", "two-station"): ("curves", "Coverage", "azimuth"),
    ("Reflect", "brute"): ("Brute stack of 6", "ms", "amplitude"),
    ("Reflect", "stacks"): ("Conventional", "Interferometry", "ubtraction", "ms"),
    ("Reflect", "migrated"): ("depth, m", "Convention"),
    ("Reflect", "RMS"): ("m/s", "Conventional"),
    ("Reflect", "interval"): ("m/s", "Conventional"),
    ("Reflect", "semblance"): ("RMS velocity, m/s", "Conventional at"),
    ("Reflect", "virtual"): ("Virtual source", "channel"),
}


def stored(path, files):
    with Owner(path, role="batch") as owner:
        for file in files:
            owner.record(file)
    return path


def line_of_sweeps():
    survey = Survey(
        Ground(layers=(Layer(2.5, 120), Layer(0, 220))),
        np.arange(24.0),
        source=Vibrator(start_hz=10, end_hz=70, sweep_s=1),
        recorder=Recorder(dt_s=0.002, listen_s=0.5, pretrigger_s=0),
    )
    places = (-4.5, 2.5, 8.5, 14.5, 20.5, 27.5)
    return [Delivery(f"{n}.dat", survey.shoot((x, 0), seed=n).seg2()) for n, x in enumerate(places, 1)]


async def turn_to(seat, page, view):
    if page != seat.app.page.NAME:
        await seat.press(str(([kind.NAME for kind in seat.app.PAGES].index(page) + 1) % 10))
    if seat.app.page.view.name != view:
        await seat.pilot.click(seat.app.page, offset=(seat.app.page.canvas.lines()[0].rindex(f" {view} ") + 1, 0))
    await seat.settled()
    assert "stage failed" not in seat.app.refusal
    assert (seat.app.page.NAME, seat.app.page.view.name) == (page, view)


def is_in_picture(seat, words):
    return any(words in line for line in seat.app.page.canvas.lines() if not line.startswith(" v "))


async def walk(seat, views):
    for page, view in sorted(views):
        await turn_to(seat, page, view)
        for words in views[page, view]:
            await seat.until(partial(is_in_picture, seat, words))


async def changes(seat, *keys):
    """Whether keys change the page's picture."""
    before = seat.app.page.canvas.cells.copy()
    await seat.press(*keys)
    return not np.array_equal(before, seat.app.page.canvas.cells)


async def test_an_area(dashboard, tmp_path, small_files):
    path = stored(tmp_path / "area", small_files)
    for size in SIZES:
        async with dashboard(path, size) as seat:
            await walk(seat, AREA)
            await turn_to(seat, "Map", "velocity")
            frequencies = seat.app.results.header(GroupMap).frequencies_hz
            await seat.press("right")
            await seat.until(f"Group velocity, {frequencies[len(frequencies) // 2 + 1]:g} Hz")
            assert await changes(seat, "p")
            await turn_to(seat, "Traces", "blow and stack")
            for key in ("plus", "b", "z", "down", "d", "e", "w", "p", "home"):
                assert await changes(seat, key), key
            await seat.press("B")
            await seat.type("9-40")
            await seat.until("9-40 Hz")
            await turn_to(seat, "Vs", "Vs")
            await seat.until("Full inversion")
            for key in ("right", "up", "right_square_bracket"):
                assert await changes(seat, key), key


async def test_a_line_and_the_edits_of_its_picks(dashboard, tmp_path):
    path = stored(tmp_path / "line", line_of_sweeps())
    for size in SIZES:
        async with dashboard(path, size) as seat:
            await walk(seat, LINE)
            await edit_velocities(seat, recomputed=size == SIZES[-1])
            await edit_dispersion(seat)


async def edit_velocities(seat, recomputed):
    await turn_to(seat, "Reflect", "semblance")
    if not recomputed:
        seat.app.compute = lambda kinds: None
    await seat.click("Conventional at", down=6)
    picked = await seat.decision("right", "p")
    assert (picked.kind, picked.fields["method"]) == ("velocity", "conventional")

    def operators_picks():
        picks = seat.app.results.get(ReflectionSection, "conventional").arrays["picks"]
        return picks[np.isnan(picks[:, 3]), 1:3].tolist()

    if recomputed:
        await seat.until(operators_picks)
        assert operators_picks() == [pytest.approx([picked.fields["time_s"], picked.fields["velocity"]], rel=0.02)]
    seat.app.compute = lambda kinds: None
    dropped = await seat.decision("d")
    assert (dropped.kind, dropped.fields["time_s"]) == ("drop-velocity", picked.fields["time_s"])
    await seat.undo(dropped)
    await seat.undo(picked)
    del seat.app.compute


async def edit_dispersion(seat):
    def picks(mode=0):
        curves = seat.app.results.get(Curves, WHOLE).arrays  # the page has read it, so a version is at hand
        own = curves["mode"] == mode
        return dict(zip(curves["frequency_hz"][own].tolist(), curves["velocity"][own].tolist(), strict=True))

    async def take_back(decided):
        await seat.undo(decided)
        await seat.until(lambda: picks() == automatic)
        await seat.settled()

    await turn_to(seat, "Phase", "image")
    automatic = picks()
    moved = await seat.decision("right", "up", "up", "p")
    hz, velocity = moved.fields["frequency_hz"], moved.fields["velocity"]
    assert velocity > automatic[hz]
    await seat.until(lambda: picks() == pytest.approx(automatic | {hz: velocity}))
    await take_back(moved)
    for key, kept in (("d", lambda f: f != hz), ("less_than_sign", lambda f: f > hz)):
        trimmed = await seat.decision(key)
        await seat.until(lambda kept=kept: set(picks()) == set(filter(kept, automatic)))
        await take_back(trimmed)
    relabelled = await seat.decision("e")
    await seat.until(lambda: hz in picks(1) and hz not in picks())
    await take_back(relabelled)
    everywhere = await seat.decision("w", "greater_than_sign")
    assert (everywhere.fields["window"], everywhere.fields["from_hz"]) == ("every", pytest.approx(hz, rel=0.03))
    await take_back(everywhere)
