"""Whether an empty cell is a zero. A pivot table never writes one."""

import numpy as np

from forecasting.data.reading._series.keys import Keys
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import counted

_BLANKS_PER_ZERO = 20  # a pivot does show a zero where returns cancel the sales


def are_zeros(blanks: int, zeros: int) -> bool:
    """Whether so many blanks after a launch, beside so many zeros, stand for no sale."""
    return blanks >= max(1, _BLANKS_PER_ZERO * zeros)


def blanks_for_zeros(records: Records, keys: Keys, options: ReadOptions, notes: list[str]) -> np.ndarray | None:
    """(row,) the empty cells that are zeros, or None if empty cells are unknown."""
    empty = records.empty
    days = records.days
    numbered = ~np.isnan(records.units)
    if empty is None or options.blank == "unknown" or not numbered.any():
        return None
    launch = np.full(len(keys.ids), days.max() + 1)
    np.minimum.at(launch, keys.sku[numbered], days[numbered])
    after_launch = days > launch[keys.sku]
    # Blank weeks at the end are still to come.
    empty = empty & (days <= days[numbered].max())
    if options.blank == "zero":
        return empty & after_launch if records.layout == "long" else empty
    has_figures = np.isin(days, np.unique(days[numbered]))
    blanks = int((empty & after_launch & has_figures).sum())
    if not are_zeros(blanks, int((records.units == 0).sum())):
        return None
    notes.append(
        f"The table has {counted(blanks, 'blank cell')} after a launch, and "
        f"{'hardly a' if (records.units == 0).any() else 'no'} zero, so a blank was read as no sale, as in a pivot "
        "table. If a blank is unknown, give --blank unknown."
    )
    return empty
