"""A small shop whose demand is known, and a model simple enough that every figure can be worked out by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.data.panel import Panel
from forecasting.planning import read_planning
from forecasting.selection.results import Blended

HORIZON = 12
FIRST = pd.Timestamp("2025-04-07")  # the first forecast week, a Monday
SKUS = {"0012": "A Black S", "0013": "A Black M", "0014": "A Navy M", "0020": "B Black S", "0021": "B Black M"}
LEVELS = [10, 20, 30, 40, 50]


def week(step, day=0):
    return (FIRST + pd.Timedelta(days=7 * step + day)).date().isoformat()


def shop(units=None, weeks=120, skus=SKUS):
    units = np.tile(np.array(LEVELS, dtype=float)[:, None], weeks) if units is None else units
    attributes = pd.DataFrame(
        [text.split() for text in skus.values()], pd.Index(list(skus), name="sku"), ["style", "color", "size"]
    )
    return Panel.from_array(units, week(-np.shape(units)[1]), attributes)


class Average:
    """The mean of the last 13 usable weeks. A new SKU sells 100 in its first week, and 5 fewer in each after it."""

    def __init__(self, horizon=HORIZON):
        self.recipe = SimpleNamespace(horizon=horizon)

    def blended(self, panel):
        horizon, is_new = self.recipe.horizon, ~panel.observed.any(axis=1)
        recent = panel.usable & (panel.usable[:, ::-1].cumsum(axis=1)[:, ::-1] <= 13)
        level = (panel.units * recent).sum(axis=1) / recent.sum(axis=1).clip(min=1)
        mean = np.where(is_new[:, None], (100.0 - 5 * np.arange(horizon)).clip(min=0), level[:, None]).round(3)
        return Blended(Demand.of(mean, 0.2, panel.skus).labelled(is_new, "new: similar-skus"), mean)


def planned(folder, sales=None, horizon=HORIZON, terms=None, options=None, **files):
    """Each file is given as its lines."""
    paths = {name: folder / f"{name}.csv" for name in files}
    for name, lines in files.items():
        paths[name].write_text("\n".join(lines) + "\n", encoding="utf-8")
    return read_planning(shop() if sales is None else sales, horizon, terms=terms, options=options, **paths)


def published(folder, sales=None, horizon=HORIZON, **files):
    return planned(folder, sales, horizon, **files).apply(Average(horizon))


def weekly(tables, sku, column="forecast"):
    return tables.forecast.loc[tables.forecast["sku"] == sku, column].to_numpy()
