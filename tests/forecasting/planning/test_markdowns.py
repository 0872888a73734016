from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import HemcastError, advise
from forecasting._demand import Demand
from forecasting.planning import OrderTerms, read_planning
from forecasting.planning._files.products import Products
from forecasting.planning._markdowns import check_markdowns, markdown_table
from forecasting.planning._markdowns.sell_through import expected_sales
from forecasting.planning._options import PlanningOptions
from tests.forecasting.panels import sold

HORIZON = 12
WEEKS = pd.date_range(end="2025-06-02", periods=40, freq="7D")
END = "2025-08-17"  # the last day of the tenth week
SKUS = pd.DataFrame([(f"{style}-{size}", style, "Navy", size) for style in "ABCD" for size in "SML"])
SKUS.columns = ["sku", "style", "color", "size"]
STEPS = (20, 30, 50)
COLUMNS = "style color on_hand discount_now discount_percent next_step next_step_week left left_without revenue"


def sales(elasticity=None, now=0.0):
    """With an elasticity, the other styles have had promotions of up to 30 %. A is `now` off since two weeks ago."""
    discount = np.random.default_rng(0).choice([0, 0, 0.15, 0.3], (4, len(WEEKS))).repeat(3, axis=0)
    discount *= elasticity is not None
    discount[:3] = np.append(np.zeros(len(WEEKS) - 2), [now, now])
    units = sold(200 * (1 - discount) ** -(elasticity or 2))
    cells = {"units": units.ravel(), "price": 40 * (1 - discount.ravel())}
    return SKUS.merge(pd.DataFrame({"week": WEEKS}), how="cross").assign(**cells)


def read(table=None, end=END, steps=STEPS, on_hand=300, plan=None, **products):
    """Only A has an end date."""
    return read_planning(
        sales() if table is None else table,
        HORIZON,
        plan=pd.DataFrame({"sku": SKUS.sku[:3], "end_date": end, **(plan or {})}),
        stock=SKUS[["sku"]].assign(on_hand=on_hand),
        terms=OrderTerms(lead_time_weeks=2),
        products=SKUS[["sku"]].assign(**(products or {"list_price": 40, "salvage": 4})),
        settings=PlanningOptions(markdown_steps=steps),
    )


@pytest.fixture(scope="module")
def inputs():
    return read()


def advice(inputs, on_hand=None, weekly=10.0, error=0.1, lasting_share=0.4):
    """A's row, where each size is expected to sell `weekly` units at the forecast's price."""
    if on_hand is not None:
        inputs = replace(inputs, stock=replace(inputs.stock, on_hand=np.resize(np.float64(on_hand), len(SKUS))))
    mean = np.full((len(SKUS), HORIZON), weekly)
    demand = Demand.of(mean, error, SKUS.sku, SKUS["style"], lasting_share=lasting_share)
    table = markdown_table(inputs, demand)
    assert list(table) == [*COLUMNS.split(), "revenue_without", "reason"]
    (row,) = table.itertuples()
    return row


def test_stock_that_sells_through_keeps_its_price(inputs):
    row = advice(inputs, on_hand=60)
    assert (row.discount_percent, row.left, row.revenue) == (0, 0, pytest.approx(180 * 40, rel=1e-3))
    assert np.isnan(row.next_step) and pd.isna(row.next_step_week)
    assert "sells through" in row.reason


def test_too_much_stock_gets_the_deepest_step_at_once():
    row = advice(read(sales(elasticity=2.0)), on_hand=900)
    assert row.discount_percent == 50
    assert row.left_without == pytest.approx(2400, abs=1)
    assert row.revenue_without == pytest.approx(300 * 40 + 2400 * 4, rel=1e-3)


def test_the_outcomes_are_those_of_playing_the_advice():
    inputs = read(sales(elasticity=2.0))
    row = advice(inputs, on_hand=[60, 170, 260], error=0.01)
    discount = np.where(inputs.timeline.ahead[:10] >= row.next_step_week, row.next_step, row.discount_percent) / 100
    wanted = np.random.default_rng(0).poisson(10 * (1 - discount) ** -2, (4000, 3, 10))
    units = np.diff(np.minimum(wanted.cumsum(axis=2), np.array([[60], [170], [260]])), prepend=0)
    left = 490 - units.sum(axis=(1, 2)).mean()
    assert row.next_step > row.discount_percent
    assert row.left == pytest.approx(left, abs=8)
    assert row.revenue == pytest.approx((units @ (40 * (1 - discount))).sum(axis=1).mean() + 4 * left, rel=0.02)


def test_a_broken_size_run_leaves_more_and_is_cut_deeper(inputs):
    whole, broken = advice(inputs, on_hand=100), advice(inputs, on_hand=[0, 0, 300])
    assert broken.left_without > whole.left_without + 150
    assert broken.discount_percent > whole.discount_percent
    assert "Sold out in 2 of 3 sizes" in broken.reason


def test_it_waits_where_the_coming_weeks_will_tell(inputs):
    def discounts(**doubt):
        return np.array([advice(inputs, units, 50, **doubt).discount_percent for units in range(600, 1500, 100)])

    assert discounts(error=0.5, lasting_share=1).sum() < discounts(error=0.5, lasting_share=0).sum()


def test_where_price_hardly_moves_sales_nothing_is_given_away():
    row = advice(read(sales(elasticity=0.5)), on_hand=900)
    assert row.discount_percent == 0 and "give away" in row.reason and "prior" not in row.reason


def test_the_reason_says_when_the_response_is_a_prior_or_untried(inputs):
    assert "is a prior: 30% off sells 2.0 times" in advice(inputs, on_hand=400).reason
    tried = read(sales(elasticity=2.0))
    assert "50% off is beyond any discount that the shop has tried (the deepest was 30%)" in advice(tried, 400).reason
    assert "beyond" not in advice(replace(tried, options=PlanningOptions(markdown_steps=[20, 30])), 400).reason


@pytest.mark.parametrize(("now", "shown"), [(0.35, 35), (0.196, 20), (0.6, 60)])
def test_todays_discount_is_read_from_the_sales_and_never_lowered(now, shown):
    row = advice(read(sales(now=now)), on_hand=1)
    assert row.discount_now == row.discount_percent == shown


def test_a_files_price_wins_over_the_last_sales():
    row = advice(read(list_price=40, price=20, salvage=4), on_hand=1000)
    assert row.discount_now == 50
    assert row.left_without == pytest.approx(3000 - 4 * 300, abs=2)


def test_a_planned_discount_is_not_counted_twice(inputs):
    planned = read(plan={"week": "2025-06-09", "price": 20})
    mean = np.full((len(SKUS), HORIZON), 10.0)
    mean[:3, 0] = 40
    row = markdown_table(planned, Demand.of(mean, 0.1)).iloc[0]
    assert row.left_without == pytest.approx(advice(inputs).left_without, abs=1)


def test_open_orders_count_if_they_arrive_in_time(inputs):
    arrivals = np.zeros_like(inputs.stock.arrivals)
    arrivals[0, [3, 11]] = 500
    row = advice(replace(inputs, stock=replace(inputs.stock, arrivals=arrivals)))
    assert (row.on_hand, row.left_without) == (900, pytest.approx(1100, abs=1))
    assert "500 still to arrive" in row.reason


def test_an_end_date_past_the_horizon_carries_the_rate_on():
    row = advice(read(end="2025-11-23"))  # 24 weeks
    assert row.left_without == pytest.approx(900 - 720, abs=3)
    assert "past the forecast" in row.reason


def test_an_end_date_that_has_passed_gets_no_discount():
    row = advice(read(end="2025-05-04"))
    assert (row.discount_percent, row.left) == (0, 900) and "has passed" in row.reason


@given(
    st.lists(st.sampled_from([0, 0.5, 1, 7, 90, 400, 1e5]), min_size=3, max_size=3).filter(any),
    st.sampled_from([0, 0.02, 1, 10, 3000]),
    st.sampled_from([0, 0.3, 2.5]),
    st.sets(st.integers(1, 99), min_size=1, max_size=5),
    st.sampled_from([0, 4, 39, 80]),
)
def test_advice_follows_the_steps_and_never_earns_less(inputs, on_hand, weekly, error, steps, salvage):
    products = Products.of(len(SKUS), list_price=40, salvage=salvage)
    inputs = replace(inputs, products=products, options=PlanningOptions(markdown_steps=steps))
    row = advice(inputs, on_hand, weekly, error)
    assert row.discount_percent in {0, *steps}
    assert np.isnan(row.next_step) or (row.next_step in steps and row.next_step > row.discount_percent)
    assert pd.isna(row.next_step_week) or inputs.timeline.ahead[0] < row.next_step_week < pd.Timestamp(END)
    assert 0 <= row.left <= row.left_without + 0.1 <= sum(on_hand) + 0.2
    assert row.revenue_without <= row.revenue <= 40.1 * sum(on_hand)


@pytest.mark.parametrize(("mean", "supply"), [(0.5, 1), (3, 2), (40, 50)])
def test_expected_sales_are_those_of_sampled_demand(mean, supply):
    demand = np.random.default_rng(0).negative_binomial(4, 4 / (4 + mean), 100_000)
    assert expected_sales(mean, 0.25, supply) == pytest.approx(np.minimum(demand, supply).mean(), rel=0.01)


def test_without_its_inputs_there_is_no_table_and_with_nothing_to_clear_an_empty_one(inputs):
    demand = Demand.of(np.ones((len(SKUS), HORIZON)))
    assert markdown_table(replace(inputs, options=PlanningOptions()), demand) is None
    assert "without --stock" in check_markdowns(replace(inputs, stock=None))[0]
    sold_out = read(on_hand=0)
    empty, full = markdown_table(sold_out, demand), markdown_table(inputs, demand)
    assert empty.empty and empty.dtypes.equals(full.dtypes)
    assert "no SKU in stock has an end_date" in check_markdowns(sold_out)[0]


@pytest.mark.parametrize(
    ("products", "warning"),
    [
        ({"list_price": 40}, 'SKU "A-[SML]" has no salvage value and no cost'),
        ({"list_price": 40, "salvage": 45}, r"row \d.*salvage value of 45 and a list price of 40"),
        ({"list_price": 4000, "cost": 9}, r"row \d.*list price of 4,000 and sells for 40"),
    ],
)
def test_doubtful_amounts_are_named(products, warning):
    (found,) = check_markdowns(read(**products))
    assert pd.Series([found]).str.contains(warning).all()


def test_steps_that_cannot_be_used_are_refused(inputs):
    with pytest.raises(HemcastError, match="has no price, and nor has any other"):
        check_markdowns(read(sales().drop(columns="price"), cost=9))
    with pytest.raises(HemcastError, match="at most 20"):
        check_markdowns(replace(inputs, options=PlanningOptions(markdown_steps=range(1, 40))))


def test_advice_changes_no_forecast_or_order():
    files = {
        "plan": pd.DataFrame({"sku": SKUS.sku[:3], "end_date": END}),
        "stock": SKUS[["sku"]].assign(on_hand=[9000] * 3 + [0] * 9),
        "products": SKUS[["sku"]].assign(cost=12),
        "lead_time_weeks": 2,
        "progress": False,
    }
    plain = advise(sales(), HORIZON, effort="instant", **files)
    advised = advise(sales(), HORIZON, model=plain.model, markdown_steps=STEPS, **files)
    assert plain.markdowns is None and advised.markdowns.discount_percent.item() >= 30
    pd.testing.assert_frame_equal(advised.forecast, plain.forecast)
    pd.testing.assert_frame_equal(advised.orders, plain.orders)
