import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import forecasting
from flows.report import render_report, render_workbook, series, summary_markdown
from flows.report.grid import Grid
from flows.report.wording import method_in_words
from forecasting.data.panel import Panel
from tests.flows.report.records import (
    MARKUP,
    chain_record,
    forecast_table,
    make_panel,
    make_record,
    no_evidence,
    planned_record,
    shop_record,
)


def test_5000_skus_fit_in_15_mb_even_if_nothing_compresses():
    panel = Panel.from_array(np.random.default_rng(0).lognormal(10, 3, (5000, 260)))
    page = render_report(make_record(panel, live_weeks=13))
    assert len(page.encode()) < 15_000_000
    assert "the search covers" not in page


def test_a_page_with_no_room_for_every_sku_keeps_the_exceptions_and_says_so(monkeypatch):
    panel = make_panel(skus=900)
    forecast = forecast_table(panel)
    sums = forecast.groupby("sku")["forecast"].sum().sort_values()
    forecast.loc[forecast["sku"] == sums.index[0], "method"] = "fallback: moving-average"
    monkeypatch.setattr(series, "MOST_BYTES", 450_000)
    monkeypatch.setattr(series, "MOST_GROUPS", 5)
    page = render_report(make_record(panel, forecast=forecast))
    assert "of the 900 SKUs" in page
    assert "Of the 4 groups by size, the largest 3 are shown." in page
    assert [f'["{sku}",' in page for sku in sums.index[[0, 1, -1]]] == [True, False, True]


def test_groups_add_up_alike_however_many_skus_are_taken_at_once(monkeypatch):
    record = planned_record()
    whole = series.pack_series(Grid(record), []).data["groups"]
    monkeypatch.setattr(series, "_SKUS_AT_ONCE", 5)
    assert series.pack_series(Grid(record), []).data["groups"] == whole


def test_an_instant_run_says_why_it_has_no_backtests():
    page = render_report(make_record(evidence=no_evidence(), effort="instant"))
    assert "An instant run makes no tests" in page and "too few weeks" not in page


def test_an_attribute_named_like_a_figure_is_not_taken_for_one():
    record = planned_record()
    orders = record.orders.assign(cost="high", unit_cost="low", supplier="Mill")
    assert "Order now" in render_report(replace(record, orders=orders))


def test_the_summary_has_the_actions_and_no_markup():
    summary = summary_markdown(planned_record(MARKUP))
    assert "<img" not in summary and "**Order now:**" in summary


def test_every_method_has_plain_words_and_a_row_in_the_manual():
    root = Path(forecasting.__file__).parent
    sources = [path.read_text(encoding="utf-8") for path in root.rglob("*.py") if "_frozen" not in path.parts]
    methods = {method for source in sources for method in re.findall(r'= "((?:new|fallback|zero): [^"]+)"', source)}
    manual = (root.parent / "docs" / "forecasts.md").read_text(encoding="utf-8")
    assert methods
    assert [method for method in methods if method in method_in_words(method) or f"`{method}`" not in manual] == []


def test_tables_with_nothing_to_advise_give_empty_lists_and_sheets():
    shop, chain = shop_record(), chain_record()
    nothing = {
        "orders": shop.orders.assign(order=0, overstock=0, sells_out=pd.NaT),
        "purchase_orders": shop.purchase_orders[:0],
        "markdowns": shop.markdowns[:0],
    }
    for record in (replace(shop, **nothing), replace(chain, transfers=chain.transfers[:0])):
        lists = json.loads(re.search('"application/json">(.*?)</script>', render_report(record))[1])["lists"]
        emptied = ["transfers"] if record.markdowns is None else ["orders", "selling-out", "overstock", "markdowns"]
        assert {lists[key]["count"] for key in emptied} == {0}
        assert render_workbook(record).startswith(b"PK")
