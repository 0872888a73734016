"""New and young SKUs. The sales are synthetic, and their true mean is known."""

from dataclasses import replace

import numpy as np
import pytest

from forecasting import Forecast, Recipe
from forecasting._demand import Demand
from forecasting._ensemble.cold_start import NEW, YOUNG, with_cold_starts
from forecasting._ensemble.sizes import with_size_curves
from forecasting.evaluation.metrics import total_wape
from tests.forecasting.tables import table

PAST, HORIZON = 110, 12
WEEKS = np.arange(-PAST, HORIZON)  # 0 is the first forecast week
STYLE, COLOR, SIZE = np.indices((8, 5, 3)).reshape(3, -1)
SHARES = np.array([0.5, 1.5, 1])[SIZE]
IS_NEW = (STYLE + 2 * COLOR) % 8 == 0


def lasting(surprise=0.0):
    """Even styles peak in winter, and odd ones in summer."""
    level = 20 * 1.3**STYLE * 0.8**COLOR * np.random.default_rng(2).lognormal(0, surprise, 40).repeat(3)
    wave = np.cos(2 * np.pi * WEEKS / 52) * np.where(STYLE % 2, -0.5, 0.5)[:, None]
    return (level * SHARES)[:, None] * (1 + wave)


def passing(level=30.0):
    """A colourway every third week, which fades and is gone after 20. The last is not launched."""
    age = WEEKS - (np.arange(120) // 3 * 3 - 117)[:, None]
    return np.where(age < 0, np.nan, (level * SHARES)[:, None] * np.exp(-age.clip(0) / 8) * (age < 20))


def shop(mean, own_weeks=None, **attributes):
    units = np.random.default_rng(1).poisson(np.nan_to_num(mean[:, :PAST])) + 0 * mean[:, :PAST]
    if own_weeks is not None:
        units[IS_NEW, : PAST - own_weeks] = np.nan
    return table(units, **{"style": STYLE, "color": COLOR, "size": SIZE} | attributes)


def started(panel, mean):
    """The models know the truth about the SKUs that they serve."""
    served = np.nan_to_num(mean[:, PAST:]) * (panel.usable.sum(axis=1) >= 6)[:, None]
    return with_cold_starts(Demand.of(served, 0.1, panel.skus, panel.attributes["style"]), panel)


def test_where_styles_last_a_new_colour_gets_its_styles_level_and_season_and_the_others_are_left():
    mean = lasting()
    demand = started(shop(mean, 0), mean)
    assert total_wape(actual=mean[IS_NEW, PAST:], forecast=demand.mean[IS_NEW]) < 20
    change = demand.mean[IS_NEW, -1] / demand.mean[IS_NEW, 1]
    assert change == pytest.approx(mean[IS_NEW, -1] / mean[IS_NEW, PAST + 1], rel=0.15)
    assert (demand.mean[~IS_NEW] == mean[~IS_NEW, PAST:]).all()
    assert set(demand.method[IS_NEW]) == {NEW}


def test_where_styles_pass_a_new_one_sells_as_earlier_launches_did_at_its_age():
    mean = passing()
    demand = started(shop(mean, style=np.arange(120) // 3), mean)
    assert demand.mean[-3:] == pytest.approx(mean[-3:, PAST:], rel=0.2)
    assert demand.mean[-6:-3].sum(axis=0) == pytest.approx(mean[-6:-3, PAST:].sum(axis=0), rel=0.2)
    assert demand.method[-6:].tolist() == [YOUNG] * 3 + [NEW] * 3


@pytest.mark.parametrize("by", ["category", "price"])
def test_a_launchs_level_follows_its_attributes_and_its_price(by):
    kind = np.arange(120) // 3 % 2
    mean = passing(np.where(kind, 90, 10))
    panel = shop(mean, style=np.arange(120) // 3, color=0 * COLOR, category=kind * (by == "category"))
    if by == "price":
        price = np.where(kind, 20, 80).astype(np.float32)[:, None] * np.ones_like(mean, np.float32)
        panel = replace(panel, covariates={"price": price[:, :PAST]}, plan={"price": price[:, PAST:]})
    assert started(panel, mean).mean[-3:].sum() == pytest.approx(mean[-3:, PAST:].sum(), rel=0.25)


def test_a_few_weeks_of_its_own_correct_the_level_and_narrow_the_band():
    mean = lasting(surprise=0.7)
    new, young = (started(shop(mean, weeks), mean).take(IS_NEW) for weeks in (0, 3))
    actual = mean[IS_NEW, PAST:]
    assert total_wape(actual=actual, forecast=young.mean) < total_wape(actual=actual, forecast=new.mean) / 2
    assert young.lasting.mean() < new.lasting.mean() / 1.4
    low, _, high = new.quantiles()
    assert ((low < actual) & (actual < high)).mean() > 0.7
    assert (new.lasting > new.weekly).all()


def test_an_opening_order_is_not_taken_for_the_rate_of_sale():
    mean = lasting(surprise=0.7)
    usual = shop(mean, 4)
    units = usual.units.copy()
    units[IS_NEW, -4] *= 30
    odd, plain = (started(panel, mean).mean[IS_NEW].sum() for panel in (replace(usual, units=units), usual))
    assert odd < 1.5 * plain


def test_weeks_hidden_by_an_event_are_unknown_and_not_zero():
    mean = passing()
    panel = shop(mean, style=np.arange(120) // 3)
    shown = (WEEKS[:PAST] % 3 != 1) | (WEEKS[:PAST] < -60)
    hidden = replace(panel, units=panel.units * shown, observed=panel.observed & shown)
    assert started(hidden, mean).mean[-3:].sum() == pytest.approx(started(panel, mean).mean[-3:].sum(), rel=0.1)


def test_a_new_size_follows_the_sizes_that_it_joins():
    mean = lasting(surprise=0.7)
    mean[1, :PAST] = np.nan
    assert started(shop(mean), mean).mean[1] == pytest.approx(mean[1, PAST:], rel=0.1)


def test_the_size_curve_evens_out_the_models_split_and_is_not_led_by_a_bulk_order():
    mean = lasting() / 8
    panel = shop(mean)
    panel.units[0, -2] = round(60 * mean[0, PAST])
    noisy = mean[:, PAST:] * np.random.default_rng(0).lognormal(0, 0.2, (120, 1))
    noisy[:3] = mean[:3, PAST:]
    found = with_size_curves(Demand.of(noisy), panel).mean
    assert found.reshape(40, 3, -1).sum(axis=1) == pytest.approx(noisy.reshape(40, 3, -1).sum(axis=1))
    assert np.abs(found - mean[:, PAST:]).sum() < 0.9 * np.abs(noisy - mean[:, PAST:]).sum()
    assert found[0] == pytest.approx(mean[0, PAST:], rel=0.08)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "units",
    [
        [[np.nan]],
        [[3]],
        [[0.5], [np.nan]],
        [[0, 0], [np.nan] * 2],
        [[5, 5], [np.nan, 9]],
        [[1] + [0] * 20, [0] * 20 + [4]],
    ],
)
def test_the_thinnest_tables_give_finite_forecasts(units):
    panel = table(units)
    demand = with_cold_starts(Demand.of(np.zeros((len(units), 4)), whole=0.5 not in units[0]), panel)
    assert np.isfinite(demand.quantiles()).all()
    assert np.isfinite(Recipe("similar-skus").fit(panel).predict(panel).quantiles).all()


def test_the_released_borrow_still_fills_the_chosen_rows():
    from forecasting.models.similar import borrow

    mean = lasting()
    borrowed = borrow(shop(mean, 0), Forecast(np.where(IS_NEW[:, None], np.nan, mean[:, PAST:])), IS_NEW)
    assert total_wape(actual=mean[:, PAST:], forecast=borrowed.mean) < 5
