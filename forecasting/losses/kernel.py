"""DILATE on the CPU: one fused float32 kernel whose innermost loop runs over the batch, so that it vectorises.

Cell (i, j) pairs target i with prediction j, both from 1. The forward sweep carries the soft-minimum `cost` of
reaching a cell and the expected `warp`, the sum of (i - j)^2 along the way, and keeps each cell's three weights.
The reverse sweep carries the adjoints of both, and needs no exponential.

The compiler vectorises a loop only if what it writes lies apart from all else that it touches along a lattice row.
So each quantity has a plane of its own, and a cell is worked out in `staged` before it is stored. Without either the
kernel is still right but several times slower, which benchmarks/dilate.py shows.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np

f32 = np.float32

LANES = 32  # rows swept together: enough to hide latency, while a 24-step lattice stays in the L2 cache
CELLS_PER_THREAD = 500_000  # less work than this is done before a thread has started

CORNER, ABOVE, LEFT, INHERITED = range(4)  # a cell: the weights of its predecessors, and their weighted warp
COST, WARP = range(2)
PREDICTION, TARGET = range(2)
SPARE = 4
STAGED = 5  # the staging area holds a cell and one value more

# Denormal numbers are many times slower. They are avoided by dropping what is this small, since the processor's
# own flush-to-zero switch would also change the arithmetic of the caller's thread.
LEAST_EXPONENT = f32(-36)
LEAST_ADJOINT = f32(1e-18)

LN2 = math.log(2)
ROOT3 = f32(math.sqrt(3))
LOG2_ROOT3 = f32(math.log2(3) / 2)
ROUNDER = f32(1.5 * 2**23 + 127)  # adding it leaves round(x) + 127, a float's biased exponent, in the low bits
EXP2_SERIES = tuple(f32(LN2**power / math.factorial(power)) for power in range(7))
LOG2_SERIES = tuple(f32(2 / LN2 / power) for power in range(1, 12, 2))

# Fused multiply-add alone: the other fast-math flags would let NaN and the infinite border go astray.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_inner = numba.njit(**_OPTIONS)
_inlined = numba.njit(forceinline=True, **_OPTIONS)  # so that the compiler sees the arrays' shapes


def compiled(function: Callable[..., None]) -> Callable[..., None]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return _inner(function)


@_inner
def _exp2(x: f32) -> f32:
    """2^x for x <= 0. libm's would stop the loop from vectorising."""
    bounded = LEAST_EXPONENT if x < LEAST_EXPONENT else x
    shifted = bounded + ROUNDER
    rest = bounded - (shifted - ROUNDER)
    c = EXP2_SERIES
    power = c[0] + rest * (c[1] + rest * (c[2] + rest * (c[3] + rest * (c[4] + rest * (c[5] + rest * c[6])))))
    whole = np.int32(f32(shifted).view(np.int32) << 23).view(f32)
    return f32(0) if x < LEAST_EXPONENT else power * whole


@_inner
def _log2(x: f32) -> f32:
    """log2(x) for 1 <= x <= 3, by the series of artanh about the middle of that range."""
    z = (x - ROOT3) / (x + ROOT3)
    zz = z * z
    c = LOG2_SERIES
    return LOG2_ROOT3 + z * (c[0] + zz * (c[1] + zz * (c[2] + zz * (c[3] + zz * (c[4] + zz * c[5])))))


@_inner
def _lesser(a: f32, b: f32) -> f32:
    return a if a < b else b


@_inner
def _flush(x: f32) -> f32:
    return f32(0) if abs(x) < LEAST_ADJOINT else x


@_inlined
def _forward(series: np.ndarray, sharpness: f32, rows: np.ndarray, cells: np.ndarray) -> None:
    """Fill `cells`, and leave the last row's costs in `rows`."""
    end = len(series)
    staged = np.empty((STAGED, LANES), f32)
    rows[COST, 0, :] = np.inf
    rows[COST, 0, 0] = 0
    for i in range(1, end):
        now = i & 1
        last = ~i & 1
        rows[COST, now, 0] = np.inf
        for j in range(1, end):
            own_corner = f32((i - j) ** 2)
            own_above = f32((i - 1 - j) ** 2)
            own_left = f32((i - j + 1) ** 2)
            for lane in range(LANES):
                corner = rows[COST, last, j - 1, lane]
                above = rows[COST, last, j, lane]
                left = rows[COST, now, j - 1, lane]
                least = _lesser(_lesser(corner, above), left)
                corner = _exp2(least - corner)
                above = _exp2(least - above)
                left = _exp2(least - left)
                staged[CORNER, lane] = corner
                staged[ABOVE, lane] = above
                staged[LEFT, lane] = left
                staged[INHERITED, lane] = (
                    corner * (cells[INHERITED, i - 1, j - 1, lane] + own_corner)
                    + above * (cells[INHERITED, i - 1, j, lane] + own_above)
                    + left * (cells[INHERITED, i, j - 1, lane] + own_left)
                )
                error = series[j, PREDICTION, lane] - series[i, TARGET, lane]
                staged[SPARE, lane] = least + error * error * sharpness
            for lane in range(LANES):
                total = staged[CORNER, lane] + staged[ABOVE, lane] + staged[LEFT, lane]
                share = f32(1) / total
                rows[COST, now, j, lane] = staged[SPARE, lane] - _log2(total)
                cells[CORNER, i, j, lane] = staged[CORNER, lane] * share
                cells[ABOVE, i, j, lane] = staged[ABOVE, lane] * share
                cells[LEFT, i, j, lane] = staged[LEFT, lane] * share
                cells[INHERITED, i, j, lane] = staged[INHERITED, lane] * share


@_inlined
def _reverse(series: np.ndarray, per_gamma: f32, rows: np.ndarray, cells: np.ndarray, pulls: np.ndarray) -> None:
    """Carry the adjoints in `rows` back to the first cell, and leave half of each gradient in `pulls`."""
    end = len(series)
    staged = np.empty((STAGED, LANES), f32)
    for i in range(end - 1, 0, -1):
        now = i & 1
        last = ~i & 1
        rows[:, now, end] = staged[SPARE] = 0
        for j in range(end - 1, 0, -1):
            own = f32((i - j) ** 2)
            for lane in range(LANES):
                # Each name is this cell's place as seen from one of its three successors.
                corner = cells[CORNER, i + 1, j + 1, lane]
                above = cells[ABOVE, i + 1, j, lane]
                left = cells[LEFT, i, j + 1, lane]
                by_cost = (
                    corner * rows[COST, last, j + 1, lane]
                    + above * rows[COST, last, j, lane]
                    + left * rows[COST, now, j + 1, lane]
                )
                corner *= rows[WARP, last, j + 1, lane]
                above *= rows[WARP, last, j, lane]
                left *= rows[WARP, now, j + 1, lane]
                warp = cells[INHERITED, i, j, lane] + own
                staged[COST, lane] = by_cost - per_gamma * (
                    corner * (warp - cells[INHERITED, i + 1, j + 1, lane])
                    + above * (warp - cells[INHERITED, i + 1, j, lane])
                    + left * (warp - cells[INHERITED, i, j + 1, lane])
                )
                staged[WARP, lane] = corner + above + left
            for lane in range(LANES):
                by_cost = _flush(staged[COST, lane])
                rows[COST, now, j, lane] = by_cost
                rows[WARP, now, j, lane] = _flush(staged[WARP, lane])
                pull = by_cost * (series[j, PREDICTION, lane] - series[i, TARGET, lane])
                pulls[j, PREDICTION, lane] += pull
                staged[SPARE, lane] -= pull
        for lane in range(LANES):
            pulls[i, TARGET, lane] = staged[SPARE, lane]


@compiled
def _sweep_rows(
    prediction: np.ndarray,
    target: np.ndarray,
    alpha: float,
    gamma: float,
    with_gradients: bool,
    losses: np.ndarray,
    gradients: np.ndarray,
) -> None:
    batch, horizon = prediction.shape
    end = horizon + 1
    sharpness = f32(1 / (gamma * LN2))  # costs are held in this unit, which makes the soft minimum base 2
    warp_weight = (1 - alpha) / horizon**2

    series = np.zeros((end, 2, LANES), f32)
    pulls = np.empty_like(series)
    rows = np.empty((2, 2, end + 1, LANES), f32)  # the lattice's current row and the one before it
    cells = np.empty((4, end + 1, end + 1, LANES), f32)
    cells[:, 0] = cells[:, end] = cells[:, :, 0] = cells[:, :, end] = 0
    cells[CORNER, end, end] = 1  # a cell past the last, through which the adjoints enter

    for first in range(0, batch, LANES):
        filled = min(LANES, batch - first)
        for lane in range(filled):
            for step in range(horizon):
                series[step + 1, PREDICTION, lane] = prediction[first + lane, step]
                series[step + 1, TARGET, lane] = target[first + lane, step]

        _forward(series, sharpness, rows, cells)
        for lane in range(filled):
            shape = rows[COST, horizon & 1, horizon, lane] / sharpness
            warp = cells[INHERITED, horizon, horizon, lane]
            losses[first + lane] = alpha * shape + warp_weight * warp
            cells[INHERITED, end, end, lane] = warp
        if not with_gradients:
            continue

        pulls[:] = 0
        rows[:] = 0
        rows[COST, end & 1, end] = alpha
        rows[WARP, end & 1, end] = warp_weight
        _reverse(series, f32(1 / gamma), rows, cells, pulls)
        for lane in range(filled):
            for step in range(horizon):
                gradients[first + lane, PREDICTION, step] = f32(2) * pulls[step + 1, PREDICTION, lane]
                gradients[first + lane, TARGET, step] = f32(2) * pulls[step + 1, TARGET, lane]


def sweep(
    prediction: np.ndarray, target: np.ndarray, alpha: float, gamma: float, with_gradients: bool, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Losses (batch,) and their gradients (batch, 2, horizon), which are 0 unless asked for."""
    batch, horizon = prediction.shape
    losses = np.empty(batch, f32)
    gradients = np.zeros((batch, 2, horizon), f32)

    def run(part: slice) -> None:
        _sweep_rows(
            prediction[part], target[part], float(alpha), float(gamma), with_gradients, losses[part], gradients[part]
        )

    threads = min(threads, batch * horizon**2 // CELLS_PER_THREAD)
    if threads <= 1:
        run(slice(None))
    else:
        size = LANES * math.ceil(batch / threads / LANES)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, [slice(first, first + size) for first in range(0, batch, size)]))
    return losses, gradients
