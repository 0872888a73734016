"""A shop of three T-shirts, and its planner's files, saved as people save them."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.planning import OrderTerms, read_planning

TODAY = pd.Timestamp("2025-11-03")  # the first forecast week
SKUS = ["TEE-L", "TEE-M", "TEE-S"]


def tees():
    attributes = pd.DataFrame({"style": "Tee", "size": ["L", "M", "S"]}, pd.Index(SKUS, name="sku"))
    return Panel.from_array(np.full((3, 30), 10), TODAY - pd.Timedelta(weeks=30), attributes)


def text_file(path, lines, encoding="utf-8"):
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path


def table_file(path, rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def workbook(path, formats=(), **sheets):
    """`formats` are pairs of a cell of the first sheet and its number format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, number_format in formats:
        book.worksheets[0][cell].number_format = number_format
    book.save(path)
    return path


def read(folder, sales=None, lead_time=4, **given):
    """A file may be given as its lines, and products as a tuple of files."""

    def saved(name, value):
        if isinstance(value, tuple):
            return [saved(f"{name}{number}", each) for number, each in enumerate(value, 1)]
        return text_file(folder / f"{name}.csv", value) if isinstance(value, list) else value

    files = {name: saved(name, value) for name, value in given.items()}
    return read_planning(tees() if sales is None else sales, terms=OrderTerms(lead_time), **files)


def stock_of(planning, field="on_hand"):
    return dict(zip(planning.sales.skus[planning.stock.skus], getattr(planning.stock, field).tolist(), strict=True))


def product(planning, field):
    return dict(zip(planning.sales.skus, getattr(planning.products, field).tolist(), strict=True))


def ledger(planning):
    return {entry["item"]: entry["units"] for entry in planning.account()["stock"]["reconciliation"]}


def said(planning):
    return " ".join(planning.warnings)
