import io
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from flows.report import render_workbook, workbook
from tests.flows.report.records import (
    LOOKALIKES,
    MARKUP,
    chain_record,
    forecast_table,
    make_panel,
    make_record,
    planned_record,
    shop_record,
)


def opened(record):
    return openpyxl.load_workbook(io.BytesIO(render_workbook(record)))


@pytest.mark.parametrize(("title", "column"), [("Forecast", "forecast"), ("p90", "p90")])
def test_skus_go_down_and_weeks_across_as_real_dates_and_numbers(title, column):
    record = make_record(make_panel(level=0.4))
    sheet = opened(record)[title]
    header, *rows = sheet.values
    published = record.forecast.pivot(index="sku", columns="week", values=column)
    assert header[:4] == ("sku", "style", "size", "method")
    assert header[-24:] == tuple(published.columns)
    assert isinstance(header[-1], datetime)
    assert [row[0] for row in rows] == list(published.index)
    assert [value for row in rows for value in row[-24:]] == pytest.approx(published.to_numpy().ravel(), abs=1e-3)
    assert sheet.freeze_panes == "B2"
    assert sheet.cell(2, len(header)).number_format == "#,##0.00"


def test_totals_carry_their_own_ranges_with_sizes_in_order():
    record = make_record()
    _, *rows = opened(record)["Totals"].values
    assert rows[0][:3] == ("total", "all", "forecast")
    assert rows[0][3] == pytest.approx(record.forecast["forecast"].sum())
    assert [row[1] for row in rows if row[0] == "size" and row[2] == "p90"] == ["XS", "S", "M", "XL"]
    published = record.totals.query("group == 'M'").sort_values(["period", "horizon"])["p90"]
    assert next(row[3:] for row in rows if row[1:3] == ("M", "p90")) == pytest.approx(list(published), abs=1e-4)


def test_ids_stay_text_on_every_sheet():
    names = (*MARKUP, *LOOKALIKES, "https://example.invalid", "{=1+1}", "@SUM(A1)", " padded ")
    panel = make_panel(skus=len(names), names=names)
    forecast = forecast_table(panel).assign(method="new: similar-skus")
    book = opened(make_record(panel, forecast=forecast, source="=1+1"))
    assert book.sheetnames == ["Forecast", "Totals", "Exceptions", "p10", "p50", "p90", "About"]
    for title, column in [("Forecast", "A"), ("Forecast", "B"), ("Totals", "B"), ("Exceptions", "A"), ("p50", "A")]:
        assert {cell.value for cell in book[title][column]} >= set(names)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_a_workbook_past_its_limit_keeps_the_largest_skus_and_says_so(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CELLS", 40 * 24)
    monkeypatch.setattr(workbook, "MOST_QUANTILE_CELLS", 24)
    record = make_record(make_panel(skus=50))
    book = opened(record)
    assert book.sheetnames == ["Forecast (largest SKUs only)", "Totals", "Exceptions", "About"]
    largest = record.forecast.groupby("sku")["forecast"].sum().nlargest(40)
    assert {cell.value for cell in book.worksheets[0]["A"][1:]} == set(largest.index)
    assert book["Totals"]["D2"].value == pytest.approx(record.forecast["forecast"].sum())
    assert any("40 largest of 50 SKUs" in text for _, text in book["About"].values)


def test_orders_and_size_curves_have_sheets_in_which_names_stay_text():
    record = planned_record(("=1+1", "0012", "<r>&</r>"))
    book = opened(record)
    header, *rows = book["Orders"].values
    assert header == tuple(record.orders.columns)
    orders = record.orders.set_index("sku")
    assert {row[0]: row[header.index("order")] for row in rows} == orders["order"].to_dict()
    assert {row[header.index("arrives")] for row in rows} == set(orders["arrives"])
    assert rows[-1][header.index("sells_out")] is None
    _, *curves = book["Size curves"].values
    assert curves == list(record.size_curves.itertuples(index=False, name=None))
    assert {cell.data_type for title in ("Orders", "Size curves") for cell in book[title]["A"]} == {"s"}


def table_of(sheet):
    header, *rows = sheet.values
    return pd.DataFrame(rows, columns=header)


def test_overstock_purchase_orders_money_and_markdowns_have_sheets():
    record = shop_record()
    book = opened(record)
    over = record.orders.set_index("sku").query("overstock > 0")["overstock"]
    assert table_of(book["Overstock"]).set_index("sku")["overstock"].to_dict() == over.to_dict() != {}
    for title, table in (("Purchase orders", record.purchase_orders), ("Money", record.money)):
        pd.testing.assert_frame_equal(table_of(book[title]), table.reset_index(drop=True), check_dtype=False)
    assert record.purchase_orders["cost"].isna().any()  # an unknown cost is an empty cell
    assert [each.id for each in book["Purchase orders"].row_breaks.brk] == [1 + 20]  # after the first supplier
    assert list(table_of(book["Markdowns"])["reason"]) == list(record.markdowns["reason"])


def test_transfers_have_a_sheet_in_which_locations_stay_text():
    record = chain_record()
    moves = table_of(opened(record)["Transfers"])
    assert moves.groupby("from")["units"].sum().to_dict() == record.transfers.groupby("from")["units"].sum().to_dict()
    assert "007" in set(moves["from"])
