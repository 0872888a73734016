"""Budgets, and the minimums of styles and suppliers."""

import ctypes

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting.planning._inventory import solver
from forecasting.planning._inventory.shortfall import SCENARIOS
from tests.forecasting.planning.inventory.buyers import case

LEAD, WEEKS_LEFT = 2, 6
SEEDS = st.integers(0, 10**6)


@pytest.fixture
def ranking_alone(monkeypatch):
    """As in a shop that is too large for the solver."""
    monkeypatch.setattr(solver, "improve", lambda orders, *_: orders)


def random_shop(seed, skus, styles):
    """The arguments of a case in which this is the last order, so that its profit can be counted outright."""
    random = np.random.default_rng(seed)
    style = random.integers(0, styles, skus)
    supplier = style % max(styles // 3, 2)
    cost = random.uniform(4, 20, styles).round(2)[style]
    weekly = random.uniform(0.5, 5, skus)
    need = 4 * weekly * cost
    in_scope = np.flatnonzero(random.random(skus) < 0.5)
    return {
        "weekly": weekly,
        "on_hand": random.choice([0, 0, 10], skus),
        "pack": random.choice([3, 4, 6], skus),
        "least": random.choice([0, 0, 10], skus),
        "cost": cost,
        "price": cost * random.uniform(1.2, 4, skus),
        "attributes": {"style": style.astype(str)},
        "supplier": supplier.astype(str),
        "style_min_order": (random.choice([0, 8, 16], styles) * skus // styles)[style],
        "supplier_min_value": (random.uniform(0, 1.3, styles) * np.bincount(supplier, need, styles))[supplier],
        "budgets": [random.uniform(0.3, 1.2) * need.sum(), (in_scope, random.uniform(0, 1.2) * need[in_scope].sum())],
        "lead": LEAD,
        "review": 4,
        "weeks_left": WEEKS_LEFT,
        "error": 0.4,
        "objective": "margin",
    }


def profits(shop, sku, sizes):
    """Of each size of order, played week by week through the scenarios."""
    stock = np.full((len(sizes), SCENARIOS), float(shop["on_hand"][sku]))
    cost = shop["cost"][sku]
    profit = -cost * sizes
    for step, wanted in enumerate(case(**shop).demand.sample(SCENARIOS, WEEKS_LEFT)[sku]):
        stock += sizes[:, None] * (step == LEAD)
        sold = np.minimum(stock, wanted)
        stock -= sold
        profit = profit + (shop["price"][sku] * sold - stock * cost * 0.25 * 7 / 365).mean(axis=1)
    profit += 0.3 * cost * stock.mean(axis=1)
    return profit - profit[0]


def is_allowed(shop, orders):
    """`orders` is (plan, sku)."""
    allowed = ((orders % shop["pack"] == 0) & ((orders == 0) | (orders >= shop["least"]))).all(axis=1)
    spent = orders * shop["cost"]
    whole, (scope, part) = shop["budgets"]
    allowed &= (spent.sum(axis=1) <= whole + 1e-6) & (spent[:, scope].sum(axis=1) <= part + 1e-6)
    for groups, counted, least in (
        (shop["attributes"]["style"], orders, shop["style_min_order"]),
        (shop["supplier"], spent, shop["supplier_min_value"]),
    ):
        reached = counted @ (groups[:, None] == groups)
        allowed &= ((reached == 0) | (reached >= least - 1e-6)).all(axis=1)
    return allowed


@pytest.mark.parametrize("seed", range(25))
def test_small_cases_earn_within_one_percent_of_brute_force(seed):
    shop = random_shop(seed, skus=4, styles=3)
    packs = np.indices([15] * 4).reshape(4, -1).T
    gains = np.array([profits(shop, sku, pack * np.arange(40)) for sku, pack in enumerate(shop["pack"])])
    best = gains[np.arange(4), packs].sum(axis=1)[is_allowed(shop, packs * shop["pack"])].max()
    table = case(**shop).orders()
    earned = gains[np.arange(4), table["order"] // shop["pack"]].sum()
    assert is_allowed(shop, table["order"].to_numpy()[None])
    assert earned >= 0.99 * best
    assert table["margin"].sum() == pytest.approx(earned, rel=0.01, abs=0.05)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(SEEDS, st.floats(1, 1.3))
def test_a_larger_budget_never_earns_less(seed, factor):
    shop = random_shop(seed, skus=8, styles=4)
    whole, part = shop.pop("budgets")
    before, after = (
        case(**shop, budgets=[amount, part]).orders()["margin"].sum() for amount in (whole, factor * whole)
    )
    assert after >= before - 0.05


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("objective", ["service", "margin"])
def test_no_limit_is_broken_in_a_shop_too_large_for_the_solver(ranking_alone, seed, objective):
    shop = random_shop(seed, skus=40, styles=9) | {"objective": objective, "weeks_left": (WEEKS_LEFT, None)[seed % 2]}
    shop["weekly"] = shop["weekly"] * np.where(np.arange(40) % 7, 1, 40)
    table = case(**shop).orders()
    assert table["order"].any() and is_allowed(shop, table["order"].to_numpy()[None])
    assert (table["reason"].str.startswith("No order") == (table["order"] == 0)).all()


def test_ranking_comes_near_the_solver(monkeypatch):
    shop = random_shop(0, skus=120, styles=30)
    solved = case(**shop).orders()["margin"].sum()
    monkeypatch.setattr(solver, "improve", lambda orders, *_: orders)
    assert 0.98 * solved <= case(**shop).orders()["margin"].sum() <= solved


def test_a_stopped_category_does_not_stop_the_rest_of_its_supplier(ranking_alone):
    money = {"cost": 10, "price": [60, 20], "supplier": "X", "supplier_min_value": 300, "objective": "margin"}
    orders = case([50, 50], budgets=[([0], 0)], **money).orders()["order"]
    assert orders[0] == 0 and orders[1] > 50


@pytest.mark.parametrize("objective", ["service", "margin"])
def test_a_budget_goes_to_the_units_that_earn_most_for_their_cost_and_says_what_it_cut(objective):
    table = case([50, 50], cost=[10, 40], price=[30, 70], budgets=[600], objective=objective).orders()
    assert table["order"][0] >= 48 and table["order"][1] <= 3 and 560 < table["cost"].sum() <= 600
    assert "by the budget of 600: the other " in table["reason"][1]


def test_a_budget_that_is_not_reached_changes_nothing():
    shop = {"weekly": [50, 3], "cost": 10, "price": 12, "error": 0.5}
    pd.testing.assert_frame_equal(case(**shop, budgets=[10**6]).orders(), case(**shop).orders())


def test_a_sku_with_no_cost_is_not_ordered_under_a_budget():
    table = case([5, 5], cost=[np.nan, 10], budgets=[1000]).orders()
    assert (
        table["order"][1] > 0 and table["reason"][0] == "No order: it has no cost to count against the budget of 1,000."
    )


@pytest.mark.parametrize("money", [{}, {"cost": 10, "price": 40, "objective": "margin"}])
@pytest.mark.parametrize("weeks_left", [None, 6])
def test_the_units_that_fill_a_styles_minimum_follow_the_size_curve(money, weeks_left):
    curve = np.array([0.15, 0.5, 0.35])
    shop = {"review": 4, "weeks_left": weeks_left, "attributes": {"style": "A"}, "error": 0.2, **money}
    table = case(100 * curve, style_min_order=800, **shop).orders()
    assert table["order"].sum() == 800
    assert (table["order"] / 800).tolist() == pytest.approx(curve, abs=0.035)
    assert table["reason"].str.contains("to fill the style's minimum of 800 units").all()


def test_a_minimum_is_not_filled_with_a_size_that_is_overstocked_or_discontinued():
    shop = {"attributes": {"style": "A"}, "style_min_order": 100, "is_orderable": [True, True, False]}
    assert case([30, 30, 30], [0, 2000, 0], **shop).orders()["order"].tolist() == [100, 0, 0]


@pytest.mark.parametrize(
    ("minimum", "says"),
    [({"style_min_order": 500}, "the style's minimum of 500 units"), ({"supplier_min_value": 5000}, "of 5,000")],
)
def test_a_minimum_that_would_not_pay_is_not_met(minimum, says):
    shop = {"attributes": {"style": "A"}, "supplier": "X", "cost": 10, "price": 25, "weeks_left": 10}
    table = case([3, 4], objective="margin", **shop, **minimum).orders()
    assert not table["order"].any() and table["reason"].str.contains(f"{says}.*would not pay").all()


def test_the_solver_prints_nothing_on_stdout(capfd):
    table = case([2e8, 3], error=0.4, budgets=[1e9], objective="margin", cost=10, price=30).orders()
    ctypes.CDLL(None).fflush(None)
    assert table["cost"].sum() == 1e9 and capfd.readouterr().out == ""
