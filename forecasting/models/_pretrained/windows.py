"""What the network sees of a SKU: two years back and the weeks ahead, in multiples of the SKU's own level."""

from typing import NamedTuple

import numpy as np

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel

YEAR = 52
LOOKBACK = 2 * YEAR
SHORT_HORIZON = 26
LONG_HORIZON = 52
PATCHES = (8, 13, 26)  # weeks; one set of weights serves them all
PROFILES = 16
CHANNELS = 38
FACTS = 228
STYLE_SALES = 11  # the channel of what the SKU would have sold at its usual share of its style
TIME_STAMPS = slice(CHANNELS - 12, CHANNELS)
USUAL_LEVEL = 114  # the fact that is the SKU's mean over all the weeks in which it was selling
LARGEST = 60.0  # scales
FLOOR = 0.1  # in scales, added before a logarithm is taken


class Windows(NamedTuple):
    """Weeks run over the lookback and then the horizon. Sales have the plan's lift taken out."""

    sales: np.ndarray  # (window, lookback); NaN where unknown
    profiles: np.ndarray  # (window, profile, week) paths that the SKU might follow; NaN where unknown
    channels: np.ndarray  # (window, channel, week)
    facts: np.ndarray  # (window, fact)
    scale: np.ndarray  # (window,) units
    lift: np.ndarray  # (window, week ahead) the plan's factor on the forecast, which the network does not see


def is_served(panel: Panel, horizon: int) -> bool:
    """Whether the pretrained network can forecast this. It has seen weekly sales, up to a year ahead."""
    return panel.frequency is Frequency.WEEK and horizon <= LONG_HORIZON


def to_log(values: np.ndarray) -> np.ndarray:
    """0 for a usual week, and finite for a week with no sale."""
    return np.log((values + FLOOR) / (1 + FLOOR))


def at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The values at these places of the last axis; NaN outside it."""
    inside = (places >= 0) & (places < values.shape[-1])
    return np.where(inside, values[..., places.clip(0, values.shape[-1] - 1)], np.float32(np.nan))
