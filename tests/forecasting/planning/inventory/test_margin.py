import re

import numpy as np
import pytest
from scipy import stats

from forecasting.planning._inventory.buying import buy
from tests.forecasting.planning.inventory.buyers import case

MARGIN = {"objective": "margin", "cost": 10}


@pytest.mark.parametrize("price", [11, 20, 45])
def test_a_last_order_is_the_newsvendors(price):
    row = case(50, review=4, weeks_left=6, holding=0, price=price, salvage=4, **MARGIN).row()
    best = stats.poisson.ppf((price - 10) / (price - 4), 200)
    sold = np.minimum(stats.poisson.rvs(200, size=100_000, random_state=0), best).mean()
    assert row["order"] == pytest.approx(best, abs=2)
    assert row["margin"] == pytest.approx(price * sold + 4 * (best - sold) - 10 * best, rel=0.01)


def test_a_higher_margin_a_higher_salvage_and_cheaper_holding_each_buy_more():
    usual = {"review": 4, "weeks_left": 6, "error": 0.5, "price": 20, **MARGIN}
    order = case(50, **usual).order()
    assert all(case(50, **usual | more).order() > order for more in ({"price": 45}, {"salvage": 8}))
    assert case(50, **usual, holding=300).order() < order


def test_an_order_that_another_can_follow_covers_its_cycle_and_not_the_season():
    order = case(50, review=2, weeks_left=12, error=0.3, price=30, **MARGIN).order()
    last_order = case(50, review=2, weeks_left=4, error=0.3, price=30, **MARGIN).order()
    assert 100 < last_order < order < 200


def test_no_pack_is_bought_for_a_demand_under_one_unit():
    row = case(0.08, review=4, pack=12, weeks_left=12, price=30, **MARGIN).row()
    assert row["order"] == 0 and re.search("smallest order is 12.*would lose", row["reason"])


def test_a_minimum_that_lasts_many_cycles_is_bought_when_stock_runs_low_and_not_before():
    assert case([2, 2], [4, 30], least=60, price=20, **MARGIN).orders()["order"].tolist() == [60, 0]


def test_a_pack_that_would_not_pay_is_left_out():
    row = case(50, review=4, weeks_left=6, pack=90, price=20, **MARGIN).row()
    assert row["order"] == 180 and "Lowered to 180, since another pack of 90 would not pay." in row["reason"]


def test_nothing_is_bought_to_sell_below_its_cost():
    row = case(50, price=9, **MARGIN).row()
    assert row["order"] == 0 and "does not cover the cost of 10" in row["reason"]


def test_a_sku_with_no_cost_is_ordered_for_its_service_level():
    table = case([50, 50], price=40, objective="margin", cost=[np.nan, 10]).orders()
    assert table["order"][0] == case(50).order() < table["order"][1]
    assert table[["unit_cost", "cost", "margin"]].isna().all(axis=1).tolist() == [True, False]


def test_the_reason_shows_how_the_gain_comes_about():
    row = case(8, review=4, error=0.4, price=30, **MARGIN).row()
    sold, margin, deducted, gain = map(float, re.findall(r"\d+\.?\d*", row["reason"].partition("About")[2]))
    assert sold * margin - deducted == pytest.approx(gain, abs=0.011) and gain == row["margin"]
    assert list(row.index)[-5:] == ["overstock", "supplier", "unit_cost", "cost", "margin"]


def test_purchase_orders_are_by_supplier_and_show_only_what_is_bought():
    attributes = {"size": list("SMLX"), "Preis": "30", "Competitor price": "28", "status": "active"}
    shop = case([5, 5, 5, 5], [0, 0, 900, 0], attributes=attributes, supplier=list("YXXY"), price=30, **MARGIN)
    bought = buy(*shop)
    table = bought.purchase_orders
    assert list(table) == ["supplier", "sku", "size", "units", "unit_cost", "cost", "arrives"]
    assert table["sku"].tolist() == ["S1", "S0", "S3"]
    assert table["cost"].sum() == bought.orders["cost"].sum() == 10 * table["units"].sum()


def test_with_nothing_to_buy_the_purchase_orders_keep_their_columns():
    table = buy(*case(1, 900)).purchase_orders
    assert table.empty and list(table) == ["supplier", "sku", "units", "unit_cost", "cost", "arrives"]
