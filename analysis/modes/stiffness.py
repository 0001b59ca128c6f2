"""The solver's kernels: dynamic stiffness of layers, a count of the modes, roots and their derivatives.

At a frequency and a trial velocity c, each layer has an exact stiffness between its two faces. Eliminating the
interfaces from the half-space up gives the secular function, and the negative pivots count the modes that are slower
than c (Wittrick and Williams). Mode m lies where that count passes from m to m + 1, however close its neighbours are.

`LANES` roots are worked on at once. Their numbers lie in rows of one flat array, at offsets known when compiling,
which is what lets the loops over lanes become vector instructions.
"""

import math

import numpy as np

from ..arrays import Array
from ..kernels import inline_kernel, kernel, vector_kernel

LANES = 32
# Rows of the work array. PHASE is k h / 2; P_RATIO and S_RATIO are (c / Vp)^2 and (c / Vs)^2. With R = diag(1, -1),
# a layer's stiffness over k mu is M at its lower face, R M R at its upper face and N R between them.
# Z is the stiffness of all that lies below an interface.
PHASE, P_RATIO, S_RATIO, MXX, MXZ, MZZ, NXX, NXZ, NZZ, CLAMPED, FACTOR = range(0, 11 * LANES, LANES)
OMEGA, TRIAL, ZXX, ZXZ, ZZZ, COUNT, SIZE, STEP, ENERGY, WORK = range(11 * LANES, 21 * LANES, LANES)
# Rows of a layer, as `_pack` in solver.py orders them.
HALF_THICKNESS, P_SLOWNESS2, S_SLOWNESS2, RIGIDITY, LAYER = range(0, 5 * LANES, LANES)
# What the search for one root remembers.
LOW, HIGH, LOW_SEEN, HIGH_SEEN, LAST, LAST_VALUE, MOVE, EARLIER_MOVE, STRIDE = range(9)

FIRST_STRIDE = 0.004
# A short secant step proves convergence only if the two points behind it were this close.
NEAR = 0.01
DIFFERENCE_STEP = 1e-5


@inline_kernel
def _vertical(square: float, phase: float) -> tuple[float, float, float, float]:
    """cosh(r d) and sinh(r d) / r for r^2 = `square` and d = `phase`, both times one factor; that factor squared;
    and, where r is imaginary, the whole quarter turns in |r| d.

    One rational function and two doublings serve for tanh and tan alike, without a branch or a library call.
    """
    rings = square < 0.0
    root = math.sqrt(max(abs(square), 1e-30))
    angle = root * phase
    half_turns = np.floor(angle * (1 / math.pi) + 0.5) if rings else 0.0
    angle = 0.25 * min(angle - half_turns * math.pi, 18.0)
    sign = -1.0 if rings else 1.0
    w = sign * angle * angle
    even = 1.0 + w * (62370 / 135135 + w * (3150 / 135135 + w * (28 / 135135)))
    odd = angle * (1.0 + w * (17325 / 135135 + w * (378 / 135135 + w * (1 / 135135))))
    even, odd = even * even + sign * odd * odd, 2.0 * even * odd
    even, odd = even * even + sign * odd * odd, 2.0 * even * odd
    scale = (even * even + (odd * odd if rings else 0.0)) * root * root
    return even * root, odd, scale, 2.0 * half_turns - (1.0 if angle < 0.0 else 0.0)


@vector_kernel
def _rayleigh_layer(w: Array) -> None:
    """M and N, from the parts that are symmetric and antisymmetric about the layer's middle.

    CLAMPED counts the layer's own modes with both faces held, and FACTOR cancels the poles that they cause.
    """
    for i in range(LANES):
        g = w[S_RATIO + i]
        r2, s2 = 1.0 - w[P_RATIO + i], 1.0 - g
        cp, sp, p_scale, p_turns = _vertical(r2, w[PHASE + i])
        cs, ss, s_scale, s_turns = _vertical(s2, w[PHASE + i])
        symmetric, antisymmetric = cp * ss - r2 * sp * cs, sp * cs - s2 * ss * cp
        both = 0.5 * g / (symmetric * antisymmetric)
        a, b = both * antisymmetric, both * symmetric
        sxx, sxz, szz = a * r2 * sp * ss, 1.0 - a * cp * ss, a * cp * cs
        axx, axz, azz = b * cp * cs, 1.0 - b * sp * cs, b * s2 * sp * ss
        w[MXX + i], w[MXZ + i], w[MZZ + i] = sxx + axx, sxz + axz, szz + azz
        w[NXX + i], w[NXZ + i], w[NZZ + i] = sxx - axx, sxz - axz, szz - azz
        # The modes between sliding faces are known in closed form; holding the faces removes one per negative pivot.
        sliding = p_turns + s_turns + (1.0 if r2 < 0.0 else 0.0)
        w[CLAMPED + i] = sliding - (1.0 if sxx < 0.0 else 0.0) - (1.0 if axx < 0.0 else 0.0)
        w[FACTOR + i] = 4.0 * symmetric * antisymmetric / (g * g * p_scale * s_scale)


@vector_kernel
def _love_layer(w: Array) -> None:
    """The same for SH motion, which takes the place of x. A unit spring stands idle in the place of z."""
    for i in range(LANES):
        s2 = 1.0 - w[S_RATIO + i]
        cs, ss, scale, turns = _vertical(s2, w[PHASE + i])
        symmetric, antisymmetric = 0.5 * s2 * ss / cs, 0.5 * cs / ss
        w[MXX + i], w[MXZ + i], w[MZZ + i] = symmetric + antisymmetric, 0.0, 1.0
        w[NXX + i], w[NXZ + i], w[NZZ + i] = symmetric - antisymmetric, 0.0, 0.0
        w[CLAMPED + i], w[FACTOR + i] = turns, cs * ss / scale


@vector_kernel
def _stiffness(w: Array, layer: Array, love: bool, nudged: int | np.int64, direction: float) -> None:
    """One layer's stiffness at the trial velocities, with the row `nudged` changed by `direction` times STEP."""
    for i in range(LANES):
        c = w[TRIAL + i]
        w[PHASE + i] = layer[HALF_THICKNESS + i] * w[OMEGA + i] / c
        w[P_RATIO + i], w[S_RATIO + i] = c * c * layer[P_SLOWNESS2 + i], c * c * layer[S_SLOWNESS2 + i]
    if direction:
        row = w[nudged:]
        for i in range(LANES):
            row[i] *= 1.0 + direction * w[STEP + i]
    if love:
        _love_layer(w)
    else:
        _rayleigh_layer(w)


@inline_kernel
def _negative_pivots(xx: float, determinant: float) -> float:
    return 1.0 if determinant < 0.0 else 2.0 if xx < 0.0 else 0.0


@vector_kernel
def _start(w: Array, layer: Array) -> None:
    """Z of the half-space."""
    for i in range(LANES):
        mu = layer[RIGIDITY + i]
        w[ZXX + i], w[ZXZ + i], w[ZZZ + i] = mu * w[MXX + i], -mu * w[MXZ + i], mu * w[MZZ + i]
        w[COUNT + i], w[SIZE + i] = 0.0, 1.0


@vector_kernel
def _eliminate(w: Array, layer: Array) -> None:
    """Carry Z up through a layer: R (M - N (M + Z)^-1 N) R. The inverse pivot is left in the place of M."""
    for i in range(LANES):
        mu = layer[RIGIDITY + i]
        soft = 1.0 / mu
        xx, xz, zz = w[MXX + i] + soft * w[ZXX + i], w[MXZ + i] + soft * w[ZXZ + i], w[MZZ + i] + soft * w[ZZZ + i]
        determinant = xx * zz - xz * xz
        w[COUNT + i] += w[CLAMPED + i] + _negative_pivots(xx, determinant)
        w[SIZE + i] *= determinant * w[FACTOR + i]
        inverse = 1.0 / (determinant if determinant else 1e-30)
        ixx, ixz, izz = zz * inverse, -xz * inverse, xx * inverse
        nxx, nxz, nzz = w[NXX + i], w[NXZ + i], w[NZZ + i]
        a, b, c, d = ixx * nxx + ixz * nxz, ixx * nxz + ixz * nzz, ixz * nxx + izz * nxz, ixz * nxz + izz * nzz
        w[ZXX + i] = mu * (w[MXX + i] - nxx * a - nxz * c)
        w[ZXZ + i] = mu * (nxx * b + nxz * d - w[MXZ + i])
        w[ZZZ + i] = mu * (w[MZZ + i] - nxz * b - nzz * d)
        w[MXX + i], w[MXZ + i], w[MZZ + i] = ixx, ixz, izz


@kernel
def _sweep(w: Array, layers: Array, love: bool, kept: Array) -> None:
    """COUNT and the secular function, SIZE, at the trial velocities. Each layer's pivot and N go to `kept`, if any."""
    for n in range(len(layers) - 1, -1, -1):
        _stiffness(w, layers[n], love, np.int64(0), 0.0)
        if n == len(layers) - 1:
            _start(w, layers[n])
        else:
            _eliminate(w, layers[n])
        if len(kept):
            for i in range(OMEGA):
                kept[n, i] = w[i]
    for i in range(LANES):
        determinant = w[ZXX + i] * w[ZZZ + i] - w[ZXZ + i] ** 2
        w[COUNT + i] += _negative_pivots(w[ZXX + i], determinant)
        w[SIZE + i] *= determinant


@kernel
def _load(layers: Array, lane: int, models: Array, model: int) -> None:
    for n in range(len(layers)):
        for row in range(4):
            layers[n, row * LANES + lane] = models[model, n, row]


@kernel
def _begin(search: Array, lane: int, low: float, high: float, guess: float) -> float:
    """Start a search, and return its first trial."""
    search[lane, LOW], search[lane, HIGH], search[lane, LOW_SEEN], search[lane, HIGH_SEEN] = low, high, 0.0, 0.0
    search[lane, LAST], search[lane, MOVE], search[lane, EARLIER_MOVE] = np.nan, np.inf, np.inf
    search[lane, STRIDE] = FIRST_STRIDE if guess > 0.0 else 0.1
    return min(max(guess, low), high) if guess > 0.0 else min(math.sqrt(low * high), 2.0 * low)


@kernel
def _advance(search: Array, lane: int, c: float, excess: float, size: float, tolerance: float) -> float:
    """The next trial, after one at `c` counted `excess` modes more than lie below the wanted one.

    Returns minus the root once it is found, and NaN where the mode does not exist.
    """
    above = excess > 0.5
    if not above and c >= search[lane, HIGH]:
        return np.nan
    search[lane, HIGH if above else LOW], search[lane, HIGH_SEEN if above else LOW_SEEN] = c, 1.0
    low, high, last = search[lane, LOW], search[lane, HIGH], search[lane, LAST]
    if high - low <= 0.01 * tolerance * c:
        return -0.5 * float(low + high)
    secant = np.nan
    if -0.5 < excess < 1.5:
        value = abs(size) if above else -abs(size)
        secant = c - value * (c - last) / (value - search[lane, LAST_VALUE])
        search[lane, LAST], search[lane, LAST_VALUE] = c, value
    if low <= secant <= high and abs(secant - c) <= tolerance * c and abs(c - last) < NEAR * c:
        return -secant
    if low < secant < high and abs(secant - c) < 0.5 * search[lane, EARLIER_MOVE]:
        trial = secant
    elif search[lane, LOW_SEEN] and search[lane, HIGH_SEEN]:
        trial = 0.5 * (low + high)
    else:
        stride = 1.0 + search[lane, STRIDE]
        trial = max(c / stride, 0.5 * (low + c)) if above else min(c * stride, high)
        search[lane, STRIDE] *= 4.0
    search[lane, EARLIER_MOVE], search[lane, MOVE] = search[lane, MOVE], abs(trial - c)
    return float(trial)


@kernel
def _extrapolate(found: Array, omega: Array, mode: Array, model: int, point: int, first: int) -> float:
    """A guess from the two points before this one, as far as they are of its mode and from `first` on."""
    if point <= first or mode[point - 1] != mode[point]:
        return np.nan
    last = float(found[model, point - 1])
    if point - 1 > first and mode[point - 2] == mode[point]:
        reach = (omega[point] - omega[point - 1]) / (omega[point - 1] - omega[point - 2])
        change = float(reach * (last - found[model, point - 2]))
        if abs(change) < 0.3 * last:
            return last + change
    return last if last > 0.0 else np.inf


@kernel
def find_roots(
    models: Array, bounds: Array, omega: Array, mode: Array, love: bool, tolerance: float, run: int, found: Array
) -> None:
    """Replace the guesses in `found` (models, points), NaN for none, by phase velocities, NaN for an absent mode.

    A lane follows `run` consecutive points of one model, and then takes the next run that is waiting.
    """
    points = len(omega)
    runs = (points + run - 1) // run
    w, layers, search = np.ones(WORK), np.ones((models.shape[1], LAYER)), np.ones((LANES, STRIDE + 1))
    job, at = np.full(LANES, -1), np.full(LANES, -1)
    waiting, busy = 0, 0
    while busy or waiting < len(models) * runs:
        if busy:
            _sweep(w, layers, love, layers[:0])
        for lane in range(LANES):
            point = at[lane]
            if point >= 0:
                trial = _advance(
                    search, lane, w[TRIAL + lane], w[COUNT + lane] - mode[point], w[SIZE + lane], tolerance
                )
                if trial > 0.0:
                    w[TRIAL + lane] = trial
                    continue
                found[job[lane] // runs, point] = -trial
                point += 1
                if point == points or point % run == 0:
                    point, at[lane], busy = -1, -1, busy - 1
            if point < 0:
                if waiting == len(models) * runs:
                    continue
                job[lane], point, waiting, busy = waiting, waiting % runs * run, waiting + 1, busy + 1
                _load(layers, lane, models, job[lane] // runs)
            model, at[lane], w[OMEGA + lane] = job[lane] // runs, point, omega[point]
            guess = found[model, point]
            if not guess > 0.0:
                guess = _extrapolate(found, omega, mode, model, point, job[lane] % runs * run)
            w[TRIAL + lane] = _begin(search, lane, bounds[model, 0], bounds[model, 1], guess)


@kernel
def _mode_shape(w: Array, layers: Array, kept: Array, love: bool, shape: Array) -> None:
    """Displacements (interfaces, 2 * LANES) at a root: the response to a load on every interface, which the mode
    swamps. Starting from the surface instead would lose a mode that is trapped at depth."""
    last = len(layers) - 1
    for i in range(LANES):
        z_load = 0.0 if love else 1.0
        x, z = 0.3, z_load
        for n in range(last - 1, -1, -1):
            x, z = kept[n, MXX + i] * x + kept[n, MXZ + i] * z, kept[n, MXZ + i] * x + kept[n, MZZ + i] * z
            shape[n + 1, i], shape[n + 1, LANES + i] = x / layers[n, RIGIDITY + i], z / layers[n, RIGIDITY + i]
            x, z = kept[n, NXX + i] * x + kept[n, NXZ + i] * z, kept[n, NXZ + i] * x + kept[n, NZZ + i] * z
            x, z = 0.3 - x, z_load + z
        # The last pivot vanishes at a root, so everything is scaled by it instead of divided.
        pivot = w[ZXX + i] * w[ZZZ + i] - w[ZXZ + i] ** 2
        x, z = w[ZZZ + i] * x - w[ZXZ + i] * z, w[ZXX + i] * z - w[ZXZ + i] * x
        shape[0, i], shape[0, LANES + i] = x, z
        for n in range(last):
            x, z = kept[n, NXX + i] * x - kept[n, NXZ + i] * z, kept[n, NXZ + i] * x - kept[n, NZZ + i] * z
            x, z = kept[n, MXX + i] * x + kept[n, MXZ + i] * z, kept[n, MXZ + i] * x + kept[n, MZZ + i] * z
            x, z = pivot * shape[n + 1, i] - x, pivot * shape[n + 1, LANES + i] - z
            shape[n + 1, i], shape[n + 1, LANES + i] = x, z


@vector_kernel
def _add_energy(w: Array, upper: Array, lower: Array, weight: float) -> None:
    for i in range(LANES):
        ux, uz, lx, lz = upper[i], -upper[LANES + i], lower[i], lower[LANES + i]
        faces = w[MXX + i] * (ux * ux + lx * lx) + w[MZZ + i] * (uz * uz + lz * lz)
        across = w[NXX + i] * ux * lx + w[NXZ + i] * (ux * lz + uz * lx) + w[NZZ + i] * uz * lz
        w[ENERGY + i] += weight * (faces + 2.0 * (across + w[MXZ + i] * (ux * uz + lx * lz)))


@kernel
def layer_energies(models: Array, model: Array, omega: Array, velocity: Array, love: bool, energies: Array) -> Array:
    """Each layer's share of u'Ku for the mode at each root, and its derivatives; returns u at the surface, (roots, 2).

    `energies` (4, roots, layers) receives the derivatives by the logarithms of PHASE, P_RATIO and S_RATIO, then the
    share itself. u'Ku is stationary in u, so these give every derivative of the root without solving again.
    """
    count = models.shape[1]
    w, layers, kept = np.ones(WORK), np.ones((count, LAYER)), np.ones((count, OMEGA))
    shape, surface = np.zeros((count + 1, 2 * LANES)), np.zeros((len(model), 2))
    for first in range(0, len(model), LANES):
        used = min(LANES, len(model) - first)
        for i in range(used):
            _load(layers, i, models, model[first + i])
            w[OMEGA + i], w[TRIAL + i] = omega[first + i], velocity[first + i]
        _sweep(w, layers, love, kept)
        _mode_shape(w, layers, kept, love, shape)
        for i in range(used):
            surface[first + i, 0], surface[first + i, 1] = shape[0, i], shape[0, LANES + i]
        for n in range(count):
            for i in range(LANES):
                # Differences must not reach across a pole of the stiffness, or past the half-space's cut-off.
                to_pole = abs(kept[n, FACTOR + i]) / min(kept[n, PHASE + i], 1.0) ** 2
                room = 100.0 * (1.0 - kept[n, S_RATIO + i]) if n == count - 1 else to_pole
                w[STEP + i] = min(DIFFERENCE_STEP, 1e-4 * room + 1e-13)
            for row in range(4):
                for i in range(LANES):
                    w[ENERGY + i] = 0.0
                for side in range(2 if row < 3 else 1):
                    _stiffness(w, layers[n], love, row * LANES, 1.0 - 2.0 * side if row < 3 else 0.0)
                    _add_energy(w, shape[n], shape[n + 1], 1.0 - 2.0 * side)
                for i in range(used):
                    span = 2.0 * w[STEP + i] if row < 3 else 1.0
                    energies[row, first + i, n] = layers[n, RIGIDITY + i] * w[ENERGY + i] / span
    return surface
