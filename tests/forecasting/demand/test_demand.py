import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from forecasting._demand import Demand

LEVELS = (0.1, 0.5, 0.9)


@st.composite
def demands(draw):
    random = np.random.default_rng(draw(st.integers(0, 10_000)))
    skus, horizon = draw(st.integers(1, 6)), draw(st.integers(1, 8))
    mean = random.lognormal(draw(st.floats(-3, 5)), 1, (skus, horizon)) * (random.random((skus, horizon)) > 0.1)
    styles = random.choice(["A", "B", ""], skus)
    return Demand.of(mean, random.uniform(0, 2, (skus, horizon)), styles=styles, whole=draw(st.booleans()))


@pytest.mark.parametrize("mean", [0.05, 0.4, 2, 9, 40, 3000])
@pytest.mark.parametrize("error", [0.05, 0.4, 1.0])
def test_a_week_is_negative_binomial_in_its_quantiles_and_its_scenarios(mean, error):
    demand = Demand.of([[mean]], error)
    expected = stats.nbinom.ppf(LEVELS, 1 / error**2, 1 / (1 + mean * error**2))
    assert demand.quantiles()[:, 0, 0] == pytest.approx(expected, abs=1, rel=0.01)
    assert np.quantile(demand.sample(4096)[0, 0], LEVELS) == pytest.approx(expected, abs=1, rel=0.08)


@pytest.mark.parametrize("band", [(60, 97, 145), (72, 86, 150), (55, 104, 139), (11, 69, 230)])
def test_a_models_band_survives_whether_it_is_spiky_or_leans_to_the_left(band):
    demand = Demand.from_quantiles(np.array([[100.0]]), np.reshape(band, (3, 1, 1)))
    assert demand.quantiles()[:, 0, 0] == pytest.approx(band, abs=5)


@given(demands())
def test_a_sum_of_one_cell_is_that_cell(demand):
    alone = np.arange(len(demand.mean))
    first_week = np.arange(demand.horizon) == 0
    assert demand.weekly_total(groups=alone) == pytest.approx(demand.quantiles(), abs=1e-3, rel=1e-4)
    assert demand.total(groups=alone, weights=first_week) == pytest.approx(
        demand.quantiles()[..., 0], abs=1e-3, rel=1e-4
    )


@given(demands(), st.floats(1.01, 5))
def test_no_scenario_falls_when_demand_rises(demand, factor):
    assert (demand.scale(factor).sample(64) >= demand.sample(64)).all()


@given(demands())
def test_scenarios_follow_a_sku_into_any_partition(demand):
    rows = np.arange(len(demand.mean))[::-2]
    assert np.array_equal(demand.take(rows).sample(64, periods=3), demand.sample(64)[rows, :3])


@given(demands())
def test_rates_average_to_the_mean_and_quantiles_are_in_order(demand):
    assert demand.rates(64).mean(axis=2) == pytest.approx(demand.mean, rel=1e-4)
    assert (np.diff(demand.quantiles(), axis=0) >= 0).all()


@pytest.mark.parametrize(("mean", "error"), [(0.3, 0.5), (5, 0.4), (50, 1.0)])
def test_sums_of_scenarios_have_the_ranges_that_are_published(mean, error):
    styles = np.arange(40) // 8
    demand = Demand.of(np.full((40, 12), mean), error, styles=styles.astype(str))
    units = demand.sample(4096).sum(axis=1)
    for groups in (np.zeros(40, int), styles, np.arange(40)):
        sampled = np.quantile(units[groups == 0].sum(axis=0), LEVELS)
        assert demand.total(groups=groups)[:, 0] == pytest.approx(sampled, abs=1, rel=0.08)


def test_skus_together_need_less_safety_stock_than_apart_but_more_than_if_they_shared_nothing():
    demand = Demand.of(np.full((100, 8), 20.0), 0.5)
    safety = (demand.total([0.9], np.arange(100)) - 160).sum()
    pooled = demand.total([0.9])[0, 0] - 16_000
    assert 2 * safety / np.sqrt(100) < pooled < safety / 2


def test_an_error_that_a_style_shares_widens_its_total_more():
    demand = Demand.of(np.full((10, 8), 20.0), 0.1, styles=["A"] * 10)
    own, shared = (np.ptp(demand.widen(0.5, by_style=share).total()) for share in (0.0, 1.0))
    assert shared > 2 * own


def test_a_price_turns_units_into_revenue():
    demand = Demand.of(np.full((3, 4), 500.0))
    assert demand.total(weights=np.full((3, 1), 19.5)) == pytest.approx(19.5 * demand.total(), rel=1e-3)


def test_a_shifted_sku_starts_later():
    assert Demand.of([[3, 2, 1], [3, 2, 1]]).shift(np.array([0, 2])).mean.tolist() == [[3, 2, 1], [0, 0, 3]]


def test_partitions_join_into_the_whole():
    demand = Demand.of(np.arange(10.0).reshape(5, 2))
    parts = [(rows, demand.take(rows)) for rows in (np.array([1, 4]), np.array([0, 2, 3]))]
    assert np.array_equal(Demand.joined(parts).sample(8), demand.sample(8))


def test_no_skus_give_empty_answers():
    demand = Demand.of(np.zeros((0, 4)))
    assert demand.quantiles().shape == (3, 0, 4)
    assert demand.sample(8).shape == (0, 4, 8)
    assert demand.total(groups=np.zeros(0, int)).shape == (3, 0)
