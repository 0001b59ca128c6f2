"""The first page: what to do now."""

from collections.abc import Iterator
from functools import partial

from ....stream.messages.advice import Advice, Chore, GoBack
from ....stream.messages.dispersion import DepthReached
from ....stream.messages.gathers import Stacked
from ....stream.messages.group_maps import GroupMap, NextShot
from ....stream.messages.health import DriverHealth, Health, Problem
from ....stream.messages.verdict import Verdict
from ...missing import counted
from ..call import Call, call_for
from ..drawing.canvas import Canvas, wrapped
from ..drawing.gathers import Display, draw_gather
from ..drawing.large_type import ROWS, write_large
from ..drawing.look import Mood
from ..drawing.plot import BAR_COLUMNS
from ..page import ChannelPage, View
from ..scene import Scene
from ..words import outcome
from .channels import attach_cursor, describe_channel, draw_health, draw_noise, live_noise, selected_row
from .maps import draw_overview

MAP_FROM_COLUMNS = 120
LEAST_MAP_COLUMNS = 42
METER_COLUMNS = 44
_FRAME_COLUMNS = 5 + BAR_COLUMNS
_MARKS = {"accept": "✓", "repaired": "~", "reject": "×", "duplicate": "="}


class NowPage(ChannelPage):
    """The large type says what to do. Green: the blow was good. Blue: go to the next point. Yellow: take care. Red:
    the blow was not used, or nothing is being recorded.

    Under the gather is each channel's health: D dead, M muted, N noisy, P poorly planted, S swapped, R reversed,
    C clipped. The blows at this point are ✓ accepted, ~ repaired, × rejected, = a copy.
    """

    NAME = "Now"
    FIRST_KEYS = ("accept", "reject", "undo", "channel", "mute")

    def views(self) -> list[View]:
        reads = (Verdict, Stacked, Advice, Chore, GoBack, NextShot, DepthReached, GroupMap, Problem, DriverHealth)
        return [View("now", self._draw, reads)]

    def shows(self, topics: set[str]) -> bool:
        return super().shows(topics) or (Health.topic in topics and self.dashboard.shown_blow is None)

    def _draw(self, canvas: Canvas, scene: Scene) -> None:
        # Two lines of the largest type that leaves half the page for the rest, and the small print.
        scale = max((canvas.height // 2 - 2) // (2 * ROWS), 1)
        banner, rest = canvas.split_rows(2 * ROWS * scale + (1 if canvas.height < 21 else 2))
        _draw_call(banner, self.dashboard.announced or call_for(scene))
        rest = rest.inset(1).part(top=rest.height > 20)
        side_columns = min(max(canvas.width // 4, 27), 44)
        has_map = canvas.width >= MAP_FROM_COLUMNS and scene.blow is not None
        room = rest.width - side_columns - 2
        used = _draw_record(rest.part(width=_gather_columns(scene, room) if has_map else room), scene)
        if has_map:
            used += 2 + draw_overview(rest.part(used + 2, width=room - used - 2), scene)
        _draw_side(rest.part(used + 2), scene)


def _gather_columns(scene: Scene, room: int) -> int:
    """A little over half the room; more, if that shows every channel and still leaves a map."""
    for_all = len(scene.gather.samples) + _FRAME_COLUMNS if scene.gather else 0
    return max(round(0.56 * room), for_all if for_all <= room - LEAST_MAP_COLUMNS else 0)


def _draw_call(canvas: Canvas, call: Call) -> None:
    paper = canvas.look.fills[call.mood]
    canvas.fill(paper)
    lines = wrapped(call.small_print, canvas.width - 2, canvas.height % ROWS)
    large, small = canvas.split_rows(-max(len(lines), 1))
    write_large(large, [line for line in (call.headline, call.detail) if line], paper)
    for row, line in enumerate(lines):
        small.write_centred(row, line, bold=True)


def _draw_record(canvas: Canvas, scene: Scene) -> int:
    """Returns the columns used."""
    gather, noise = scene.gather, live_noise(scene)
    if len(noise):
        canvas, noise_line = canvas.split_rows(-1)
        noise_line.write(0, 0, "live", canvas.look.faint)
    if gather is None or scene.blow is None:
        canvas.notice(scene.why_no_gather)
        if len(noise):
            draw_noise(noise_line.part(5), noise, max(min(len(noise), noise_line.width - 5), 1))
        return canvas.width
    area, below = canvas.split_rows(-2 if canvas.height > 14 else -1)
    plot, rows = draw_gather(area, scene.blow.key, gather, Display(gain_db=3), selected_row(scene, gather))
    attach_cursor(plot, scene, gather.channels[rows])
    below.write(0, 0, "ok?", canvas.look.faint)
    draw_health(plot.under(below), scene, gather.channels, len(rows))
    below.part(width=max(plot.frame.width, 36)).write(0, 1, describe_channel(scene, gather))
    if len(noise):
        draw_noise(plot.under(noise_line), noise, min(len(rows), len(noise)))
    return max(plot.frame.width, min(canvas.width, 36))


def _draw_side(canvas: Canvas, scene: Scene) -> None:
    gap = canvas.height > 14
    row = _draw_point(canvas, scene) + gap if scene.blow and scene.blow.state == "ready" else 0
    row += _draw_progress(canvas.part(top=row), scene) + gap
    for text, mood in _things_to_do(scene):
        canvas.write(0, row, "▸", canvas.look.inks[mood], bold=True)
        ink = None if mood == "wait" else canvas.look.inks[mood]
        row = canvas.part(2).paragraph(row, text, ink, bold=mood != "wait")


def _draw_point(canvas: Canvas, scene: Scene) -> int:
    assert scene.blow is not None
    canvas.write(0, 0, f"POINT {scene.place(scene.blow.source)}", bold=True)
    advice, here = scene.advice, [blow for blow in scene.blows if blow.setup == scene.blow.setup]
    column = canvas.write(0, 1, counted(advice.blows, "blow") if advice else counted(len(here), "record")) + 1
    for blow in here[-max((canvas.width - column) // 3, 1) :]:
        word, mood = outcome(blow, scene.results.header(Verdict, blow.key))
        canvas.part(column, 1, 3, 1).button(partial(scene.select, blow))
        column = canvas.badge(column, 1, _MARKS.get(word, "?"), mood)
    if advice is None or advice.snr_db is None:
        return 2
    canvas.write(0, 2, f"S/N {advice.snr_db:.0f} dB, target {advice.target_db:g}")
    # Power grows with the number of blows, so the bar fills evenly, blow by blow.
    share = 10 ** (min(advice.snr_db - advice.target_db, 0) / 10)
    canvas.part(width=METER_COLUMNS).meter(3, share, "good" if advice.advice == "done" else "warn")
    if advice.band_hz is None or canvas.height <= 14:
        return 4
    canvas.write(0, 4, f"usable from {advice.band_hz[0]:.0f} to {advice.band_hz[1]:.0f} Hz")
    return 5


def _draw_progress(canvas: Canvas, scene: Scene) -> int:
    points = len({blow.setup for blow in scene.blows if blow.setup})
    rejected = sum(verdict.verdict == "reject" for verdict in scene.results.headers(Verdict).values())
    records = counted(len(scene.blows), "record") + (f", {rejected} rejected" if rejected else "")
    if scene.concealed or not points:
        canvas.write(0, 0, f"SURVEY {counted(points, 'point')}", bold=True)
        canvas.write(0, 1, records)
        return 2
    done = sum(advice.advice == "done" for advice in scene.results.headers(Advice).values())
    plan = scene.results.header(NextShot)
    if not (plan and plan.among == "planned" and (message := scene.results.get(NextShot))):
        canvas.write(0, 0, f"SURVEY {counted(done, 'point')} done" + (f" of {points}" * (done < points)), bold=True)
        canvas.write(0, 1, records)
        return 2
    points += len(message.arrays["candidates"])
    canvas.write(0, 0, f"SURVEY {done} of {points} planned", bold=True)
    canvas.part(width=METER_COLUMNS).meter(1, done / points, "move")
    canvas.write(0, 2, records)
    return 3


def _things_to_do(scene: Scene) -> Iterator[tuple[str, Mood]]:
    """Most pressing first, since a small screen shows only the first."""
    results = scene.results
    for chore in sorted(results.headers(Chore).values(), key=lambda chore: (chore.channels, chore.key)):
        yield chore.text, "bad"
    if (go_back := results.header(GoBack)) and set(go_back.setups) - {scene.blow.setup if scene.blow else ""}:
        yield go_back.text, "warn"
    for advice in (results.header(NextShot), results.header(DepthReached)):
        if advice and advice.text:
            yield advice.text, "wait"
