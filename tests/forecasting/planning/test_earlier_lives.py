import numpy as np
import pandas as pd
import pytest

from forecasting._demand import Demand
from forecasting.planning import read_planning
from forecasting.planning._adjustments.earlier_lives import follow_earlier_lives
from tests.forecasting.panels import sold
from tests.forecasting.tables import table

LIFE, WEEKS, HORIZON, STYLES = 20, 54, 8, 15
LAUNCH = np.repeat([2, 22, 42], STYLES)
AGE = np.arange(WEEKS + HORIZON) - LAUNCH[:, None]
LIVE = LAUNCH == 42


def followed(fading, end_weeks=HORIZON, styles=slice(None)):
    """Three collections. The model expects 5 a week, give or take 60 %. Returns the live one's demand and truth."""
    level = np.random.default_rng(0).lognormal(4, 0.5, (len(LAUNCH), 1))
    truth = (level * np.exp(-fading * AGE.clip(min=0)) * (AGE >= 0) * (AGE < LIFE))[styles]
    panel = table(sold(truth[:, :WEEKS]), style=range(len(truth)))
    end = panel.future_dates(end_weeks)[-1] + pd.Timedelta(days=6)
    live = LIVE[styles]
    inputs = read_planning(panel, HORIZON, plan=pd.DataFrame({"sku": panel.skus[live][1:], "end_date": end}))
    model = Demand.of(np.full((len(truth), HORIZON), 5.0), 0.6, lasting_share=1)
    return follow_earlier_lives(inputs, model).demand.take(live), truth[live, WEEKS:]


def test_where_lives_are_regular_a_style_with_an_end_date_follows_them():
    demand, truth = followed(fading=0.05)
    assert demand.mean[1:].sum(axis=0) == pytest.approx(truth[1:].sum(axis=0), rel=0.1)
    assert demand.lasting[1:].max() < 0.2
    assert (demand.mean[0] == 5).all()  # it has no end date


@pytest.mark.parametrize(
    "shop",
    [
        {"fading": np.random.default_rng(1).choice([-0.1, 0.3], (len(LAUNCH), 1))},
        {"fading": 0.05, "styles": slice(2 * STYLES - 3, None)},
        {"fading": 0.05, "end_weeks": 30},
    ],
    ids=["lives differ", "few earlier styles", "the end is past the horizon"],
)
def test_otherwise_the_models_forecast_stands(shop):
    assert (followed(**shop)[0].mean == 5).all()
