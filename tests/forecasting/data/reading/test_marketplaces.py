"""The habits of marketplaces and tills, each in other words than those in which it was first met."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from forecasting.data.reading import read_export, read_sales
from forecasting.errors import DataError
from tests.forecasting.data.reading import shops
from tests.forecasting.data.reading.examples import said, table, weeks, workbook
from tests.forecasting.data.reading.shops import as_text, orders, sold, units_of

LINES = orders(weeks=5)
RETURNS = LINES[::7]
LESS_RETURNS = sold([line for line in LINES if line not in RETURNS])


def plain(line, **more):
    return {"Order ID": line.order, "Date": line.when, "SKU": line.product.sku, "Qty": line.units} | more


def later(line, days):
    return line.when + timedelta(days=days + line.order % 3)


def test_captions_over_the_header_are_no_part_of_it(read):
    captions = ["Ventas", "", "", "", "Publicaciones", "Compradores", "", "Devoluciones", "", "Reclamos"]
    header = [
        "# de venta",
        "Fecha de venta",
        "Estado",
        "Unidades",
        "SKU",
        "Comprador",
        "Estado",
        "Unidades",
        "Envío",
        "Unidades",
    ]
    rows = [
        [
            str(2 * 10**15 + line.order),
            str(line.when),
            "Entregado",
            line.units,
            line.product.sku,
            line.customer.name,
            "Jalisco",
            *(line.units if line in RETURNS else "", "Normal", ""),
        ]
        for line in LINES
    ]
    reading = read(workbook({"Ventas": [["Ventas 2024"], captions, header, *rows]}))
    assert units_of(reading) == LESS_RETURNS
    assert reading.dropped_columns == ("Comprador", "Compradores Estado")


def test_a_row_with_three_dates_is_not_the_header(read):
    rows = [
        {
            "Dibuat": line.when,
            "Dibayar": later(line, 0),
            "Dikirim": later(line, 3),
            "SKU": line.product.sku,
            "Jumlah": line.units,
        }
        for line in LINES
    ]
    assert units_of(read(as_text(rows))) == sold(LINES)


@pytest.mark.parametrize("placed", ["Принят в обработку", "Date passée"])
def test_of_several_dates_an_order_takes_its_earliest(read, placed):
    launched = {product: f"2023-12-{10 + at}" for at, product in enumerate(shops.PRODUCTS)}
    rows = [
        {
            "Delivered date": later(line, 6),
            "Lancé": launched[line.product],
            placed: line.when,
            "SKU": line.product.sku,
            "Qty": line.units,
        }
        for line in LINES
    ]
    assert units_of(read(as_text(rows))) == sold(LINES)


def test_dates_that_do_not_follow_one_another_are_a_question(read):
    listed = [line.when - timedelta(days=line.order * 37 % 300) for line in LINES]
    rows = [
        {"First date": day, "Second date": line.when, "SKU": line.product.sku, "Qty": 1}
        for day, line in zip(listed, LINES, strict=True)
    ]
    with pytest.raises(DataError, match="--week-column"):
        read(as_text(rows))


def by_size(product):
    return f"{product.style}_{product.size}"


@pytest.mark.parametrize("column", ["Size", "Variation", None])
def test_a_sku_for_all_sizes_gives_a_series_for_each(read, column):
    # Each size sells for a while and then no more, so that it could pass for an old name.
    lines = [
        replace(line, product=replace(line.product, color="Black", size="SM"[line.order > 1030])) for line in LINES
    ]
    if column is None:
        rows = [shops.shopify(line) | {"Lineitem sku": line.product.style} for line in lines]
    else:
        rows = [plain(line, **{"SKU": line.product.style, column: line.product.size}) for line in lines]
    reading = read(as_text(rows))
    assert units_of(reading) == sold(lines, by_size)
    assert reading.panel.attributes["size"].tolist() == ["M", "S", "M", "S"]
    assert "several sizes" in said(reading)


def test_only_the_odd_sku_that_is_shared_is_split_and_a_respelt_size_is_not(read):
    def size(line):
        return {"0012": ["S", "Small"], "FP-OL-L": ["L", "XL"]}.get(line.product.sku, "MM")[line.order > 1030]

    reading = read(as_text([plain(line, Size=size(line)) for line in LINES]))
    assert list(reading.panel.skus) == ["0012", "CT-BK-M", "CT-NV-M", "FP-OL-L_L", "FP-OL-L_XL"]


def settled(line, **cells):
    row = shops.amazon_settlement(line) | {"amount-type": "ItemPrice", "marketplace-name": "Amazon.de"}
    return row | {name.replace("_", "-"): cell for name, cell in cells.items()}


def test_a_settlements_coupon_is_a_discount(read):
    coupons = [settled(line, amount_type="Promotion", amount=-line.amount / 4) for line in LINES]
    reading = read(as_text([*map(settled, LINES), *coupons], "\t"))
    assert units_of(reading) == sold(LINES)
    assert np.nanmax(np.abs(reading.panel.role("discount") - 0.25)) < 1e-6
    assert np.nanmax(reading.panel.role("price")) == 78 * 0.75


def test_a_refund_with_no_quantity_is_counted_from_its_amount(read):
    refunds = [settled(line, transaction_type="Refund", amount=-line.amount, quantity_purchased="") for line in RETURNS]
    goodwill = settled(LINES[1], transaction_type="Refund", amount=-2, quantity_purchased="")
    reading = read(as_text([*map(settled, LINES), *refunds, goodwill], "\t"))
    assert (units_of(reading), reading.unknown_cells) == (LESS_RETURNS, 0)


def test_orders_shipped_for_another_channel_give_no_price_and_are_named(read):
    rows = [
        settled(line, marketplace_name="Non-Amazon DE", amount=0) if line in RETURNS else settled(line)
        for line in LINES
    ]
    reading = read(as_text(rows, "\t"))
    assert units_of(reading) == sold(LINES)
    assert np.nanmin(reading.panel.role("price")) == 29
    assert "for another channel" in said(reading)


def test_a_returns_fee_is_no_return(read):
    fees = [
        shops.amazon_transactions(line) | {"type": "FBA Customer Return Fee", "product sales": -3} for line in RETURNS
    ]
    assert units_of(read(as_text([*map(shops.amazon_transactions, LINES), *fees]))) == sold(LINES)


@pytest.mark.parametrize(
    ("header", "granted", "withdrawn"),
    [
        ("Return / Refund Status", "Request Approved", "Request Cancelled"),
        ("Status da Devolução / Reembolso", "Solicitação aprovada", "Solicitação cancelada"),
        ("Status Pembatalan/ Pengembalian", "Permintaan Disetujui", "Permintaan Dibatalkan"),
    ],
)
def test_a_granted_request_is_a_return_and_a_withdrawn_one_a_sale(read, header, granted, withdrawn):
    rows = [
        plain(line, **{header: granted if line in RETURNS else withdrawn * (line.order % 5 == 0)}) for line in LINES
    ]
    assert units_of(read(as_text(rows))) == LESS_RETURNS


def test_order_lines_with_no_count_are_a_unit_each(read):
    rows = [
        {
            "Numero dell'ordine": f"GS{line.order}",
            "Data": line.when,
            "SKU": line.product.sku,
            "Prezzo": line.product.price + 0.9,
            "IVA": 4.2,
        }
        for line in LINES
        for _ in range(line.units)
    ]
    reading = read(as_text(rows))
    assert units_of(reading) == sold(LINES)
    assert "read as one unit" in said(reading)


def test_lines_whose_amounts_show_several_units_are_not_a_unit_each(read):
    rows = [
        {"Order ID": line.order, "Date": line.when, "SKU": line.product.sku, "Amount": line.amount} for line in LINES
    ]
    assert "looks like money" in said(read(as_text(rows)))


@pytest.mark.parametrize("listed", [True, False])
def test_where_few_lines_have_a_sku_the_listing_and_its_variant_are_the_id(read, listed):
    def row(line):
        variant = f"Color:{line.product.color},Size:{line.product.size}"
        own = shops.etsy(line) if listed else plain(line, Variations=variant)
        return own | {"Listing ID": 700 + len(line.product.style), "SKU": "FP" * (line.product.price == 78)}

    expected = sold(LINES, lambda each: f"{700 + len(each.style)}_{each.color}_{each.size}")
    assert units_of(read(as_text([row(line) for line in LINES]))) == expected


@pytest.mark.parametrize(
    "header",
    [
        ("Order Reference", "Order Date", "Customer", "Order Lines/Product", "Order Lines/Quantity"),
        (
            "order_line/order_id/name",
            "date_order",
            "partner_id/name",
            "order_line/product_id/name",
            "order_line/product_uom_qty",
        ),
    ],
)
def test_a_path_of_fields_names_the_product_and_not_the_order(read, header):
    cells = [
        (f"S0{line.order}", line.when, line.customer.name, f"[{line.product.sku}] Tee", line.units) for line in LINES
    ]
    reading = read(as_text([dict(zip(header, row, strict=True)) for row in cells]))
    assert (units_of(reading), reading.dropped_columns) == (sold(LINES), (header[2],))


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize(
    ("header", "sale", "refund"),
    [
        ("Receipt type", "Sale", "Refund"),
        ("Transaction", "Sale", "Customer return"),
        ("Voucher", "Sales", "Sales Return"),
        ("Vorgang", "Verkauf", "Retoure"),
        ("Movimiento", "Venta", "Devolución"),
        ("전표", "", "반품"),
        ("Soort", "Verkoop", "Retour"),
    ],
)
def test_a_tills_refund_rows_are_told_by_their_values(read, header, sale, refund, numbered):
    lines = [(line, sale) for line in LINES] + [(replace(line, order=line.order + 500), refund) for line in RETURNS]
    rows = [plain(line, **{header: kind}) for line, kind in lines]
    rows = [{name: cell for name, cell in row.items() if numbered or name != "Order ID"} for row in rows]
    assert units_of(read(as_text(rows))) == LESS_RETURNS


def test_negative_takings_mark_a_refund_where_its_code_says_nothing(read):
    lines = [(line, "S", 1) for line in LINES] + [(line, "R", -1) for line in RETURNS]
    rows = [
        {"Date": line.when, "Op": code, "SKU": line.product.sku, "Qty": line.units, "Amount": sign * line.amount}
        for line, code, sign in lines
    ]
    assert units_of(read(as_text(rows))) == LESS_RETURNS


@pytest.mark.parametrize(
    "figures",
    [
        lambda units: {"Original Price": 50, "Your price": 40, "Discount %": "20%"},
        lambda units: {"Original Price": 50, "Deal Price": 40, "Seller Discount": 10 * units},
        lambda units: {"Gross sales": 50 * units, "Discounts": 10 * units, "Net sales": 40 * units},
    ],
)
def test_a_discount_is_taken_off_once(read, figures):
    panel = read(as_text([plain(line, Status="paid", **figures(line.units)) for line in LINES])).panel
    assert [np.nanmean(panel.role(role)) for role in ("price", "discount")] == pytest.approx([40, 0.2])


@pytest.mark.parametrize(
    ("names", "namesake"), [(("item_id", "timestamp", "target"), "y"), (("unique_id", "ds", "y"), "units")]
)
def test_a_librarys_names_win_as_a_whole(names, namesake):
    frame = pd.DataFrame(dict(zip(names, ["A", weeks(3), [5, 6, 7]], strict=True)) | {namesake: [0, 1, 0]})
    reading = read_export(frame)
    assert (table(reading), list(reading.panel.covariates)) == ({"A": [5, 6, 7]}, [namesake])


def test_any_table_that_speaks_arrow_is_read_and_its_integer_ids_merge_back_as_text():
    frame = pd.DataFrame({"sku": [7, 7, 2**60 + 1], "week": [*weeks(2), *weeks(1)], "units": [1, 2, 3], "size": "M"})
    arrow = pa.table(frame).set_column(3, "size", pa.array(frame["size"], pa.string_view()).dictionary_encode())
    panel = read_sales(arrow)
    assert panel.fingerprint == read_sales(frame).fingerprint
    assert len(frame.astype({"sku": str}).merge(panel.attributes.reset_index(), on="sku")) == len(frame)
