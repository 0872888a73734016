"""Customers' details reach neither the panel nor a message."""

import json
from dataclasses import replace

import pytest

from forecasting.errors import DataError, HemcastError, UsageError
from tests.forecasting.data.reading import shops
from tests.forecasting.data.reading.examples import said, table, weeks
from tests.forecasting.data.reading.shops import CUSTOMERS, SECRETS, as_text, orders, sold, units_of

LINES = orders(weeks=4)
W1, W2 = weeks(2)


def leaks(reading):
    panel = reading.panel
    text = json.dumps([panel.state().values, reading.summary(), reading.describe()], ensure_ascii=False)
    large = [name for name, values in panel.covariates.items() if (values > 10_000).any()]
    return large + [secret for secret in SECRETS if secret in text]


def plain(line):
    return {"Order ID": line.order, "Date": line.when, "SKU": line.product.sku, "Qty": line.units}


@pytest.mark.parametrize("row", [*shops.PLATFORMS.values(), *shops.UNLISTED.values()])
@pytest.mark.parametrize("shop", ["busy", "one customer", "one of a kind"])
def test_no_export_keeps_its_customers(read, row, shop):
    """In the last two shops a customer is constant within each SKU, as an attribute is."""
    lines = LINES
    if shop == "one customer":
        lines = [replace(line, customer=CUSTOMERS[0]) for line in LINES]
    if shop == "one of a kind":
        lines = [replace(line, product=replace(line.product, sku=f"V{at}")) for at, line in enumerate(LINES)]
    reading = read(as_text([row(line) for line in lines]))
    assert units_of(reading) == sold(lines)
    assert leaks(reading) == []
    assert reading.dropped_columns or row is shops.amazon_settlement


@pytest.mark.parametrize("numbered", [True, False], ids=["orders", "days"])
@pytest.mark.parametrize(
    "value",
    [
        lambda who: who.email,
        lambda who: who.phone,
        lambda who: who.phone[2:],
        lambda who: f"010-5550-{who.phone[-4:]}",
        lambda who: who.street,
        lambda who: f"{who.note} on {who.phone}",
    ],
)
def test_details_are_known_by_their_look_under_any_header(read, value, numbered):
    rows = [dict(list(plain(line).items())[not numbered :]) | {"Field 7": value(line.customer)} for line in LINES]
    reading = read(as_text(rows))
    assert reading.dropped_columns == ("Field 7",)
    assert '"Field 7"' in said(reading)
    assert leaks(reading) == []


def test_notes_and_towns_are_dropped_where_each_product_sold_once_and_orders_have_no_number(read):
    rows = [
        {"Date": line.when, "SKU": f"V{at}", "Qty": 1, "Comment": f"{line.customer.note} {at}", "Town": f"Zq{at}"}
        for at, line in enumerate(LINES)
    ]
    assert leaks(read(as_text(rows))) == []


def test_a_detail_that_slipped_into_the_status_is_not_quoted(read):
    rows = [plain(line) | {"Status": "Paid" if at else line.customer.name} for at, line in enumerate(LINES)]
    reading = read(as_text(rows))
    assert "count as sales" in said(reading)
    assert leaks(reading) == []


def test_a_weekly_table_by_customer_is_added_up_by_sku(read):
    rows = [f"{who.name},{sku},{day},2" for who in CUSTOMERS[:2] for sku in "AB" for day in (W1, W2)]
    for name in ("Customer", "Name"):
        assert table(read([f"{name},Product,Week,Units", *rows])) == {"A": [4, 4], "B": [4, 4]}


def test_a_flag_may_name_a_trade_account_but_no_other_detail(read):
    rows = [f"C{at},{who.name},A,{W1},2" for at, who in enumerate(CUSTOMERS[:2])]
    lines = ["Customer No,Billing Name,sku,week,units", *rows]
    assert table(read(lines, sku_columns=("Customer No", "sku"))) == {"C0_A": [2], "C1_A": [2]}
    for option in ("sku_columns", "units_column", "style_column"):
        with pytest.raises(UsageError, match="customers' details"):
            read(lines, **{option: "Billing Name"})


def test_customers_are_never_taken_for_skus(read):
    rows = [{"Order": line.order, "Date": line.when, "Name": line.customer.name, "Qty": line.units} for line in LINES]
    assert leaks(read(as_text(rows))) == []


def test_a_filter_may_name_a_region_but_no_person_since_settings_are_published(read):
    rows = [shops.shopify(line) | {"Shipping Country": ("US", "CA")[line.order % 2]} for line in LINES]
    reading = read(as_text(rows), where=["Shipping Country=US", "Email!="])
    assert units_of(reading) == sold([line for line in LINES if line.order % 2 == 0])
    assert leaks(reading) == []
    assert "Shipping Country" not in reading.panel.attributes
    for condition in (f"Email!={CUSTOMERS[0].email}", f"Billing Name={CUSTOMERS[0].name}"):
        with pytest.raises(UsageError, match="customers' details") as refusal:
            read(as_text(rows), where=condition)
        assert not any(secret in str(refusal.value) for secret in SECRETS)


def test_titles_remarks_and_refusals_quote_no_customer(read):
    who = CUSTOMERS[0]
    header, *rows = as_text([plain(line) | {"Customer": line.customer.name} for line in LINES]).splitlines()
    assert leaks(read([f"Statement for {who.name}", header, *rows, "", f"Deliver to {who.street}"])) == []
    for shifted in (f"9,{W1},A,{who.name},1", f"9,{who.street},A,1,x", f"9,{W1},A,{who.phone},{who.name},1"):
        with pytest.raises(DataError, match="row 2") as refusal:
            read([header, shifted, *rows])
        assert not any(secret in str(refusal.value) for secret in SECRETS)
    with pytest.raises(HemcastError) as refusal:
        read(["sku,week,units", f"A,{W1},{who.email}"])
    assert who.email not in str(refusal.value)


def test_what_describes_a_product_or_a_store_is_kept(read):
    header = "sku,week,units,Name,Zip,Store,City,Store address,Customer count,Customer segment,Barcode no,Notes"
    rows = [
        f"{sku},{day},1,Coat {sku},yes,{sku},Leeds,1 High St,{day.day},Kids,0123456789{at},lined"
        for at, sku in enumerate("AB")
        for day in (W1, W2)
    ]
    reading = read([header, *rows])
    assert [*reading.panel.attributes, *reading.panel.covariates] == [
        *header.split(",")[3:8],
        *header.split(",")[9:],
        "Customer count",
    ]
    assert table(read(["Date,Phone case,Address book", f"{W1},1200,3", f"{W2},1,4"])) == {
        "Address book": [3, 4],
        "Phone case": [1200, 1],
    }
