"""What every name in the table of models must do."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import torch

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError, UsageError
from forecasting.models import names
from forecasting.models.names import MODELS
from forecasting.models.recipe import Recipe
from forecasting.models.saving import pack_model, unpack_model

HORIZON, ORDINARY = 6, 4
ZERO, CONSTANT, ONE_ROW, NEW = range(ORDINARY, ORDINARY + 4)
SMALL = {
    "blend": {"steps": 3, "origins": 1, "trials": 1},
    "lightgbm": {"steps": 10},
    "category-transformer-paper": {"lookback": 12, "batch_size": 4, "width": 64},
    "style-transformer-paper": {"batch_size": 16},
}
# These take a SKU's level from what they learnt, or from other SKUs, and the fits here stop after a few steps.
NOT_CONSTANT_UNTRAINED = ("blend", "patchtsdd", "patchtsdd-paper", "lightgbm", "similar-skus")


def each(chosen):
    return pytest.mark.parametrize("name", [pytest.param(n, marks=pytest.mark.xdist_group("models")) for n in chosen])


every_model = each(MODELS)
all_but_the_blend = each(name for name in MODELS if name != "blend")  # a blend holds a whole race


def recipe_of(name, seed=0):
    if extra := MODELS[name].extra:
        pytest.importorskip(names._EXTRAS[extra])
    settings = ({"steps": 3} if MODELS[name].neural else {}) | SMALL.get(name, {})
    return Recipe(name, settings, horizon=HORIZON, seed=seed)


def sales(frequency=Frequency.WEEK, periods=96):
    """Four seasonal SKUs, one with a late launch and one with a blank and a stock-out; then the awkward ones."""
    cycle = 1 + 0.4 * np.sin(2 * np.pi * np.arange(periods) / frequency.season)
    units = np.full((NEW + 1, periods), np.nan)
    units[:ORDINARY] = np.random.default_rng(0).poisson(np.outer([60, 30, 12, 3], cycle))
    units[1, :5], units[2, 40] = 0, np.nan
    units[ZERO], units[CONSTANT], units[ONE_ROW, -HORIZON - 1] = 0, 20, 5
    in_stock = np.ones(units.shape, bool)
    in_stock[2, -HORIZON - 3 : -HORIZON - 1] = False
    columns = {"style": list("ABABABAB"), "color": list("xxyyxxyy")}
    attributes = pd.DataFrame(columns, index=pd.Index([f"s{row}" for row in range(NEW + 1)], name="sku"))
    return replace(Panel.from_array(units, "2020-06-01", attributes, frequency), in_stock=in_stock)


def before_the_test(panel):
    return panel.before(panel.periods - HORIZON)


PAST = before_the_test(sales())


@cache
def fitted(name):
    model = recipe_of(name).fit(PAST)
    return model, model.predict(PAST)


def assert_same(one, other):
    np.testing.assert_array_equal(one.mean, other.mean)
    np.testing.assert_array_equal(one.quantiles, other.quantiles)


def assert_sound(forecast):
    for values in [forecast.mean, *([] if forecast.quantiles is None else forecast.quantiles)]:
        assert values.shape == (NEW + 1, HORIZON)
        served = ~np.isnan(values).all(axis=1)
        assert served[:ORDINARY].all()
        assert np.isfinite(values[served]).all()
        assert (values[served] >= 0).all()
    assert forecast.mean[0].sum() > 0


@every_model
def test_a_forecast_has_the_right_shape_and_is_finite_and_not_negative(name):
    assert_sound(fitted(name)[1])


@every_model
def test_a_second_fit_repeats_the_first_whatever_the_held_out_weeks_and_global_generators_hold(name):
    first, panel = fitted(name)[1], sales()
    panel.units[:, -HORIZON:] *= 1000
    random.seed(1), np.random.seed(1), torch.manual_seed(1)
    untouched = random.random(), np.random.random(), torch.rand(1).item()
    random.seed(1), np.random.seed(1), torch.manual_seed(1)

    second = recipe_of(name).fit(before_the_test(panel)).predict(before_the_test(panel))

    assert_same(first, second)
    assert (random.random(), np.random.random(), torch.rand(1).item()) == untouched


@every_model
def test_a_loaded_model_forecasts_as_the_saved_one_did(name):
    model, forecast = fitted(name)
    assert_same(unpack_model(pack_model(model)).predict(PAST), forecast)


@each(name for name in MODELS if name != "similar-skus")
def test_a_sku_that_never_sold_is_forecast_nothing(name):
    assert not (fitted(name)[1].mean[ZERO] > 0.01).any()


@each(name for name in MODELS if name not in NOT_CONSTANT_UNTRAINED)
def test_a_constant_sku_is_forecast_its_constant(name):
    np.testing.assert_allclose(fitted(name)[1].mean[CONSTANT], 20, rtol=0.15)


@all_but_the_blend
def test_what_was_sold_while_out_of_stock_changes_nothing(name):
    first, panel = fitted(name)[1], sales()
    panel.units[~panel.in_stock] = 0
    assert_same(recipe_of(name).fit(before_the_test(panel)).predict(before_the_test(panel)), first)


@all_but_the_blend
@pytest.mark.parametrize("frequency", [Frequency.DAY, Frequency.MONTH])
def test_daily_and_monthly_sales_are_forecast(name, frequency):
    past = before_the_test(sales(frequency, 76))
    assert_sound(recipe_of(name).fit(past).predict(past))


@all_but_the_blend
@pytest.mark.parametrize("units", [np.full((2, 1), 3), np.zeros((2, 90)), np.full((1, 90), 7)], ids=["one", "0", "7"])
def test_a_table_with_nothing_to_learn_gives_a_forecast_or_says_how_many_weeks_are_needed(name, units):
    panel = Panel.from_array(units)
    try:
        mean = recipe_of(name).fit(panel).predict(panel).mean
    except ShortHistoryError as error:
        assert any(character.isdigit() for character in str(error))
    else:
        assert mean.shape == (len(units), HORIZON)
        assert not (mean > 2 * units.max() + 0.01).any()


@each(name for name, entry in MODELS.items() if entry.neural and name not in ("blend", "patchtsdd"))
def test_another_seed_gives_another_network(name):
    other = recipe_of(name, seed=1).fit(PAST).predict(PAST)
    assert not np.array_equal(other.mean[:ORDINARY], fitted(name)[1].mean[:ORDINARY])


@each(["patchtsdd"])
def test_another_seed_gives_another_retraining(name):
    """One that does not help is not kept, so the forecast may be the same."""
    assert list(recipe_of(name, seed=1).fit(PAST).losses) != list(fitted(name)[0].losses)


@all_but_the_blend
def test_an_unknown_setting_is_refused_by_name(name):
    with pytest.raises(UsageError, match="no setting 'colour'"):
        recipe_of(name).with_settings(colour=1).fit(PAST).predict(PAST)


@pytest.mark.parametrize("name", [name for name, entry in MODELS.items() if entry.extra])
def test_a_missing_extra_names_the_install_command(name, monkeypatch):
    monkeypatch.setattr(names, "find_spec", lambda module: None)
    with pytest.raises(UsageError, match=rf'pip install .*"\.\[{MODELS[name].extra}\]"'):
        Recipe(name).fit(PAST)
