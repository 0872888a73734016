import random

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import forecasting
from forecasting.models.jobs import Job

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WEEKS = pd.date_range(end="2025-10-27", periods=60, freq="7D")
ITEMS = pd.DataFrame({"sku": ["A-S", "A-M", "B-S", "B-M", "C"], "style": list("AABBC"), "size": list("SMSMM")})
STOCK = ITEMS[["sku"]].assign(on_hand=20)
INSTANT = {"effort": "instant", "progress": False}


def sales_of(seed=0, weeks=WEEKS):
    draws = np.random.default_rng(seed)
    rows = ITEMS.merge(pd.DataFrame({"week": weeks}), how="cross")
    price = np.where(draws.random(len(rows)) < 0.15, 35.0, 50.0)
    levels = draws.lognormal(1.5, 1.2, len(ITEMS)).repeat(len(weeks))
    return rows.assign(units=draws.poisson(levels * (price / 50) ** -2), price=price)


@pytest.fixture(scope="module")
def tables():
    return forecasting.advise(sales_of(), 12, stock=STOCK, lead_time_weeks=3, **INSTANT)


def test_a_table_whose_inputs_were_not_given_is_none(tables):
    assert tables.orders["sku"].tolist() == sorted(ITEMS["sku"])
    assert tables.markdowns is tables.transfers is tables.location_forecast is None


def test_a_table_with_nothing_to_advise_is_empty_and_has_its_columns(tables):
    full = forecasting.advise(sales_of(), model=tables.model, stock=STOCK.assign(on_hand=9000), lead_time_weeks=3)
    assert full.purchase_orders.empty
    assert list(full.purchase_orders) == list(tables.purchase_orders)


def test_instant_is_the_shipped_network_alone(tables):
    assert [member.recipe.model for member in tables.model.members] == ["patchtsdd"]
    by_style = tables.forecast.groupby(["style", "week"])[["forecast", "patchtsdd"]].sum()
    np.testing.assert_allclose(by_style["forecast"], by_style["patchtsdd"], atol=5e-3)


def test_a_model_is_reused_on_newer_sales_from_memory_or_a_file_and_nothing_is_trained(tables, tmp_path, monkeypatch):
    monkeypatch.setattr(Job, "run", lambda *_: pytest.fail("trained"))
    monkeypatch.setattr(forecasting.Recipe, "fit", lambda *_: pytest.fail("trained"))
    forecasting.save_model(tables.model, tmp_path / "model.safetensors")
    newer = sales_of(weeks=WEEKS + pd.Timedelta(weeks=2))
    kept, loaded = (forecasting.advise(newer, model=model) for model in (tables.model, tmp_path / "model.safetensors"))
    assert kept.forecast["week"].min() == pd.Timestamp("2025-11-17")
    assert kept.forecast["horizon"].max() == 12
    pd.testing.assert_frame_equal(kept.forecast, loaded.forecast)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"lead_time": 3}, "Did you mean 'lead_time_weeks'"),
        ({"objective": "profit"}, "'service' or 'margin'"),
        ({"markdown_steps": [0.2, 0.3]}, "such as 20,30,50"),
        ({"holding_percent": "a lot"}, "holding_percent"),
        ({"horizon": "soon"}, "horizon"),
        ({"horizon": 80}, "at most 52"),
        ({"model": "nowhere.safetensors"}, "no model file"),
        ({"model": 3}, "must be a blend"),
    ],
)
def test_a_wrong_setting_is_named(arguments, told):
    with pytest.raises(forecasting.HemcastError, match=told):
        forecasting.advise(sales_of(), **INSTANT | arguments)


def test_a_model_for_another_horizon_is_refused(tables):
    with pytest.raises(forecasting.HemcastError, match="12 periods"):
        forecasting.advise(sales_of(), 24, model=tables.model)


@settings(max_examples=6)
@given(st.integers(0, 1000), st.integers(-50, 200))
def test_sums_agree_between_the_tables(tables, seed, percent):
    overrides = pd.DataFrame({"style": ["A"], "percent": [percent or 5]})
    found = forecasting.advise(sales_of(seed), model=tables.model, overrides=overrides)
    weekly = found.totals.query("level == 'style' and period == 'week'").set_index(["group", "week"])
    overall = found.totals.query("level == 'style' and period == 'all'").set_index("group")
    by_sku = found.sku_totals.set_index("sku")
    np.testing.assert_allclose(weekly["forecast"], found.forecast.groupby(["style", "week"])["forecast"].sum())
    np.testing.assert_allclose(by_sku["forecast"], found.forecast.groupby("sku")["forecast"].sum())
    np.testing.assert_allclose(
        found.money.query("level == 'total'")["units"].sum(), by_sku["forecast"].sum(), rtol=1e-3
    )
    # The style C has one SKU, and so that SKU's ranges.
    ranges = ["p10", "p50", "p90"]
    assert overall.loc["C", ranges].tolist() == by_sku.loc["C", ranges].tolist()
    assert weekly.loc["C", ranges].to_numpy().tolist() == found.forecast.query("sku == 'C'")[ranges].to_numpy().tolist()


@settings(max_examples=6)
@given(st.sampled_from(["Preis", "판매가", "Unit Price", "prix"]), st.sampled_from(["Qty", "Menge", "수량"]))
def test_renaming_a_column_to_a_synonym_changes_nothing(tables, price, units):
    renamed = sales_of().rename(columns={"price": price, "units": units})
    found = forecasting.advise(renamed, 12, stock=STOCK, lead_time_weeks=3, **INSTANT)
    pd.testing.assert_frame_equal(found.forecast, tables.forecast)
    pd.testing.assert_frame_equal(found.orders, tables.orders)


def test_a_planned_price_far_from_todays_widens_the_range(tables):
    def width(price):
        plan = pd.DataFrame({"sku": "C", "week": tables.grid.weeks, "price": price})
        found = forecasting.advise(sales_of().eval("units = 100 * units"), model=tables.model, plan=plan)
        return found.sku_totals.eval("(p90 - p10) / forecast").iloc[-1]

    assert width(15.0) > 1.02 * width(50.0)


def test_the_callers_torch_settings_change_nothing_and_its_random_state_is_left_alone():
    def run():
        return forecasting.forecast(sales_of(), "4", effort="quick", steps=5, origins=1, trials=0, progress=False)

    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()

    usual = run()
    before = states()
    torch.set_default_dtype(torch.float64)
    try:
        with torch.inference_mode():
            unusual = run()
        assert torch.get_default_dtype() == torch.float64
    finally:
        torch.set_default_dtype(torch.float32)
    pd.testing.assert_frame_equal(unusual, usual)
    assert states() == before
