"""DILATE on the CPU: one fused float32 kernel whose innermost loop runs over the batch, so that it vectorises.

Cell (i, j) pairs target i with prediction j, both from 1. The forward sweep carries the soft-minimum `cost` of
reaching a cell and the expected `warp`, the sum of (i - j)^2 along the way, and keeps each cell's three weights.
The reverse sweep carries the adjoints of both, and needs no exponential.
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


def _cached(function: Callable[..., None]) -> Callable[..., None]:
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
    zz, c = z * z, LOG2_SERIES
    return LOG2_ROOT3 + z * (c[0] + zz * (c[1] + zz * (c[2] + zz * (c[3] + zz * (c[4] + zz * c[5])))))


@_inner
def _lesser(a: f32, b: f32) -> f32:
    return a if a < b else b


@_inner
def _flush(x: f32) -> f32:
    return f32(0) if abs(x) < LEAST_ADJOINT else x


@_cached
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
    per_gamma, warp_weight = f32(1 / gamma), (1 - alpha) / horizon**2

    # The arrays are made here, so that the compiler knows their strides.
    series = np.zeros((end, 2, LANES), f32)
    pulls = np.empty((end, 2, LANES), f32)
    rows = np.empty((2, end + 1, 2, LANES), f32)  # the lattice's current row and the one before it
    cells = np.empty((end + 1, end + 1, 4, LANES), f32)
    for edge in range(end + 1):
        cells[0, edge] = cells[edge, 0] = cells[end, edge] = cells[edge, end] = 0
    cells[end, end, CORNER] = 1  # a cell past the last, through which the adjoints enter

    for first in range(0, batch, LANES):
        filled = min(LANES, batch - first)
        for lane in range(filled):
            for step in range(horizon):
                series[step + 1, PREDICTION, lane] = prediction[first + lane, step]
                series[step + 1, TARGET, lane] = target[first + lane, step]

        rows[0, :, COST] = np.inf
        rows[0, 0, COST] = 0
        for i in range(1, end):
            now, last = i & 1, ~i & 1
            rows[now, 0, COST] = np.inf
            for j in range(1, end):
                own, own_above, own_left = f32((i - j) ** 2), f32((i - 1 - j) ** 2), f32((i - j + 1) ** 2)
                for lane in range(LANES):
                    corner, above = rows[last, j - 1, COST, lane], rows[last, j, COST, lane]
                    left = rows[now, j - 1, COST, lane]
                    least = _lesser(_lesser(corner, above), left)
                    corner, above, left = _exp2(least - corner), _exp2(least - above), _exp2(least - left)
                    total = corner + above + left
                    share = f32(1) / total
                    corner, above, left = corner * share, above * share, left * share
                    inherited = (
                        corner * (cells[i - 1, j - 1, INHERITED, lane] + own)
                        + above * (cells[i - 1, j, INHERITED, lane] + own_above)
                        + left * (cells[i, j - 1, INHERITED, lane] + own_left)
                    )
                    error = series[j, PREDICTION, lane] - series[i, TARGET, lane]
                    rows[now, j, COST, lane] = least + (error * error * sharpness - _log2(total))
                    cells[i, j, CORNER, lane] = corner
                    cells[i, j, ABOVE, lane] = above
                    cells[i, j, LEFT, lane] = left
                    cells[i, j, INHERITED, lane] = inherited

        for lane in range(filled):
            shape = rows[horizon & 1, horizon, COST, lane] / sharpness
            losses[first + lane] = alpha * shape + warp_weight * cells[horizon, horizon, INHERITED, lane]
        if not with_gradients:
            continue

        pulls[:] = 0
        rows[:] = 0
        rows[end & 1, end, COST] = alpha
        rows[end & 1, end, WARP] = warp_weight
        cells[end, end, INHERITED] = cells[horizon, horizon, INHERITED]
        for i in range(horizon, 0, -1):
            now, last = i & 1, ~i & 1
            rows[now, end] = 0
            for j in range(horizon, 0, -1):
                own = f32((i - j) ** 2)
                for lane in range(LANES):
                    # Each name is this cell's place as seen from one of its three successors.
                    corner, above = cells[i + 1, j + 1, CORNER, lane], cells[i + 1, j, ABOVE, lane]
                    left = cells[i, j + 1, LEFT, lane]
                    by_cost = (
                        corner * rows[last, j + 1, COST, lane]
                        + above * rows[last, j, COST, lane]
                        + left * rows[now, j + 1, COST, lane]
                    )
                    corner *= rows[last, j + 1, WARP, lane]
                    above *= rows[last, j, WARP, lane]
                    left *= rows[now, j + 1, WARP, lane]
                    warp = cells[i, j, INHERITED, lane] + own
                    by_cost -= per_gamma * (
                        corner * (warp - cells[i + 1, j + 1, INHERITED, lane])
                        + above * (warp - cells[i + 1, j, INHERITED, lane])
                        + left * (warp - cells[i, j + 1, INHERITED, lane])
                    )
                    by_cost = _flush(by_cost)
                    pull = by_cost * (series[j, PREDICTION, lane] - series[i, TARGET, lane])
                    rows[now, j, COST, lane] = by_cost
                    rows[now, j, WARP, lane] = _flush(corner + above + left)
                    pulls[j, PREDICTION, lane] += pull
                    pulls[i, TARGET, lane] -= pull

        for lane in range(filled):
            for step in range(horizon):
                gradients[first + lane, PREDICTION, step] = f32(2) * pulls[step + 1, PREDICTION, lane]
                gradients[first + lane, TARGET, step] = f32(2) * pulls[step + 1, TARGET, lane]


def sweep(
    prediction: np.ndarray, target: np.ndarray, alpha: float, gamma: float, with_gradients: bool, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Losses (batch,) and their gradients (batch, 2, horizon), which are 0 unless asked for."""
    batch, horizon = prediction.shape
    losses, gradients = np.empty(batch, f32), np.zeros((batch, 2, horizon), f32)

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
