import numpy as np
import pandas as pd
import pytest

from expectations import Thresholds, validate_forecast
from forecasting.data.panel import Panel

PANEL = Panel.from_array(np.full((3, 30), 100.0))


def table_for(panel=PANEL, level=100.0):
    rows = [(sku, week, at) for sku in panel.skus for at, week in enumerate(panel.future_dates(4), 1)]
    table = pd.DataFrame(rows, columns=["sku", "week", "horizon"])
    return table.assign(forecast=level, p10=level / 2, p50=level, p90=level * 2, patchtsdd=np.nan)


def refusals(table, panel=PANEL, thresholds=None):
    return " ".join(validate_forecast(table, panel, 4, thresholds).refusals)


def test_a_sound_forecast_passes_in_any_order_of_rows():
    assert refusals(table_for().sample(frac=1, random_state=0)) == ""


@pytest.mark.parametrize(
    ("column", "value", "says"),
    [
        ("forecast", np.nan, "no number for forecast"),
        ("p90", np.inf, "negative or infinite p90"),
        ("p10", -1.0, "negative or infinite p10"),
        ("patchtsdd", -1.0, "negative or infinite patchtsdd"),
        ("p50", 201.0, "p50 above p90"),
        ("p10", 101.0, "p10 above p50"),
        ("week", pd.Timestamp("2020-01-01"), "a wrong date"),
    ],
)
def test_a_bad_cell_is_refused_by_sku_and_horizon(column, value, says):
    table = table_for()
    table.loc[5, column] = value
    assert f'{says} in 1 row: "sku00001" at horizon 2' in refusals(table)


def test_every_sku_and_horizon_must_be_there_once():
    table = table_for()
    assert 'lacks weeks of 1 SKU: "sku00000"' in refusals(table[1:])
    assert 'repeats weeks of 1 SKU: "sku00002"' in refusals(pd.concat([table, table[-1:]]))
    assert "unknown SKU" in refusals(pd.concat([table, table[-1:].assign(sku="other")]))
    assert "lacks weeks of 3 SKUs" in refusals(table[:0])
    assert 'lacks the columns "p50"' in refusals(table.drop(columns="p50"))


def test_an_absurd_total_is_refused_unless_the_setting_allows_it():
    assert "totals 3,000 units" in refusals(table_for(level=1000.0))
    assert refusals(table_for(level=1000.0), thresholds=Thresholds(max_forecast_ratio=20)) == ""
    assert "averages 0.0 units" in refusals(table_for(level=0.0))


def test_a_peak_like_last_years_passes():
    units = np.full((3, 60), 100.0)
    units[:, 9] = 3000
    panel = Panel.from_array(units)
    assert refusals(table_for(panel, 3500.0), panel) == ""


@pytest.mark.parametrize("history", [np.zeros(30), np.linspace(500, 25, 30)], ids=["never sold", "dying out"])
def test_a_forecast_of_nothing_passes_where_the_sales_say_so(history):
    panel = Panel.from_array(np.tile(history, (3, 1)))
    assert refusals(table_for(panel, 0.0), panel) == ""
