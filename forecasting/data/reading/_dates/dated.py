"""A table in which every row has a day, whichever way the file was laid out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from forecasting.data.reading._dates.labels import read_label
from forecasting.data.reading.columns.table import Column, Table

_SAMPLE_ROWS = 50


@dataclass(frozen=True, eq=False)
class Dated:
    table: Table  # without the columns that gave the days
    days: np.ndarray  # (row,) as by date.toordinal
    labels: Column  # the days as they were written
    grain: str | None  # "week" or "month", where the labels name one
    ending: bool = False  # whether the header says that a date is its week's last day
    cells: Column | None = None  # the sales of a wide table, a row for each SKU and week
    orders: Column | None = None  # the order's number, in order lines
    times: Column | None = None  # the time of day, in lines with no such number

    @property
    def day_first(self) -> bool | None:
        """Whether dates such as 03/04/2024 had the day first. None if they were written another way."""
        for row in range(0, len(self.days), len(self.days) // _SAMPLE_ROWS + 1):
            label = read_label(self.labels.at(row))
            when = date.fromordinal(self.days[row])
            if (
                label
                and label.kind == "unordered"
                and when.day != when.month
                and label.parts[2] % 100 == when.year % 100
            ):
                return label.parts[0] == when.day
        return None

    def take(self, rows: np.ndarray) -> Dated:
        if rows.all():
            return self
        return replace(
            self,
            table=self.table.take(rows),
            days=self.days[rows],
            labels=self.labels.take(rows),
            cells=self.cells and self.cells.take(rows),
            orders=self.orders and self.orders.take(rows),
            times=self.times and self.times.take(rows),
        )
