"""The memory that this process may use. Estimates are lower bounds, so what is refused would have been killed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import psutil

from forecasting.errors import DataError

_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
_BYTES_PER_FIGURE = 40  # of sales, while they are read whole
_BYTES_PER_CELL = 5  # of a panel
_GIGABYTE = 1e9
_RESERVED = ContextVar("bytes for each series", default=0)


class TooLargeError(DataError):
    """The work does not fit the memory, however it is done."""


def usable_bytes() -> int:
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(path.read_text()))
    return min(limits) + psutil.swap_memory().total


def check_memory(work: str, needed: int) -> None:
    if needed > (usable := usable_bytes()):
        raise TooLargeError(
            f"{work} needs over {needed / _GIGABYTE:.1f} GB of memory, and this machine allows "
            f"{usable / _GIGABYTE:.1f}. Add memory, or split the sales by store or department."
        )


@contextmanager
def reserving(bytes_per_series: int) -> Iterator[None]:
    """Sales that are read inside are refused as soon as it is seen that the later work on them would not fit."""
    token = _RESERVED.set(bytes_per_series)
    try:
        yield
    finally:
        _RESERVED.reset(token)


def check_panel_fits(source: str, series: int, cells: int) -> None:
    check_memory(f"Working on the {series:,} series of {source}", _BYTES_PER_CELL * cells + _RESERVED.get() * series)


def check_reading_fits(source: str, figures: int) -> None:
    check_memory(f"Reading the {figures:,} figures of {source}", _BYTES_PER_FIGURE * figures)
