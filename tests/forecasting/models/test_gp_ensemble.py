from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

from forecasting import Panel, Recipe
from forecasting.data.calendar import Frequency
from forecasting.errors import UsageError
from forecasting.models.gp_ensemble import averaging, kernels
from tests.forecasting.panels import apparel, error, seasonal_demand, sold

HORIZON = 12


def forecast(panel, count=128, lean=True):
    return Recipe("gp-ensemble", {"kernels": count, "lean": lean}, horizon=HORIZON).fit(panel).predict(panel)


@pytest.mark.parametrize("frequency", Frequency)
@pytest.mark.parametrize("length", [7, kernels.REACH])
def test_the_bank_gives_the_textbook_posterior_for_any_length_of_history(frequency, length):
    bank, history = kernels.bank(frequency, 8, HORIZON), np.random.default_rng(0).normal(size=length)
    for kernel, covariance in enumerate(kernels._covariances(frequency, 8, length + HORIZON)):
        joint = toeplitz(covariance)
        past, across = joint[:length, :length], joint[:length, length:]
        gain, surprises = np.linalg.solve(past, across), history[::-1] @ bank.whiten[kernel, :length, :length]
        np.testing.assert_allclose(surprises @ bank.ahead[kernel, :length], history @ gain, atol=1e-3)
        np.testing.assert_allclose(bank.unknown[kernel, length - 1], covariance[0] - (across * gain).sum(0), rtol=1e-3)
        likelihood = -(surprises**2 + np.log(2 * np.pi)).sum() / 2 - bank.log_spread[kernel, :length].sum()
        assert likelihood == pytest.approx(multivariate_normal(cov=past).logpdf(history), rel=1e-4)


@pytest.mark.parametrize("frequency", Frequency)
def test_every_kernel_of_the_largest_bank_is_a_covariance(frequency):
    bank = kernels.bank(frequency, 512, HORIZON)
    assert bank.log_spread.min() > -1e-3  # nothing explains the noise itself
    assert bank.unknown.min() > 0.99


def test_peaks_that_repeat_are_forecast_and_peaks_that_do_not_are_not():
    random, weeks = np.random.default_rng(0), 120
    yearly = np.tile(random.random((12, 52)) < 0.1, 3)[:, : weeks + HORIZON]
    by_chance = random.random((12, weeks + HORIZON)) < 0.1
    demand = 100 + 200 * np.vstack([yearly, by_chance])
    median = np.vstack([forecast(Panel.from_array(sold(half[:, :weeks]))).median for half in np.split(demand, 2)])
    assert median[:12][yearly[:, weeks:]].mean() > 220
    assert median[12:][by_chance[:, weeks - 52 : weeks - 52 + HORIZON]].mean() < 115


@pytest.mark.parametrize(
    ("trait", "near", "far"),
    [
        ("swings", 1, 4),
        ("slow swings", 4, 52 + 4),
        ("drift", 8, 156 + 8),
        ("yearly peaks", 52, 50),
        ("yearly swell", 50, 26),
    ],
)
def test_leaning_toward_a_trait_favours_the_kernels_that_have_it(trait, near, far):
    covariance = kernels._covariances(Frequency.WEEK, 512, 170)
    toward, away = (
        np.average(covariance[:, near] - covariance[:, far], weights=kernels.favour(512, {trait: slope}))
        for slope in (4, -4)
    )
    assert toward > away + 0.3


def test_in_the_first_year_leaning_repeats_less_of_a_skus_own_promotions():
    panel = apparel(sold(100 + 200 * (np.random.default_rng(1).random((60, 52)) < 0.1)))
    even, leant = (np.abs(forecast(panel, lean=lean).median - 100).mean() for lean in (False, True))
    assert leant < 0.85 * even


def test_in_the_first_year_a_season_that_a_style_shares_is_still_forecast():
    demand = seasonal_demand(skus=60, weeks=54 + HORIZON)
    assert error(forecast(apparel(sold(demand[:, :54]))).mean, demand[:, 54:]) < 0.06


def test_a_young_sku_follows_the_season_of_its_style():
    demand = seasonal_demand(weeks=130)
    units = sold(demand[:, :118])
    units[-1, :-10] = np.nan
    alone = forecast(Panel.from_array(units[-1:])).mean
    assert error(forecast(apparel(units)).mean[-1:], demand[-1:, 118:]) < error(alone, demand[-1:, 118:]) / 2


def test_the_band_holds_four_weeks_in_five():
    units = sold(np.random.default_rng(1).gamma(6, 20, (200, 100 + HORIZON)))
    low, _, high = forecast(Panel.from_array(units[:, :100])).quantiles
    assert [(units[:, 100:] < low).mean(), (units[:, 100:] > high).mean()] == pytest.approx([0.1, 0.1], abs=0.04)


def test_opening_orders_of_slow_sellers_are_not_taken_for_demand():
    units = sold(np.full((200, 40), 0.2))
    for row, launch in enumerate(np.random.default_rng(1).integers(0, 30, 200)):
        units[row, :launch], units[row, launch] = np.nan, 6
    assert forecast(apparel(units)).mean.mean() == pytest.approx(0.2, rel=0.25)


def test_an_unmarked_stock_out_that_is_over_does_not_lower_the_forecast_and_one_that_goes_on_does():
    units = sold(np.full((12, 100), 50))
    units[0, -16:-2], units[1, -14:] = 0, 0
    found = forecast(Panel.from_array(units)).mean.mean(axis=1)
    assert found[0] == pytest.approx(50, rel=0.1)
    assert found[1] < 20


def test_outages_that_keep_coming_lower_the_expected_value_and_p10_but_not_the_median():
    units, out = sold(np.full((60, 120), 50)), np.random.default_rng(1).random((60, 60)).repeat(2, axis=1) < 0.2
    out[:, -2:] = False
    found = forecast(Panel.from_array(units * ~out))
    assert found.mean[:, 2:].mean() == pytest.approx(40, rel=0.1)
    assert found.median.mean() == pytest.approx(50, rel=0.1)
    assert np.median(found.quantiles[0]) == 0


def test_zeros_that_come_every_year_are_a_season_and_no_outage():
    demand = np.tile(np.where(np.arange(130 + HORIZON) % 52 < 28, 80, 0), (4, 1))
    found = forecast(Panel.from_array(sold(demand[:, :130]))).mean
    assert found[:, 4:].max() < 10 < 50 < found[:, 0].min()


def test_a_typing_error_does_not_become_the_level():
    units = sold(np.full((12, 100), 50))
    units[0, 80] = 500_000
    assert forecast(apparel(units)).mean.mean(axis=1) == pytest.approx(50, rel=0.3)


def test_a_large_table_is_forecast_as_well_from_a_shortlist_of_kernels(monkeypatch):
    panel = apparel(sold(seasonal_demand(skus=60)))
    whole = forecast(panel).mean
    monkeypatch.setattr(averaging, "_ROWS_FOR_ALL_KERNELS", 20)
    assert 0 < error(forecast(panel).mean, whole) < 0.01


def test_a_sku_last_seen_beyond_the_reach_is_left_to_a_fallback():
    units = sold(np.full((3, kernels.REACH + 20), 50))
    units[0, 20:] = np.nan
    assert np.isnan(forecast(Panel.from_array(units)).mean).all(axis=1).tolist() == [True, False, False]


@pytest.mark.parametrize("count", [0, 10**6, 2.5, "many"])
def test_an_impossible_number_of_kernels_is_refused(count):
    with pytest.raises(UsageError, match="1 to 4096 kernels"):
        forecast(apparel(np.ones((2, 30))), count)


def test_lean_is_a_switch_and_nothing_else():
    with pytest.raises(UsageError, match="true or false, not 'no'"):
        forecast(apparel(np.ones((2, 30))), lean="no")


@settings(max_examples=40)
@given(
    arrays(float, st.tuples(st.integers(1, 5), st.integers(12, 70)), elements=st.sampled_from([np.nan, 0, 1, 3, 500])),
    st.sampled_from([1e-4, 1, 1e6]),
    st.sampled_from([None, "KR"]),
)
def test_any_table_gives_finite_numbers_of_its_own_size_for_the_skus_with_six_weeks(units, unit, country):
    panel = replace(apparel(units * unit), country=country)
    found, served = forecast(panel, 16), panel.usable.sum(axis=1) >= 6
    assert np.isfinite(found.quantiles[:, served]).all()
    assert (found.mean[served] <= 10 * panel.units.max()).all()
    assert np.isnan(found.mean[~served & ~panel.never_sold]).all()
