"""The members' weights before any backtest, by the kind of table. They were set on simulated shops and early weeks."""

from collections.abc import Sequence

import numpy as np

from forecasting.data.panel import Panel
from forecasting.models.recipe import Recipe
from forecasting.selection.lineup import NETWORK, PROCESSES, TREES

_SETTLED = {NETWORK: 0.25, PROCESSES: 0.48, TREES: 0.27}  # the same products sell week after week
_CHURNING = {NETWORK: 0.6, PROCESSES: 0.1, TREES: 0.3}
_CHURN = (0.2, 0.45)  # between which a table goes from settled to churning
_TREES_WEEKS = (40, 90)  # between which LightGBM goes from a part of its weight to all of it
_TREES_ON_SHORT_TABLES = 0.4
_QUARTER = 13
_FIRST_WEEKS = 2  # a first sale in these is no launch
_TINY = 1e-9


def table_prior(members: Sequence[Recipe], panel: Panel | None) -> np.ndarray:
    """(2, member): for the expected value, and for the median. A rule starts with nothing."""
    prior = _SETTLED if panel is None else _for_table(panel)
    weights = np.array([prior.get(member.model, 0.0) for member in members])
    return np.tile(weights / weights.sum(), (2, 1))


def _for_table(panel: Panel) -> dict[str, float]:
    churning = float(np.interp(churn(panel), _CHURN, (0, 1)))
    prior = {name: (1 - churning) * _SETTLED[name] + churning * _CHURNING[name] for name in _SETTLED}
    prior[TREES] *= float(np.interp(panel.periods, _TREES_WEEKS, (_TREES_ON_SHORT_TABLES, 1)))
    return prior


def churn(panel: Panel) -> float:
    """The share of the last quarter's units from SKUs under a year old, plus the share of its weeks with no sale."""
    recent = panel.units[:, -_QUARTER:]
    volume = recent.sum(axis=1, dtype=np.float64)
    is_young = panel.launch > max(panel.periods - panel.frequency.year, _FIRST_WEEKS)
    silence = (recent == 0).mean(axis=1)
    return float(volume @ (is_young + silence) / (volume.sum() + _TINY))
