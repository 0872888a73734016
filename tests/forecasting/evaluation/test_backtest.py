from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from forecasting import Panel, Recipe
from forecasting.evaluation.backtest import backtest, choose_origins, cut
from forecasting.models.jobs import Job


@given(weeks=st.integers(1, 300), horizon=st.integers(1, 52), count=st.integers(0, 40))
def test_origins_are_distinct_and_leave_weeks_on_both_sides(weeks, horizon, count):
    origins = choose_origins(Panel.from_array(np.ones((1, weeks))), horizon, count)
    assert origins == sorted(set(origins))
    assert len(origins) <= count
    assert all(12 <= origin < weeks for origin in origins)


def test_a_quarter_of_weekly_runs_brings_one_new_origin():
    panel = Panel.from_array(np.ones((1, 200)))
    seen = {origin for weeks in range(187, 200) for origin in choose_origins(panel.before(weeks), 24, 4)}
    assert len(seen) == 5


def test_a_new_week_and_a_new_sku_leave_an_origins_work_as_it_was():
    units = np.random.default_rng(0).poisson(9, (3, 61)).astype(float)
    units[2, :60] = np.nan
    before, after = Panel.from_array(units[:2, :60]), Panel.from_array(units)
    keys = {Job(Recipe("lightgbm"), cut(panel, 40, 24)[0]).key for panel in (before, after)}
    assert len(keys) == 1
    units[0, 3] += 1
    assert Job(Recipe("lightgbm"), cut(Panel.from_array(units), 40, 24)[0]).key not in keys


def test_blank_stocked_out_and_future_weeks_are_not_scored():
    panel = Panel.from_array([[1, 1, 2, np.nan, 0, 5]])
    panel = replace(panel, in_stock=np.array([[True, True, True, True, False, True]]))
    np.testing.assert_array_equal(cut(panel, 2, 5)[1], [[2, np.nan, np.nan, 5, np.nan]])


def test_a_recipe_that_cannot_fit_leaves_a_reason_and_the_others_run():
    trees, rule = Recipe("lightgbm", grouping="cluster", horizon=2), Recipe("moving-average", horizon=2)
    (fold,) = backtest(Panel.from_array(np.ones((4, 10))), [trees, rule], [8])
    assert "12 weeks" in fold.problems[trees]
    assert list(fold.forecasts) == [rule]
