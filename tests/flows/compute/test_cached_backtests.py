from dataclasses import replace

import numpy as np
import pytest

from flows._pipeline.cached_backtests import CachedBacktests
from forecasting import Recipe
from forecasting.models.jobs import Job, run_here
from tests.forecasting.panels import apparel, sold

RECIPE = Recipe("moving-average", horizon=4)
HISTORY = apparel(sold(np.geomspace(1, 400, 12)[:, None] * np.ones(80)))


def rolled(weeks, panel=HISTORY):
    kept = np.s_[:, weeks:]
    return replace(panel, units=panel.units[kept], observed=panel.observed[kept], dates=panel.dates[weeks:])


def corrected(share):
    units = HISTORY.units.copy()
    units[:, -8:] *= 1 - 10 * share
    return replace(HISTORY, units=units)


def backtest(panel, folder):
    """The key of the job that was run, and the forecast."""
    keys = []

    def run(jobs):
        keys.extend(job.key for job in jobs)
        return run_here(jobs)

    (fit,) = CachedBacktests(run, folder)([Job(RECIPE, panel)])
    return keys[0], fit.forecast.mean


@pytest.mark.parametrize("today", [rolled(1), rolled(20), corrected(0.005), rolled(3, corrected(0.005))])
def test_a_backtest_stands_within_the_bound(tmp_path, today):
    first, _ = backtest(HISTORY, tmp_path)
    assert backtest(today, tmp_path)[0] == first


@pytest.mark.parametrize(
    "today",
    [
        rolled(21),
        corrected(0.02),
        HISTORY.take(np.arange(11)),
        replace(HISTORY, country="GB"),
        replace(HISTORY, attributes=HISTORY.attributes.assign(style="A")),
        replace(HISTORY, in_stock=HISTORY.units > 2),
        replace(HISTORY, covariates={"price": HISTORY.units}),
    ],
    ids=["dropped", "corrected", "a best seller gone", "country", "attributes", "stock", "covariate"],
)
def test_past_the_bound_it_is_run_on_the_sales_of_today(tmp_path, today):
    backtest(HISTORY, tmp_path)
    assert backtest(today, tmp_path)[0] == Job(RECIPE, today).key


def test_small_corrections_do_not_add_up_past_the_bound(tmp_path):
    keys = [backtest(corrected(share), tmp_path)[0] for share in (0, 0.006, 0.012)]
    assert keys[0] == keys[1] != keys[2]


def test_a_sku_that_rolled_out_of_the_export_leaves_the_others_their_own_forecasts(tmp_path):
    first, whole = backtest(HISTORY, tmp_path)
    key, rest = backtest(HISTORY.take(np.arange(1, 12)), tmp_path)
    assert key == first
    np.testing.assert_array_equal(rest, whole[1:])


def test_a_damaged_history_is_replaced(tmp_path):
    backtest(HISTORY, tmp_path)
    (kept,) = tmp_path.iterdir()
    kept.write_bytes(kept.read_bytes()[:-200])
    assert backtest(rolled(1), tmp_path)[0] == Job(RECIPE, rolled(1)).key
