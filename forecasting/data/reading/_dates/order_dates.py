"""Of an order's several dates, the one on which it was placed: the earliest, which the others follow closely."""

from collections.abc import Mapping

import numpy as np

from forecasting.data.calendar import NO_DAY
from forecasting.data.reading.columns.table import Column, mostly

_NEARLY_ALL = 0.9  # of the rows
_SOON = 21  # days within which an order is paid, shipped and delivered
_STEADY_DELAY = 0.5  # the spread of a longer delay, over that of the dates themselves


def placed_on(days: Mapping[Column, np.ndarray], named: list[Column]) -> list[Column]:
    """One column if the values settle it, and else the columns that could be it.

    `days` holds each column's (row,) days. One that is not `named` for a date counts only if it moves with one that is.
    """
    named = [column for column in named if mostly(days[column] != NO_DAY)] or named
    others = [column for column in days if column not in named and mostly(days[column] != NO_DAY)]
    of_the_order = named + [each for each in others if any(_together(days[each], days[one]) for one in named)]
    firsts = [one for one in of_the_order if all(_leads(days[one], days[other]) for other in of_the_order)]
    return (
        [min(firsts, key=lambda one: sum(_delay(days[other], days[one]).sum() for other in firsts))]
        if firsts
        else named
    )


def _delay(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    both = (earlier != NO_DAY) & (later != NO_DAY)
    return later[both] - earlier[both]


def _together(one: np.ndarray, other: np.ndarray) -> bool:
    return _leads(one, other) or _leads(other, one)


def _leads(earlier: np.ndarray, later: np.ndarray) -> bool:
    """A launch or a customer's first visit is earlier too, but the sales do not follow it at a steady distance."""
    if earlier is later:
        return True
    delay = _delay(earlier, later)
    if not len(delay) or (delay >= 0).mean() < _NEARLY_ALL or not _is_daily(earlier) or not _is_daily(later):
        return False
    if 2 * len(np.unique(earlier)) < len(np.unique(later)):
        return False
    return bool((delay <= _SOON).mean() >= _NEARLY_ALL or delay.std() < _STEADY_DELAY * later[later != NO_DAY].std())


def _is_daily(days: np.ndarray) -> bool:
    return len(np.unique(days[days != NO_DAY] % 7)) > 1
