"""Order exports: their columns, statuses, refunds and files."""

import os
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from forecasting.data.reading import ReadOptions, read_export
from forecasting.data.reading._platforms import platforms
from forecasting.errors import DataError, UsageError
from tests.forecasting.data.reading import shops
from tests.forecasting.data.reading.examples import MONDAY, account, said, table, weeks
from tests.forecasting.data.reading.shops import as_text, orders, sold, units_of

LINES = orders()
SOME_CANCELLED = orders(cancelled=0.1)


def plain(line, **more):
    row = {"Order ID": line.order, "Order Date": line.when, "SKU": line.product.sku, "Qty": line.units}
    return row | {name.replace("_", " "): value for name, value in more.items()}


def total(lines):
    return sum(line.units for line in lines)


@pytest.mark.parametrize("name", shops.PLATFORMS)
def test_a_known_export_is_read_with_no_flag_and_has_prices(read, name):
    row = shops.PLATFORMS[name]
    lines = shops.with_postage(LINES if row in shops.WITHOUT_STATUS else SOME_CANCELLED)
    reading = read(as_text([row(line) for line in lines]))
    assert name in reading.form
    assert units_of(reading) == sold(lines)
    assert account(reading)["in_file"] == total(lines)
    assert np.nanmean(reading.panel.covariates["price"], axis=1).tolist() == [29, 29, 31, 78]


def test_every_platform_has_a_test():
    assert {platform.name for platform in platforms()} == {*shops.PLATFORMS, "Shopify sales report"}


@pytest.mark.parametrize("row", [shops.shopify, shops.woocommerce, shops.square, shops.etsy, shops.naver, shops.cafe24])
def test_titles_and_options_give_style_colour_and_size(read, row):
    attributes = read(as_text([row(line) for line in LINES])).panel.attributes
    assert attributes.loc["FP-OL-L", ["style", "color", "size"]].tolist() == ["Fell Pant", "Olive", "L"]


@pytest.mark.parametrize(
    ("language", "encoding"),
    [
        *((name, "utf-8") for name in shops.UNLISTED),
        ("japanese", "cp932"),
        ("chinese", "gb18030"),
        ("turkish", "cp1254"),
        ("french", "cp1252"),
    ],
)
def test_an_unlisted_export_is_read_by_its_names_and_values(read, language, encoding):
    reading = read(as_text([shops.UNLISTED[language](line) for line in SOME_CANCELLED]).encode(encoding))
    assert units_of(reading) == sold(SOME_CANCELLED)
    assert account(reading)["cancelled"] == -total(line for line in SOME_CANCELLED if line.cancelled)


def test_the_price_is_what_was_paid_per_unit_and_the_discount_a_share_of_the_list_price(read):
    rows = [shops.shopify(line) for line in LINES]
    for row, line in zip(rows, LINES, strict=True):
        week = (line.when.date() - MONDAY).days // 7
        if week == 1:
            row["Lineitem compare at price"] = 2 * line.product.price
        if week == 2 and line.first:
            row["Discount Amount"] = sum(each.amount for each in LINES if each.order == line.order) / 10
        if week == 3 and line.units == 3:
            row["Lineitem discount"] = line.amount
    covariates = read(as_text(rows)).panel.covariates
    units = [line.units for line in LINES if line.product.price == 78 and 21 <= (line.when.date() - MONDAY).days < 28]
    free = 3 * units.count(3) / sum(units)
    assert 0 < free < 1
    np.testing.assert_allclose(covariates["discount"][3, :4], [0, 0.5, 0.1, free], atol=1e-6)
    np.testing.assert_allclose(covariates["price"][3, :4], [78, 78, 70.2, 78 * (1 - free)], rtol=1e-6)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Status", ("Shipped", "CANCELED")),
        ("order_status", ("wc-processing", "wc-failed")),
        ("Cancelled", ("no", "yes")),
        ("Is Void", (0, 1)),
        ("Cancel Date", ("", "2024-05-01")),
        ("Estado del pedido", ("Entregado", "Anulado")),
    ],
)
def test_cancelled_orders_are_left_out_and_counted(read, column, values):
    reading = read(as_text([plain(line) | {column: values[line.cancelled]} for line in SOME_CANCELLED]))
    assert units_of(reading) == sold(SOME_CANCELLED)
    assert f"failed orders: {total(line for line in SOME_CANCELLED if line.cancelled)} units" in said(reading)


@pytest.mark.parametrize("status", ["partially_refunded", "Refund failed", "취소철회", "Not cancelled", "Backordered"])
def test_a_status_that_leaves_the_sale_standing_is_counted_and_named(read, status):
    reading = read(as_text([plain(line, Status=status if line.cancelled else "paid") for line in SOME_CANCELLED]))
    assert reading.units == total(SOME_CANCELLED)
    assert f'"{status}" count as sales' in said(reading)


def test_a_products_own_status_cancels_nothing(read):
    rows = [f"{sku},{day},5,{status}" for sku, status in (("A", "Active"), ("B", "Cancelled")) for day in weeks(4)]
    reading = read(["sku,week,units,Status", *rows])
    assert reading.units == 40
    assert reading.panel.attributes["Status"].tolist() == ["Active", "Cancelled"]


def test_an_orders_cells_on_its_first_line_belong_to_all_its_lines(read):
    def row(line):
        cells = plain(line, Status="Cancelled" if line.cancelled else "Paid")
        return cells if line.first else cells | dict.fromkeys(["Order ID", "Order Date", "Status"], "")

    assert units_of(read(as_text([row(line) for line in SOME_CANCELLED]))) == sold(SOME_CANCELLED)


def test_a_lines_own_status_does_not_spread_to_its_order(read):
    lines = [replace(line, cancelled=line.cancelled and line.first) for line in SOME_CANCELLED]
    rows = [plain(line, Item_Status="Cancelled" if line.cancelled else "") for line in lines]
    assert units_of(read(as_text(rows))) == sold(lines)


@pytest.mark.parametrize(
    ("of_sale", "of_refund", "sign"),
    [
        ({"Type": "Sale"}, {"Type": "Refund"}, 1),
        ({"Type": "Sale"}, {"Type": "Refund"}, -1),
        ({"Transaction Type": "Invoice"}, {"Transaction Type": "Credit Memo"}, 1),
        ({"Belegart": "Rechnung"}, {"Belegart": "Gutschrift"}, 1),
        ({"구분": "판매"}, {"구분": "반품"}, 1),
        ({"Status": "Paid"}, {"Status": "Refunded"}, 1),
        ({"Status": "Paid"}, {"Status": "Void"}, -1),
        ({"Amount": 30}, {"Amount": -30}, 1),
    ],
)
def test_refund_rows_are_returns(read, of_sale, of_refund, sign):
    returned = LINES[:200:10]
    refunds = [replace(line, when=line.when + timedelta(days=2), units=sign * line.units) for line in returned]
    reading = read(
        as_text([*(plain(line) | of_sale for line in LINES), *(plain(line) | of_refund for line in refunds)])
    )
    assert reading.units == total(LINES) - total(returned)
    assert account(reading)["returned"] == -total(returned)


def test_a_sale_that_came_back_counts_as_nothing_and_not_as_less(read):
    reading = read(as_text([plain(line, Status="refunded" if line.cancelled else "paid") for line in SOME_CANCELLED]))
    assert units_of(reading) == sold(SOME_CANCELLED)


@pytest.mark.parametrize("id_name", ["Listing ID", "Product/Service", "Variant SKU code", "Offer ID"])
def test_the_products_id_wins_over_names_titles_and_order_numbers(read, id_name):
    def row(line):
        title = f"{line.product.style} {'Classic' if line.order < 1050 else 'Mark 2'}"
        cells = {"Date": line.when.date(), "Reference": f"#{line.order}", "Name": line.customer.name}
        return cells | {"Item Name": title, id_name: line.product.sku, "Qty": line.units}

    assert units_of(read(as_text([row(line) for line in LINES]))) == sold(LINES)


def test_a_renamed_product_is_one_series_under_its_latest_name(read):
    rows = [plain(line, Style=f"{line.product.style}{'' if line.order < 1050 else ' II'}") for line in LINES]
    reading = read(as_text(rows))
    assert units_of(reading) == sold(LINES)
    assert set(reading.panel.attributes["style"]) == {"Cove Tee II", "Fell Pant II"}


def test_a_listing_with_no_sku_is_a_series_for_each_colour_and_size(read):
    rows = [shops.etsy(line) | {"SKU": "", "Listing ID": len(line.product.style)} for line in LINES]
    assert units_of(read(as_text(rows))) == sold(LINES, lambda each: f"{len(each.style)}_{each.color}_{each.size}")


def test_lines_with_no_sku_are_left_out_unless_they_are_most(read):
    lines = shops.with_postage(LINES)
    reading = read(as_text([plain(line) for line in lines]))
    assert units_of(reading) == sold(LINES)
    assert f"no SKU, such as postage or custom amounts: {len(lines) - len(LINES)} units" in said(reading)
    rows = [shops.etsy(line) | ({} if line.product.price == 78 else {"SKU": ""}) for line in LINES]
    with pytest.raises(DataError, match=r'"SKU" is blank in most rows. Use "Listing ID".*--sku-column'):
        read(as_text(rows))
    assert units_of(read(as_text(rows), sku_columns="Listing ID")) == sold(LINES, lambda each: str(each.listing))


@pytest.mark.parametrize("second", [1001, 5001], ids=["the same numbers", "other numbers"])
def test_the_orders_of_two_channels_add_up(save, tmp_path, second):
    others = orders(seed=1, first=second)
    save(as_text([plain(line) for line in LINES]), "web.csv")
    save(as_text([plain(line) for line in others]), "till.csv")
    assert units_of(read_export(tmp_path)) == sold([*LINES, *others])


def test_the_orders_of_several_platforms_add_up(save, tmp_path):
    rows = (shops.shopify, shops.etsy, shops.amazon_orders, shops.UNLISTED["german"])
    channels = [orders(seed) for seed in range(len(rows))]
    for at, (row, lines) in enumerate(zip(rows, channels, strict=True)):
        save(as_text([row(line) for line in lines]), f"{at}.csv")
    assert units_of(read_export(tmp_path)) == sold([line for lines in channels for line in lines])


@pytest.mark.parametrize("numbered", [True, False], ids=["numbered", "only timed"])
@pytest.mark.parametrize("overlap", [0, 20])
def test_exports_cut_in_mid_day_lose_and_repeat_no_order(save, tmp_path, overlap, numbered):
    days = {line.order: line.when.date() for line in LINES}
    cut = next(order for order in range(1060, 1100) if days[order] == days[order - 1])
    for name, lines in (
        ("a", [each for each in LINES if each.order < cut]),
        ("b", [each for each in LINES if each.order >= cut - overlap]),
    ):
        save(as_text([dict(list(plain(line).items())[not numbered :]) for line in lines]), f"{name}.csv")
    reading = read_export(tmp_path)
    assert units_of(reading) == sold(LINES)
    assert ("repeated" in account(reading)) == bool(overlap)


def test_an_order_in_two_files_counts_as_the_newer_has_it(save, tmp_path):
    edited = [
        replace(line, units=9) if line.order == 1020 else line for line in LINES if line.order != 1030 or line.first
    ]
    edited = [replace(line, cancelled=line.order % 10 == 5) for line in edited]
    os.utime(save(as_text([shops.shopify(line) for line in LINES[:150]]), "old.csv"), (1e9, 1e9))
    save(as_text([shops.shopify(line) for line in edited]), "new.csv")
    assert units_of(read_export(tmp_path)) == sold(edited)


def without_weeks(lines, *gone):
    return [line for line in lines if (line.when.date() - MONDAY).days // 7 not in gone]


def test_a_week_with_no_order_is_no_sale_in_a_small_shop_and_unknown_in_a_busy_one(read):
    few = without_weeks([line for line in orders(weeks=14) if line.order % 9 == 0], 4, 11, 12)
    last = replace(few[-1], order=2000, when=few[-1].when.replace(month=4, day=1))
    small = read(as_text([plain(line) for line in [*without_weeks(few, 13), last]]))
    assert small.panel.periods == 13
    assert small.unknown_cells == 0
    assert small.panel.observed[:, [4, 11, 12]].any(axis=0).all()
    busy = read(as_text([plain(line) for line in without_weeks(LINES, 4)]))
    assert busy.unknown_cells == 4
    assert "missing for every SKU" in said(busy)


def test_a_stall_that_trades_only_at_weekends_has_days_and_not_misdated_weeks(read):
    lines = [line for line in LINES if line.when.weekday() >= 5]
    assert units_of(read(as_text([plain(line) for line in lines]))) == sold(lines)


def test_an_order_is_dated_when_it_is_placed(read):
    def row(line):
        later = {"Date Shipped": line.when + timedelta(days=5), "Payment date": line.when + timedelta(days=2)}
        return later | {
            "Purchase date": line.when.date(),
            "Time": line.when.time(),
            "SKU": line.product.sku,
            "Qty": line.units,
        }

    assert units_of(read(as_text([row(line) for line in LINES]))) == sold(LINES)


def test_every_unit_is_accounted_for(read):
    lines = shops.with_postage(SOME_CANCELLED)
    lines = [line for line in lines if MONDAY + timedelta(days=2) <= line.when.date() <= MONDAY + timedelta(days=52)]
    rows = [plain(line, Status="void" if line.cancelled else "paid", Shop=line.order % 3) for line in lines]
    reading = read(as_text(rows), where="shop!=0")
    kept = [line for line in lines if line.order % 3]
    named = [line for line in kept if not line.cancelled and line.product.sku]
    assert account(reading) == {
        "in_file": total(lines),
        "filtered": total(kept) - total(lines),
        "cancelled": -total(line for line in kept if line.cancelled),
        "no_sku": -total(line for line in kept if not line.cancelled and not line.product.sku),
        "partial_period": total(without_weeks(named, 0, 7)) - total(named),
        "modelled": total(without_weeks(named, 0, 7)),
    }


def test_orders_after_as_of_are_not_counted_anywhere(read):
    def on(lines):
        return read(as_text([shops.shopify(line) for line in lines]), as_of=MONDAY + timedelta(days=30))

    whole, cut = on(SOME_CANCELLED), on(without_weeks(SOME_CANCELLED, 5, 6, 7))
    assert (whole.panel.fingerprint, whole.account(), whole.warnings) == (
        cut.panel.fingerprint,
        cut.account(),
        cut.warnings,
    )


STORES = [
    "sku,week,units,Store",
    *(f"A,{day},{units},{store}" for day in weeks(2) for store, units in zip("NSW", (1, 2, 4), strict=True)),
]


@pytest.mark.parametrize(
    ("where", "units"),
    [
        (["store=n"], 2),
        (["Store != N"], 12),
        (["Store=N", "Store=W"], 10),
        (["Store!=N", "Store!=W"], 4),
        (["Store=N", "units=1"], 2),
    ],
)
def test_where_keeps_rows(read, where, units):
    reading = read(STORES, where=where)
    assert reading.units == units
    assert account(reading)["filtered"] == units - 14


def test_filtered_rows_need_not_be_readable_and_their_column_can_be_ignored(read):
    lines = [*STORES, "A,Quarter 1,many,X", f"A,{MONDAY + timedelta(days=3)},few,X"]
    reading = read(lines, where="Store=N", ignore_columns="Store")
    assert table(reading) == {"A": [1, 1]}
    assert reading.panel.attributes.columns.empty


def test_a_filter_that_cannot_be_meant_is_pointed_out(read, save):
    with pytest.raises(UsageError, match='"Shop", but the columns'):
        read(STORES, where="Shop=N")
    with pytest.raises(DataError, match="leaves no row"):
        read(STORES, where="Store=E")
    assert 'no "Store" is "E"' in said(read_export(save(STORES), ReadOptions(where=("Store!=E",))))
