"""Spectra, signal-to-noise, and how well a vibrator swept."""

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import Gather, Sweep
from ....stream.messages.advice import Advice
from ....stream.messages.gathers import Stacked
from ....stream.messages.verdict import Verdict
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import Canvas
from ..drawing.gathers import Display, channel_axis, rows_in_view
from ..drawing.plot import Plot
from ..page import ChannelPage, View
from ..scene import Scene
from .channels import attach_cursor, describe_channel, selected_row

RANGE_DB = 60.0
# Spectra are shown up to where this share of the power lies below, with as much again to spare, and past mains hum.
POWER_SHOWN, LEAST_TOP_HZ = 0.95, 100.0
_SWEEP_WINDOW_S = 0.25
_LEAST_NOISE_SAMPLES = 32


class SpectraPage(ChannelPage):
    """The selected channel's spectrum in the blow, in the stack and before the trigger, beside every channel's. A line
    across all channels at 50 or 60 Hz is mains hum.

    Signal-to-noise shows at which offsets and frequencies this point's stack meets its target: blue does, red does
    not. In a good sweep the force is one clean ridge; a second ridge is distortion, and a gap a dropout.
    """

    NAME = "Spectra"

    def views(self) -> list[View]:
        return [
            View("spectra", _draw_spectra, (Stacked, Verdict)),
            View("signal-to-noise", _draw_snr, (Advice,)),
            View("sweep", _draw_sweep, (Verdict,)),
        ]


def power_density(samples: Array, dt_s: float) -> tuple[Array, Array]:
    """Frequencies, and the one-sided power density of each row. The ends are tapered over a twentieth of the length."""
    count = samples.shape[-1]
    taper = np.clip(np.minimum(np.arange(count) + 1, np.arange(count, 0, -1)) / (0.05 * count), 0, 1)
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    size = 2 ** int(np.ceil(np.log2(max(count, 256))))
    spectra = np.fft.rfft((samples - samples.mean(axis=-1, keepdims=True)) * taper.astype(np.float32), size)
    return np.fft.rfftfreq(size, dt_s), np.abs(spectra).astype(float) ** 2 * (2 * dt_s / np.square(taper).sum())


def _decibels(power: Array, reference: Array | float) -> Array:
    levels: Array = 10 * np.log10(np.maximum(power / np.maximum(reference, 1e-300), 1e-12))
    return levels


def _after_trigger(gather: Gather) -> Gather:
    """The whole of a deconvolved sweep, whose wavelet begins before time zero."""
    return gather if gather.sweep or gather.end_s <= gather.dt_s else gather.between(0.0)


def _draw_spectra(canvas: Canvas, scene: Scene) -> None:
    gather = scene.gather
    if gather is None:
        canvas.notice(scene.why_no_gather)
        return
    pictures, caption = canvas.inset(1).split_rows(-1)
    one, every = pictures.split_columns(round(0.45 * pictures.width))
    rows = rows_in_view(len(gather.samples), Plot.room(every, bar=True), Display(), selected_row(scene, gather))
    frequencies, power = power_density(_after_trigger(gather.select(rows)).samples, gather.dt_s)
    shares = np.cumsum((power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0))
    top_hz = min(max(2 * frequencies[np.argmax(shares >= POWER_SHOWN * shares[-1])], LEAST_TOP_HZ), frequencies[-1])
    _draw_channel(one, scene, gather, Axis("Hz", 0, top_hz))
    bar = ColourBar(Axis("dB", -40, 0))
    plot = Plot(every, "All channels", channel_axis(gather, rows), Axis("Hz", 0, top_hz), bar, "columns")
    starts = np.searchsorted(frequencies, np.linspace(0, top_hz, 2 * plot.inside.height + 1))
    peaks = np.maximum.reduceat(power[:, : starts[-1] + 1], starts[:-1], axis=1) if plot.inside.height else power
    centres = (np.arange(peaks.shape[1]) + 0.5) * top_hz / peaks.shape[1]
    plot.image(_decibels(peaks, peaks.max(axis=1, keepdims=True)).T, np.arange(len(rows)), centres)
    attach_cursor(plot, scene, gather.channels[rows])
    caption.write(0, 0, describe_channel(scene, gather), bold=True)


def _draw_channel(canvas: Canvas, scene: Scene, gather: Gather, x: Axis) -> None:
    inks, channel = canvas.look.inks, gather.channels[selected_row(scene, gather)]
    blow = gather.select(np.array([selected_row(scene, gather)]))
    traces = {"blow": (_after_trigger(blow), canvas.look.ink)}
    if scene.stack and channel in scene.stack.channels and not scene.concealed:
        traces["stack"] = _after_trigger(scene.stack.select(scene.stack.channels == channel)), inks["move"]
    quiet = blow.between(blow.t0_s, 0.5 * blow.t0_s if blow.sweep else -0.005)
    if quiet.samples.shape[1] >= _LEAST_NOISE_SAMPLES:
        traces["noise"] = quiet, inks["bad"]
    plot = Plot(canvas, f"Channel {channel}", x, Axis("dB", -RANGE_DB, 5))
    spectra = {name: _smooth_spectrum(trace, x.end, plot.inside.width) for name, (trace, _) in traces.items()}
    for name, (frequencies, power) in reversed(spectra.items()):
        plot.line(frequencies, _decibels(power, spectra["blow"][1].max()), traces[name][1])
    plot.legend([(f"─ {name}", ink) for name, (_, ink) in traces.items()])


def _smooth_spectrum(trace: Gather, top_hz: float, columns: int) -> tuple[Array, Array]:
    """Averaged over about a column: a raw spectrum's ripple would fill the plot."""
    frequencies, power = power_density(trace.samples[0], trace.dt_s)
    shown = frequencies <= 1.2 * top_hz
    centres = np.linspace(0, top_hz, 2 * columns + 2)
    weights = np.exp(-np.square((centres[:, None] - frequencies[shown]) / max(2 * centres[1], frequencies[1])))
    return centres, weights @ power[shown] / weights.sum(axis=1)


def _draw_snr(canvas: Canvas, scene: Scene) -> None:
    advice = scene.results.get(Advice, scene.blow.setup) if scene.blow else None
    if advice is None or not advice.arrays:
        canvas.notice("Signal-to-noise is measured once this point has a usable blow.")
        return
    area, caption = canvas.inset(1).split_rows(-2)
    target_db = advice.header.target_db
    frequencies, offsets = advice.arrays["frequencies_hz"], advice.arrays["offsets_m"]
    title = f"Signal-to-noise at {scene.place(advice.header.source)}, target {target_db:g} dB"
    bar = ColourBar(Axis("dB", target_db - 25, target_db + 25), "signed", reverse=True)
    plot = Plot(area, title, Axis.of_cells("Hz", frequencies, log=True), Axis.of_cells("offset, m", offsets), bar)
    plot.image(advice.arrays["snr_db"], frequencies, offsets)
    for edge_hz in advice.header.band_hz or ():
        plot.upright(edge_hz)
    caption.paragraph(0, advice.header.text, bold=True)


def _draw_sweep(canvas: Canvas, scene: Scene) -> None:
    sweep = scene.gather.sweep if scene.gather else None
    signal = None if sweep is None else sweep.force if sweep.force is not None else sweep.pilot
    if sweep is None or signal is None:
        canvas.notice("This record is not an uncorrelated vibrator sweep." if scene.gather else scene.why_no_gather)
        return
    pictures, caption = canvas.inset(1).split_rows(-2)
    upper, lower = pictures.split_rows(round(0.6 * pictures.height))
    plot = _draw_spectrogram(upper, "Pilot" if sweep.force is None else "Ground force", signal, sweep.dt_s)
    strength = Plot(lower.part(width=plot.frame.width - 8), "Strength", plot.x, Axis("of peak", 0, 1.05))
    named = [("pilot", sweep.pilot, canvas.look.inks["move"]), ("force", sweep.force, canvas.look.ink)]
    for _, values, ink in named:
        if values is not None:
            times_s, windows = _windows(values, sweep.dt_s, 2 * strength.inside.width)
            strength.line(times_s, windows.std(axis=1) / max(windows.std(axis=1).max(), 1e-30), ink)
    strength.legend([(f"─ {name}", ink) for name, values, ink in named if values is not None])
    caption.paragraph(0, f"{_sweep_figures(sweep)} {scene.verdict.explanation if scene.verdict else ''}", bold=True)


def _windows(signal: Array, dt_s: float, count: int) -> tuple[Array, Array]:
    """The middle times of overlapping stretches of a signal, and the stretches."""
    length = max(min(round(_SWEEP_WINDOW_S / dt_s), len(signal) // 4), 1)
    starts = np.unique(np.linspace(0, len(signal), max(count, 2)).astype(int))
    return starts * dt_s, np.pad(signal, (length // 2, length))[starts[:, None] + np.arange(length)]


def _draw_spectrogram(canvas: Canvas, title: str, signal: Array, dt_s: float) -> Plot:
    times_s, windows = _windows(signal - signal.mean(), dt_s, canvas.width)
    frequencies, power = power_density(windows * np.hanning(windows.shape[1]), dt_s)
    strong = frequencies[power.max(axis=0) >= 0.01 * power.max()]
    y = Axis("Hz", 0, min(max(2 * strong[-1], frequencies[1]), frequencies[-1]))
    plot = Plot(canvas, title, Axis("s", 0, len(signal) * dt_s), y, ColourBar(Axis("dB", -50, 0)))
    plot.image(_decibels(power, power.max()).T, times_s, frequencies)
    return plot


def _sweep_figures(sweep: Sweep) -> str:
    from ....analysis.quality.sweep import sweep_quality

    quality = sweep_quality(sweep)
    if quality is None or sweep.force is None or sweep.pilot is None:
        return "Distortion can be measured only with both the pilot and the ground force."
    return f"Force for {quality.on_s:.1f} s, distortion {quality.distortion:.0%}, {quality.lost:.0%} of the sweep lost."
