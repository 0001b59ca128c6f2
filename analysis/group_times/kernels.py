"""Compiled loops over the envelopes of one band."""

import math

from ..arrays import Array
from ..kernels import kernel

# Rows of what `strongest_peaks` measures.
POSITION, AMPLITUDE, WIDTH, TURN, CHIRP = range(5)


@kernel
def strongest_peaks(signal: Array, envelope: Array, first: Array, last: int, out: Array) -> None:
    """Describe each trace's strongest envelope peaks from sample `first[trace]` to `last`, strongest first.

    Near a peak the logarithm of the signal is a parabola, exactly so for a Gaussian packet. Its real part gives
    the position, height and width; its imaginary part the turn of phase per sample, and the chirp: how much later
    the packet is for each radian per sample more of frequency. All are in samples. `out` is (5, traces, peaks).
    """
    length, kept = signal.shape[1], out.shape[2]
    for trace in range(signal.shape[0]):
        for i in range(first[trace], last + 1):
            before, after = (i - 1) % length, (i + 1) % length
            low, top, high = envelope[trace, before], envelope[trace, i % length], envelope[trace, after]
            if not (top > low > 0 and top >= high > 0):
                continue
            rise, fall = math.log(top / low), math.log(high / top)
            curvature = rise - fall
            shift = 0.5 * (rise + fall) / curvature
            height = top * math.exp(0.5 * curvature * shift**2)
            slot = kept
            while slot > 0 and height > out[AMPLITUDE, trace, slot - 1]:
                slot -= 1
            if slot == kept:
                continue
            for weaker in range(kept - 1, slot, -1):
                for row in range(5):
                    out[row, trace, weaker] = out[row, trace, weaker - 1]
            # Half a band's turn is taken out, so that the angles stay clear of their wrap at pi.
            into = -1j * signal[trace, i % length] * signal[trace, before].conjugate()
            onward = -1j * signal[trace, after] * signal[trace, i % length].conjugate()
            turn_in, turn_on = math.atan2(into.imag, into.real), math.atan2(onward.imag, onward.real)
            bend = turn_on - turn_in
            out[POSITION, trace, slot] = i + shift
            out[AMPLITUDE, trace, slot] = height
            out[WIDTH, trace, slot] = 1 / math.sqrt(curvature)
            out[TURN, trace, slot] = 0.5 * (math.pi + turn_in + turn_on) + bend * shift
            out[CHIRP, trace, slot] = bend / (curvature**2 + bend**2)


@kernel
def stack_over_slowness(
    envelope: Array, weights: Array, start: float, last: int, moveout: Array, slowness: Array, out: Array
) -> None:
    """Add the weighted envelopes at sample `start + moveout[trace] * slowness` to `out`, for ascending slownesses."""
    for trace in range(envelope.shape[0]):
        for k in range(len(slowness)):
            position = start + moveout[trace] * slowness[k]
            if position >= last:
                break
            if position >= 0:
                i = int(position)
                part = position - i
                out[k] += weights[trace] * ((1 - part) * envelope[trace, i] + part * envelope[trace, i + 1])


@kernel
def best_ridge(image: Array, step_costs: Array, came_from: Array, out: Array) -> None:
    """The column in each row that collects most of the image, less the cost of moving 0, 1, 2... columns a row."""
    rows, columns = image.shape
    reach = len(step_costs) - 1
    for row in range(1, rows):
        for column in range(columns):
            best = -math.inf
            for origin in range(max(0, column - reach), min(columns, column + reach + 1)):
                total = image[row - 1, origin] - step_costs[abs(column - origin)]
                if total > best:
                    best, came_from[row, column] = total, origin
            image[row, column] += best
    out[rows - 1] = 0
    for column in range(columns):
        if image[rows - 1, column] > image[rows - 1, out[rows - 1]]:
            out[rows - 1] = column
    for row in range(rows - 1, 0, -1):
        out[row - 1] = came_from[row, out[row]]


@kernel
def hear_from_neighbours(values: Array, weights: Array, slack: Array, weight_out: Array, sum_out: Array) -> None:
    """What all the other links of a chain say about each link, as a weight and a weighted sum, added to the outputs.

    Values are (links, columns). Links i and i + 1 differ with variance `slack[i]`. One sweep each way solves the
    tridiagonal least-squares problem exactly.
    """
    links, columns = values.shape
    for column in range(columns):
        for direction in (1, -1):
            weight = total = 0.0
            for count in range(links - 1):
                i = count if direction == 1 else links - 1 - count
                weight += weights[i, column]
                total += weights[i, column] * values[i, column]
                fading = 1 / (1 + weight * slack[min(i, i + direction), column])
                weight, total = weight * fading, total * fading
                weight_out[i + direction, column] += weight
                sum_out[i + direction, column] += total
