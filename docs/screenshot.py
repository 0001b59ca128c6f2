"""Makes the README's screenshot: the dashboard, part of the way through the demo's simulated survey.

python docs/screenshot.py [FILE.png]
"""

import asyncio
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from groundroll.acquire.driver import Delivery
from groundroll.hardware_sim.crew import Crew
from groundroll.hardware_sim.scenario import load_scenario
from groundroll.stream.messages.advice import Advice
from groundroll.stream.messages.dispersion import DepthReached
from groundroll.stream.messages.group_maps import NextShot
from groundroll.stream.owner import Owner
from groundroll.tui.dashboard.app import Dashboard
from groundroll.tui.dashboard.drawing.canvas import BRAILLE, DOT_BITS
from groundroll.tui.dashboard.picture import Picture
from groundroll.tui.dashboard.preferences import Preferences

COLUMNS, ROWS = 132, 44
CELL_WIDTH, CELL_HEIGHT, FONT_SIZE = 12, 24, 20
SHARE_SHOT = 0.85
FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")


def shoot(owner: Owner, folder: Path) -> None:
    scenario = load_scenario("demo")
    plan = folder / "plan.csv"
    np.savetxt(plan, np.array(scenario.points)[:, :2], fmt="%.2f", delimiter=",", header="x,y", comments="")
    owner.configuration.change({"tomography.planned": str(plan)})
    for file in Crew(scenario, points=round(SHARE_SHOT * len(scenario.points))).files():
        owner.record(Delivery(file.name, file.final_content))
    owner.pipeline.refresh([Advice.topic, NextShot.topic, DepthReached.topic])


async def cells_of_first_page(survey: Path) -> np.ndarray:
    app = Dashboard(survey, preferences=Preferences())
    async with app.run_test(size=(COLUMNS, ROWS)):
        while app.link.standing != "recording" or app.results.is_fetching or app.shown_blow is None:
            await asyncio.sleep(1)
        return np.concatenate([picture.canvas.cells for picture in app.query(Picture) if picture.display], axis=1)


def image_of(cells: np.ndarray) -> Image.Image:
    """Blocks and dots are drawn as shapes, as terminals draw them, so that they join up."""
    fonts = [ImageFont.truetype(FONTS / f"DejaVuSansMono{weight}.ttf", FONT_SIZE) for weight in ("", "-Bold")]
    image = Image.new("RGB", (COLUMNS * CELL_WIDTH, ROWS * CELL_HEIGHT))
    pen = ImageDraw.Draw(image)
    for row, column in np.ndindex(cells.shape[1:]):
        glyph, ink, paper, bold = cells[:, row, column].tolist()
        left, top, colour = column * CELL_WIDTH, row * CELL_HEIGHT, f"#{ink:06x}"
        pen.rectangle((left, top, left + CELL_WIDTH, top + CELL_HEIGHT), f"#{paper:06x}")
        if chr(glyph) in "▀█":
            height = CELL_HEIGHT // (2 if chr(glyph) == "▀" else 1)
            pen.rectangle((left, top, left + CELL_WIDTH, top + height - 1), colour)
        elif glyph & ~0xFF == BRAILLE:
            for down, across in np.argwhere(glyph & DOT_BITS):
                pen.circle((left + (across + 0.5) * CELL_WIDTH / 2, top + (down + 0.5) * CELL_HEIGHT / 4), 1.5, colour)
        else:
            pen.text((left, top), chr(glyph), colour, fonts[bold])
    return image


def main() -> None:
    os.environ["COLORTERM"] = "truecolor"
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_suffix(".png")
    with TemporaryDirectory() as folder, Owner(Path(folder, "demo"), role="batch") as owner:
        shoot(owner, Path(folder))
        cells = asyncio.run(cells_of_first_page(owner.folder.root))
    image_of(cells).save(target, optimize=True)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()
