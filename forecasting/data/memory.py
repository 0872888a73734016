"""The memory that this process may use. Estimates are lower bounds, so what is refused would have been killed."""

from contextlib import suppress
from pathlib import Path

import psutil

from forecasting.errors import DataError

_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
_BYTES_PER_FIGURE = 40  # of sales, while they are read
_GIGABYTE = 1e9


def usable_bytes() -> int:
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(path.read_text()))
    return min(limits) + psutil.swap_memory().total


def check_memory(work: str, needed: int) -> None:
    if needed > (usable := usable_bytes()):
        raise DataError(
            f"{work} needs over {needed / _GIGABYTE:.1f} GB of memory, and this machine allows "
            f"{usable / _GIGABYTE:.1f}. Add memory, or split the sales by store or department."
        )


def check_reading_fits(source: str, figures: int) -> None:
    check_memory(f"Reading the {figures:,} figures of {source}", _BYTES_PER_FIGURE * figures)
