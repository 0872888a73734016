"""Sales files as people save them, read into a Panel or refused with the reason."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from forecasting.data.reading.options import ReadOptions

if TYPE_CHECKING:
    from forecasting.data.reading._formats.decoding import to_utf8
    from forecasting.data.reading._formats.frame import as_frame
    from forecasting.data.reading.export import read_export, read_sales
    from forecasting.data.reading.planner.plan import with_plan
    from forecasting.data.reading.result import Reading

# Resolved on first use, so that ReadOptions can be imported without pandas.
_HOMES = {"Reading": "result", "read_export": "export", "read_sales": "export", "with_plan": "planner.plan"}
_HOMES |= {"as_frame": "_formats.frame", "to_utf8": "_formats.decoding"}
__all__ = ["ReadOptions", "Reading", "as_frame", "read_export", "read_sales", "to_utf8", "with_plan"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
