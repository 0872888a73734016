from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting.errors import DataError
from forecasting.planning import PlanningOptions
from tests.forecasting.planning.files.saving import ledger, product, read, said, stock_of, tees
from tests.forecasting.planning.shops import shop, week

STOCK = ["sku,on_hand", "0012,5", "0014,5", "0020,5"]


def test_a_master_brings_attributes_money_terms_and_dates(tmp_path):
    header = "sku,style,category,list_price,cost,salvage,supplier,lead_time_days,pack,style_min_order,end_date,status"
    rows = [f"0012,A,Leggings,39,9.40,3,Daehan Knit,70,12,300,{week(20)},active", "0020,B,Tops,,,,,,,,,Discontinued"]
    planning = read(tmp_path, shop(), products=[header, *rows], stock=STOCK)
    fields = ("list_price", "cost", "salvage", "supplier", "style_min_order")
    assert [product(planning, name)["0012"] for name in fields] == [39, 9.4, 3, "Daehan Knit", 300]
    assert planning.products.is_orderable.tolist() == [True, True, True, False, True]
    assert planning.products.place(0, "cost") == "products.csv, row 2"
    assert stock_of(planning, "lead_time_weeks") == {"0012": 10, "0014": 4, "0020": 4}
    assert stock_of(planning, "pack")["0012"] == 12 and planning.life_cycles.end[0] > 0
    assert list(planning.history.attributes) == ["style", "color", "size", "category"]


def test_files_join_on_what_other_files_give_in_any_order_and_the_finer_wins(tmp_path):
    files = (
        ["Vendor,Lead time (days),Minimum order value", "knit,70,2000", "Weave,14,"],
        ["sku,cost,pack", "0014,11,"],
        ["category,pack,cost", "Tops,6,1", "Leggings,12,1"],
        ["style,category,cost,supplier", "A,Leggings,9,Knit", "B,Tops,,Weave"],
    )
    planning = read(tmp_path, shop(), products=files, stock=STOCK)
    assert planning.products.cost.tolist() == [9, 9, 11, 1, 1]
    assert planning.products.supplier.tolist() == ["Knit"] * 3 + ["Weave"] * 2
    assert product(planning, "supplier_min_value")["0013"] == 2000
    assert stock_of(planning, "lead_time_weeks") == {"0012": 10, "0014": 10, "0020": 2}
    assert stock_of(planning, "pack") == {"0012": 12, "0014": 12, "0020": 6}


def test_the_stock_wins_over_the_plan_and_that_over_the_products(tmp_path):
    planning = read(
        tmp_path,
        shop(),
        products=["style,pack,end_date", f"A,2,{week(5)}"],
        plan=["sku,pack,end_date", f"0012,3,{week(9)}", "0013,3,"],
        stock=["sku,on_hand,pack", "0012,5,4", "0013,5,", "0014,5,", "0020,5,"],
    )
    assert planning.stock.pack.tolist() == [4, 3, 2, 1]
    assert planning.timeline.step(planning.life_cycles.end[:3]).tolist() == [9, 5, 5]


def test_a_product_with_no_sales_is_forecast_only_with_a_launch_date_or_stock(tmp_path):
    master = [
        "sku,style,launch_date",
        f"DATED,C,{week(3)}",
        "HELD,C,",
        "DUE,C,",
        "EMPTY,C,",
        "IDLE,C,2019-03-04",
        "PLANNED,D,",
    ]
    stock = ["sku,on_hand,on_order", "HELD,4,", "DUE,0,9", "EMPTY,0,", "0012,1,"]
    planning = read(tmp_path, shop(), products=master, stock=stock, plan=["style,launch_date", f"D,{week(4)}"])
    assert planning.sales.attributes["style"][5:].to_dict() == {"DATED": "C", "DUE": "C", "HELD": "C", "PLANNED": "D"}
    assert (
        '2 products with no sales, stock or recent launch date, for which nothing is forecast: "EMPTY", "IDLE"'
        in said(planning)
    )
    assert ledger(planning) == {"in_file": 5, "planned": 5}


def test_a_style_file_describes_the_plans_new_skus(tmp_path):
    planning = read(
        tmp_path, shop(), products=["style,category,cost", "A,Tops,5", "C,Caps,3"], plan=["sku,style", "NEW,C"]
    )
    assert (planning.sales.attributes.loc["NEW", "category"], product(planning, "cost")["NEW"]) == ("Caps", 3)


def test_a_tills_lines_and_a_master_join_on_the_column_that_has_the_tills_ids(tmp_path):
    lines = pd.DataFrame({"Date": pd.date_range("2025-09-01", "2025-11-02"), "Receipt": range(63), "Qty": 1})
    lines["Barcode"] = np.resize(["0400001", "0400002"], 63)
    master = [
        "SKU;EAN;Modell;Größe;EK-Preis;UVP",
        "TEE-S;0400001;Tee;S;6,50 €;19,90 €",
        "TEE-M;0400002;Tee;M;6,50 €;19,90 €",
    ]
    planning = read(tmp_path, lines, products=master, stock=["SKU,Bestand", "TEE-M,4"])
    assert planning.sales.attributes[["style", "size"]].values.tolist() == [["Tee", "S"], ["Tee", "M"]]
    assert (product(planning, "cost")["0400001"], planning.products.currency) == (6.5, "€")
    assert stock_of(planning) == {"0400002": 4}


def test_small_numbers_that_happen_to_be_ids_are_not_taken_for_them(tmp_path):
    sales = shop(skus={"1": "A Black S", "2": "A Black M", "3": "A Navy M", "4": "B Black S", "5": "B Black M"})
    planning = read(tmp_path, sales, products=["style,wave,cost", "A,1,5", "B,2,6"])
    assert planning.products.cost.tolist() == [5, 5, 5, 6, 6]


def test_a_variation_in_woocommerce_is_described_by_its_parent(tmp_path):
    header = "ID,Type,SKU,Name,In stock?,Stock,Sale price,Regular price,Categories,Parent"
    header += ",Attribute 1 name,Attribute 1 value(s)"
    rows = [
        '10,variable,TEE,Classic tee,1,9,,,Tops,,Size,"S, XL"',
        "11,variation,TEE-S,Classic tee - S,1,4,15,19,,id:10,Size,S",
    ]
    planning = read(tmp_path, products=[header, *rows, "12,variation,TEE-XL,Classic tee - XL,1,2,,19,,TEE,Size,XL"])
    assert (
        planning.sales.attributes.loc["TEE-XL"].tolist() == ["Tee", "XL", "Tops"] and "TEE" not in planning.sales.skus
    )
    assert [product(planning, name)[sku] for sku in ("TEE-S", "TEE-XL") for name in ("price", "list_price")] == [
        15,
        19,
        19,
        19,
    ]


def test_the_counts_of_a_product_file_stand_in_for_missing_stock(tmp_path):
    master = ["sku,on_hand", "TEE-S,9", "TEE-M,7"]
    assert stock_of(read(tmp_path, products=master)) == {"TEE-M": 7, "TEE-S": 9}
    assert read(tmp_path, products=master, lead_time=None).stock is None
    planning = read(tmp_path, products=master, stock=["sku,on_hand", "TEE-S,2"])
    assert ledger(planning) == {"in_file": 2, "from_products": 7, "planned": 9}


def test_peoples_details_and_what_a_supplier_should_not_see_are_no_attributes(tmp_path):
    header = "sku,fabric,Customer name,Contact,Notes,Margin %,Vendor code,FOB cost,Landed cost"
    planning = read(tmp_path, products=[header, "TEE-S,Linen,Ada Byron,ada@example.com,for Ada,61,K1,4,5"])
    assert list(planning.sales.attributes) == ["style", "size", "fabric"] and product(planning, "cost")["TEE-S"] == 5
    assert "Ada" not in f"{planning.warnings}{planning.account()}" and '"FOB cost"' in said(planning)
    assert planning.account()["files"][0]["dropped_columns"] == ["Customer name", "Contact"]


def test_text_under_a_telling_header_is_still_an_attribute_and_money_never_is(tmp_path):
    lines = ["sku,Drop,Launch season,Stock type,Border,Ostohinta", "TEE-S,Drop 1,SS26,core,2,6.50"]
    planning = read(tmp_path, products=lines)
    assert set(planning.sales.attributes) == {"style", "size", "Drop", "Launch season", "Stock type", "Border"}


def test_the_documented_name_wins_over_a_synonym(tmp_path):
    assert product(read(tmp_path, products=["sku,Landed cost,cost", "TEE-S,6,5"]), "cost")["TEE-S"] == 5


def test_a_status_that_says_nothing_of_ordering_does_not_undo_one_that_does(tmp_path):
    planning = read(tmp_path, products=["sku,status", "TEE-S,단종"], stock=["sku,on_hand,Status", "TEE-S,4,Low"])
    assert not product(planning, "is_orderable")["TEE-S"]


def test_money_changes_what_is_published_and_not_what_is_trained(tmp_path):
    sales = replace(tees(), covariates={"cost": np.linspace(4, 6, 90, dtype=np.float32).reshape(3, 30)})
    stock = {"stock": ["sku,on_hand", "TEE-S,2"]}
    changes = [
        {},
        {"products": ["sku,cost", "TEE-S,5"]},
        {"products": ["sku,cost", "TEE-S,7"]},
        {"products": ["sku,supplier", "TEE-S,Knit"]},
        {"products": ["sku,status", "TEE-S,archived"]},
        {"budget": 500},
        {"budget": ["size,amount", "S,500"]},
        {"settings": PlanningOptions(holding_percent=30)},
    ]
    plannings = [read(tmp_path, sales, **stock, **change) for change in changes]
    assert len({planning.fingerprint for planning in plannings}) == len(changes)
    assert {planning.history.fingerprint for planning in plannings} == {tees().fingerprint}


def test_files_that_use_nothing_new_keep_the_fingerprint_of_the_last_release(tmp_path):
    files = {
        "plan": ["sku,launch_date,like,like_percent", f"NEW,{week(2)},0012,80"],
        "events": ["name,start,end", f"Fair,{week(-9)},{week(-9)}"],
        "overrides": ["style,percent,reason", "A,10,press"],
        "stock": ["sku,on_hand,on_order,arrives,pack", f"0012,5,9,{week(1)},6"],
    }
    assert read(tmp_path, shop()).fingerprint == ""
    assert (
        read(tmp_path, shop(), **files).fingerprint
        == "9c6742ac9398676cd40071ae72c9c487b812c74d5b3257544bcbb200f2d63257"
    )


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        (["sku,style", "0012,Z"], 'row 2: style is "Z", but SKU "0012" has "A" in the sales'),
        (["sku,cost", "12,5", "0013,5"], 'row 2: SKU "12" is not in the sales.*"0012"'),
        (["sku,cost", "0012,5", ",6"], "row 3: there is no SKU"),
        (["sku,status", "0012,paused"], 'row 2: status is "paused", which has no effect'),
        (["style,cost", "Z,5"], 'row 2: no SKU has the style "Z"'),
    ],
)
def test_a_doubtful_row_gets_a_warning_with_its_place(tmp_path, lines, says):
    assert pd.Series([said(read(tmp_path, shop(), products=lines))]).str.contains(says).all()


@pytest.mark.parametrize(
    ("files", "says"),
    [
        ({"products": ["season,cost", "SS25,5"]}, "no column holds the ids of the sales.*could join on"),
        ({"products": ["sku,cost", "0012,5", "0012,6"]}, "row 2: cost is .* a later row"),
        ({"products": ["sku,cost", "0012,-5"]}, "row 2: cost is .* cannot be negative"),
        ({"products": ["sku,salvage", "0012,30%"]}, "row 2: salvage is .* not a number"),
        ({"products": ["sku,cost", "0012,$5", "0013,€5"]}, r"row 3: .* in €, but cost in products.csv, row 2 is in \$"),
        ({"products": ["sku,Price (KRW),Cost (USD)", "0012,39000,9"]}, "in USD, but .* is in KRW"),
        ({"products": ["sku,cost,currency", "0012,5,EUR", "0013,5,GBP"]}, "row 3: .* in GBP"),
        (
            {"products": ["sku,cost", "0012,USD 5"], "stock": STOCK, "budget": ["amount", "£900"]},
            "budget.csv, row 2: .* in £",
        ),
        ({"products": ["sku,lead_time_days", "0012,200"], "stock": STOCK}, "products.csv, row 2: .*--horizon 30"),
        ({"products": ["sku,like", "0013,", "0012,Q"]}, 'products.csv, row 3: like is "Q"'),
    ],
)
def test_products_that_cannot_be_used_are_refused_with_the_place(tmp_path, files, says):
    with pytest.raises(DataError, match=says):
        read(tmp_path, shop(), **files)
