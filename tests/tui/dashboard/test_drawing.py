import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.analysis.gather import Gather
from groundroll.analysis.geometry import Geometry
from groundroll.tui.dashboard.drawing.axes import Axis, ColourBar
from groundroll.tui.dashboard.drawing.canvas import INK, PAPER, Canvas
from groundroll.tui.dashboard.drawing.gathers import Display, draw_gather, wave_window
from groundroll.tui.dashboard.drawing.large_type import write_large
from groundroll.tui.dashboard.drawing.look import LIGHT, LOOKS, legible_on, luminance, terminal_colours
from groundroll.tui.dashboard.drawing.plot import Plot
from groundroll.tui.dashboard.drawing.strips import strips_of
from groundroll.tui.dashboard.pages.spectra import power_density
from groundroll.tui.dashboard.words import REASONS

TIMES_S = 0.001 * np.arange(1000)


def blank(width=80, height=24):
    return Canvas.blank(LIGHT, width, height)


def gather_of(samples):
    return Gather(samples, 0.001, 0.0, Geometry.line(-1.0, np.arange(len(samples))))


def pulse(at_s, width_s=0.02):
    return np.exp(-(((TIMES_S - at_s) / width_s) ** 2))


def levels(plot):
    """The shade of each pixel, from -1 to 1."""
    pixels = np.stack([plot.inside.cells[INK], plot.inside.cells[PAPER]], axis=1).reshape(-1, plot.inside.width)
    shades = LIGHT.shades(plot.bar.shading)
    return np.abs(pixels[..., None] - shades).argmin(axis=2) / (len(shades) - 1) * 2 - 1


def contrast(one, other):
    dark, light = sorted([float(luminance(one)), float(luminance(other))])
    return (light + 0.05) / (dark + 0.05)


@pytest.mark.parametrize("look", LOOKS.values(), ids=LOOKS)
def test_all_text_has_strong_contrast(look):
    assert min(contrast(ink, look.paper) for ink in (look.ink, look.faint)) >= 7
    assert min(contrast(ink, look.paper) for ink in look.inks.values()) >= 5
    assert min(contrast(fill, legible_on(fill)) for fill in look.fills.values()) >= 6


def test_good_and_bad_differ_in_lightness_not_only_in_hue():
    assert contrast(LIGHT.fills["good"], LIGHT.fills["bad"]) >= 3
    assert contrast(LIGHT.fills["good"], LIGHT.fills["move"]) >= 3


@pytest.mark.parametrize("true_colour", [True, False])
def test_scales_of_amounts_grow_steadily_lighter_or_darker(true_colour):
    look = LIGHT.with_colours(true_colour)
    assert (np.diff(luminance(look.shades("amount"))) >= 0).all()
    assert (np.diff(luminance(look.shades("doubt"))) <= 0).all()
    assert true_colour or np.isin(look.shades("signed"), terminal_colours()).all()


def test_a_terminal_with_256_colours_is_sent_no_others():
    canvas = Canvas.blank(LIGHT.with_colours(False), 30, 8)
    Plot(canvas, "t", Axis("x", 0, 1), Axis("y", 0, 1), ColourBar(Axis("z", 0, 1)))
    styles = [segment.style for strip in strips_of(canvas) for segment in strip]
    assert all(16 <= style.color.number <= 255 and 16 <= style.bgcolor.number <= 255 for style in styles)


@given(st.text(max_size=30), st.integers(0, 14))
@settings(max_examples=150, derandomize=True, deadline=None)
def test_any_text_stays_text_and_keeps_the_row_its_width(text, column):
    canvas = blank(12, 1)
    canvas.write(column, 0, text + "\x1b[2J\x07\u202e")
    (strip,) = strips_of(canvas)
    assert not set(strip.text) & set("\x1b\x07\x00\n\r\x9b\u202e")
    assert sum(segment.cell_length for segment in strip) == 12


@given(st.floats(-1e7, 1e7), st.floats(1e-3, 1e4), st.integers(1, 12))
@settings(max_examples=100, derandomize=True, deadline=None)
def test_every_axis_has_two_true_numbers(start, span, most):
    axis = Axis("m", start, start + span)
    ticks = axis.ticks(most)
    assert len(ticks) >= 2
    for share, text in ticks:
        assert -1e-4 <= share <= 1 + 1e-4
        assert float(text) == pytest.approx(axis.value(share), abs=span * 1e-3)


def test_an_image_a_mark_and_a_click_agree_on_where_a_place_is():
    canvas, clicks = blank(), []
    xs, ys = 500_000 + np.arange(20.0), 6_000_000 + np.arange(10.0)
    values = np.zeros((10, 20))
    values[7, 4], values[0, 19] = 1, np.nan
    plot = Plot(
        canvas, "Map", Axis.of_cells("x, m", xs), Axis.of_cells("y, m", ys), ColourBar(Axis("m/s", 0, 1)), "map"
    )
    plot.image(values, xs, ys)
    plot.marks(xs[4], ys[7], "@")
    plot.on_click(lambda *place: clicks.append(place))
    row = next(row for row, line in enumerate(canvas.lines()) if "@" in line)
    column = canvas.lines()[row].index("@")
    canvas.click(column, row)
    assert canvas.cells[PAPER, row, column] == LIGHT.shades("amount")[-1]
    assert plot.inside.cells[PAPER, -1, -1] == LIGHT.unknown
    assert clicks == [pytest.approx((xs[4], ys[7]), abs=0.4)]
    assert plot.inside.width / (2 * plot.inside.height) == pytest.approx(2, rel=0.05)
    assert all(words in "".join(canvas.lines()) for words in ("x, m", "y, m", "m/s", "500010", "6000004"))


def test_dead_and_reversed_channels_show_in_the_image():
    samples = np.tile(pulse(0.3), (12, 1)) / np.arange(1, 13)[:, None]
    samples[3] = 1e-4 * np.random.default_rng(0).standard_normal(1000)
    samples[7] *= -1
    plot, _ = draw_gather(blank(), "", gather_of(samples), Display(window_s=(0, 1)), 0)
    at_pulse = levels(plot)[int(0.3 * 2 * plot.inside.height)].reshape(12, -1)
    assert (at_pulse == at_pulse[:, :1]).all()
    assert at_pulse[:, 0] == pytest.approx([1, 1, 1, 0, 1, 1, 1, -1, 1, 1, 1, 1], abs=0.1)


def test_the_filter_takes_hum_out_of_the_picture():
    gather = gather_of(np.tile(pulse(0.3, 0.01) + 3 * np.sin(2 * np.pi * 150 * TIMES_S) * np.hanning(1000), (4, 1)))
    raw, filtered = (
        np.abs(levels(draw_gather(blank(), "", gather, Display(band_hz=band, window_s=(0, 1)), 0)[0])[:, 0])
        for band in (None, (1, 50))
    )
    assert raw[len(raw) // 2] > 0.8 and filtered[len(raw) // 2] < 0.1
    assert filtered.argmax() / len(filtered) == pytest.approx(0.3, abs=0.03)


def test_the_time_window_holds_the_waves_and_little_more():
    noise = 0.02 * np.random.default_rng(1).standard_normal((24, 1000))
    start_s, end_s = wave_window(gather_of(np.array([pulse(t, 0.005) for t in np.linspace(0.02, 0.2, 24)]) + noise))
    assert start_s == 0 and 0.2 < end_s < 0.42


def test_a_selected_channel_is_always_among_those_shown():
    gather = gather_of(np.tile(pulse(0.3), (581, 1)))
    for display in (Display(), Display(wiggles=True), Display(traces=12)):
        for selected in (0, 7, 300, 580):
            assert selected in draw_gather(blank(), "", gather, display, selected)[1]


@pytest.mark.parametrize("fill", [0.0, np.nan, np.inf, 1e30])
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (3, 40)])
def test_odd_gathers_are_drawn_at_any_size(fill, shape):
    for width, height in ((0, 0), (9, 3), (40, 12)):
        for display in (Display(balance="AGC", band_hz=(5, 50)), Display(wiggles=True)):
            canvas = blank(width, height)
            draw_gather(canvas, "odd", gather_of(np.full(shape, fill)), display, 0)
            assert len(strips_of(canvas)) == height


def test_power_density_adds_up_to_the_variance():
    frequencies, power = power_density(2.0 * np.random.default_rng(2).standard_normal((50, 1000)), 0.001)
    assert power.mean(axis=0).sum() * frequencies[1] == pytest.approx(4.0, rel=0.03)


@pytest.mark.parametrize(
    "line", [*REASONS.values(), "EARLY TRIGGER", "NOT RECORDING", "GETTING READY", "X 2345 Y 67890"]
)
def test_every_call_is_large_at_80_columns(line):
    canvas = blank(80, 8)
    write_large(canvas, ["HIT AGAIN", line], LIGHT.fills["bad"])
    assert set("".join(canvas.lines())) == {" ", "▀"}


def test_large_type_grows_with_the_screen_and_falls_back_to_text():
    def height_of_letters(width, height):
        canvas = blank(width, height)
        write_large(canvas, ["GOOD", "2 MORE"], LIGHT.paper)
        return (canvas.cells[PAPER] != LIGHT.paper).any(axis=1).sum()

    assert height_of_letters(200, 21) >= 2 * height_of_letters(80, 9)
    tiny = blank(20, 3)
    write_large(tiny, ["GOOD", "2 MORE"], LIGHT.paper)
    assert "2 MORE" in "".join(tiny.lines())
