"""The period ahead that each row of a plan is for."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.data.reading._dates.periods import Grid
from forecasting.data.reading._layouts.long import dated_rows
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.errors import DataError
from forecasting.wording import quoted

UNDATED = -1  # the period of a row that only lists or describes SKUs
PAST = -2  # of a row that a standing plan has kept, and of a total
_YEARS_AHEAD = 5


def steps_ahead(sheet: Sheet, dating: list[Column], panel: Panel) -> np.ndarray:
    """(row,) from 0 for the first period after the sales, or UNDATED or PAST."""
    table = sheet.table
    is_undated = np.all([np.ones(len(table), bool), *(sheet.checked(column).blank for column in dating)], axis=0)
    steps = np.where(is_undated, UNDATED, PAST)
    if is_undated.all():
        return steps
    last = panel.dates[-1]
    options = replace(sheet.options, week_start=last.day_name(), frequency=panel.frequency.value)
    with_dates = table.take(~is_undated)
    dated = dated_rows(with_dates, [with_dates.columns[table.columns.index(each)] for each in dating], options, [])
    grid = Grid(panel.frequency, last.weekday())
    step = grid.period(dated.days) - int(grid.period(np.array([last.toordinal()]))[0]) - 1
    dated = dated.take(step >= 0)
    far = dated.days > date(last.year + _YEARS_AHEAD, 12, 31).toordinal()
    off = (dated.days - last.toordinal()) % 7 != 0 if panel.frequency is Frequency.WEEK else np.zeros_like(far)
    problems = (
        (far, f"is more than {_YEARS_AHEAD} years after the sales"),
        (off, f"is not a {last.day_name()}, like the weeks of the sales"),
    )
    for rows, problem in problems:
        if rows.any():
            raise dated.table.refusal(rows, f"{quoted(dated.labels.at(int(rows.argmax())))} {problem}. Correct it.")
    steps[_places(table).get_indexer(_places(dated.table))] = step[step >= 0]
    if (steps == PAST).all():
        raise DataError(f"{table.source} has no {panel.frequency} after the last of the sales, {last.date()}.")
    return steps


def _places(table: Table) -> pd.Index:
    """A number for each row's file and line."""
    return pd.Index((table.files.codes.astype(np.int64) << 32) + table.lines)
