import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting.errors import DataError, UsageError
from forecasting.planning import OrderTerms, PlanningOptions, read_planning
from tests.forecasting.planning.inventory.buyers import case
from tests.forecasting.planning.shops import HORIZON, SKUS, Average, shop

COLUMNS = ["level", "group", "month", "units", "revenue", "revenue_p10", "revenue_p90"]
STOCK = pd.DataFrame({"sku": list(SKUS), "on_hand": 0})
HEADER = "sku,list_price,cost,salvage,supplier,style_min_order,supplier_min_value"
SOUND = [f"{sku},30,10,,,," for sku in SKUS]


def without_stock(shop):
    return shop._replace(inputs=replace(shop.inputs, stock=None))


def read(folder, products=SOUND, budget=None, objective="margin", stock=STOCK):
    (folder / "products.csv").write_text("\n".join([HEADER, *products]))
    if isinstance(budget, list):
        (folder / "budget.csv").write_text("\n".join(budget))
        budget = folder / "budget.csv"
    files = {"stock": stock, "products": folder / "products.csv", "budget": budget}
    return read_planning(shop(), HORIZON, terms=OrderTerms(2), settings=PlanningOptions(objective), **files)


def test_there_is_no_money_table_without_prices():
    assert case(10, cost=4).money() is None


def test_without_stock_revenue_is_the_forecast_at_its_price():
    table = without_stock(case([10, 5], price=[20, 8], error=0.3)).money()
    assert list(table) == COLUMNS
    assert table["month"].tolist() == ["2025-04", "2025-05", "2025-06"]
    assert table["revenue"].tolist() == [4 * 240] * 3
    assert ((table["revenue_p10"] < table["revenue"]) & (table["revenue"] < table["revenue_p90"])).all()


def test_ample_stock_gives_the_figures_and_ranges_of_no_stock_file():
    stocked = case([10, 5], 9000, price=[20, 8], cost=4, error=0.3)
    limited, free = stocked.money(), without_stock(stocked).money()
    assert list(limited) == [*COLUMNS, "margin", "lost_revenue", "on_order", "to_buy", "closing_stock"]
    pd.testing.assert_frame_equal(limited[list(free)], free, rtol=0.06)
    assert limited["margin"].tolist() == [4 * 180] * 3 and not limited[["lost_revenue", "to_buy"]].any(axis=None)


def test_nothing_sells_before_stock_arrives_and_later_orders_keep_it_selling():
    shop = case(50, lead=4, review=2, price=20, cost=4, error=0.2)
    table = shop.money()
    assert table["revenue"][0] == table["revenue_p90"][0] == 0
    assert (table["revenue"] + table["lost_revenue"]).tolist() == pytest.approx([4000] * 3, abs=0.02)
    assert table["lost_revenue"][2] < 200 and table["to_buy"].sum() > 3 * shop.row()["cost"]


def test_a_discontinued_product_sells_no_more_than_its_stock():
    table = case(50, 120, price=20, cost=4, is_orderable=False, error=0.3).money()
    assert 119 < table["units"].sum() <= 120.001 and not table["to_buy"].any()


def test_the_stock_balances_and_the_categories_add_up_to_the_total():
    attributes = {"category": ["Tops", "Shoes", "Tops"]}
    table = case([9, 30, 2], 40, arrivals=[0, 0, 0, 0, 25], price=20, cost=4, error=0.4, attributes=attributes).money()
    total = table[table["level"] == "total"].set_index("month")
    sums = ["units", "revenue", "margin", "lost_revenue", "on_order", "to_buy", "closing_stock"]
    pd.testing.assert_frame_equal(
        table.query("level == 'category'").groupby("month")[sums].sum(), total[sums], atol=0.03
    )
    assert total["on_order"].tolist() == [0, 300, 0]
    closing = 480 + (total["on_order"] + total["to_buy"] - 4 * total["units"]).cumsum()
    assert total["closing_stock"].tolist() == pytest.approx(closing.tolist(), abs=0.05)


def test_revenue_follows_a_planned_price():
    sales = shop()
    sales = replace(sales, covariates={"price": np.full(sales.units.shape, 20, np.float32)})
    plan = pd.DataFrame({"sku": np.repeat(list(SKUS), 4), "week": np.tile(sales.future_dates(4), 5), "price": 15})
    table = read_planning(sales, HORIZON, plan=plan).apply(Average()).money
    assert (table["revenue"] / table["units"])[0] == pytest.approx(15)


def test_sound_files_get_no_warning(tmp_path):
    assert read(tmp_path, budget=5000).warnings == ()


def test_a_budget_file_limits_each_scope(tmp_path):
    orders = read(tmp_path, budget=["style,amount", "A,300", ",900"]).apply(Average()).orders
    assert orders.query("style == 'A'")["cost"].sum() <= 300 and orders["cost"].sum() == 900
    assert orders["reason"].str.contains(r"by the budget of \d00 \(budget.csv, row \d\)").all()


@pytest.mark.parametrize(
    ("row", "budget", "says"),
    [
        ("0012,30,,,,,", None, 'row 2: SKU "0012" has no cost. It is ordered for its service level'),
        ("0012,,10,,,,", None, 'row 2: SKU "0012" has no price. It is ordered for its service level'),
        ("0012,30,45,,,,", None, 'row 2: SKU "0012" costs 45, which is above its price of 30'),
        ("0012,39000,10,,,,", None, "row 2.*in the price's currency"),
        ("0012,30,10,12,,,", None, "row 2.*salvage value above its cost"),
        ("0012,30,10,,,,500", None, "row 2.*a supplier_min_value and no supplier"),
        ("0012,30,,,,,", 900, "row 2.*no cost to count against its budget"),
        ("0012,30,10,,,300,", 900, "row 2.*style's minimum of 300 costs more than its budget"),
        ("0012,30,10,,X,,2000", 900, "row 2.*supplier's minimum of 2,000 costs more than its budget"),
        ("0012,30,10,,,,", ["style,amount", "A,90", "Z,50"], 'budget.csv, row 3: no SKU has the style "Z"'),
    ],
)
def test_a_doubtful_amount_gets_a_warning_with_its_place(tmp_path, row, budget, says):
    assert re.search(says, "\n".join(read(tmp_path, [row, *SOUND[1:]], budget).warnings))


@pytest.mark.parametrize(
    ("given", "error", "says"),
    [
        ({"products": [f"{sku},30,,,,," for sku in SKUS]}, DataError, "products.csv, row 2.*no cost.*margin needs it"),
        ({"products": [f"{sku},,9,,,," for sku in SKUS]}, DataError, "products.csv, row 2.*no price"),
        ({"products": ["0012,30,,,,,"], "budget": 90, "objective": "service"}, DataError, "no SKU under this budget"),
        ({"budget": 90, "stock": None}, UsageError, "Give --stock"),
        ({"budget": -1}, UsageError, "at least 0"),
        ({"budget": ["style,amount", "A,"]}, DataError, "budget.csv"),
        ({"budget": ["style,amount", "A,5", "B,-5"]}, DataError, "budget.csv, row 3.*negative"),
    ],
)
def test_money_that_cannot_be_used_is_refused(tmp_path, given, error, says):
    with pytest.raises(error, match=says):
        read(tmp_path, **given)
