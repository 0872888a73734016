"""The sheets of a workbook, and how their cells look."""

import io
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter


class Book:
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

    def frame(self, title: str, table: pd.DataFrame, pages_by: str | None = None) -> None:
        """Columns of text, numbers and dates in any order. In print, each value of `pages_by` starts a page."""
        sheet = self._book.add_worksheet(title)
        styles = [self._style_of(table[name]) for name in table]
        for column, (name, style) in enumerate(zip(table, styles, strict=True)):
            longest = max(map(len, table[name].dropna().unique()), default=0) if style is self._text else 10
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
        sheet.fit_to_pages(1, 0)
        if pages_by is not None:
            values = table[pages_by].to_numpy()
            sheet.set_h_pagebreaks((np.flatnonzero(values[1:] != values[:-1]) + 2).tolist())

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
