"""The figures in a stock file's columns of counts."""

import numpy as np

from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.planner.count_columns import CountColumns
from forecasting.data.reading.planner.count_values import PIECES, Located
from forecasting.data.reading.planner.sheet import Sheet, blanked

_MOST_UNITS = 1e10


def units_in(sheet: Sheet, columns: Located, is_idle: np.ndarray) -> np.ndarray:
    """(row, column) NaN is blank. In the idle rows, of no SKU that is planned, so is a word such as "Unlimited"."""
    units = np.empty((len(sheet), len(columns)))
    for at, (_, column) in enumerate(columns):
        units[:, at] = sheet.numbers(blanked(column, is_idle & ~column.matches(r"^\W?\d")[column.codes]), unit=PIECES)
        is_absurd = ~is_idle & (np.abs(units[:, at]) >= _MOST_UNITS)
        sheet.refuse(is_absurd, "which is too large for a count, and may be a barcode. Correct it.", column)
    return units


def by_location(sheet: Sheet, counts: CountColumns, is_idle: np.ndarray) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The locations that columns name, and (row, location) the physical and the free stock. NaN is blank."""
    labels = list(dict.fromkeys(label for label, _ in (*counts.free, *counts.physical)))
    # "Stock (ERP)" and "Available to allocate" are two measures of one stock, and not two locations.
    is_by_location = len(labels) == max(len(dict(counts.free)), len(dict(counts.physical))) and "" not in labels
    labels = labels if is_by_location else [""]

    def summed(columns: Located) -> np.ndarray:
        sums = np.full((len(sheet), len(labels)), np.nan)
        for (label, _), values in zip(columns, units_in(sheet, columns, is_idle).T, strict=True):
            at = labels.index(label) if label in labels else 0
            sums[:, at] = np.where(np.isnan(values), sums[:, at], np.nan_to_num(sums[:, at]) + values)
        return sums

    physical = summed(counts.physical)
    free = summed(counts.free)
    free = np.where(np.isnan(free), physical - np.nan_to_num(summed(counts.held)), free)
    return labels, np.where(np.isnan(physical), free, physical), free


def first_negative(counts: CountColumns, labels: list[str], free: np.ndarray) -> Column:
    """The column of the first negative count."""
    label = labels[next(iter(np.nonzero(free < 0)[1]), 0)]
    columns = [*counts.free, *counts.physical]
    return next((column for place, column in columns if place == label), columns[0][1])
