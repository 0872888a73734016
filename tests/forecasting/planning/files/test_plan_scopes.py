from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from forecasting.errors import DataError
from tests.forecasting.planning.files.saving import product, read, said, stock_of, workbook
from tests.forecasting.planning.shops import shop, week

NAN = np.nan
LAUNCH = date.fromisoformat(week(10)).toordinal()


def priced(price="price", scale=1):
    discount = np.zeros((5, 120), np.float32)
    discount[:, ::10] = 0.2
    return replace(shop(), covariates={price: 50 * (1 - discount), "discount": scale * discount})


@pytest.mark.parametrize(
    ("lines", "prices"),
    [
        (["style,week,price", "a,{},35"], [35, 35, 35, NAN, NAN]),
        (["style,color,week,price", "A,Navy,{},30", "A,,{},35"], [35, 35, 30, NAN, NAN]),
        (["sku,style,week,price", "0013,,{},30", ",A,{},35", ",,{},45"], [35, 30, 35, 45, 45]),
        (["week,price", "{},45"], [45] * 5),
    ],
)
def test_a_row_prices_its_scope_and_the_narrower_scope_wins(tmp_path, lines, prices):
    planning = read(tmp_path, priced("Preis"), plan=[line.format(week(0)) for line in lines])
    np.testing.assert_array_equal(planning.sales.planned("price")[:, 0], prices)


def test_where_attributes_form_the_ids_a_blank_one_makes_a_scope(tmp_path):
    sales = priced()
    ids = sales.attributes.agg("_".join, axis=1).rename("sku")
    sales = replace(sales, attributes=sales.attributes.set_axis(ids))
    lines = ["style,color,size,week,price", f"A,Black,,{week(0)},35", f"B,Black,M,{week(0)},30"]
    np.testing.assert_array_equal(
        read(tmp_path, sales, plan=lines).sales.planned("price")[:, 0], [35, 35, NAN, NAN, 30]
    )


def test_a_scope_reaches_the_plans_own_new_skus_and_their_dates(tmp_path):
    lines = ["sku,style,launch_date,like", "C-M,C,,", "C-S,C,,", f",C,{week(10)},B"]
    cycles = read(tmp_path, shop(), plan=lines).life_cycles
    assert cycles.launch.tolist() == [0] * 5 + [LAUNCH] * 2 and (cycles.like[5:] >= 3).all()


@pytest.mark.parametrize(("scale", "planned"), [(1, 0.2), (100, 20)])
def test_a_planned_percentage_is_in_the_unit_of_the_sales(tmp_path, scale, planned):
    book = workbook(tmp_path / "plan.xlsx", [("C2", "0%")], Sheet1=[["style", "week", "discount"], ["A", week(0), 0.2]])
    for plan in (book, ["style,week,discount", f"A,{week(0)},20%"]):
        assert read(tmp_path, priced(scale=scale), plan=plan).sales.planned("discount")[0, 0] == pytest.approx(planned)


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("Drop date", "launch"),
        ("start_date", "launch"),
        ("발매일", "launch"),
        ("Discontinued on", "end"),
        ("Discontinued", "end"),
    ],
)
def test_a_date_of_the_life_cycle_is_read_by_another_name(tmp_path, header, field):
    cycles = read(tmp_path, shop(), plan=[f"sku,{header}", f"0012,{week(10)}"]).life_cycles
    assert getattr(cycles, field)[0] == LAUNCH


@pytest.mark.parametrize("header", ["lanch_date", "lauch", "Window date", "date"])
@pytest.mark.parametrize("kind", ["plan", "products"])
def test_a_date_that_is_not_understood_is_named(tmp_path, kind, header):
    assert f'"{header}"' in said(read(tmp_path, priced(), **{kind: [f"sku,{header},like", f"NEW,{week(10)},0012"]}))


def test_a_new_sku_brings_its_price_cost_and_terms(tmp_path):
    lines = ["sku,launch_date,price,cost,supplier,lead_time_days", f"NEW,{week(10)},60,20,Knit,70"]
    planning = read(tmp_path, priced(), plan=lines, stock=["sku,on_hand", "0012,5"])
    assert [product(planning, name)["NEW"] for name in ("price", "cost", "supplier")] == [60, 20, "Knit"]
    assert stock_of(planning, "lead_time_weeks") == {"0012": 4, "NEW": 10}


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        (["collection,week,price", "Summer,{},35"], '"collection" names no SKUs'),
        (["style,week,price", "A,{},35", "A,{},30"], "row 2: a later row has another price"),
        (["style,start_date,end_date,price", "A,{0},{0},35"], "a promotion's or a product's life"),
        (["sku,end_date", "0012,{}", ",{}"], "row 3: the row has no SKU"),
        (["style,price", "A,35"], "row 2: price is planned, but for no week"),
    ],
)
def test_a_plan_whose_reach_is_in_doubt_is_refused(tmp_path, lines, says):
    with pytest.raises(DataError, match=says):
        read(tmp_path, priced(), plan=[line.format(week(0)) for line in lines])


def test_a_scope_with_no_sku_and_a_row_with_no_scope_are_named(tmp_path):
    warnings = said(
        read(
            tmp_path,
            priced(),
            plan=["sku,style,week,price", f",Z,{week(0)},45", f",,{week(1)},45", f"0012,,{week(1)},44"],
        )
    )
    assert 'row 2: no SKU has the style "Z"' in warnings and "row 3: the row has no SKU and no attribute" in warnings
