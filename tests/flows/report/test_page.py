from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flows._results.alarm import Alarm
from flows.report import render_report, render_workbook, series, summary_markdown
from forecasting.data.panel import Panel
from forecasting.selection.results import Tuning
from tests.flows.report.browser import CHROMIUM, Report, open_tab
from tests.flows.report.records import (
    LOOKALIKES,
    MARKUP,
    forecast_table,
    make_evidence,
    make_panel,
    make_record,
    planned_record,
    totals_table,
)

pytestmark = pytest.mark.xdist_group("chromium")


@pytest.fixture(scope="module")
def tab():
    if CHROMIUM is None:
        pytest.skip("there is no chromium on PATH")
    with open_tab() as page:
        yield page


@pytest.fixture
def open_report(tab, tmp_path):
    """Every test that opens a report also shows that it logs no error and asks the network for nothing."""
    opened = []

    def open_(record):
        path = tmp_path / "report.html"
        path.write_text(render_report(record), encoding="utf-8")
        opened.append(Report(tab, path))
        return opened[-1]

    yield open_
    for report in opened:
        report.close()
        assert (report.problems, report.requests) == ([], [])


def by_week(table, column):
    return pytest.approx(dict(zip(table["week"].dt.strftime("%Y-%m-%d"), table[column], strict=True)), rel=1e-6)


def test_the_chart_shows_the_published_figures_of_a_sku_and_of_a_group(open_report):
    panel = make_panel(skus=230)
    record = make_record(replace(panel, in_stock=np.tile(panel.dates != "2024-01-01", (230, 1))), live_weeks=3)
    report = open_report(replace(record, totals=totals_table(record.forecast, ["size"])))
    weekly = record.totals[record.totals["period"] == "week"]
    assert report.lines()["Forecast"] == by_week(weekly[weekly["level"] == "total"], "forecast")

    sku = record.forecast.groupby("sku")["forecast"].sum().idxmin()  # the last one packed
    report.find(sku)
    lines, published = report.lines(), record.forecast[record.forecast["sku"] == sku]
    assert lines["Forecast"] == by_week(published, "forecast")
    assert lines["p10"] == by_week(published, "p10")
    assert lines["Likely range"] == by_week(published, "p90")
    assert lines["Previous forecast"] == by_week(record.previous[record.previous["sku"] == sku][1:], "forecast")
    assert lines["Forecast at the time"] == by_week(record.outturn[record.outturn["sku"] == sku], "forecast")
    sold = pd.Series(record.sales.units[record.sales.skus.get_loc(sku)], record.sales.dates)
    assert lines["Sold"] == by_week(sold[-52:].rename_axis("week").reset_index(), 0)
    assert list(lines["Out of stock"]) == ["2024-01-01"]
    assert len(lines["Last year"]) == 52 + 24
    assert all(units == sold[pd.Timestamp(week) - pd.Timedelta(weeks=52)] for week, units in lines["Last year"].items())

    report.page.select_option("#level", label="By size")
    report.wait_for("size: XS")
    assert report.page.locator("#group option").all_text_contents() == ["XS", "S", "M", "XL"]
    report.page.select_option("#group", label="M")
    report.wait_for("size: M")
    assert report.lines()["Forecast"] == by_week(weekly[weekly["group"] == "M"], "forecast")
    assert report.lines()["Likely range"] == by_week(weekly[weekly["group"] == "M"], "p90")
    whole = record.totals.query("group == 'M' and period == 'all'").iloc[0]
    facts = f"{whole.forecast:,.0f} units expected over 24 weeks, likely between {whole.p10:,.0f} and {whole.p90:,.0f}."
    assert report.page.inner_text("#facts").startswith(facts)

    report.page.select_option("#level", label="By style")
    report.wait_for("style: Style 1")
    assert report.lines()["Forecast"] == by_week(weekly[weekly["group"] == "Style 1"], "forecast")
    assert "Likely range" not in report.lines()  # none was published for styles, and the SKUs' ranges do not add

    report.page.click("#kinds [data-kind=Missed]")
    row = report.page.locator("#flags tbody tr:visible").first
    assert row.get_attribute("data-kind") == "Missed"
    row.locator("button").click()
    report.wait_for(f"SKU {row.locator('button').inner_text()}")

    report.wait_for_every_chart()
    assert report.page.locator(".chart").count() == 10
    assert report.lines("horizons")["13-week average"][24] == 52
    assert report.lines("trials-0")["Best"] == {12: 0.8}
    assert report.lines("live-horizons")["Error"] == {1: 35, 2: 35, 3: 35}


def test_names_that_look_like_markup_stay_text(open_report):
    names = (*MARKUP, *LOOKALIKES)
    panel = make_panel(skus=len(names), names=names)
    panel = replace(panel, attributes=panel.attributes.rename(columns={"style": MARKUP[0]}))
    forecast = forecast_table(panel).assign(method=f"fallback: {MARKUP[1]}")
    record = make_record(panel, live_weeks=2, forecast=forecast, warnings=MARKUP, source=MARKUP[0], run_id=MARKUP[1])
    report = open_report(record)
    page = report.page
    report.wait_for_every_chart()

    for name in (*MARKUP[1:4], "012"):
        report.find(name)
        assert report.lines()["Forecast"] == by_week(forecast[forecast["sku"] == name], "forecast")
    report.find(MARKUP[0])
    page.locator("#forecast-chart .nsewdrag").hover(force=True)
    page.locator("#forecast-chart .hoverlayer").get_by_text("Sold: ").wait_for()
    page.fill("#search", "<")
    assert MARKUP[0] in page.inner_text("#matches")
    assert page.locator("body img").count() == 0

    page.select_option("#level", label=f"By {MARKUP[0]}")
    page.locator("#breakdown").get_by_text(MARKUP[1]).click()
    report.wait_for(f"{MARKUP[0]}: {MARKUP[1]}")
    for texts in ("#group option", "#breakdown button", "#flags button"):
        assert set(page.locator(texts).all_text_contents()) == set(names)
    assert page.locator("#warnings + ul li").all_text_contents() == list(MARKUP)
    assert f"By {MARKUP[0]}" in page.inner_text("#groupings")
    assert page.locator("body img, r, a:not([href^='#'])").count() == 0
    assert page.locator("script").count() == 3
    assert page.evaluate("window.hacked") is None

    # Even if markup did get in, the page's policy would not let it run.
    assert report.problems == []
    with report.page.expect_console_message(lambda line: "Content Security Policy" in line.text):
        report.page.evaluate("document.body.append(element('script', 'window.ran = 1'))")
    assert report.page.evaluate("window.ran") is None
    report.problems.clear()


def one_sku_of_five_weeks():
    panel = Panel.from_array(np.array([[1, 0, np.nan, 2, 0]]))
    forecast = forecast_table(panel).assign(patchtsdd=np.nan, method="fallback: moving-average")
    return make_record(panel, forecast=forecast, tuning=Tuning({}), reconstruction=pd.DataFrame())


def nothing_ever_sold():
    record = make_record(make_panel(level=0, weeks=130), horizon=60, live_weeks=1)
    scores = dict.fromkeys(["wape", "bias"], np.nan)
    evidence = replace(
        record.evidence,
        leaderboard=record.evidence.leaderboard.assign(**scores, mean_sku_wape=np.nan, total_wape=np.nan, score=np.nan),
        by_horizon=record.evidence.by_horizon.assign(**scores),
    )
    tuning = Tuning({}, record.tuning.trials.assign(score=np.nan, state="failed"))
    return replace(record, evidence=evidence, live=record.live.assign(**scores), tuning=tuning)


def one_week_ahead_without_patchtsdd():
    panel = make_panel(level=0.3, names=("long " * 60 + "name", "네이비"))
    evidence = make_evidence(panel, 1)
    evidence = replace(evidence, backtest=evidence.backtest.assign(patchtsdd=np.nan))
    return make_record(panel, horizon=1, live_weeks=1, evidence=evidence, tuning=Tuning({"alpha": 0.7}))


def millions_in_500_styles():
    return make_record(make_panel(skus=500, weeks=30, level=3e6, styles=500), horizon=6)


@pytest.mark.parametrize(
    "make", [one_sku_of_five_weeks, nothing_ever_sold, one_week_ahead_without_patchtsdd, millions_in_500_styles]
)
def test_an_unusual_run_still_reads_well(make, open_report):
    record = make()
    report = open_report(record)
    report.wait_for_every_chart()
    sku = record.sales.skus[0]
    report.find(sku)
    assert report.lines()["Forecast"] == by_week(record.forecast[record.forecast["sku"] == sku], "forecast")
    words = set(f"{report.page.inner_text('body')} {summary_markdown(record)}".replace("%", " ").lower().split())
    assert not words & {"nan", "inf", "infinity", "undefined", "null"}
    assert report.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert render_workbook(record).startswith(b"PK")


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
    assert "Of the 4 groups by size, the largest 2 are shown." in page
    assert [f'["{sku}",' in page for sku in sums.index[[0, 1, -1]]] == [True, False, True]


def test_the_page_opens_on_the_orders_and_leads_to_a_skus_stock_events_and_overrides(open_report):
    record = planned_record()
    report, orders = open_report(record), record.orders.set_index("sku")
    page = report.page
    assert page.locator("main > section").first.get_attribute("id") == "actions"
    listed = []
    for tab in page.get_by_role("tab").all():
        tab.click()
        listed.append(page.get_by_role("tabpanel").locator("td.name").all_inner_texts())
    assert [set(skus) for skus in listed] == [{"SKU-00000", "SKU-00002"}, {"SKU-00000"}, {"SKU-00001"}]

    page.get_by_role("tab").first.click()
    page.get_by_role("tabpanel").get_by_text("SKU-00000").click()
    report.wait_for("SKU SKU-00000")
    published = record.forecast[record.forecast["sku"] == "SKU-00000"]
    assert report.lines()["Before overrides"] == by_week(published, "baseline")
    stock = list(report.lines("stock-chart")["With this order"].values())
    assert stock[:2] == [30, 0]
    assert stock[5] == pytest.approx(orders.loc["SKU-00000", "order"] - published["forecast"].iloc[4], abs=0.01)
    assert orders.loc["SKU-00000", "reason"] in page.inner_text("#order")
    assert [line[:13] for line in page.locator("#planned li").all_inner_texts()] == [
        "Event 1: Sale",
        "Event 2: Sale",
        "Override: Sal",
    ]
    assert page.evaluate("byId('forecast-chart').layout.shapes.length") == 3

    report.find("SKU-00005")
    assert page.locator("#stock").is_hidden() and not page.locator("#planned li").count()
    page.select_option("#level", label="By style")
    report.wait_for("style: Style 1")
    assert page.locator("#sizes th").all_inner_texts() == ["Size", "XS", "S", "M", "XL"]


def test_what_a_planner_writes_and_an_alarm_says_stays_text(open_report):
    reading = {
        "form": "text",
        "columns": {"units": MARKUP[0]},
        "dropped_columns": [MARKUP[1]],
        "reconciliation": [{"label": "In the file", "units": 1263.0}, {"label": "Cancelled", "units": -9.5}],
        "sample": {"dates": ["2024-05-20"], "series": [{"sku": MARKUP[0], "units": [None]}]},
    }
    record = replace(planned_record(MARKUP), alarms=(Alarm("sales", "2024-04-01", MARKUP[0]),), reading=reading)
    report = open_report(record)
    report.find(MARKUP[0])
    page = report.page
    assert page.locator("body > *").first.get_attribute("role") == "alert"
    assert all(MARKUP[0][:30] in page.inner_text(part) for part in (".alarm", "#planned", "#value-added", "#reading"))
    assert "1,263 in the file; −9.50 cancelled." in page.inner_text("header")
    assert page.locator("#reconciliation td.number").all_inner_texts() == ["1,263", "−9.50"]
    assert (page.evaluate("window.hacked"), page.locator("main img").count()) == (None, 0)
    assert "<img" not in summary_markdown(record) and "**Order now:**" in summary_markdown(record)
