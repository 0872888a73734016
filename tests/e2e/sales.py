"""A small synthetic sales table with awkward names, and settings that make a run on it short."""

import numpy as np
import pandas as pd

TINY = {"effort": "quick", "horizon": 4, "trials": 2, "steps": 5, "origins": 1, "group_by": ["color"], "cores": 1}
SKUS = ["0012", "012", "1E5", "<b>x</b>", "=1+1", "NA", "a", "b", "c", "d", "e", "f"]
COLORS = ["Black/White", "네이비"]
_LONGEST = 140


def sales_frame(weeks=110, seed=0):
    """Its first weeks are the same whatever its length, as in the exports of consecutive weeks."""
    season = 1 + 0.4 * np.sin(2 * np.pi * np.arange(_LONGEST) / 52)
    units = np.random.default_rng(seed).poisson(np.outer(np.linspace(20, 60, len(SKUS)), season))
    dates = pd.date_range("2022-01-03", periods=weeks, freq="7D").strftime("%Y-%m-%d")
    return pd.concat(
        pd.DataFrame({"sku": sku, "color": COLORS[row % 2], "week": dates, "units": units[row, :weeks]})
        for row, sku in enumerate(SKUS)
    )
