"""Gathers and sections as big-endian SEG-Y with IEEE samples."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import BinaryIO

import numpy as np

from ....analysis.arrays import Array
from ....analysis.errors import GroundrollError
from . import headers as h

_MOST_SAMPLES, _MOST_SIGNED = 2**16 - 1, 2**15 - 1
_COMPONENT_CODES = {letter: code for code, letter in h.COMPONENTS.items()}
_AS_RECORDED, _STACKED = 1, 4


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Traces that belong together: a shot gather, or a whole section.

    receivers  (traces, 3) in metres; the midpoints of a section
    source     (3,); None in a section
    channels   each trace's number; by default from 1
    live       false marks a trace as dead
    """

    samples: Array
    dt_s: float
    t0_s: float
    receivers: Array
    source: Array | None = None
    blows: int = 1
    channels: Array | None = None
    live: Array | None = None
    components: str = ""


def write_segy(
    file: BinaryIO,
    ensembles: Iterable[Ensemble],
    description: Sequence[str] = (),
    stacked: bool = False,
    depth: bool = False,
) -> list[str]:
    """Write the ensembles one at a time, and return warnings for the user. All must be equally long.

    With `depth`, `dt_s` and `t0_s` are metres, stored as programs expect: a metre as a millisecond.
    """
    remaining = iter(ensembles)
    first = next(remaining, None)
    if first is None:
        raise GroundrollError("There are no traces to write.")
    to_ms = 1.0 if depth else 1e3
    count, interval_us = first.samples.shape[1], round(first.dt_s * to_ms * 1e3, 9)
    warnings = _sampling_warnings(count, interval_us)
    step = (
        f"DEPTH STEP {first.dt_s:.9g} M, STORED IN MM" if depth else f"SAMPLE INTERVAL {interval_us:.9g} MICROSECONDS"
    )
    file.write(_text_header([*description[:35], step, "COORDINATES IN METRES"], is_exact=interval_us.is_integer()))
    file.write(_binary_header(first, interval_us, stacked))
    written = 0
    for number, ensemble in enumerate(chain([first], remaining), 1):
        if ensemble.samples.shape[1] != count:
            raise ValueError("The ensembles of one SEG-Y file must be equally long.")
        own_us = round(ensemble.dt_s * to_ms * 1e3, 9)
        warnings += _sampling_warnings(count, own_us)
        traces = np.zeros(len(ensemble.samples), [("header", h.trace_header(">")), ("samples", ">f4", (count,))])
        traces["samples"], headers = ensemble.samples, traces["header"]
        headers["in_line"] = headers["in_file"] = written + 1 + np.arange(len(traces))
        headers["record"] = headers["source_point"] = number
        headers["samples"], headers["interval_us"] = count, round(own_us)
        _describe_traces(headers, ensemble)
        _place_traces(headers, ensemble, stacked)
        warnings += _set_delay(headers, ensemble.t0_s * to_ms)
        file.write(traces.tobytes())
        written += len(traces)
    return list(dict.fromkeys(warnings))


def _sampling_warnings(count: int, interval_us: float) -> list[str]:
    if count > _MOST_SAMPLES:
        raise GroundrollError(f"SEG-Y holds {_MOST_SAMPLES:,} samples a trace; these have {count:,}. Write .sg2.")
    if not 1 <= round(interval_us) <= _MOST_SAMPLES:
        raise GroundrollError(f"SEG-Y cannot hold a sample interval of {interval_us:g} microseconds. Write .sg2.")
    warnings = []
    if max(count, interval_us) > _MOST_SIGNED:
        warnings.append(f"Some programs misread SEG-Y whose sample count or interval is over {_MOST_SIGNED:,}.")
    if not interval_us.is_integer():
        warnings.append(
            f"The sample interval is {interval_us:.6g} microseconds, which most programs will read from SEG-Y as "
            f"{round(interval_us)} ({100 * abs(round(interval_us) / interval_us - 1):.2g} % off). The exact value is "
            "in the text header and in revision 2's extended field; .sg2 keeps it exactly."
        )
    return warnings


def _text_header(lines: Sequence[str], is_exact: bool) -> bytes:
    cards = [*lines, *[""] * (38 - len(lines)), "SEG Y REV1" if is_exact else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    return "".join(f"C{row:2} {card:76.76}" for row, card in enumerate(cards, 1)).encode("cp037", "replace")


def _binary_header(first: Ensemble, interval_us: float, stacked: bool) -> bytes:
    binary = np.zeros(1, h.binary_header(">"))
    binary["traces"], binary["sorting"] = (1, _STACKED) if stacked else (len(first.samples), _AS_RECORDED)
    binary["interval_us"], binary["samples"] = round(interval_us), first.samples.shape[1]
    binary["format"] = h.IEEE_FLOAT
    binary["units"] = binary["fixed_length"] = binary["revision"] = 1
    if not interval_us.is_integer():
        binary["revision"], binary["extended_interval_us"], binary["byte_order"] = 2, interval_us, 0x01020304
    return binary.tobytes()


def _describe_traces(headers: Array, ensemble: Ensemble) -> None:
    headers["channel"] = np.arange(1, len(headers) + 1) if ensemble.channels is None else ensemble.channels
    headers["stack"] = min(ensemble.blows, _MOST_SIGNED)
    # Plain vertical spreads keep code 1, the only one that older programs take for data.
    is_plain = set(ensemble.components) <= {"Z", "?"}
    headers["code"] = h.SEISMIC if is_plain else [_COMPONENT_CODES.get(one, h.SEISMIC) for one in ensemble.components]
    if ensemble.live is not None:
        headers["code"][~ensemble.live] = h.DEAD


def _place_traces(headers: Array, ensemble: Ensemble, stacked: bool) -> None:
    receivers = np.nan_to_num(ensemble.receivers)
    sources = receivers if ensemble.source is None else np.broadcast_to(ensemble.source, receivers.shape)
    points = {"source": sources, "receiver": receivers, "cdp": (sources + receivers) / 2}
    # Millimetres, or the finest unit in which the coordinates fit 32 bits.
    largest = max(np.abs(sources).max(), np.abs(receivers).max())
    per_metre = next((scale for scale in (1000, 100, 10) if largest * scale < 2**31 - 1), 1)
    for name, xyz in points.items():
        for axis, values in zip("xy" if name == "cdp" else "xyz", xyz.T, strict=False):
            headers[f"{name}_{axis}"] = np.rint(values * per_metre)
    headers["xy_scalar"] = headers["z_scalar"] = -per_metre
    headers["xy_units"] = 1
    apart = (receivers - sources)[:, :2]
    main_axis = np.abs(apart).sum(axis=0).argmax()
    headers["offset"] = np.rint(np.copysign(np.hypot(*apart.T), apart[:, main_axis]))
    if stacked:
        headers["cdp"] = headers["in_file"]


def _set_delay(headers: Array, delay_ms: float) -> list[str]:
    whole = abs(delay_ms - round(delay_ms)) < 1e-6
    if whole and abs(delay_ms) <= _MOST_SIGNED:
        headers["delay_ms"] = round(delay_ms)
        return []
    per_ms = next((scale for scale in (1000, 100, 10, 1, 0.1) if abs(delay_ms) * scale <= _MOST_SIGNED), 0.001)
    headers["delay_ms"], headers["time_scalar"] = (
        round(delay_ms * per_ms),
        -per_ms if per_ms >= 1 else round(1 / per_ms),
    )
    return [
        f"The first sample is at {delay_ms:g} ms. Programs that ignore SEG-Y's time scalar will misplace time zero."
    ]
