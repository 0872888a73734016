import numpy as np
import pandas as pd
import pytest

from forecasting.data.panel import Panel
from forecasting.evaluation.live import movement, score_publications

ATTRIBUTES = pd.DataFrame({"color": ["red", "blue"]}, index=pd.Index(["a", "b"], name="sku"))
SALES = Panel.from_array([[5, 10, 20], [5, 30, np.nan]], "2024-01-01", ATTRIBUTES)


def published(first, level, skus=("a", "b")):
    weeks = pd.date_range(first, periods=3, freq="7D")
    table = pd.DataFrame([(sku, week, step + 1) for sku in skus for step, week in enumerate(weeks)])
    table.columns = ["sku", "week", "horizon"]
    return table.assign(forecast=level + 1.0, p10=level - 4.0, p50=float(level), p90=level + 5.0)


def test_scores_match_those_worked_out_by_hand():
    live = score_publications(SALES, [("one", published("2024-01-08", 15)), ("two", published("2024-01-15", 18))])
    scores = live.scores.set_index(["view", "key"])
    # Run one meets 10, 20 and 30, and run two meets 20. The blank cell and the weeks to come are not scored.
    assert live.overall == pytest.approx(
        {"cells": 4, "units": 80, "wape": 27 / 0.8, "bias": -13 / 0.8, "below_p10": 25, "above_p90": 25}
    )
    assert scores.loc[("run", "two"), ["first_week", "wape", "bias"]].tolist() == [pd.Timestamp("2024-01-15"), 10, -5]
    assert scores.loc[("horizon", "2"), "wape"] == 25
    assert scores.loc[("color", "blue"), "wape"] == 50


def test_the_outturn_holds_each_weeks_latest_forecast():
    live = score_publications(SALES, [("one", published("2024-01-08", 15)), ("two", published("2024-01-15", 18))])
    assert live.outturn[["sku", "actual", "p50"]].to_numpy().tolist() == [["a", 10, 15], ["b", 30, 15], ["a", 20, 18]]


@pytest.mark.parametrize("table", [published("2024-01-22", 1), published("2024-01-08", 1, skus=["gone"])])
def test_nothing_is_scored_without_a_sold_cell(table):
    live = score_publications(SALES, [("one", table)])
    assert live.scores.empty and live.outturn.empty and live.overall == {}


def test_weeks_without_a_sale_give_no_infinite_score():
    unsold = Panel.from_array(np.zeros((2, 3)), "2024-01-01", ATTRIBUTES)
    assert np.isnan(score_publications(unsold, [("one", published("2024-01-08", 5))]).overall["wape"])


def test_movement_is_measured_on_shared_cells_alone():
    before, now = published("2024-01-08", 9), published("2024-01-15", 9, skus=("a", "b", "new"))
    now.loc[now["sku"] == "a", "forecast"] = 13
    now.loc[now["sku"] == "b", "forecast"] = 9
    assert movement(now, before) == pytest.approx({"cells": 4, "absolute": 20, "net": 10})
    assert movement(now, None) == {}
