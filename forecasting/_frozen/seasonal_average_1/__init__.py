"""The seasonal average that read no prices."""

from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.seasonal import SeasonalAverage


class Stored(SeasonalAverage):
    design = 1

    def predict(self, panel: Panel) -> Forecast:
        return self._predict_baseline(panel)
