import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from forecasting.errors import DataError
from forecasting.planning import OrderTerms, read_planning
from forecasting.planning._demand import Demand, count_quantiles
from forecasting.planning._files.stock import Stock
from forecasting.planning._inventory.orders import plan_orders
from forecasting.selection._spread import Spread
from tests.forecasting.planning.shops import HORIZON, Average, planned, published, shop, week

HEADER = "sku,on_hand,on_order,arrives,lead_time_weeks,min_order,pack"
POISSON = Spread(lumpiness=1e-6, band=0, level=0)


def order_for(mean, on_hand=0, lead=2, review=1, service=90, least=0, pack=1, arrivals=(), spread=POISSON):
    due = np.zeros((1, HORIZON))
    due[0, : len(arrivals)] = arrivals
    terms = (np.array([value]) for value in (lead, review, service, least, pack))
    stock = Stock(np.array([0]), np.array([float(on_hand)]), due.sum(axis=1), due, *terms)
    means = np.full((1, HORIZON), float(mean))
    demand = Demand(means, count_quantiles(means, 0.1), np.array(["blend"]), whole=True)
    return plan_orders(stock, demand, spread, np.array([False]))


def orders(folder, *rows, **more):
    return published(folder, stock=[HEADER, *rows], **more).orders.set_index("sku")


def nearest_to_90(mean):
    orders = np.arange(2 * mean + 20)
    return orders[np.abs(stats.poisson.cdf(orders, mean) - 0.9).argmin()]


@pytest.mark.parametrize("mean", [0.05, 0.6, 7, 300])
def test_demand_that_meets_no_stock_is_lost_and_not_ordered_for(mean):
    found = order_for(mean, lead=5, review=2)
    assert found.order[0] == pytest.approx(nearest_to_90(2 * mean), rel=0.005)
    assert found.lost[0] == pytest.approx(5 * mean, rel=0.01)


def test_slow_sellers_meet_their_service_level_on_average_and_not_far_more():
    means = np.linspace(0.1, 3, 30)
    service = [stats.poisson.cdf(order_for(mean).order[0], mean) for mean in means]
    assert np.mean(service) == pytest.approx(0.9, abs=0.02)


def test_the_order_meets_its_service_level_when_a_wrong_level_persists():
    spread = Spread(lumpiness=1e-6, band=0, level=0.09, persistence=1)
    order = order_for(40, on_hand=150, lead=4, review=3, arrivals=[0, 0, 50], spread=spread).order[0]
    random = np.random.default_rng(0)
    demand = random.poisson(40 * random.gamma(1 / 0.09, 0.09, 20_000), (7, 20_000))
    left = np.full(20_000, 150)
    for step in range(4):
        left = (left + 50 * (step == 2) - demand[step]).clip(min=0)
    assert (left + order >= demand[4:].sum(axis=0)).mean() == pytest.approx(0.9, abs=0.01)


def test_an_open_order_that_comes_late_in_the_cycle_does_not_cover_its_start():
    assert order_for(10, lead=0, review=3, arrivals=[0, 0, 500]).order[0] == nearest_to_90(20)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0, 500), st.integers(0, 900), st.integers(0, 8), st.integers(0, 200), st.integers(1, 24))
def test_orders_keep_their_terms_and_fall_as_stock_rises(mean, on_hand, lead, least, pack):
    terms = {"lead": lead, "least": least, "pack": pack, "spread": Spread()}
    found = order_for(mean, on_hand, **terms)
    order, need = found.order[0], found.need[0]
    assert order % pack == 0 and (order == 0 if need == 0 else max(need, least) <= order < max(need, least) + pack)
    assert (
        order_for(mean, on_hand + 10, **terms).order[0]
        <= order
        <= order_for(mean, on_hand, service=98, **terms).order[0]
    )


def test_the_table_has_the_designed_columns_and_a_reason_that_adds_up(tmp_path):
    table = orders(tmp_path, f"0021,140,200,{week(1, 3)},10,120,12", f"0021,,80,{week(20)},,,", "0012,500,,,2,,")
    assert list(table)[3:] == [
        "on_hand",
        "on_order",
        "order",
        "arrives",
        "demand",
        "lost_before_arrival",
        "sells_out",
        "reason",
    ]
    row = table.loc["0021"]
    assert (row["on_hand"], row["on_order"], row["order"], row["demand"]) == (140, 280, 120, 550)
    assert (row["arrives"], row["sells_out"]) == (pd.Timestamp(week(10)), pd.Timestamp(week(6)))
    demand, _, lost, safety, _, on_hand, due, need = map(float, re.findall(r"\d+", row["reason"])[:8])
    assert demand - lost + safety - on_hand - due == need
    assert "Raised to 120 for the minimum of 120. Another 80 on order" in row["reason"]
    assert table.loc["0012", "order"] == 0 and pd.isna(table.loc["0012", "sells_out"])


def test_nothing_is_ordered_that_arrives_after_the_end_date(tmp_path):
    plan = ["sku,end_date", f"0020,{week(2, -1)}", f"0021,{week(2)}"]
    table = orders(tmp_path, "0020,0,,,2,100,", "0021,0,,,2,100,", plan=plan)
    assert table["order"].tolist() == [0, 100]
    assert "after the end date" in table.loc["0020", "reason"]


def test_a_new_collection_is_bought_before_it_has_sold_a_unit(tmp_path):
    plan = ["sku,launch_date,like", f"N,{week(4)},0021"]
    planning = planned(tmp_path, plan=plan, stock=["sku,on_hand", "0012,5"], terms=OrderTerms(4, 4))
    table = planning.apply(Average()).orders.set_index("sku")
    assert list(table.index) == ["0012", "N"] and table.loc["N", "order"] > table.loc["N", "demand"] == 200
    assert "no row for 4 SKUs" in planning.warnings[0]


def test_orders_include_the_overrides(tmp_path):
    plain = orders(tmp_path, "0021,0,,,2,,")["order"].item()
    doubled = orders(tmp_path, "0021,0,,,2,,", overrides=["percent", "100"])["order"].item()
    assert doubled == pytest.approx(2 * plain, rel=0.05)


def test_a_stock_file_as_people_save_it_reads_as_a_clean_one(tmp_path):
    clean = planned(tmp_path, stock=[HEADER, "0012,1200,200,2025-04-28,10,120,12", "0013,0,,,3,,"])
    lines = [
        "Stock on 6 April",
        "Item\tOn hand\tOn order\tETA\tLead time (weeks)\tMOQ\tCase pack",
        '="0013"\t-\t\t\t3\t\t',
        '="0012"\t1 200\t200\t28/04/2025\t10\t120\t12',
    ]
    (tmp_path / "saved.txt").write_text("\r\n".join(lines), encoding="utf-16")
    assert read_planning(shop(), HORIZON, stock=tmp_path / "saved.txt").fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("13,5,,,2,,", 'row 3: SKU "13" is in neither the sales nor the plan.*"0013"'),
        ("0013,-4,,,2,,", 'row 3: on_hand is "-4", which counts as 0'),
        ("0013,4,9,,2,,", "row 3: the open order has no date"),
        (f"0013,4,9,{week(-1)},2,,", "row 3.*which is past"),
        ("0012,5,,,2,,", "row 3: the SKU is repeated"),
    ],
)
def test_a_doubtful_row_gets_a_warning_with_its_place(tmp_path, row, says):
    assert re.search(says, " ".join(planned(tmp_path, stock=[HEADER, "0012,5,,,2,,", row]).warnings))


def test_a_lead_time_with_no_unit_is_said_to_be_read_as_weeks(tmp_path):
    warnings = planned(tmp_path, stock=["sku,on_hand,Lead time", "0012,5,7"]).warnings
    assert '"Lead time" is read as weeks, not days' in warnings[-1]


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (["0012,5,,,,,"], "row 2: the SKU has no lead time.*--lead-time-weeks"),
        (["0012,5,,,2,,", "0013,5,,,30,,"], "row 3.*Give --horizon 31"),
        (["0012,5,,,2.5,,"], "row 2.*whole number"),
        (["0012,5,,,2,,0"], "row 2: pack"),
        (["0012,,,,2,,"], "row 2: on_hand is blank"),
        (["0012,5,,,2,,", "0012,6,,,2,,"], "row 2.*a later row of this SKU differs"),
        (["0012,5,-1,,2,,"], "row 2.*cannot be negative"),
        (["X,5,,,2,,"], "nor is any other"),
    ],
)
def test_stock_that_cannot_be_used_is_refused_with_the_place(tmp_path, rows, says):
    with pytest.raises(DataError, match=says):
        planned(tmp_path, stock=[HEADER, *rows])
