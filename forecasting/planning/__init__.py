"""From the forecast to the buy: what only the planner knows goes in, and totals, size curves and orders come out.

Planning is a layer around the model. It changes the history that the model sees, and then the model's forecast:

    planning = read_planning(read_sales("sales.csv"), plan="plan.csv", events="events.csv", stock="stock.csv")
    blend = Recipe("blend").fit(planning.history)
    planning.apply(blend).orders
"""

from forecasting._demand import Demand
from forecasting.planning._files.stock import OrderTerms
from forecasting.planning._inventory.shortfall import projected_stock
from forecasting.planning._options import PlanningOptions
from forecasting.planning._planning import Planning
from forecasting.planning._reading import read_planning
from forecasting.planning._tables import Tables

__all__ = ["Demand", "OrderTerms", "Planning", "PlanningOptions", "Tables", "projected_stock", "read_planning"]
