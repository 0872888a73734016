"""One SKU's moves: each unit goes from where it is worth least to where it is worth most, while that pays.

A location's last unit is worth 1 if it sells before the next transfer can arrive, and otherwise what it is worth later.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numba
import numpy as np

_LEAST_GAIN = 0.001  # of a sale, for which a unit is worth handling
_DISPLAY_VALUE = (
    2.0  # added to a unit on display, so that it comes before any sale and any transfer that a sale pays for
)
_MOST_STEPS = 32.0  # of expected demand; a faster location's demand is counted in steps of several units
_MOST_COUNTED = 256  # steps
_LEAST_VARIANCE = 0.01
_NEGLIGIBLE = 1e-5


class Places(NamedTuple):
    """The locations of one SKU. Arrays are (location,) or (location, scenario)."""

    on_hand: np.ndarray
    incoming: np.ndarray  # there by the time that a transfer is
    display_min: np.ndarray
    cost: np.ndarray  # of sending a unit, in sales; infinite where none may be sent
    before: np.ndarray  # expected demand before a transfer arrives
    first: np.ndarray  # and in its first period
    variance: np.ndarray  # of the rates of both, relative to their squares
    later_value: np.ndarray  # (location, scenario, lots left after that)
    lot: np.ndarray


@numba.njit(cache=True)
def match(places: Places) -> np.ndarray:
    """(move, 4): the sender, the receiver, the units, and the gain before the cost. A route can come several times."""
    count = len(places.on_hand)
    chances, counted, step = _first_sales(places)
    held = places.on_hand + places.incoming
    spare = np.floor(places.on_hand - places.display_min)
    bid = np.empty(count)  # the value of one more unit; a sender bids no more
    ask = np.full(count, np.inf)  # that of the last one, and the cost; a receiver asks no more
    for place in range(count):
        bid[place] = _value(places, chances, counted, step, place, held[place] + 1)
        if spare[place] >= 1:
            ask[place] = _value(places, chances, counted, step, place, held[place]) + places.cost[place]

    moves = []
    while True:
        sender, receiver = int(ask.argmin()), int(bid.argmax())
        gain = bid[receiver] - ask[sender]
        if gain < _LEAST_GAIN or sender == receiver:
            break
        units = 1.0
        if held[receiver] >= places.display_min[receiver]:
            units = min(step[receiver], spare[sender])
        moves.append((float(sender), float(receiver), units, units * (gain + places.cost[sender])))
        held[receiver] += units
        held[sender] -= units
        spare[sender] -= units
        bid[sender], ask[receiver], ask[sender] = -np.inf, np.inf, np.inf
        bid[receiver] = _value(places, chances, counted, step, receiver, held[receiver] + 1)
        if spare[sender] >= 1:
            ask[sender] = _value(places, chances, counted, step, sender, held[sender]) + places.cost[sender]

    found = np.empty((len(moves), 4))
    for row, move in enumerate(moves):
        for column in range(4):
            found[row, column] = move[column]
    return found


@numba.njit(cache=True)
def _value(
    places: Places, chances: np.ndarray, counted: np.ndarray, step: np.ndarray, place: int, held: float
) -> float:
    """The expected value of a location's last unit, when it holds so many."""
    scenarios = chances.shape[1]
    value = 1.0
    for scenario in range(scenarios):
        later = places.later_value[place, scenario]
        for sales in range(min(math.ceil(held / step[place]), counted[place, scenario])):
            lots = math.ceil((held - sales * step[place]) / places.lot[place, scenario])
            value -= chances[place, scenario, sales] * (1 - later[min(lots, len(later) - 1)]) / scenarios
    return value + _DISPLAY_VALUE * (held <= places.display_min[place])


@numba.njit(cache=True)
def _first_sales(places: Places) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The demand that a location's units face until the end of the first period.

    What it cannot serve before a transfer arrives is lost, and so uses up none of the units that are sent.

    Returns:
        (location, scenario, steps) its chances, (location, scenario) how many are filled in, and (location,) the step.
    """
    count, scenarios = places.first.shape
    chances = np.zeros((count, scenarios, _MOST_COUNTED), np.float32)
    counted = np.zeros((count, scenarios), np.int64)
    step = np.ones(count)
    before, first = np.empty(_MOST_COUNTED), np.empty(_MOST_COUNTED)
    for place in range(count):
        for scenario in range(scenarios):
            expected = places.first[place, scenario] + min(places.before[place, scenario], places.on_hand[place])
            step[place] = max(step[place], np.ceil(expected / _MOST_STEPS))
        servable = math.floor(places.on_hand[place] / step[place])
        for scenario in range(scenarios):
            variance = places.variance[place, scenario]
            early = _negative_binomial(before, places.before[place, scenario], variance, step[place], servable + 1)
            late = _negative_binomial(first, places.first[place, scenario], variance, step[place], _MOST_COUNTED)
            for served in range(early):
                for wanted in range(late):
                    chances[place, scenario, min(served + wanted, _MOST_COUNTED - 1)] += before[served] * first[wanted]
            counted[place, scenario] = min(early + late - 1, _MOST_COUNTED)
    return chances, counted, step


@numba.njit(cache=True)
def _negative_binomial(chances: np.ndarray, units: float, variance: float, step: float, most: int) -> int:
    """Fills in the chances of 0, 1, 2 ... steps, and returns how many. The last stands for itself and all above it."""
    mean = units / step
    # Counting in steps adds noise, which comes off the rate's.
    shape = 1 / max(variance - (step - 1) / max(units, _NEGLIGIBLE), _LEAST_VARIANCE)
    chance = (shape / (shape + mean)) ** shape
    rest = 1.0
    count = 0
    while rest - chance > _NEGLIGIBLE and count < min(most, len(chances)) - 1:
        chances[count] = chance
        rest -= chance
        chance *= mean / (shape + mean) * (shape + count) / (count + 1)
        count += 1
    chances[count] = rest
    return count + 1
