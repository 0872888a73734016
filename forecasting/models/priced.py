"""How a model that knows nothing of prices gets the response to them."""

from collections.abc import Callable

from forecasting._features.price_response import PriceResponse
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast


def priced(predict: Callable[[Panel], Forecast], panel: Panel, horizon: int) -> Forecast:
    """The forecast of the sales with their lifts taken out, times the lifts ahead."""
    response = PriceResponse.of(panel, horizon)
    forecast = predict(response.baseline(panel))
    if response.is_neutral:
        return forecast
    quantiles = None if forecast.quantiles is None else forecast.quantiles * response.ahead
    return Forecast(forecast.mean * response.ahead, quantiles)
