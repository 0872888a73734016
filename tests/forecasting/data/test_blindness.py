"""What a backtest hands to a model must not tell which held-out weeks sold."""

from dataclasses import replace

import numpy as np
import pytest

from forecasting.data.panel import Panel

ORIGIN, HORIZON = 30, 10
PRICES = np.where(np.arange(ORIGIN + HORIZON) % 5, 30, 24) * np.ones((20, 1), np.float32)


def seen(future_seed, recorded):
    """The same history each time, and other sales after it."""
    past = np.random.default_rng(0).poisson(1, (20, ORIGIN))
    units = np.hstack([past, np.random.default_rng(future_seed).poisson(1, (20, HORIZON))])
    values = recorded(units).astype(np.float32)
    panel = replace(Panel.from_array(units), covariates={"price": values}, plan={"price": PRICES[:, :4]})
    return panel.before(ORIGIN, HORIZON + 4)


@pytest.mark.parametrize(
    "recorded",
    [
        lambda units: np.where(units > 0, PRICES, np.nan),
        lambda units: np.where(units > 0, PRICES - 1 / units.clip(1), np.nan),
        lambda units: np.where((units > 0) & (PRICES < 30), 1, np.nan),
        lambda units: np.where(units[:, ::-1].cumsum(axis=1)[:, ::-1] + (np.arange(40) < ORIGIN) > 0, 30, np.nan),
    ],
    ids=["a price only in weeks that sold", "an average price paid", "a mark on rows that sold", "rows that stop"],
)
def test_other_held_out_sales_and_blanks_change_nothing_that_a_model_sees(recorded):
    assert seen(1, recorded).fingerprint == seen(2, recorded).fingerprint
    assert (seen(1, recorded).plan["price"][:, -4:] == PRICES[:, :4]).all()


def test_the_comparison_notices_a_plan_that_differs():
    assert seen(1, lambda units: PRICES - units).fingerprint != seen(2, lambda units: PRICES - units).fingerprint


@pytest.mark.parametrize("values", [PRICES, np.where(PRICES < 30, 1, np.nan)], ids=["prices", "marks"])
def test_what_is_recorded_whether_or_not_it_sells_stays_known(values):
    np.testing.assert_array_equal(seen(1, lambda _: values).plan["price"][:, :HORIZON], values[:, ORIGIN:])
