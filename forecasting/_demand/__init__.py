"""The one distribution of demand, from which every band, total, order, transfer and markdown is worked out."""

from forecasting._demand.demand import Demand
from forecasting._demand.pearson import LEVELS

__all__ = ["LEVELS", "Demand"]
