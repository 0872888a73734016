"""Order exports: their columns, statuses, refunds and files."""

import os
from dataclasses import replace
from datetime import timedelta
from itertools import groupby, zip_longest

import numpy as np
import pytest

from forecasting.data.reading import ReadOptions, read_export
from forecasting.data.reading.columns.platforms import platforms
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
    "figures",
    [
        lambda line: {"Preis": line.product.price, "Rabatt": line.amount / 4},
        lambda line: {"Unit price": line.product.price, "Discount %": 25},
        lambda line: {"Price": line.amount, "Discount": 0.25, "Sales": 0.75 * line.amount},
        lambda line: {"Original Price": line.product.price, "Deal Price": 0.75 * line.product.price},
    ],
)
def test_an_unlisted_export_has_a_price_and_a_discount_too(read, figures):
    covariates = read(as_text([plain(line, Status="paid") | figures(line) for line in LINES])).panel.covariates
    np.testing.assert_allclose(covariates["price"][3], 58.5)
    np.testing.assert_allclose(covariates["discount"][3], 0.25)
    assert not {"Price", "Discount"} & set(covariates)


def test_an_export_with_no_column_of_discounts_claims_none(read):
    assert list(read(as_text([shops.ebay(line) for line in LINES])).panel.covariates) == ["price"]


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Status", ("Shipped", "CANCELED")),
        ("order_status", ("wc-processing", "wc-failed")),
        ("Cancelled", ("no", "yes")),
        ("Is Void", (0, 1)),
        ("Cancel Date", ("", "2024-05-01")),
        ("Estado del pedido", ("Entregado", "Anulado")),
        ("Order State", ("complete", "canceled")),
        ("Billing status", ("Paid", "Cancelled by buyer - not paid")),
        ("Payment", ("Paid", "Payment failed")),
        ("주문상태", ("구매확정", "미결제취소")),
        ("Sipariş Statüsü", ("Teslim Edildi", "İptal Edildi")),
        ("Trạng Thái Đơn Hàng", ("Hoàn thành", "Đã hủy")),
    ],
)
def test_cancelled_orders_are_left_out_and_counted(read, column, values):
    reading = read(as_text([plain(line) | {column: values[line.cancelled]} for line in SOME_CANCELLED]))
    assert units_of(reading) == sold(SOME_CANCELLED)
    assert f"failed orders: {total(line for line in SOME_CANCELLED if line.cancelled)} units" in said(reading)


@pytest.mark.parametrize(
    "status", ["partially_refunded", "Refund failed", "취소철회", "Not cancelled", "没有申请退款", "Backordered"]
)
def test_a_status_that_leaves_the_sale_standing_is_counted_and_named(read, status):
    reading = read(as_text([plain(line, Status=status if line.cancelled else "paid") for line in SOME_CANCELLED]))
    assert reading.units == total(SOME_CANCELLED)
    assert f'"{status}" count as sales' in said(reading)


def test_lines_with_no_order_number_are_cancelled_by_their_values_alone(read):
    def row(line):
        outcome = "Cancelled" if line.cancelled else "OK"
        return {"Date": line.when.date(), "Result": outcome, "SKU": line.product.sku, "Qty": line.units}

    assert units_of(read(as_text([row(line) for line in SOME_CANCELLED]))) == sold(SOME_CANCELLED)


@pytest.mark.parametrize(
    ("column", "values"), [("Status", ("Sales Order", "Quotation")), ("Tipo", ("Pedido", "Ajuste"))]
)
def test_quotations_and_adjustments_are_no_sales(read, column, values):
    reading = read(as_text([plain(line) | {column: values[line.cancelled]} for line in SOME_CANCELLED]))
    assert units_of(reading) == sold(SOME_CANCELLED)
    assert account(reading)["not_sold"] < 0


def test_the_units_of_a_line_that_were_cancelled_or_returned_are_taken_off(read):
    rows = [plain(line, Qty=line.units + 3, Cancelled_Quantity=1, qty_refunded=-2) for line in LINES]
    reading = read(as_text(rows))
    assert units_of(reading) == sold(LINES)
    assert (account(reading)["cancelled"], account(reading)["returned"]) == (-len(LINES), -2 * len(LINES))
    net = [
        {name.replace("Qty", "Net qty"): cell for name, cell in plain(line, Returned_qty=1).items()} for line in LINES
    ]
    assert units_of(read(as_text(net))) == sold(LINES)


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


@pytest.mark.parametrize("numbering", ["within the order", "through the file"])
def test_a_lines_number_is_no_product(read, numbering):
    def row(at, line):
        number = 5000 + at if numbering == "through the file" else 1 if line.first else 2 + line.product.listing % 4
        return {
            "Order": line.order,
            "Item No": number,
            "Date": line.when,
            "Product": line.product.sku,
            "Qty": line.units,
        }

    assert units_of(read(as_text([row(at, line) for at, line in enumerate(LINES)]))) == sold(LINES)


@pytest.mark.parametrize(
    ("column", "cell", "suffix"),
    [
        ("옵션", "{0.color}^{0.size}", "{0.color}_{0.size}"),
        ("Variation", "Fit: {0.color} {0.size}, Engraving: {1}", "{0.color} {0.size}"),
        ("バリエーション", "{0.color} {0.size}", "{0.color} {0.size}"),
        ("옵션정보", "색상:{0.color},사이즈:{0.size}-2개", "{0.color}_{0.size}"),
        ("variation_id", "{0.listing}", "{0.listing}"),
    ],
)
def test_the_variants_of_one_product_id_are_series_of_their_own(read, column, cell, suffix):
    def row(line):
        cells = {"Order": line.order, "Date": line.when, "Product ID": line.product.style[0], "Qty": line.units}
        return cells | {column: cell.format(line.product, line.customer.name)}

    expected = sold(LINES, lambda product: f"{product.style[0]}_{suffix.format(product)}")
    assert units_of(read(as_text([row(line) for line in LINES]))) == expected


def by_order(lines):
    return [list(group) for _, group in groupby(lines, lambda line: line.order)]


@pytest.mark.parametrize("header", ["Quantity", "Total Quantity"])
def test_an_orders_total_quantity_is_not_its_lines(read, header):
    rows = [
        {"Order": line.order, "Date": line.when, header: total(order), "SKU": line.product.sku, "Item Qty": line.units}
        for order in by_order(LINES)
        for line in order
    ]
    assert units_of(read(as_text(rows))) == sold(LINES)


@pytest.mark.parametrize("header", ["Product Item {number} {name}", "{name} {number}"])
def test_an_orders_items_may_stand_in_numbered_columns(read, header):
    def row(order):
        cells = {"order_id": order[0].order, "order_date": order[0].when, "Address 1": "", "Address 2": ""}
        for number, line in zip_longest((1, 2, 3), order):
            cells[header.format(number=number, name="SKU")] = line and line.product.sku
            cells[header.format(number=number, name="Quantity")] = line and line.units
        return cells

    assert units_of(read(as_text([row(order) for order in by_order(LINES)]))) == sold(LINES)


def test_items_listed_in_a_cell_are_read_if_they_are_counted_and_else_refused(read):
    def title(product):
        return f"{product.style} - {product.color}, {product.size}"

    def rows(item):
        return [
            {"Date": order[0].when, "Order #": order[0].order, "Product(s)": ", ".join(map(item, order))}
            | {"Items sold": total(order)}
            for order in by_order(LINES)
        ]

    assert units_of(read(as_text(rows(lambda line: f"{line.units}× {title(line.product)}")))) == sold(LINES, title)
    with pytest.raises(DataError, match="lists several products in a cell"):
        read(as_text(rows(lambda line: line.product.sku)))


def test_a_settlements_rows_of_tax_and_fees_repeat_no_units(read):
    kinds = ("Principal", "Tax", "Commission")
    rows = [shops.amazon_settlement(line) | {"amount-description": kind} for line in LINES for kind in kinds]
    summary = dict.fromkeys(rows[0], "") | {"settlement-id": 4100, "settlement-start-date": MONDAY}
    assert units_of(read(as_text([summary, *rows], "\t"))) == sold(LINES)


def test_a_tally_under_the_orders_is_left_out(read):
    text = as_text([shops.ebay(line) for line in LINES])
    assert units_of(read(f"\n{text}\n{len(LINES)},record(s) downloaded,\nSeller ID : acme\n")) == sold(LINES)


def test_a_count_times_a_price_shows_the_count_with_no_id_beside_it(read):
    rows = [
        {"ORDERDATE": line.when, "QUANTITYORDERED": line.units, "PRICEEACH": line.product.price, "SALES": line.amount}
        for line in LINES
    ]
    assert read(as_text(rows)).units == total(LINES)


def test_orders_whose_skus_are_all_blank_are_not_one_product(read):
    with pytest.raises(DataError, match=r'"SKU" is blank in every row.*--sku-column'):
        read(as_text([plain(line, SKU="") for line in LINES]))


def test_a_number_that_only_identifies_is_never_the_units(read):
    rows = [{"Order": line.order, "Date": line.when, "SKU": line.product.sku, "orderItemId": 7} for line in LINES]
    assert read(as_text(rows)).units == len(rows)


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
    rows = [
        plain(line, Description=line.product.style) | ({} if line.product.price == 78 else {"SKU": ""})
        for line in LINES
    ]
    with pytest.raises(DataError, match=r'"SKU" is blank in most rows. Use "Description".*--sku-column'):
        read(as_text(rows))
    assert units_of(read(as_text(rows), sku_columns="Description")) == sold(LINES, lambda each: each.style)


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
