"""The one response of sales to prices and promotions, which every model and the markdown advice share."""

from forecasting._features.price_response.prices import Prices
from forecasting._features.price_response.response import PriceResponse

__all__ = ["PriceResponse", "Prices"]
