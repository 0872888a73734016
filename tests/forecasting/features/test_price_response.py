from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from forecasting._features.price_response import PriceResponse
from forecasting._features.price_response.response import PRIOR_ELASTICITY
from forecasting.data.roles import Roles
from tests.forecasting.panels import sold
from tests.forecasting.tables import table

STYLES, SIZES, WEEKS, HORIZON = 40, 3, 60, 8
STYLE = np.arange(STYLES).repeat(SIZES)
AGE = np.arange(WEEKS)


def shop(units, plan=None, roles=None, in_stock=None, **covariates):
    panel = table(units, style=STYLE, size=np.tile(list("SML"), STYLES), category=STYLE % 2)

    def cells(columns, width):
        return {name: np.broadcast_to(np.float32(values), (len(units), width)) for name, values in columns.items()}

    panel = replace(panel, covariates=cells(covariates, units.shape[1]), plan=cells(plan or {}, HORIZON))
    return replace(panel, in_stock=in_stock, roles=roles or panel.roles)


def respond(units, **columns):
    return PriceResponse.of(shop(units, **columns), HORIZON)


def promotions(seed=0, weeks=WEEKS):
    return np.random.default_rng(seed).choice([0, 0.2, 0.4], (STYLES, weeks), p=[0.8, 0.1, 0.1])[STYLE]


def promoted(elasticity=3.0, level=20):
    discount = promotions()
    return sold(level * (1 - discount) ** -elasticity), discount


@pytest.mark.parametrize("elasticity", [0.8, 3.0])
def test_markdowns_of_what_sells_badly_and_runs_out_give_the_true_response(elasticity):
    random = np.random.default_rng(1)
    fade = random.uniform(0.01, 0.06, (STYLES, 1))
    start = np.where(fade > 0.025, 55 - 700 * fade, WEEKS) + random.integers(-4, 5, fade.shape)
    discount = (0.25 * (start <= AGE) + 0.2 * (start + 7 <= AGE))[STYLE]
    plain = 60 * np.exp(-fade * AGE)[STYLE]
    stock = (plain.sum(axis=1, keepdims=True) * random.uniform(0.85, 1.3, (len(STYLE), 1))).round()
    so_far = np.minimum(sold(plain * (1 - discount) ** -elasticity).cumsum(axis=1), stock)
    units = np.diff(so_far, prepend=0)
    for in_stock in (so_far - units < stock, None):
        response = respond(units, price=40 * (1 - discount), in_stock=in_stock)
        assert response.elasticity.mean() == pytest.approx(elasticity, abs=0.2)
        assert not response.is_prior


def test_the_crowds_of_a_sale_week_are_not_taken_for_its_discounts():
    is_sale = np.isin(AGE, [10, 11, 33, 47])
    discount = is_sale * np.random.default_rng(0).choice([0.1, 0.3, 0.5], (STYLES, WEEKS))[STYLE]
    units = sold(20 * np.where(is_sale, 3, 1) * (1 - discount) ** -1.0)
    assert respond(units, price=40 * (1 - discount)).elasticity.mean() == pytest.approx(1, abs=0.15)


def test_a_sale_of_everything_in_the_same_weeks_of_each_year_leaves_the_prior():
    is_sale = np.isin(np.arange(130) % 52, [20, 21])
    response = respond(sold(np.full((len(STYLE), 1), 20) * np.where(is_sale, 5, 1)), price=40 - 8 * is_sale)
    assert response.is_prior
    assert response.elasticity.mean() == pytest.approx(PRIOR_ELASTICITY, abs=0.3)


def test_promotions_of_everything_in_any_weeks_are_learnt_from():
    discount = promotions()[[0] * len(STYLE)]
    response = respond(sold(20 * (1 - discount) ** -3.2), price=40 * (1 - discount))
    assert response.elasticity.mean() == pytest.approx(3.2, abs=0.15)


def test_a_style_that_was_never_reduced_responds_as_its_category_does():
    discount = promotions() * (STYLE > 1)[:, None]
    true = np.where(STYLE % 2, 1.0, 3.0)
    response = respond(sold(20 * (1 - discount) ** -true[:, None]), price=40 * (1 - discount))
    np.testing.assert_allclose(response.elasticity, true, atol=0.25)
    assert response.elasticity_error[STYLE <= 1].min() > response.elasticity_error[STYLE > 1].mean()


@pytest.mark.parametrize("has_sizes", [True, False])
def test_prices_that_are_blank_where_nothing_sold_give_the_same_response(has_sizes):
    discount = promotions(weeks=200)
    units = sold(0.5 * (1 - discount) ** -3.0)
    panel = shop(units, price=np.where(units > 0, 40 * (1 - discount), np.nan))
    panel = panel if has_sizes else replace(panel, attributes=panel.attributes.drop(columns="size"))
    assert PriceResponse.of(panel, HORIZON).elasticity.mean() == pytest.approx(3, abs=0.2)


def test_blank_prices_alone_lift_nothing():
    units = sold(np.full((len(STYLE), WEEKS), 0.7))
    plan = np.where(sold(np.full((len(STYLE), HORIZON), 0.7), seed=1) > 0, 30, np.nan)
    assert respond(units, price=np.where(units > 0, 30, np.nan), plan={"price": plan}).is_neutral


def test_with_no_price_change_the_response_is_the_prior():
    response = respond(sold(np.full((len(STYLE), WEEKS), 20)), price=40, plan={"price": 20})
    assert response.is_prior and response.deepest_discount == 0
    np.testing.assert_allclose(response.ahead, 2**PRIOR_ELASTICITY, rtol=1e-3)
    assert response.ahead_error.min() > 0.5


def test_a_few_gifts_are_not_a_discount_that_was_tried():
    units, discount = promoted()
    price = 40 * (1 - discount)
    price[0, 9] = 1
    assert respond(units, price=price).deepest_discount == pytest.approx(0.4)


def test_a_panel_with_no_covariates_is_its_own_baseline():
    panel = table(size=list("SML"))
    response = PriceResponse.of(panel, HORIZON)
    assert response.is_neutral and response.baseline(panel) is panel


@pytest.mark.parametrize(
    ("columns", "plan", "roles"),
    [
        (lambda off: {"a": 50 * (1 - off), "b": 50}, {"a": 35}, Roles(price="a", list_price="b")),
        (lambda off: {"a": off}, {"a": 0.3}, Roles(discount="a")),
        (lambda off: {"a": 100 * off, "b": 50}, {"a": 30}, Roles(None, "b", "a", "percent")),
        (lambda off: {"a": 5e4 * (1 - off), "b": 5e4 * off}, {"b": 15e3}, Roles("a", None, "b", "amount")),
        (lambda off: {"a": 50 * (1 - off), "b": off}, {"a": 35}, Roles(price="a", discount="b")),
        (lambda off: {"a": 50 * (1 - off), "b": 9 + off}, {"a": 35, "b": 99}, Roles(price="a", cost="b")),
    ],
)
def test_every_way_to_write_a_discount_gives_the_same_lifts(columns, plan, roles):
    units, discount = promoted()
    expected = respond(units, price=50 * (1 - discount), plan={"price": 35})
    found = respond(units, **columns(discount), plan=plan, roles=roles)
    np.testing.assert_allclose(found.ahead, expected.ahead, rtol=0.01)
    np.testing.assert_allclose(found.discount_ahead, 0.3, atol=1e-4)


def test_a_price_that_wavers_with_the_currency_does_not_blur_the_discounts():
    units, discount = promoted()
    price = 50 * (1 - discount) * np.random.default_rng(2).lognormal(0, 0.15, units.shape)
    response = respond(units, price=price, discount=discount, roles=Roles(price="price", discount="discount"))
    assert response.elasticity.mean() == pytest.approx(3, abs=0.1)


def test_with_no_plan_a_markdown_stays_and_a_promotion_passes():
    discount = promotions()
    discount[STYLE == 0, -6:] = 0.4
    discount[STYLE == 1, -3:] = [0, 0, 0.4]
    response = respond(sold(20 * (1 - discount) ** -2.0), price=40 * (1 - discount))
    markdown, promotion = response.ahead[0], response.ahead[SIZES]
    assert markdown[0] > 1.5 and promotion.max() < 1.15


def test_where_no_markdown_was_ever_undone_a_new_one_stays_at_once():
    start = np.append(WEEKS - 1, np.random.default_rng(0).integers(20, 50, STYLES - 1))
    discount = 0.3 * (start[STYLE, None] <= AGE)
    response = respond(sold(20 * (1 - discount) ** -2.0), price=40 * (1 - discount))
    np.testing.assert_allclose(response.discount_ahead[0], 0.3, atol=0.03)
    np.testing.assert_allclose(response.ahead[0], 0.7**-2, rtol=0.12)


def test_a_planned_flag_brings_the_discount_that_it_always_came_with():
    is_on = promotions() > 0
    units = sold(20 * np.where(is_on, 2.5, 1))
    response = respond(units, price=40 - 10 * is_on, feature=is_on, plan={"feature": np.arange(HORIZON) == 2})
    assert (response.ahead[:, 2] / response.ahead[:, 3]).mean() == pytest.approx(2.5, rel=0.05)


def test_weeks_that_the_plan_leaves_out_get_the_usual_mix():
    is_on = promotions() > 0
    plan = {"price": [40] + [np.nan] * 7, "feature": [0] + [np.nan] * 7}
    units = sold(20 * np.where(is_on, 4, 1))
    panel = shop(units, price=40 - 10 * is_on, feature=is_on, plan=plan)
    response = PriceResponse.of(panel, HORIZON)
    forecast = response.baseline(panel).units.mean() * response.ahead.mean(axis=0)
    np.testing.assert_allclose(forecast[[0, -1]], [20, units.mean()], rtol=0.05)


PRICES = st.sampled_from([np.nan, -5, 0, 0.25, 1, 20, 39, 1e6])


@pytest.mark.filterwarnings("error")
@given(arrays(np.float32, (4, 9), elements=PRICES), arrays(np.float32, (4, 9), elements=PRICES), st.data())
def test_any_prices_give_finite_lifts_that_never_fall_with_the_price(price, other, data):
    weeks = data.draw(st.integers(1, 7))
    units = data.draw(arrays(float, (4, weeks), elements=st.sampled_from([np.nan, 0, 1, 7, 900])))
    roles = data.draw(st.sampled_from([{}, {"list_price": "b"}, {"discount": "b"}]))
    sku = data.draw(st.integers(0, 3))

    def lifts(planned):
        plan = {"a": price[:, weeks:].copy(), "b": other[:, weeks:]}
        plan["a"][sku, 0] = planned
        covariates = {"a": price[:, :weeks], "b": other[:, :weeks]}
        panel = replace(table(units), covariates=covariates, plan=plan, roles=Roles(price="a", **roles))
        response = PriceResponse.of(panel, 4)
        assert all(np.isfinite(each).all() and (each > 0).all() for each in (response.past, response.ahead))
        return response.ahead[sku, 0]

    assert lifts(15) >= lifts(30) * (1 - 1e-5)
