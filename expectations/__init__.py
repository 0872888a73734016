"""Great Expectations suites for sales and for forecasts, and the verdict on them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from expectations.thresholds import Thresholds

if TYPE_CHECKING:
    from expectations.data_docs import write_data_docs
    from expectations.forecast import validate_forecast
    from expectations.sales import unreadable, validate_sales
    from expectations.verdict import Validation

# Resolved on first use: Great Expectations takes seconds to import.
_HOMES = {
    "Validation": "verdict",
    "unreadable": "sales",
    "validate_forecast": "forecast",
    "validate_sales": "sales",
    "write_data_docs": "data_docs",
}
__all__ = ["Thresholds", "Validation", "unreadable", "validate_forecast", "validate_sales", "write_data_docs"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
