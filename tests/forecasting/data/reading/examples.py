"""Small tables that the readers' tests vary."""

import io
from datetime import date, timedelta

import pytest
import xlsxwriter

MONDAY = date(2024, 1, 1)
USUAL = {"A": [1, 2, 3, 4], "B": [10, 20, 30, 40]}


def weeks(count, first=MONDAY, step=7):
    return [first + timedelta(days=step * at) for at in range(count)]


def long_lines(count=4, header="sku,week,units", dates=None):
    """SKU A sells 1, 2, 3 ... and SKU B ten times as much."""
    dates = dates or weeks(count)
    return [
        header,
        *(f"{sku},{day},{scale * at}" for sku, scale in (("A", 1), ("B", 10)) for at, day in enumerate(dates, 1)),
    ]


def wide_lines(labels, header="sku"):
    rows = [[sku, *(scale * at for at in range(1, len(labels) + 1))] for sku, scale in (("A", 1), ("B", 10))]
    return [",".join(map(str, row)) for row in [[header, *labels], *rows]]


def workbook(sheets, finish=lambda book: None):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"default_date_format": "dd/mm/yy", "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
        finish(book)
    return packed.getvalue()


def table(reading):
    """The units by SKU, with None where they are not observed."""
    panel = reading.panel
    return {
        sku: [value if seen else None for value, seen in zip(units, observed, strict=True)]
        for sku, units, observed in zip(panel.skus, panel.units.tolist(), panel.observed, strict=True)
    }


def dates(reading):
    return list(reading.panel.dates.date)


def said(reading):
    return " ".join(reading.warnings)


def account(reading):
    """The reconciliation by item, once it is seen to add up to the panel."""
    *steps, modelled = reading.reconciliation
    assert sum(step.units for step in steps) == pytest.approx(modelled.units, abs=1e-3)
    assert modelled.units == pytest.approx(reading.panel.units.sum(dtype=float), rel=1e-6)
    return {entry.item: entry.units for entry in reading.reconciliation}
