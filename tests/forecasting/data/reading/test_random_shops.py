"""Random sales, saved as each platform and each kind of report saves them, are read back equal."""

import re
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from forecasting.data.reading import read_export
from tests.forecasting.data.reading import shops
from tests.forecasting.data.reading.examples import MONDAY, account, dates, weeks, workbook
from tests.forecasting.data.reading.shops import PRODUCTS, as_text, orders, sold, units_of

SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%Y/%m/%d"]
EXPORTS = shops.PLATFORMS | shops.UNLISTED
A_FEW = settings(max_examples=4, phases=[Phase.generate])


@st.composite
def savers(draw):
    """A function that saves rows with some separator, encoding, letter case and spelling of dates, and reads them."""
    spelling = draw(st.sampled_from(SPELLINGS))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    delimiter = draw(st.sampled_from(",;\t|"))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "workbook"]))

    def respelt(cell):
        return re.sub(r"^20\d\d-\d\d-\d\d", lambda day: f"{date.fromisoformat(day[0]):{spelling}}", str(cell))

    def read(header, *rows):
        cells = [[case(respelt(name)) for name in header], *(list(map(respelt, row)) for row in rows)]
        text = as_text([dict(enumerate(row)) for row in cells], delimiter).partition("\n")[2]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "export")
            path.write_bytes(workbook({"Sheet1": cells}) if encoding == "workbook" else text.encode(encoding))
            reading = read_export(path)
        account(reading)
        return reading

    return read


@pytest.mark.parametrize("name", EXPORTS)
@A_FEW
@given(st.integers(0, 999), st.integers(3, 6), savers())
def test_random_orders_are_read_back_from_every_export(name, seed, count, read):
    row = EXPORTS[name]
    lines = orders(seed, count, cancelled=0 if row in shops.WITHOUT_STATUS else 0.1)
    # A shop that opens or closes with a day of cancelled orders has a partial week.
    lines = [replace(line, cancelled=False) if line.when.weekday() in (0, 6) else line for line in lines]
    rows = [row(line) for line in (lines[::-1] if seed % 2 else lines)]
    reading = read(rows[0], *(row.values() for row in rows))
    expected = sold(lines)
    assert (units_of(reading), dates(reading)) == (expected, weeks(count))


def pivot(units, days):
    return [["Row Labels", *days], *([sku, *(each or "" for each in row)] for sku, row in units.items())]


def labelled_once(units, days):
    rows = [["Style", "Color", "SKU", *days]]
    for above, product in zip([shops.POSTAGE, *PRODUCTS], PRODUCTS, strict=False):
        style = "" if product.style == above.style else product.style
        rows.append([style, "" if product.color == above.color else product.color, product.sku, *units[product.sku]])
    return rows


def money_beside_units(units, days):
    rows = [
        [day, each.sku, count * each.price, count]
        for each in PRODUCTS
        for day, count in zip(days, units[each.sku], strict=True)
    ]
    return [["Week", "SKU", "Sales", "Items"], *rows]


def row_per_measure(units, days):
    rows = [["SKU", "Measure", *days]]
    for each in PRODUCTS:
        rows.append([each.sku, "Sales $", *(count * each.price for count in units[each.sku])])
        rows.append([each.sku, "Sales units", *units[each.sku]])
    return rows


def columns_per_measure(units, days):
    rows = [
        [each.sku, *(cell for count in units[each.sku] for cell in (count * each.price, count))] for each in PRODUCTS
    ]
    return [["", *(cell for day in days for cell in (day, ""))], ["SKU", *["Value", "Units"] * len(days)], *rows]


def column_per_size(units, days):
    rows = [[day, "Tee", *(row[week] for row in units.values())] for week, day in enumerate(days)]
    return [["Week", "Style", "36", "38", "40", "42"], *rows]


@pytest.mark.parametrize(
    "layout", [pivot, labelled_once, money_beside_units, row_per_measure, columns_per_measure, column_per_size]
)
@A_FEW
@given(st.integers(0, 999), st.integers(5, 9), savers())
def test_random_sales_are_read_back_from_every_report(layout, seed, count, read):
    lines = [line for at, line in enumerate(orders(seed, count)) if at % 3 == 0]
    units = {each.sku: sold(lines)[each.sku] for each in PRODUCTS}
    reading = read(*layout(units, weeks(count)))
    assert reading.panel.units.tolist() == list(units.values())
    assert (dates(reading)[0], reading.unknown_cells) == (MONDAY, 0)
