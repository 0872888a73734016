"""Whether a run fits this machine's memory. One that cannot is refused before it trains."""

from contextlib import AbstractContextManager

from forecasting.data.memory import check_memory, reserving
from forecasting.data.panel import Panel

# At least, in the flow's own process. benchmarks/runs.py measures them.
_BYTES_OF_LIBRARIES = 600_000_000
_BYTES_PER_CELL = 6  # of each array of the sales
_BYTES_PER_FORECAST_ROW = 150
_BYTES_PER_LOCATION_ROW = 25


def room_for_forecast(horizon: int, by_location: bool) -> AbstractContextManager[None]:
    """Within it, the reader stops as soon as it has seen more series than could be forecast."""
    return reserving(horizon * (_BYTES_PER_LOCATION_ROW if by_location else _BYTES_PER_FORECAST_ROW))


def check_run_fits(sales: Panel, horizon: int, source: str, by_location: Panel | None = None) -> None:
    needed = _BYTES_OF_LIBRARIES + _bytes_for(sales, horizon * _BYTES_PER_FORECAST_ROW)
    if by_location is not None:
        needed += _bytes_for(by_location, horizon * _BYTES_PER_LOCATION_ROW)
    check_memory(f"Forecasting {horizon} weeks for the {len(sales.skus):,} SKUs of {source}", needed)


def _bytes_for(sales: Panel, bytes_per_forecast: int) -> int:
    cells = sales.periods * (1 + len(sales.covariates))
    return len(sales.skus) * (_BYTES_PER_CELL * cells + bytes_per_forecast)
