"""forecast.xlsx: SKUs down, weeks across."""

import io
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from flows._results.record import RunRecord
from flows.report.exceptions import MOST, Finding, find_exceptions, ranked
from flows.report.grid import Grid
from flows.report.headline import SYNTHETIC
from flows.report.wording import count, day, natural_order

MOST_CELLS = 1_500_000  # weekly figures on one sheet, where writing takes some 10 microseconds each
MOST_QUANTILE_CELLS = 150_000  # on each of three more sheets
_QUANTILES = ("p10", "p50", "p90")
_GUIDE = {
    "Forecast": "Expected units for each SKU and week. Add these up and order from them. A week is headed by the "
    "date that it has in the sales file.",
    "method": "What made the SKU's forecast: blend is the usual mix of models, fallback means a short history, "
    "new means no history, and zero means that it does not sell.",
    "Orders": "With a stock file: what to order now, largest first. demand is expected until the next order arrives, "
    "and sells_out is the week in which the stock runs out with no new order.",
    "Size curves": "Where there are sizes: each size's share of its style and colour, and of their forecast.",
    "Totals": "The forecast for all SKUs and for each group, with its own p10, p50 and p90. Its column for all weeks "
    "has the range for the whole period.",
    "p10, p90": "The likely range: sales should fall below p10 one time in ten, and above p90 one time in ten. "
    "Never add these up over SKUs or weeks: the range would be far too wide.",
    "p50": "The median: sales are as likely to be above as below. On slow sellers it is often 0, so its sum is "
    "too low to order from.",
    "Exceptions": f"SKUs to look at, by units at stake; at most {MOST:,} of each kind.",
}


def render_workbook(record: RunRecord) -> bytes:
    grid = Grid(record)
    findings = find_exceptions(grid)
    horizon = len(grid.weeks)
    rows = np.sort(np.argsort(-grid.expected, kind="stable")[: MOST_CELLS // horizon])
    omissions = []
    book = _Book(record.created)
    title = "Forecast"
    if len(rows) < len(grid.expected):
        title = "Forecast (largest SKUs only)"
        omissions.append(f"Only the {len(rows):,} largest of {len(grid.expected):,} SKUs are in this workbook.")
    labels = pd.concat([grid.attributes, grid.method], axis=1).iloc[rows]
    header = ["sku", *labels.columns]
    names = list(labels.itertuples(name=None))
    figures = np.column_stack([grid.expected, grid.forecast])[rows]
    book.table(title, [*header, f"All {count(horizon, 'week')}", *grid.weeks], names, figures)
    omissions += _long_table(book, "Orders", _by_order(record.orders))
    omissions += _long_table(book, "Size curves", record.size_curves)
    omissions += _totals(book, grid)
    _exceptions(book, grid, findings)
    if grid.forecast.size <= MOST_QUANTILE_CELLS:
        for name in _QUANTILES:
            book.table(name, [*header, *grid.weeks], names, getattr(grid, name)[rows])
    else:
        omissions.append("With this many SKUs, their p10, p50 and p90 have no sheets here.")
    book.notes("About", _about(grid, findings, omissions))
    return book.close()


def _by_order(orders: pd.DataFrame | None) -> pd.DataFrame | None:
    return None if orders is None else orders.sort_values("order", ascending=False, kind="stable")


def _long_table(book: "_Book", title: str, table: pd.DataFrame | None) -> list[str]:
    """Writes the sheet if there is a table, and says what did not fit on it."""
    if table is None:
        return []
    rows = MOST_CELLS // len(table.columns)
    book.frame(title, table.head(rows))
    return [f"{title} has the first {rows:,} of {len(table):,} rows."] if rows < len(table) else []


def _totals(book: "_Book", grid: Grid) -> list[str]:
    """Writes the sheet, and says what did not fit on it."""
    totals = grid.record.totals
    horizon = len(grid.weeks)
    measures = ["forecast", *_QUANTILES]
    groups = [
        (level, group)
        for level, part in totals.groupby("level", sort=False, observed=True)
        for group in natural_order(part["group"].unique())
    ]
    groups.sort(key=lambda group: group[0] != "total")
    kept = groups[: MOST_CELLS // (4 * len(measures) * horizon)]
    rows = pd.MultiIndex.from_tuples(kept).get_indexer(pd.MultiIndex.from_frame(totals[["level", "group"]]))
    columns = np.where(totals["period"] == "all", 0, totals["horizon"]).astype(int)
    figures = np.full((len(kept), len(measures), 1 + horizon), np.nan)
    figures[rows[rows >= 0], :, columns[rows >= 0]] = totals[measures].to_numpy(dtype=float)[rows >= 0]
    book.table(
        "Totals",
        ["level", "group", "figure", f"All {count(horizon, 'week')}", *grid.weeks],
        [(*group, measure) for group in kept for measure in measures],
        figures.reshape(-1, 1 + horizon),
        frozen=3,
    )
    return [f"Totals has the first {len(kept):,} of {len(groups):,} groups."] if len(kept) < len(groups) else []


def _exceptions(book: "_Book", grid: Grid, findings: list[Finding]) -> None:
    flags = ranked(findings)
    attributes = grid.attributes.reindex([flag.sku for flag in flags], fill_value="").to_numpy().tolist()
    book.table(
        "Exceptions",
        ["sku", *grid.attributes.columns, "exception", "what happened", "units at stake"],
        [(flag.sku, *values, flag.kind, flag.detail) for flag, values in zip(flags, attributes, strict=True)],
        np.array([flag.stake for flag in flags]).reshape(-1, 1),
    )


def _about(grid: Grid, findings: list[Finding], omissions: list[str]) -> list[tuple[str, str]]:
    record = grid.record
    return [
        *([("Note", SYNTHETIC)] if record.synthetic else []),
        ("Run", f"{record.run_id}, model version {record.model_version}"),
        ("Sales", f"{record.source}, up to the week of {day(grid.sales.dates[-1])}"),
        *[("Left out", f"{omission} The CSV files have everything.") for omission in omissions],
        *_GUIDE.items(),
        *[(f"Exception: {finding.kind}", finding.rule) for finding in findings],
    ]


class _Book:
    """Writes each cell with its type given, so that no id is ever taken for a number, a link or a formula."""

    def __init__(self, created: datetime) -> None:
        self._file = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"constant_memory": True})
        self._book.set_properties({"title": "Sales forecast", "created": created.replace(tzinfo=None)})
        style = self._book.add_format
        head = {"bold": True, "bg_color": "#E8EEF4", "bottom": 1}
        self._text = style({"num_format": "@"})
        self._head = style(head | {"num_format": "@"})
        self._date = style(head | {"num_format": "d mmm yyyy", "align": "left"})
        self._whole = style({"num_format": "#,##0"})
        self._fine = style({"num_format": "#,##0.00"})
        self._percent = style({"num_format": "0.0%"})
        self._day = style({"num_format": "d mmm yyyy"})
        self._term = style({"bold": True, "valign": "top"})
        self._prose = style({"text_wrap": True, "valign": "top"})

    def table(
        self, title: str, header: Sequence[Any], labels: Sequence[Sequence[str]], figures: np.ndarray, frozen: int = 1
    ) -> None:
        sheet = self._book.add_worksheet(title)
        first = len(header) - figures.shape[1]
        for column, name in enumerate(header[:first]):
            longest = max([len(name) + 2, *(len(row[column]) for row in labels)])
            sheet.set_column(column, column, min(longest + 2, 40 if column < frozen else 90))
        sheet.set_column(first, len(header) - 1, 15)
        for column, name in enumerate(header):
            if isinstance(name, str):
                self._write_text(sheet, 0, column, name, self._head)
            else:
                sheet.write_datetime(0, column, name.to_pydatetime(), self._date)
        for row, (texts, values) in enumerate(zip(labels, figures, strict=True), start=1):
            for column, text in enumerate(texts):
                self._write_text(sheet, row, column, text, self._text)
            style = self._fine if 0 < values[-1] < 10 or 0 < values[0] < 10 * len(values) else self._whole
            for column, value in enumerate(values.round(4).tolist(), start=first):
                if math.isfinite(value):
                    sheet.write_number(row, column, value, style)
        self._finish(sheet, len(labels), len(header), frozen)

    def frame(self, title: str, table: pd.DataFrame) -> None:
        """Columns of text, numbers and dates in any order."""
        sheet = self._book.add_worksheet(title)
        styles = [self._style_of(table[name]) for name in table]
        for column, (name, style) in enumerate(zip(table, styles, strict=True)):
            longest = table[name].str.len().max() if style is self._text else 10
            sheet.set_column(column, column, min(max(len(name) + 2, longest) + 2, 150 if name == "reason" else 40))
            self._write_text(sheet, 0, column, name, self._head)
        for row, values in enumerate(table.itertuples(index=False, name=None), start=1):
            for column, (value, style) in enumerate(zip(values, styles, strict=True)):
                if pd.isna(value):
                    continue
                if style is self._text:
                    self._write_text(sheet, row, column, value, style)
                elif style is self._day:
                    sheet.write_datetime(row, column, value.to_pydatetime(), style)
                else:
                    sheet.write_number(row, column, value, style)
        self._finish(sheet, len(table), len(table.columns), frozen=1)

    def _style_of(self, column: pd.Series) -> Any:
        if column.name == "share" and column.dtype.kind == "f":
            return self._percent
        return {"i": self._whole, "f": self._fine, "M": self._day}.get(column.dtype.kind, self._text)

    @staticmethod
    def _finish(sheet: Any, rows: int, columns: int, frozen: int) -> None:
        sheet.freeze_panes(1, frozen)
        sheet.autofilter(0, 0, rows, columns - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.repeat_rows(0)
        sheet.repeat_columns(0, frozen - 1)

    def notes(self, title: str, entries: Iterable[tuple[str, str]]) -> None:
        sheet = self._book.add_worksheet(title)
        sheet.set_column(0, 0, 22)
        sheet.set_column(1, 1, 110)
        for row, (term, text) in enumerate(entries):
            self._write_text(sheet, row, 0, term, self._term)
            self._write_text(sheet, row, 1, text, self._prose)

    def close(self) -> bytes:
        self._book.close()
        return self._file.getvalue()

    @staticmethod
    def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this into the file as its own markup. In pieces, it is escaped.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)
