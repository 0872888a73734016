"""What the learnt models believe before they have seen a table: a plain seasonal forecast.

With barely a year of history there is little to learn a season from, and these numbers carry the forecast. They are
rounded from one fit shared by five public retail panels and the synthetic sample, on weeks that no reported score uses.
"""

import numpy as np

# Each reading's share of the level: (next period, distant periods).
OWN_LEVELS = (
    (0.08, 0.02),  # the last period
    (0.03, 0.01),  # the last month's mean
    (0.04, 0.02),  # the quarter's
    (0.05, 0.04),  # the half year's
    (0.08, 0.30),  # the year's
    (0.03, 0.08),  # three years'
    (0.12, 0.07),  # the year's median
    (0.05, 0.03),  # the quarter's median
    (0.03, 0.10),  # two years' mean
    (0.12, 0.04),  # the year's mean, grown as the last month has on last year's
    (0.10, 0.07),  # the same, by the last quarter
)
# The month and the quarter with this year's curve taken out, and the quarter with last year's.
CURVE_LEVELS = (
    ((0.02, 0.01), (0.02, 0.02), (0.02, 0.03)),  # by the range's curve
    ((0.10, 0.04), (0.03, 0.08), (0.07, 0.03)),  # by the closest group's
    ((0.01, 0.01), (0.01, 0.01), (0.01, 0.01)),  # by the second group's
)

# How much of each of `Series.season_lifts` to apply.
OWN_TRUST = (0.15, 0.20, 0.20, 0.15, 0.10)
CURVE_TRUST = ((0.15, 0.15, 0.15, 0.15, 0.15), (0.25, 0.20, 0.50, 0.20, 0.25), (0.12, 0.10, 0.05, 0.15, 0.10))
PAY_DAY_TRUST = 0.2

_DISTANT = 23


def distance(horizon: int) -> np.ndarray:
    """For each step ahead, from 0 to 1: how far the level has moved from its near mix to its distant one."""
    return np.sqrt(np.minimum(np.arange(horizon) / _DISTANT, 1)).astype(np.float32)
