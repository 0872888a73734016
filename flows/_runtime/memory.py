"""Whether a run fits this machine's memory. One that cannot is refused before it trains."""

from forecasting.data.memory import check_memory
from forecasting.data.panel import Panel

# At least, in the flow's own process. benchmarks/runs.py measures them.
_BYTES_PER_CELL = 8  # of each array of the sales
_BYTES_PER_FORECAST_ROW = 250


def check_run_fits(sales: Panel, horizon: int, source: str) -> None:
    skus = len(sales.skus)
    cells = skus * sales.periods * (1 + len(sales.covariates))
    needed = _BYTES_PER_CELL * cells + _BYTES_PER_FORECAST_ROW * skus * horizon
    check_memory(f"Forecasting {horizon} weeks for the {skus:,} SKUs of {source}", needed)
