"""A stored blend of the first design. Its own tables have their old numbers."""

from typing import Any, ClassVar

import numpy as np

from forecasting._demand.tables import QUANTILES
from forecasting._frozen.blend_1 import lifecycle
from forecasting._frozen.blend_1.combining import Combiner, methods
from forecasting._frozen.blend_1.totals import totals_table
from forecasting.data.grid import DECIMALS, ForecastGrid
from forecasting.data.panel import Panel
from forecasting.data.partitions import split
from forecasting.models.base import Forecast
from forecasting.selection import lineup
from forecasting.selection.blend import Blend
from forecasting.selection.results import Outlook

_COLUMNS = ("forecast", *QUANTILES, "patchtsdd")
_MEAN = 0
_QUANTILES = slice(1, 4)
_NETWORK = 4


class Stored(Blend):
    combiner: Any  # a Combiner
    design: ClassVar[int] = Combiner.design
    _restore_combiner: Any = staticmethod(Combiner.restore)

    def _numbers(self, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
        """(column, sku, horizon) the numbers of `_COLUMNS`, and (sku,) the method."""
        numbers = np.full((len(_COLUMNS), len(panel.skus), self.recipe.horizon), np.nan, np.float32)
        method = np.empty(len(panel.skus), object)
        for rows, part in split(panel, self.partition_size):
            members = [None if member is None else member.predict(part) for member in self.fitted]
            forecast = self.combiner.combine(part, members)
            numbers[_MEAN, rows] = forecast.mean
            numbers[_QUANTILES, rows] = forecast.quantiles
            if members[0] is not None:
                numbers[_NETWORK, rows] = members[0].mean
            method[rows] = methods(part, self.recipe.horizon)
        return numbers, method

    def predict_on(self, device: str, panel: Panel) -> Forecast:
        numbers, _ = self._numbers(panel)
        return Forecast(numbers[_MEAN], numbers[_QUANTILES])

    def outlook(self, panel: Panel) -> Outlook:
        numbers, method = self._numbers(panel)
        numbers = numbers.astype(np.float64).round(DECIMALS)
        if not any(member.recipe.model in lineup.LEARNERS for member in self.members):
            method[method == lifecycle.BLENDED] = "fallback: recent sales"
        columns = dict(zip(_COLUMNS, numbers, strict=True)) | {"method": method}
        table = ForecastGrid(panel.attributes, panel.future_dates(self.recipe.horizon), columns).frame()
        totals = totals_table(panel, numbers[_MEAN], numbers[_QUANTILES], self.combiner.common)
        return Outlook(table, totals.round(dict.fromkeys(("forecast", *QUANTILES), DECIMALS)))
