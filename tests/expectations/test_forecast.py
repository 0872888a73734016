import numpy as np
import pandas as pd
import pytest

from expectations import Thresholds, forecast, validate_forecast
from forecasting.data.grid import ForecastGrid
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


def spoilt(column, value):
    table = table_for()
    table.loc[5, column] = value
    return table


@pytest.mark.parametrize(
    "table",
    [table_for(), spoilt("forecast", np.nan), spoilt("p10", 101.0), table_for()[4:], table_for(level=1000.0)],
    ids=["sound", "blank", "crossed", "lacking a SKU", "absurd"],
)
def test_arrays_that_are_checked_in_parts_get_the_verdict_of_the_whole_table(table, monkeypatch):
    whole = validate_forecast(table, PANEL, 4)
    monkeypatch.setattr(forecast, "_ROWS_AT_ONCE", 5)
    assert validate_forecast(ForecastGrid.of(table), PANEL, 4).outcomes == whole.outcomes


def test_a_barcode_in_an_override_is_refused_though_the_models_own_forecast_is_sound():
    (refusal,) = validate_forecast(spoilt("forecast", 8809123456789.0), PANEL, 4, model_totals=[300] * 4).refusals
    assert 'overrides, likes and events of "sku00001"' in refusal


def test_a_planner_may_end_every_sku_but_the_model_may_not():
    assert validate_forecast(table_for(level=0.0), PANEL, 4, model_totals=[300] * 4).passed
    assert not validate_forecast(table_for(), PANEL, 4, model_totals=[0] * 4).passed


def test_an_absurd_order_is_refused_by_sku():
    orders = pd.DataFrame({"sku": PANEL.skus, "order": [0, 8809123456789, 120]})
    (refusal,) = validate_forecast(table_for(), PANEL, 4, orders=orders).refusals
    assert 'order for "sku00001" is 8,809,123,456,789 units' in refusal
