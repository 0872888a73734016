"""SKUs that do not sell. A model's small remainder for each would add up to orders for dead stock."""

import numpy as np

from forecasting._demand import Demand
from forecasting.data.panel import Panel

NEVER_SOLD = "zero: never sold"
STOPPED = "zero: stopped selling"
_SILENT_YEARS = 1.08  # a little over one, so that a season which comes a few weeks late is no stop


def without_idle(demand: Demand, panel: Panel) -> Demand:
    is_stopped = _silence(panel) > _SILENT_YEARS * panel.frequency.year
    demand = demand.scale(~(is_stopped | panel.never_sold)[:, None])
    return demand.labelled(is_stopped, STOPPED).labelled(panel.never_sold, NEVER_SOLD)


def _silence(panel: Panel) -> np.ndarray:
    """(sku,) the periods since its last sale in which it could have sold."""
    sold = panel.usable & (panel.units > 0)
    last = panel.periods - 1 - sold[:, ::-1].argmax(axis=1)
    return (panel.usable & (np.arange(panel.periods) > last[:, None])).sum(axis=1)
