"""The report as a planner uses it, in Chromium and from a file."""

import io
import re
from dataclasses import replace
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from flows._results.alarm import Alarm
from flows.report import _lists, render_report, render_workbook, summary_markdown
from flows.report.wording import day
from forecasting.data.panel import Panel
from forecasting.selection.results import Tuning
from tests.flows.report.browser import CHROMIUM, DESKTOP, PHONE, Report, open_tab
from tests.flows.report.records import (
    LOOKALIKES,
    MARKUP,
    chain_record,
    forecast_table,
    make_evidence,
    make_panel,
    make_record,
    planned_record,
    shop_record,
    totals_table,
)

pytestmark = [pytest.mark.server, pytest.mark.xdist_group("chromium")]

SIZES = ["XS", "S", "M", "L", "XL"]
LONG = "Extraordinarily" * 8
ODD_IDS = (*MARKUP, *LOOKALIKES, "a&b=c?d#e+f%20", "_x0041_", "@SUM(A1)", LONG)
ACTIONS = ("#orders", "#purchase-orders", "#selling-out", "#overstock", "#markdowns", "#exceptions")
shop = cache(shop_record)


@pytest.fixture(scope="module")
def tab():
    if CHROMIUM is None:
        pytest.skip("there is no chromium on PATH")
    with open_tab() as page:
        yield page


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    @cache
    def write_(record):
        path = tmp_path_factory.mktemp("run") / "report.html"
        path.write_text(render_report(record), encoding="utf-8")
        return path

    return write_


@pytest.fixture
def open_report(tab, write):
    """Every test that opens a report also shows that it logs no error and asks the network for nothing."""
    opened = []

    def open_(record, screen=DESKTOP):
        tab.set_viewport_size(screen)
        opened.append(Report(tab, write(record)))
        return opened[-1]

    yield open_
    for report in opened:
        report.close()
        assert (report.problems, report.requests) == ([], [])


def by_week(table, column):
    return pytest.approx(dict(zip(table["week"].dt.strftime("%Y-%m-%d"), table[column], strict=True)), rel=1e-4)


def sheet_of(data):
    return openpyxl.load_workbook(io.BytesIO(data)).active


def to_order(record):
    return record.orders[record.orders["order"] > 0].sort_values("order", ascending=False, kind="stable")


def test_the_first_screen_has_each_kind_of_action_and_the_first_orders(open_report):
    report, orders = open_report(shop()), to_order(shop())
    tabs = report.page.get_by_role("tab")
    assert tabs.first.inner_text().split("\n") == ["Order now", f"{orders['order'].sum():,}", "units of 59 SKUs"]
    assert [each.get_attribute("href") for each in tabs.all()] == list(ACTIONS)
    assert report.column("SKU") == list(orders["sku"][:10])
    assert "Showing 10 of 59 rows. The sums leave out what is unknown under Cost." in report.page.inner_text("#panel")
    assert report.page.locator("#panel tbody tr").nth(4).bounding_box()["y"] < DESKTOP["height"]


def test_a_list_is_sorted_filtered_and_shown_whole(open_report):
    report = open_report(shop())
    page = report.page
    page.get_by_role("button", name="Show all 59").click()
    assert report.column("SKU") == list(to_order(shop())["sku"])
    page.get_by_role("button", name="Cost").click()
    *costs, unknown = report.column("Cost")
    assert (costs, unknown) == (sorted(costs, key=lambda cost: -float(cost.replace(",", ""))), "–")
    page.get_by_role("button", name="Size").click()
    page.get_by_role("searchbox", name="Filter").fill("b navy")
    assert [(row["Style"], row["Color"], row["Size"]) for row in report.rows()] == [
        ("B", "Navy", size) for size in SIZES
    ]
    page.get_by_role("combobox", name="Supplier").select_option(label="Daehan Knit (20)")
    assert "No row matches." in page.inner_text("#panel")


def test_the_orders_print_and_download_whole(open_report):
    report, orders = open_report(shop()), to_order(shop())
    with report.on_paper():
        assert re.findall(r"SYN-\w+", report.page.inner_text("#panel")) == list(orders["sku"])
    assert len(report.rows()) == 10
    header, *rows = sheet_of(report.download()).values
    table = pd.DataFrame(rows, columns=header)
    assert table[["SKU", "Order", "Arrives", "Why"]].to_numpy().tolist() == (
        orders[["sku", "order", "arrives", "reason"]].to_numpy().tolist()
    )


def test_a_purchase_order_shows_its_supplier_nothing_else(open_report):
    report = open_report(shop())
    report.go("#purchase-orders")
    with report.on_paper():
        headings = report.page.locator("h3:visible").all_inner_texts()
    assert headings == ["Purchase order to Daehan Knit", "Purchase order to Mekong"]

    report.page.get_by_role("combobox", name="Supplier").select_option(label="Mekong (39)")
    own = shop().purchase_orders.query("supplier == 'Mekong'")
    with report.on_paper():
        paper = report.page.inner_text("body")
    assert re.findall(r"SYN-\w+", paper) == list(own["sku"])
    assert f"{own['cost'].sum():,.2f}" in paper
    assert not re.search("Daehan|forecast|hand|margin|sales.csv", paper)
    header, *rows = sheet_of(report.download()).values
    assert header == ("Supplier", "SKU", "style", "color", "size", "category", "Units", "Unit cost", "Cost", "Arrives")
    assert [row[:2] for row in rows] == [("Mekong", sku) for sku in own["sku"]]


def test_a_link_back_and_reload_keep_the_view(open_report):
    report = open_report(shop())
    page = report.page
    page.get_by_role("searchbox", name="Filter").fill("A Navy")
    page.get_by_role("button", name="Size").click()
    listed = report.rows()
    assert report.follow("SYN-006") == "SKU SYN-006"
    assert page.url.endswith("#sku?id=SYN-006")
    lines = report.lines()
    assert report.follow("A · Navy") == "Colourway A · Navy"
    page.go_back()
    assert (report.shown(), report.lines()) == ("SKU SYN-006", lines)
    page.reload()
    assert (report.shown(), report.lines()) == ("SKU SYN-006", lines)
    page.go_back()
    assert (report.shown(), report.rows(), page.get_by_role("searchbox", name="Filter").input_value()) == (
        "Order now",
        listed,
        "A Navy",
    )
    assert page.locator(":focus").inner_text() == "SYN-006"
    assert [report.go(address) for address in ("#sku?id=gone", "#group?by=constructor", "#%")] == ["Not found"] * 3


@pytest.mark.parametrize(
    ("query", "title", "rows"),
    [
        ("B Navy", "Colourway B · Navy", range(25, 30)),
        ("capris", "Category Capris", range(60, 80)),
        ("Daehan", "Supplier Daehan Knit", range(20)),
    ],
)
def test_a_group_has_the_sum_of_its_skus_and_the_range_of_their_demand(open_report, query, title, rows):
    report, demand = open_report(shop()), shop().demand.take(np.array(rows))
    assert report.find(query) == title
    lines = report.lines()
    assert list(lines["Forecast"].values()) == pytest.approx(demand.mean.sum(axis=0), rel=1e-4)
    assert list(lines["Likely range"].values()) == pytest.approx(demand.weekly_total([0.9])[0, 0], rel=1e-4)
    low, high = demand.total([0.1, 0.9])[:, 0]
    assert f"likely between {low:,.0f} and {high:,.0f}." in report.page.inner_text("#said")
    assert report.column("Size")[:5] == SIZES


def test_a_search_finds_what_was_meant_and_a_failed_one_clears_the_chart(open_report):
    report = open_report(shop())
    for query in ("A Black", "a-black", "black a"):
        report.type(query)
        assert [(row["Style"], row["Color"], row["Size"]) for row in report.rows()] == [
            ("A", "Black", each) for each in SIZES
        ]
    assert report.find("SYN006") == "SKU SYN-006"
    assert report.type("Z Black") == "Not found"
    assert report.page.locator(".chart:visible").count() == 0
    report.page.go_back()
    assert (report.shown(), report.page.input_value("#search")) == ("SKU SYN-006", "")


def test_a_sku_says_when_it_sells_out_what_arrives_and_why(open_report):
    report, weeks = open_report(shop()), shop().grid.weeks
    order = shop().orders.set_index("sku").loc["SYN-006"]
    report.go("#sku?id=SYN-006")
    said = report.page.inner_text("#said")
    assert f"An open order of 12 arrives in the week of {day(weeks[1])}." in said
    assert f"it sells out in the week of {day(order['sells_out'])}." in said
    assert f"Order {order['order']} now. They arrive in the week of {day(weeks[4])}.\n\n{order['reason']}" in said
    marks = report.lines("stock-chart")
    marked = [list(marks[name]) for name in ("Open order arrives", "Sells out", "This order arrives")]
    assert marked == [[f"{week:%F}"] for week in (weeks[1], order["sells_out"], weeks[4])]
    weekly, rate = report.rows("#weekly"), shop().demand.mean[6, 0]
    assert (weekly[1]["Open orders arrive"], weekly[4]["This order arrives"]) == ("12", str(order["order"]))
    stock = [float(weekly[step]["Stock at the end"]) for step in (0, 3, 4)]
    assert stock == pytest.approx([60 - rate, 0, order["order"] - rate], abs=0.5)
    report.go("#sku?id=SYN-NEW")
    assert "80 % of style A" in report.page.inner_text("#said")


def test_money_markdowns_and_overstock_show_the_published_figures(open_report):
    report, record = open_report(shop()), shop()
    report.follow("Money", "header")
    months = record.money[record.money["level"] == "total"]
    assert report.column("Revenue") == [f"{revenue:,.0f}" for revenue in months["revenue"]]
    assert list(report.lines("money-chart")["Margin"].values()) == pytest.approx(list(months["margin"]))
    report.go("#overstock?rows=all")
    over = record.orders[record.orders["overstock"] > 0]
    assert {row["SKU"]: row["Too many"] for row in report.rows()} == {
        row.sku: f"{row.overstock:,}" for row in over.itertuples()
    }
    report.go("#markdowns")
    advised = {f"{row.style} · {row.color}": f"{row.discount_percent:g}%" for row in record.markdowns.itertuples()}
    assert {row["Colourway"]: row["Advised"] for row in report.rows()} == advised
    assert report.follow("AB · Wine") == "Colourway AB · Wine"


def test_on_a_phone_59_orders_take_a_few_screens_with_each_quantity_in_sight(open_report):
    report = open_report(shop(), PHONE)
    page = report.page
    page.get_by_role("button", name="Show all 59").click()
    assert page.locator("#panel").bounding_box()["height"] < 7 * PHONE["height"]
    edges = page.locator("#panel td.lead").evaluate_all("cells => cells.map(c => c.getBoundingClientRect().right)")
    assert len(edges) == 59 + 1 and 0 < min(edges) <= max(edges) <= PHONE["width"]
    page.get_by_role("combobox", name="Sort").select_option(label="SKU ↑")
    assert report.column("SKU")[0] == "SYN-000"
    page.get_by_role("checkbox", name="Reasons").check()
    assert page.locator("#panel td.prose").first.is_visible()


def test_the_keyboard_reaches_every_list_and_the_focus_follows(open_report):
    report = open_report(shop())
    keyboard, focus = report.page.keyboard, report.page.locator(":focus")
    report.page.get_by_role("tab").first.focus()
    for key, title in (("ArrowRight", "Purchase orders"), ("End", "Exceptions"), ("ArrowRight", "Order now")):
        keyboard.press(key)
        assert report.shown() == title
        assert focus.inner_text().startswith(title) and focus.get_attribute("aria-selected") == "true"
    report.page.get_by_role("button", name="Show all 59").press("Enter")
    eleventh = to_order(shop())["sku"].iloc[10]
    assert focus.inner_text() == eleventh
    keyboard.press("Enter")
    assert report.shown() == focus.inner_text() == f"SKU {eleventh}"
    report.type("navy xs")
    keyboard.press("ArrowDown")
    assert focus.inner_text() == "SYN-007"


def test_trust_is_told_in_plain_words_before_the_evidence(open_report):
    report = open_report(shop())
    first_screen = report.page.inner_text("main")
    report.go("#exceptions?rows=all")
    exceptions = report.page.inner_text("main")
    report.follow("How far to trust it", "header")
    plain, evidence = report.page.inner_text("main").split("For the forecaster")
    assert "New SKUs are left out of this error" in plain and "Published blend" in evidence
    assert not re.search("selection score|WAPE|geometric|champion|new: ", first_screen + exceptions + plain + evidence)


def test_a_list_that_is_cut_says_so_on_the_page_on_paper_and_in_its_download(open_report, monkeypatch):
    monkeypatch.setattr(_lists, "MOST_ROWS", 30)
    report = open_report(replace(shop()))
    cut = "This list is cut: the page holds 30 of its 59 rows. orders.csv has every row."
    assert cut in report.page.inner_text("#panel")
    with report.on_paper():
        assert cut in report.page.inner_text("#panel")
    assert list(sheet_of(report.download()).values)[-1][0] == cut


def test_each_location_has_a_view_and_each_sender_a_list_to_print(open_report):
    record = chain_record()
    report, moves = open_report(record), record.transfers
    report.go("#transfers")
    with report.on_paper():
        headings = report.page.locator("h3:visible").all_inner_texts()
        assert report.page.locator("#paper tr:not(.total) td.lead").count() == len(moves)
    assert headings == [f"To send from {name}" for name in sorted(set(moves["from"]))] and len(headings) > 1

    report.follow("Locations", "header")
    assert report.column("Location") == ["007", "Bath & <b>", "Warehouse"]
    assert report.follow("007") == "Location 007"
    forecast = record.location_forecast.frame().query("location == '007'")
    assert report.lines()["Forecast"] == by_week(forecast.groupby("week", as_index=False)["forecast"].sum(), "forecast")
    sent, received = (moves[moves[end] == "007"] for end in ("from", "to"))
    assert f"sends {sent['units'].sum()} and receives {received['units'].sum()}." in report.page.inner_text("#said")
    assert report.column("SKU") == list(sent.sort_values("to", kind="stable")["sku"][:10])
    report.follow(sent["sku"].iloc[0])
    assert {row["Location"]: row["On hand"] for row in report.rows()}["007"] == "200"
    assert report.find("bath") == "Location Bath & <b>"


def test_odd_and_long_names_stay_text_and_fit_a_phone(open_report):
    reading = {
        "form": "text",
        "columns": {"units": MARKUP[0]},
        "dropped_columns": [MARKUP[1]],
        "reconciliation": [{"label": "In the file", "units": 1263.0}, {"label": "Cancelled", "units": -9.5}],
        "sample": {"dates": ["2024-05-20"], "series": [{"sku": MARKUP[0], "units": [None]}]},
    }
    said = {"warnings": MARKUP, "source": MARKUP[0], "run_id": MARKUP[1], "reading": reading}
    alarms = (Alarm("sales", "2024-04-01", MARKUP[0]),)
    record = shop_record((MARKUP[0], "B", LONG), (MARKUP[1], LONG), ODD_IDS, alarms=alarms, live_weeks=2, **said)
    report = open_report(record, PHONE)
    page = report.page
    assert page.locator("body > *").first.get_attribute("role") == "alert"
    assert MARKUP[0] in page.inner_text(".alarm")
    assert "1,263 in the file; −9.50 cancelled." in page.inner_text("#summary")
    sheet = sheet_of(report.download())
    assert {unescape(cell.value) for cell in sheet["A"]} >= set(ODD_IDS)
    assert {cell.data_type for cell in sheet["A"]} == {"s"}

    for name in (MARKUP[1], "012", *ODD_IDS[-4::3]):
        assert report.find(name) == f"SKU {name}"
        assert report.lines()["Forecast"] == by_week(record.grid.frame().query("sku == @name"), "forecast")
        assert report.fits()
    for address in (*ACTIONS, "#forecast?by=style", "#search?q=%3C", "#money", "#evidence", "#reading"):
        report.go(address)
        assert report.fits(), address
    assert page.locator("#warnings + ul li").all_text_contents() == list(MARKUP)
    assert page.locator("#reconciliation td.number").all_inner_texts() == ["1,263", "−9.50"]
    assert page.locator("#stock-account tr").last.inner_text().split("\t") == ["Planned with", "21,480"]
    assert page.locator("body img, r, a:not([href^='#'])").count() == 0
    assert page.evaluate("window.hacked") is None

    # Even if markup did get in, the page's policy would not let it run.
    assert report.problems == []
    with page.expect_console_message(lambda line: "Content Security Policy" in line.text):
        page.evaluate("document.body.append(element('script', 'window.ran = 1'))")
    assert page.evaluate("window.ran") is None
    report.problems.clear()


def test_with_no_stock_the_charts_show_the_published_figures_and_the_live_scores(open_report):
    panel = make_panel(skus=230)
    record = make_record(replace(panel, in_stock=np.tile(panel.dates != "2024-01-01", (230, 1))), live_weeks=3)
    report = open_report(replace(record, totals=totals_table(record.forecast, ["size"])))
    assert "no stock file" in report.page.inner_text("main")
    report.page.locator(".attention a[href$=Missed]").click()
    assert report.shown() == "Exceptions"
    assert all(detail.startswith("Sold ") for detail in report.column("What happened"))
    report.go("#forecast")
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

    report.follow("Size")
    assert report.column("Size") == ["XS", "S", "M", "XL"]
    report.follow("M")
    assert report.lines()["Forecast"] == by_week(weekly[weekly["group"] == "M"], "forecast")
    assert report.lines()["Likely range"] == by_week(weekly[weekly["group"] == "M"], "p90")
    report.find("Style 1")
    assert report.lines()["Forecast"] == by_week(weekly[weekly["group"] == "Style 1"], "forecast")
    assert "Likely range" not in report.lines()  # none was published for styles, and the SKUs' ranges do not add

    report.go("#evidence")
    assert report.page.locator("#evidence-view .js-plotly-plot").count() == 9
    assert report.lines("horizons")["13-week average"][24] == 52
    assert report.lines("trials-0")["Best"] == {12: 0.8}
    assert report.lines("live-horizons")["Error"] == {1: 35, 2: 35, 3: 35}


def test_a_sku_shows_its_overrides_and_the_lift_that_an_event_gave(open_report):
    record = planned_record(MARKUP)
    coming = record.planning.events.occurrences[-1]
    report = open_report(replace(record, event_lifts={(coming.name, coming.start): 0.37}))
    page = report.page
    report.find(MARKUP[0])
    assert report.lines()["Before overrides"] == by_week(record.grid.take(slice(1)).frame(), "baseline")
    past, future, override = page.locator("#planned li").all_inner_texts()
    assert "%" not in past and future.endswith("raises the forecast of its SKUs and weeks by 37%.")
    assert override.startswith(f"Override: {MARKUP[0][:30]}")
    assert page.evaluate("byId('forecast-chart').layout.shapes.length") == 3
    assert MARKUP[0][:30] in page.text_content("#value-added")
    report.find("SKU-00007")
    assert page.locator("#stock").is_hidden() and not page.locator("#planned li").count()
    assert (page.evaluate("window.hacked"), page.locator("main img").count()) == (None, 0)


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
    texts = [summary_markdown(record)]
    for address in ("#week", "#forecast?by=style", "#evidence"):
        report.go(address)
        texts.append(report.page.inner_text("body"))
        assert report.fits()
    sku = record.sales.skus[0]
    report.find(sku)
    assert report.lines()["Forecast"] == by_week(record.forecast[record.forecast["sku"] == sku], "forecast")
    words = set(re.findall(r"\w+", " ".join([*texts, report.page.inner_text("body")]).lower()))
    assert not words & {"nan", "inf", "infinity", "undefined", "null"}
    assert render_workbook(record).startswith(b"PK")
