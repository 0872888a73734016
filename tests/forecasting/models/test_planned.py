from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from forecasting import Forecast, Recipe
from forecasting.models.similar import borrow
from forecasting.selection.combining import Combiner, learn
from tests.forecasting.panels import sold
from tests.forecasting.tables import table

SKUS, PAST, HORIZON = 120, 80, 12
STYLE, NEW = np.arange(SKUS) % 2, np.arange(SKUS) < 4
# A promotion doubles the sales of style 0, and does nothing for style 1.
PROMOTION = (np.random.default_rng(0).random((SKUS, PAST + HORIZON)) < 0.2).astype(float)
DEMAND = 100 * (1 + PROMOTION * (STYLE == 0)[:, None])


def planned(demand, name, values, keep=0):
    units, past = sold(demand[:, :PAST]), values[:, :PAST].astype(np.float32)
    units[NEW, : PAST - keep] = past[NEW, : PAST - keep] = np.nan
    plan = {name: values[:, PAST:].astype(np.float32)}
    return replace(table(units, style=STYLE), covariates={name: past}, plan=plan)


def borrowed(demand, name, values, keep=0):
    others = np.where(NEW[:, None], np.nan, demand[:, PAST:])
    return borrow(planned(demand, name, values, keep), Forecast(others), NEW).mean[NEW]


def promoted_in(week, otherwise=0.0):
    values = PROMOTION.copy()
    values[NEW] = otherwise
    values[NEW, week] = 1
    return values


@pytest.mark.parametrize("otherwise", [0, np.nan], ids=["every week is listed", "only the promotion is listed"])
def test_a_new_skus_promotion_lifts_it_as_promotions_lift_its_style(otherwise):
    mean = borrowed(DEMAND, "promotion", promoted_in(PAST + 5, otherwise))
    lift = mean[:, 5] / np.delete(mean, 5, axis=1).mean(axis=1)
    assert (lift[STYLE[NEW] == 0] > 1.5).all()
    np.testing.assert_allclose(lift[STYLE[NEW] == 1], 1, atol=0.1)
    assert 95 < mean.mean() < 125


def test_a_new_sku_does_not_inherit_a_promotion_that_it_is_left_out_of():
    values = promoted_in(slice(0))
    values[~NEW, PAST + 5] = 1
    mean = borrowed(100 * (1 + values), "promotion", values)
    assert (mean[:, 5] < 1.2 * np.median(mean, axis=1)).all()


def test_a_launch_promotion_is_not_taken_for_the_rate_of_sale():
    values = promoted_in(slice(PAST - 4, PAST))
    demand = np.random.default_rng(1).lognormal(4.5, 0.8, (SKUS, 1)) * (1 + values)
    assert borrowed(demand, "promotion", values, keep=4).sum() == pytest.approx(demand[NEW, PAST:].sum(), rel=0.2)


def test_where_cheaper_products_sell_more_a_cheap_new_one_does_too():
    ticket = np.random.default_rng(1).uniform(10, 40, (SKUS, 1))
    ticket[NEW] = [[12], [12], [36], [36]]
    price = ticket * (1 - 0.2 * PROMOTION)
    demand = 2000 / price
    np.testing.assert_allclose(borrowed(demand, "price", price), demand[NEW, PAST:], rtol=0.25)


def test_where_price_says_nothing_about_level_it_is_not_used():
    ticket = np.random.default_rng(1).uniform(10, 40, (SKUS, 1))
    ticket[NEW] = [[1], [1], [900], [900]]
    mean = borrowed(DEMAND, "price", ticket * (1 - 0.2 * PROMOTION)).mean(axis=1)
    np.testing.assert_allclose(mean[:2], mean[2:], rtol=0.15)


def test_a_blend_follows_a_new_skus_plan_after_it_is_saved():
    panel, recipe = planned(DEMAND, "promotion", promoted_in(PAST + 5)), Recipe("gp-ensemble", horizon=HORIZON)
    combiner = Combiner.restore(learn([recipe], []).state())
    first = combiner.combine(panel, [recipe.fit(panel).predict(panel)]).mean[0]
    assert first[5] > 1.5 * np.median(first)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(arrays(float, (SKUS, PAST + HORIZON), elements=st.sampled_from([np.nan, 0, 1, 39, 1e6])), st.integers(0, 3))
def test_any_plan_gives_a_finite_forecast(values, keep):
    mean = borrowed(DEMAND, "price", values, keep)
    assert np.isfinite(mean).all() and (mean >= 0).all()
