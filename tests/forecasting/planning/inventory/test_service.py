import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from forecasting.planning import OrderTerms
from tests.forecasting.planning.inventory.buyers import case
from tests.forecasting.planning.shops import Average, planned, published, week

HEADER = "sku,on_hand,on_order,arrives,lead_time_weeks,min_order,pack"


def orders(folder, *rows, **more):
    return published(folder, stock=[HEADER, *rows], **more).orders.set_index("sku")


def nearest_to_90(mean):
    orders = np.arange(2 * mean + 20)
    return orders[np.abs(stats.poisson.cdf(orders, mean) - 0.9).argmin()]


@pytest.mark.parametrize("mean", [0.05, 0.6, 7, 300, 40_000])
def test_demand_that_meets_no_stock_is_lost_and_not_ordered_for(mean):
    row = case(mean, lead=5, review=2).row()
    assert row["order"] == pytest.approx(nearest_to_90(2 * mean), rel=0.005, abs=int(mean > 1))
    assert row["lost_before_arrival"] == pytest.approx(5 * mean, rel=0.02)


def test_slow_sellers_meet_their_service_level_on_average_and_not_far_more():
    means = np.linspace(0.1, 3, 30)
    assert stats.poisson.cdf(case(means).orders()["order"], means).mean() == pytest.approx(0.9, abs=0.02)


def test_the_order_meets_its_service_level_when_a_wrong_level_persists():
    order = case(40, 150, lead=4, review=3, arrivals=[0, 0, 50], error=0.3, lasting=1).order()
    random = np.random.default_rng(0)
    demand = random.poisson(40 * random.gamma(1 / 0.09, 0.09, 20_000), (7, 20_000))
    left = np.full(20_000, 150)
    for step in range(4):
        left = (left + 50 * (step == 2) - demand[step]).clip(min=0)
    assert (left + order >= demand[4:].sum(axis=0)).mean() == pytest.approx(0.9, abs=0.015)


def test_an_open_order_that_comes_late_in_the_cycle_does_not_cover_its_start_and_the_reason_says_so():
    row = case(10, lead=0, review=3, arrivals=[0, 0, 500]).row()
    assert row["order"] == 26  # which is 92% likely to last two weeks
    assert row["reason"] == (
        "Demand of 20 over 2 weeks until an open order arrives, plus 6 safety stock for 90% service, less 0 on hand, "
        "needs 26. Another 500 on order come too late to count."
    )


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.floats(0, 200),
    st.integers(0, 300),
    st.integers(0, 6),
    st.sampled_from([0, 10, 100]),
    st.sampled_from([1, 6]),
    st.floats(0, 2),
    st.sampled_from([None, 8]),
    st.sampled_from(["service", "margin"]),
)
def test_orders_keep_their_terms_and_never_fall_as_demand_or_service_rises_or_stock_falls(
    mean, on_hand, lead, least, pack, error, weeks_left, objective
):
    terms = {"lead": lead, "review": 3, "least": least, "pack": pack, "error": error, "weeks_left": weeks_left}
    terms |= {"objective": objective, "cost": 10, "price": 25}
    order = case(mean, on_hand, **terms).order()
    assert order % pack == 0 and (order == 0 or order >= least)
    assert case(1.05 * mean, on_hand, **terms).order() >= order
    assert case(mean, on_hand, service=93, **terms).order() >= order
    assert case(mean, on_hand + 10, **terms).order() <= order


def test_a_higher_forecast_orders_no_less_of_lumpy_skus():
    means = np.random.default_rng(0).uniform(0.5, 5, 60)
    before, after = (case(factor * means, review=4, service=95, error=1.7).orders()["order"] for factor in (1, 1.05))
    assert (after >= before).all() and after.sum() > before.sum()


def test_an_order_depends_on_no_other_sku():
    assert case([7, 3000], error=0.5).order() == case(7, error=0.5).order()


def test_the_table_has_the_designed_columns_and_a_reason_that_adds_up(tmp_path):
    table = orders(tmp_path, f"0021,140,200,{week(1, 3)},10,120,12", f"0021,,80,{week(20)},,,", "0012,500,,,2,,")
    columns = "on_hand on_order order arrives demand lost_before_arrival sells_out reason overstock"
    assert list(table)[3:] == columns.split()
    row = table.loc["0021"]
    assert (row["on_hand"], row["on_order"], row["order"], row["demand"]) == (140, 280, 120, 550)
    assert (row["arrives"], row["sells_out"]) == (pd.Timestamp(week(10)), pd.Timestamp(week(6)))
    demand, _, lost, safety, _, on_hand, due, need = map(float, re.findall(r"\d+", row["reason"])[:8])
    assert demand - lost + safety - on_hand - due == need
    assert "Raised to 120 for the minimum of 120. Another 80 on order" in row["reason"]
    assert table.loc["0012", "order"] == 0 and pd.isna(table.loc["0012", "sells_out"])


def test_overstock_is_what_outlasts_the_top_of_the_skus_range(tmp_path):
    tables = published(tmp_path, stock=[HEADER, f"0012,500,40,{week(3)},2,,", "0013,250,,,2,,"])
    assert tables.orders["overstock"].tolist() == [540 - tables.sku_totals["p90"][0], 0]


def test_nothing_is_ordered_that_arrives_after_the_end_date(tmp_path):
    plan = ["sku,end_date", f"0020,{week(2, -1)}", f"0021,{week(3, -1)}"]
    table = orders(tmp_path, "0020,0,,,2,100,", "0021,0,,,2,100,", plan=plan)
    assert table["order"].tolist() == [0, 100]
    assert "after the end date" in table.loc["0020", "reason"]


def test_a_sku_that_ends_two_days_after_an_order_arrives_is_not_given_its_minimum():
    row = case(35, least=100, weeks_left=2 + 2 / 7).row()
    assert row["order"] == 0
    assert row["reason"].startswith("No order: ")
    assert "needs 14. The smallest order is 100, and about 90 of it would be left at the end date" in row["reason"]


def test_a_minimum_is_met_where_nothing_says_that_it_would_lose():
    assert case(0.3, least=100).order() == 100
    assert case(0.3, least=100, cost=10, price=20).order() == 0


def test_a_discontinued_product_is_not_ordered():
    row = case(30, is_orderable=False).row()
    assert (row["order"], row["demand"], row["reason"]) == (0, 90, "No order: the product is discontinued.")


def test_a_new_collection_is_bought_before_it_has_sold_a_unit(tmp_path):
    plan = ["sku,launch_date,like", f"N,{week(4)},0021"]
    planning = planned(tmp_path, plan=plan, stock=["sku,on_hand", "0012,5"], terms=OrderTerms(4, 4))
    table = planning.apply(Average()).orders.set_index("sku")
    assert list(table.index) == ["0012", "N"] and table.loc["N", "order"] > table.loc["N", "demand"] > 100


def test_orders_include_the_overrides(tmp_path):
    plain = orders(tmp_path, "0021,0,,,2,,")["order"].item()
    doubled = orders(tmp_path, "0021,0,,,2,,", overrides=["percent", "100"])["order"].item()
    assert doubled == pytest.approx(2 * plain, rel=0.05)
