"""A seat in front of the dashboard, and a recorder whose verdicts a test can script."""

import asyncio
import contextlib
import time

import pytest

from groundroll.stream.message import Message
from groundroll.stream.messages.gathers import Blow, Stacked
from groundroll.stream.messages.inputs import Decided
from groundroll.stream.owner import Owner
from groundroll.tui.dashboard.app import Dashboard
from groundroll.tui.dashboard.drawing.look import LIGHT
from groundroll.tui.dashboard.preferences import Preferences

SIZES = [(80, 24), (120, 40)]


@pytest.fixture(autouse=True)
def own_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("GROUNDROLL_DEBUG", "1")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


@pytest.fixture(params=SIZES, ids=lambda size: f"{size[0]}x{size[1]}")
def size(request):
    return request.param


class Seat:
    """Presses keys, clicks on words, and reads the screen."""

    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def lines(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def banner_colour(self):
        paper = self.app.page.canvas.cells[2, 0, 0]
        return next(mood for mood, fill in LIGHT.fills.items() if fill == paper)

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def type(self, text):
        await self.press(*text, "enter")

    async def click(self, words, right=0, down=0):
        await self.until(words)
        row = next(row for row, line in enumerate(self.lines) if words in line)
        await self.pilot.click(offset=(self.lines[row].index(words) + right, row + down))

    async def until(self, wanted, within_s=300):
        """Wait for words on the screen, or for a condition."""
        deadline = time.monotonic() + within_s
        while not (wanted in self.text if isinstance(wanted, str) else wanted()):
            assert time.monotonic() < deadline, f"waited in vain for {wanted!r}:\n{self.text}"
            assert not getattr(getattr(self.app, "page", None), "failure", None), self.text
            await asyncio.sleep(0.03)

    async def settled(self):
        """Wait until the page has all that it asked for."""

        def has_all():
            self.app.page.canvas  # noqa: B018
            return not (self.app.is_computing or self.app.results.is_fetching)

        await self.until(has_all)
        self.app.redraw()
        await self.pilot.pause(0)
        await self.until(has_all)

    async def decision(self, *keys):
        """Press keys, and return the words of the decision that they journal."""
        before = set(self.app.results.headers(Decided))
        await self.press(*keys)
        await self.until(lambda: set(self.app.results.headers(Decided)) - before)
        (number,) = set(self.app.results.headers(Decided)) - before
        return self.app.results.header(Decided, number)

    async def undo(self, decided):
        await self.press("u")
        await self.until(lambda: self.app.results.header(Decided, decided.key) is None)


@pytest.fixture(scope="session")
def sit_at():
    @contextlib.asynccontextmanager
    async def seated(app, size=SIZES[0]):
        async with app.run_test(size=size) as pilot:
            yield Seat(pilot)

    return seated


@pytest.fixture(scope="session")
def dashboard(sit_at):
    """Opens the dashboard on a survey. The moods that it sounds gather in `seat.sounds`."""

    @contextlib.asynccontextmanager
    async def opened(path, size=SIZES[0], **options):
        app, sounds = Dashboard(path, preferences=Preferences(), **options), []
        app.speaker.play = sounds.append
        async with sit_at(app, size) as seat:
            seat.sounds = sounds
            await seat.until(lambda: app.link.standing != "opening")
            yield seat
            assert app.page.failure is None

    return opened


@pytest.fixture
def recorder(tmp_path, small_files, up_to_stacks, wait_until):
    """A running survey of four records at two points, judged and stacked."""
    with Owner(tmp_path / "survey", stages=up_to_stacks) as owner:
        for file in small_files[:4]:
            owner.record(file)
        owner.pipeline.refresh([kind.topic for stage in up_to_stacks for kind in stage.writes])
        assert len(owner.results.headers(Blow)) == 4 and len(owner.results.headers(Stacked)) == 2
        owner.say = lambda header, **arrays: owner.results.put(Message(header, arrays))
        yield owner
