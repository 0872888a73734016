import json
import re

import numpy as np
import pandas as pd
import pytest

from forecasting.data.reading import ReadOptions, read_export
from forecasting.data.reading.planner import loading
from forecasting.errors import DataError, UsageError
from forecasting.planning import PlanningOptions
from tests.forecasting.planning.files.saving import TODAY, ledger, product, read, said, stock_of
from tests.forecasting.planning.shops import shop

HEADER = "sku,on_hand,on_order,arrives,lead_time_weeks,min_order,pack"


@pytest.mark.parametrize(
    "lines",
    [
        ["sku,On hand,Committed,Available", "TEE-S,100,60,40"],
        ["sku,On hand,Allocated,Damaged", "TEE-S,100,55,5"],
        ["sku,on_hand,Available", "TEE-S,40,yes"],
        ["SKU,In stock,Quantity", "TEE-S,1,40"],
        ["SKU,Available,Qty", "TEE-S,TRUE,40"],
        ["SKU,Inventory,Quantity", "TEE-S,$760,40"],
        ["SKU,Inventory,Quantity", "TEE-S,760.50,40"],
        ["SKU,Inventory,Quantity,Cost", "TEE-S,760,40,19"],
        ["SKU,Stock value,Safety stock,Units sold,Closing stock", "TEE-S,760,5,300,40"],
        ["ITEM,QTYONHAND", "TEE-S,40 pcs"],
        ["Référence;Stock physique;Stock disponible", "TEE-S;45;40"],
        ["Código;Existencias;Stock mínimo", "TEE-S;40;5"],
        ["商品コード,在庫数,引当済数", "TEE-S,42,2"],
        ["Name,Kod,Stock", "Tee,TEE-S,40"],
        ["No,Name,Internal Reference,Quantity On Hand", "1,Tee,tee-s,40"],
        ["sku,Stock (SAP),Available to allocate", "TEE-S,45,40"],
        ["Internal Reference,On Hand,Committed", "TEE-S,45,5"],
        ["sku,on_hand,service_level", "TEE-S,40,90", "Total,40,180"],
        ["sku,qty,is_in_stock,notify_on_stock_below,min_cart_qty", "TEE-S,40,1,3,1"],
        ["sku,Stock,Available online", "TEE-S,40,1"],
        ["sku,Qty,Free shipping", "TEE-S,40,1"],
        ["sku,Stock", "TEE-S,40", "GIFT-CARD,Unlimited"],
        ["Style,Size,Stock", "TEE,s,40"],
    ],
)
def test_the_count_is_the_free_stock_of_the_sku_that_the_sales_have(tmp_path, lines):
    assert stock_of(read(tmp_path, stock=lines)) == {"TEE-S": 40}


@pytest.mark.parametrize(
    "lines",
    [
        ["sku,store,on_hand", "TEE-S,1,20", "TEE-S,2,20"],
        ["sku,Location,Bin,on_hand", "TEE-S,Depot,A1,20", "TEE-S,Depot,A2,20"],
        ["sku,Myymälä,on_hand", "TEE-S,Turku,20", "TEE-S,Oulu,20"],
        ["sku,Location,on_hand", "TEE-S,North,10", "TEE-S,South,30", "TEE-S,Total,40", ",Total,40"],
        ["sku,Location,on_hand", "TEE-S,North,40", "TEE-S,Quarantine,9"],
        ["sku,Stock North,Stock South,Stock total", "TEE-S,10,30,40"],
        ["sku,Qty (North),Qty (South),Qty (West)", "TEE-S,10,30,"],
        ["sku,Stock 1,Stock 2", "TEE-S,10,30"],
        ["sku,Name,on_hand", "TEE-S,Tee,40", "TEE-S,Tee S,40"],
        ["sku,Warehouse,Soho", "TEE-S,10,30"],
        ["sku,Turku,Oulu,Total", "TEE-S,10,30,40"],
        ["sku,강남점 재고,본사창고 재고", "TEE-S,10,30"],
        ["sku,on_hand,on_order,PO", "TEE-S,40,5,PO-1", "TEE-S,40,7,PO-2"],
        ["sku,on_hand,on_order,Ship", "TEE-S,40,5,by air", "TEE-S,40,7,by sea"],
    ],
)
def test_locations_add_up_and_what_only_repeats_them_does_not(tmp_path, lines):
    assert stock_of(read(tmp_path, stock=lines)) == {"TEE-S": 40}


def test_two_counts_of_one_stock_are_not_added_up(tmp_path):
    rows = [f"TEE-{size},{units},{units}" for units, size in enumerate("SMLABCDEFGH", 5)]
    with pytest.raises(DataError, match="could be in any of the columns"):
        read(tmp_path, stock=["sku,Stock Navision,Stock Magento", *rows])
    assert "added up as locations" in said(read(tmp_path, stock=["sku,Stock Turku,Stock Oulu", rows[0]]))


@pytest.mark.parametrize(("flag", "units"), [("turku", 10), ("Turku,Oulu", 40)])
def test_a_flag_names_the_count(tmp_path, flag, units):
    lines = ["sku,Turku,Oulu", "TEE-S,10,30"]
    with pytest.raises(DataError, match="--stock-column"):
        read(tmp_path, stock=lines)
    assert stock_of(read(tmp_path, stock=lines, options=ReadOptions(stock_column=flag))) == {"TEE-S": units}


@pytest.mark.parametrize(
    ("header", "cell", "weeks"),
    [
        ("Lead Time (days)", 70, 10),
        ("lead_time_days", 8, 2),
        ("Lieferzeit (Tage)", 0, 0),
        ("리드타임(일)", 15, 3),
        ("Supplier lead time", "45 days", 7),
        ("Lead time (days)", "6 weeks", 6),
        ("LEADTIMEDAYS", 14, 2),
    ],
)
def test_a_lead_time_in_days_is_rounded_up_to_weeks(tmp_path, header, cell, weeks):
    planning = read(tmp_path, stock=[f"sku,on_hand,{header}", f"TEE-S,5,{cell}"])
    assert stock_of(planning, "lead_time_weeks") == {"TEE-S": weeks}
    assert "read as weeks" not in said(planning)


@pytest.mark.parametrize("header", ["inbound-quantity", "입고예정", "Qty on PO", "En commande", "ONORDERQTY"])
def test_open_orders_are_read_by_any_usual_name(tmp_path, header):
    assert stock_of(read(tmp_path, stock=[f"sku,on_hand,{header}", "TEE-S,5,60"]), "on_order") == {"TEE-S": 60}


def test_a_column_that_may_matter_is_named_however_many_are_left_out(tmp_path):
    others = [f"Remark {letter}" for letter in "abcdefghijkl"]
    lines = [
        ",".join(["sku,on_hand", *others, "Backordered,min_ordr,Next ship"]),
        "TEE-S,5" + ",x" * 12 + ",3,12,2025-12-01",
    ]
    assert 'left out "Backordered", "min_ordr", "Next ship", "Remark a"' in said(read(tmp_path, stock=lines))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Committed,Available,On hand", "1,2,3"),
        ("Available,Counted on,arrives,Received", "2,2025-10-01,2025-11-08,2025-10-15"),
    ],
)
def test_a_row_of_data_is_not_taken_for_the_header(tmp_path, header, cells):
    lines = [
        f"Kod,Optio,{header}",
        f"TEE-S,Size,{cells}",
        "TEE-M,Size," + ",".join(["7" if cell.isdigit() else "" for cell in cells.split(",")]),
    ]
    assert stock_of(read(tmp_path, stock=lines)) == {"TEE-M": 7, "TEE-S": 2}


def test_an_order_that_is_long_overdue_is_left_out_and_named(tmp_path):
    planning = read(tmp_path, stock=["sku,on_hand,on_order,arrives", "TEE-S,5,60,2024-10-01", "TEE-S,5,9,2025-10-01"])
    assert planning.stock.arrivals[0, 0] == planning.stock.on_order[0] == 9
    assert 'row 2: arrives is "2024-10-01", which is over 26 weeks past' in said(planning)
    assert planning.account()["stock"]["overdue_left_out"] == 60


def test_the_account_names_each_column_and_follows_every_unit(tmp_path):
    rows = ["TEE-S,A,50,10", "TEE-S,A,50,10", "TEE-S,B,1,3", ",A,90,0", "CAP,A,8,1", "TEE-M,A,30,0", "Total,,229,24"]
    planning = read(tmp_path, stock=["Item,Shop,Stock,Reserved", *rows], overrides=["Size,pct", "S,10"])
    steps = {"repeated": -50, "committed": -14, "no_sku": -90, "unknown": -7, "negative": 2}
    assert ledger(planning) == {"in_file": 229, **steps, "planned": 70}
    account = json.loads(json.dumps(planning.account()))
    assert [file["columns"] for file in account["files"]] == [
        {"sku": "Item", "on_hand": "Stock", "committed": "Reserved", "location": "Shop"},
        {"size": "Size", "percent": "pct"},
    ]
    assert account["stock"]["skus_without_row"] == 1
    described = " ".join(planning.describe())
    assert all(
        part in described for part in ('on_hand = "Stock"', "-90 without a SKU", "70 planned", "no row for 1 SKU")
    )


def test_stock_that_the_shop_does_not_track_is_unknown_and_not_zero(tmp_path):
    header = "Handle,Title,Option1 Value,Variant SKU,Variant Inventory Tracker,Variant Inventory Qty"
    planning = read(tmp_path, stock=[header, "tee,Tee,S,TEE-S,shopify,4", "tee,,M,TEE-M,,-250"])
    assert stock_of(planning) == {"TEE-S": 4} and "row 3: the shop does not track" in said(planning)


def test_a_price_that_cannot_be_read_does_not_stop_the_orders(tmp_path):
    planning = read(tmp_path, stock=["sku,on_hand,Price,Cost", "TEE-S,4,ask,6", "TEE-M,4,19,6"])
    assert np.isnan(planning.products.price).all() and product(planning, "cost")["TEE-S"] == 6
    assert 'row 2: Price is "ask"' in said(planning)


def chain():
    weeks = pd.date_range(end=TODAY - pd.Timedelta(weeks=1), periods=8, freq="7D")
    cells = pd.MultiIndex.from_product(
        [["TEE-M", "TEE-S"], ["007", "Value Park"], weeks], names=["sku", "shop", "week"]
    )
    return read_export(cells.to_frame(index=False).assign(units=3), ReadOptions(location_column="shop"))


@pytest.mark.parametrize(
    "lines",
    [
        ["sku,Shop,on_hand,on_order,display_min", "TEE-S,007,4,6,", "TEE-S,Value Park,5,0,2"],
        ["sku,Toimipiste,on_hand,on_order,display_min", "TEE-S,Value Park,5,0,2", "TEE-S,007,4,6,"],
        ["sku,Stock 007,Stock value park,Stock,Incoming 007", "TEE-S,4,5,9,6"],
        ["sku,007,Value Park,Incoming 007", "TEE-S,4,5,6"],
    ],
)
def test_with_a_location_column_each_location_is_kept_as_the_sales_spell_it(tmp_path, lines):
    plan = ["sku", "A-NEW"]
    planning = read(tmp_path, chain(), stock=lines, plan=plan, settings=PlanningOptions(display_min=1))
    found = planning.stock.locations
    assert (found.location.tolist(), found.on_hand.tolist()) == (["007", "Value Park"], [4, 5])
    assert found.on_order.tolist() == [6, 0] and stock_of(planning)["TEE-S"] == 9
    assert found.display_min.tolist() == [1, 2 if "display_min" in lines[0] else 1]
    assert set(planning.sales.skus[found.sku]) == {"TEE-S"}
    assert planning.sales.skus[planning.locations.sku].tolist() == ["TEE-M", "TEE-M", "TEE-S", "TEE-S"]


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("13,5,,,2,,", 'row 3: SKU "13" is in neither the sales nor the plan.*"0013"'),
        ("0013,-4,,,2,,", 'row 3: on_hand is "-4", which counts as 0'),
        ("0013,4,9,,2,,", "row 3: the open order has no date"),
        ("0013,4,9,2025-03-31,2,,", "row 3.*which is past"),
        ("0012,5,,,2,,", "row 3: the SKU is repeated"),
        (",5,,,2,,", "row 3: there is no SKU"),
    ],
)
def test_a_doubtful_row_gets_a_warning_with_its_place(tmp_path, row, says):
    assert re.search(says, said(read(tmp_path, shop(), stock=[HEADER, "0012,5,,,2,,", row])))


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        (["sku,on_hand,Lead time", "TEE-S,5,7"], '"Lead time" is read as weeks, not days'),
        (["sku,In stock", "TEE-S,1", "TEE-M,0"], '"In stock" is read as a count'),
    ],
)
def test_a_doubtful_column_gets_a_warning(tmp_path, lines, says):
    assert says in said(read(tmp_path, stock=lines))


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        ([HEADER, "TEE-S,5,,,,,"], "row 2: the SKU has no lead time.*--lead-time-weeks"),
        ([HEADER, "TEE-S,5,,,2,,", "TEE-M,5,,,30,,"], "row 3.*Give --horizon 31"),
        ([HEADER, "TEE-S,5,,,2.5,,"], "row 2.*whole number"),
        ([HEADER, "TEE-S,5,,,2,,0"], "row 2: pack"),
        ([HEADER, "TEE-S,,,,2,,"], "row 2: on_hand is blank"),
        ([HEADER, "TEE-S,lots,,,2,,"], 'row 2: on_hand is "lots"'),
        ([HEADER, "TEE-S,5,,,2,,", "TEE-S,6,,,2,,"], "row 2.*a later row of this SKU differs"),
        ([HEADER, "TEE-S,5,-1,,2,,"], "row 2.*cannot be negative"),
        ([HEADER, "X,5,,,2,,"], "nor is any other"),
        (["sku,date,on_hand", "TEE-S,2025-10-01,5", "TEE-S,2025-11-01,6"], "a later row of this SKU differs"),
        (["sku,on_hand", "TEE-S,4006381333931"], "row 2.*may be a barcode"),
        (["sku,on_hand,on_order,Via", "TEE-S,4,5,air", "TEE-S,4,6,sea", "TEE-M,3,1,air", "TEE-M,2,1,sea"], "row 4"),
        (["sku,Stock Sep,Stock Oct", "TEE-S,5,6"], "could be in any of the columns.*--stock-column"),
        (["sku,Counted stock,System stock", "TEE-S,5,6"], "could be in any of the columns"),
        (["sku,Inventory", "TEE-S,$760"], "no column on_hand"),
        (["Style,Stock", "Tee,5"], "no column holds the ids of the sales"),
    ],
)
def test_stock_that_cannot_be_used_is_refused_with_the_place(tmp_path, lines, says):
    with pytest.raises(DataError, match=says):
        read(tmp_path, stock=lines, lead_time=None)


@pytest.mark.parametrize(
    ("limit", "things"), [("MAX_BYTES", "bytes"), ("MAX_COLUMNS", "columns"), ("MAX_ROWS", "rows")]
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, things):
    monkeypatch.setattr(loading, limit, 1)
    with pytest.raises(DataError, match=f"stock.csv has .* {things}, and the limit is 1"):
        read(tmp_path, stock=["sku,on_hand", "TEE-S,5", "TEE-M,5"])


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(UsageError, match="stock is a dict"):
        read(tmp_path, stock={"TEE-S": 5})
