"""The one distribution of demand, from which every band, total, order, transfer and markdown is worked out."""

from forecasting._demand.demand import Demand

__all__ = ["Demand"]
