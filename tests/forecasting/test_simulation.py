import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting.errors import UsageError
from forecasting.models._pretrained.training_set import simulated_training_set
from forecasting.simulation import simulate_shop
from forecasting.simulation.tables import simulated_table


@pytest.fixture(scope="module")
def shops():
    return [simulate_shop(seed, 120) for seed in range(80)]


def test_a_seed_decides_the_shop():
    assert simulate_shop(3).fingerprint == simulate_shop(3).fingerprint != simulate_shop(4).fingerprint


@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), weeks=st.integers(1, 260))
def test_every_shop_sells_whole_units_and_only_in_weeks_that_it_exports(seed, weeks):
    shop = simulate_shop(seed, weeks)
    assert shop.periods == weeks
    assert (shop.units >= 0).all()
    assert (shop.units % 1 == 0).all()
    assert not shop.units[~shop.observed].any()


def test_shops_range_from_a_unit_a_month_to_large_turnovers(shops):
    levels = [np.median(shop.units.mean(axis=1)) for shop in shops]
    assert min(levels) < 0.25
    assert max(levels) > 1000


def test_each_input_is_there_in_some_shops_and_absent_in_others(shops):
    for has in (
        lambda shop: "price" in shop.covariates,
        lambda shop: "promo" in shop.covariates,
        lambda shop: bool(shop.plan),
        lambda shop: shop.in_stock is not None,
        lambda shop: shop.country is not None,
        lambda shop: "size" in shop.attributes,
    ):
        assert {has(shop) for shop in shops} == {True, False}


def test_some_shops_turn_their_assortment_over_and_some_keep_it(shops):
    sold_early = [shop.take(shop.units[:, :26].any(axis=1)) for shop in shops]
    gone = [(~shop.units[:, -26:].any(axis=1)).mean() for shop in sold_early if len(shop.skus)]
    assert min(gone) == 0
    assert max(gone) > 0.9


def test_on_the_whole_shops_sell_most_before_christmas(shops):
    def share(shop, month):
        totals = shop.units.sum(axis=0)
        return totals[shop.dates.month == month].mean() / totals.mean()

    assert np.mean([share(shop, 12) - share(shop, 4) for shop in shops]) > 0.1


def test_histories_run_from_weeks_to_years():
    lengths = [simulated_table(seed, 26).history.periods for seed in range(60)]
    assert 6 <= min(lengths) < 26
    assert 200 < max(lengths) <= 260


def test_what_the_network_trains_on_is_finite():
    examples = simulated_training_set(range(12), 26)
    for values in (examples.channels, examples.facts, examples.weight):
        assert np.isfinite(values).all()


def test_a_shop_of_no_weeks_is_refused():
    with pytest.raises(UsageError, match="at least 1 week"):
        simulate_shop(0, 0)
