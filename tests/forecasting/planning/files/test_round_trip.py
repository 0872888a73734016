from datetime import date

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from forecasting.data.reading import ReadOptions
from tests.forecasting.planning.files.saving import SKUS, ledger, read, stock_of, table_file, workbook
from tests.forecasting.planning.files.shapes import SHAPES

COUNTS = st.integers(0, 3) | st.integers(0, 2000)
SAVED_AS = [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16"), ("|", "utf-8"), None]


def quick(examples):
    checks = [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]
    return settings(
        max_examples=examples, derandomize=True, deadline=None, suppress_health_check=checks, phases=[Phase.generate]
    )


@st.composite
def stocks(draw):
    locations = draw(st.lists(st.sampled_from(["Depot", "New York", "Köln", "Shop 2"]), min_size=1, unique=True))
    rows = [(sku, sku[-1], place, *draw(st.tuples(COUNTS, COUNTS, COUNTS))) for sku in SKUS for place in locations]
    return pd.DataFrame(
        draw(st.permutations(rows)), columns=["sku", "size", "location", "free", "committed", "incoming"]
    )


def saved(path, rows, saved_as, case):
    header = next(number for number, row in enumerate(rows) if all(row[1:]))
    rows = [*rows[:header], [case(name) for name in rows[header]], *rows[header + 1 :]]
    return workbook(path.with_suffix(".xlsx"), Sheet1=rows) if saved_as is None else table_file(path, rows, *saved_as)


@pytest.mark.parametrize("name", SHAPES)
@quick(4)
@given(stock=stocks(), saved_as=st.sampled_from(SAVED_AS), case=st.sampled_from([str, str.upper, str.lower]))
def test_random_stock_reads_back_from_every_shape(tmp_path, name, stock, saved_as, case):
    write, has_orders = SHAPES[name]
    planning = read(tmp_path, stock=saved(tmp_path / "stock.csv", list(write(stock)), saved_as, case))
    totals = stock.groupby("sku").sum(numeric_only=True)
    assert stock_of(planning) == totals["free"].to_dict()
    assert stock_of(planning, "on_order") == (totals["incoming"] * has_orders).to_dict()
    *steps, planned = ledger(planning).values()
    assert sum(steps) == planned == stock["free"].sum()


@pytest.mark.parametrize("name", ["shopify_inventory", "square", "loyverse", "lightspeed_x", "columns_for_locations"])
@quick(3)
@given(stock=stocks())
def test_locations_read_back_with_a_location_column(tmp_path, name, stock):
    path = table_file(tmp_path / "stock.csv", SHAPES[name][0](stock))
    found = read(tmp_path, stock=path, options=ReadOptions(location_column="shop")).stock.locations
    expected = stock.sort_values(["sku", "location"])
    assert [SKUS[row] for row in found.sku] == expected["sku"].tolist()
    assert (found.location.tolist(), found.on_hand.tolist()) == (
        expected["location"].tolist(),
        expected["free"].tolist(),
    )


FILES = {
    "stock": [
        ["sku", "on_hand", "on_order", "arrives", "service_level"],
        ["TEE-S", 1200, 60, date(2025, 11, 24), 0.95],
    ],
    "products": [["sku", "cost", "end_date", "service_level"], ["TEE-S", 9.4, date(2026, 2, 14), 0.975]],
    "plan": [["sku", "launch_date", "like", "like_percent"], ["CAP", date(2025, 12, 15), "TEE-M", 1.5]],
    "events": [["name", "start", "end", "style"], ["Fair", date(2025, 6, 16), date(2025, 6, 19), "Tee"]],
    "overrides": [["sku", "start", "end", "percent"], ["TEE-M", date(2025, 12, 16), date(2025, 12, 30), 0.255]],
}
SHARES = ("service_level", "like_percent", "percent")


def typed(rows, dates, mark, sign):
    def cell(name, value):
        if isinstance(value, date):
            return value.strftime(dates)
        if isinstance(value, float):
            return (f"{100 * value:g}{sign}" if name in SHARES else f"{value:.2f}").replace(".", mark)
        return value

    return [rows[0], *([cell(*pair) for pair in zip(rows[0], row, strict=True)] for row in rows[1:])]


@quick(12)
@given(
    saved_as=st.sampled_from(SAVED_AS),
    case=st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title()]),
    dates=st.sampled_from(["%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%Y.%m.%d", "%B %d, %Y", "%Y-%m-%d 00:00:00"]),
    mark=st.sampled_from(".,"),
    sign=st.sampled_from(["", "%", " %"]),
)
def test_no_file_reads_otherwise_when_it_is_saved_another_way(tmp_path, saved_as, case, dates, mark, sign):
    plain = {
        kind: table_file(tmp_path / f"{kind}.csv", typed(rows, "%Y-%m-%d", ".", "")) for kind, rows in FILES.items()
    }
    again = {
        kind: saved(tmp_path / f"{kind}.txt", typed(rows, dates, mark, sign), saved_as, case)
        for kind, rows in FILES.items()
    }
    assert read(tmp_path, **again).fingerprint == read(tmp_path, **plain).fingerprint


def test_no_file_reads_otherwise_as_a_workbook_of_formatted_cells(tmp_path):
    plain = {
        kind: table_file(tmp_path / f"{kind}.csv", typed(rows, "%Y-%m-%d", ".", "")) for kind, rows in FILES.items()
    }
    books = {}
    for kind, rows in FILES.items():
        formats = [(f"{'ABCDE'[at]}2", "0.0%") for at, name in enumerate(rows[0]) if name in SHARES]
        books[kind] = workbook(tmp_path / f"{kind}.xlsx", formats, Sheet1=rows)
    assert read(tmp_path, **books).fingerprint == read(tmp_path, **plain).fingerprint
