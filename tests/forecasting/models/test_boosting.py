import numpy as np
import pytest

from forecasting import Panel, Recipe
from tests.forecasting.panels import sold


def forecast(units):
    panel = Panel.from_array(units)
    return Recipe("lightgbm", {"steps": 150, "windows": 1500}, horizon=24).fit(panel).predict(panel).mean


def test_a_short_tables_last_busy_weeks_are_not_learnt_as_growth():
    demand = np.full((100, 18), 50)
    demand[:, -3:-1] = 120
    assert forecast(sold(demand))[:, 12:].mean() == pytest.approx(demand.mean(), rel=0.1)


def test_a_sku_seen_again_only_after_a_long_gap_is_still_learnt_from():
    units = sold(np.full((12, 20), 50)).astype(float)
    units[:, 7:17] = np.nan
    np.testing.assert_allclose(forecast(units), 50, rtol=0.2)
