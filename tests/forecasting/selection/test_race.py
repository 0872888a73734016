"""The cases that break forecasting systems, through the whole race."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from forecasting import Panel
from forecasting.models.saving import pack_model, unpack_model
from forecasting.selection import lineup
from forecasting.selection.race import compare, race, refit, rerun, select
from forecasting.selection.results import Tuning
from tests.forecasting.panels import TINY, apparel, seasonal_demand, seasonal_panel, sold
from tests.forecasting.tables import table

NUMBERS = ["forecast", "p10", "p50", "p90"]
ODD = dict(
    zip(
        ["five weeks", "one row", "zero", "constant", "stopped", "falling", "new", "seasonal"],
        range(12, 20),
        strict=True,
    )
)


def run(panel, options=TINY, **arguments):
    selection = select(race(panel, options, Tuning({}), **arguments))
    return selection, refit(panel, selection)


@pytest.fixture(scope="module")
def odd():
    units, weeks = sold(seasonal_demand(skus=20)), np.arange(130)
    units[ODD["five weeks"], :-5] = units[ODD["one row"], :-1] = units[ODD["new"]] = np.nan
    units[ODD["zero"]], units[ODD["constant"]], units[ODD["stopped"], -16:] = 0, 25, 0
    units[ODD["falling"]] = np.maximum(380 - 3 * weeks, 0)
    units[ODD["seasonal"]] = np.where((weeks % 52 >= 26) & (weeks % 52 < 42), 80, 0)
    panel = apparel(units)
    selection, blend = run(panel, replace(TINY, steps=100, group_by=("style",)))
    return panel, selection, blend, blend.outlook(panel)


def rows(odd, name):
    return odd[3].forecast.query("sku == @sku", local_dict={"sku": f"sku{ODD[name]:05}"})


def test_every_sku_gets_ordered_numbers_that_are_not_negative(odd):
    _, selection, _, outlook = odd
    assert len(outlook.forecast) == 20 * 8
    for each in (outlook.forecast, outlook.totals, selection.evidence.backtest):
        assert (each[NUMBERS] >= 0).all(axis=None)
        assert (np.diff(each[["p10", "p50", "p90"]], axis=1) >= 0).all()
    board = selection.evidence.leaderboard
    assert np.isfinite(board[["wape", "mean_sku_wape", "mae", "bias"]]).all(axis=None)
    assert (board.unsold_skus > 0).all()


@pytest.mark.parametrize(("name", "method"), [("five weeks", "fallback"), ("one row", "fallback"), ("new", "new")])
def test_a_sku_with_little_history_gets_a_named_fallback(odd, name, method):
    found = rows(odd, name)
    assert set(found.method) == {f"{method}: similar-skus"}
    assert (found.forecast > 0).all()
    assert found.patchtsdd.isna().all() == (method == "new")


def test_a_sku_that_never_sold_gets_zero_and_one_that_fell_silent_next_to_nothing(odd):
    assert set(rows(odd, "zero").method) == {"zero: never sold"}
    assert (rows(odd, "zero")[NUMBERS] == 0).all(axis=None)
    assert rows(odd, "stopped").forecast.max() < 0.05 * odd[0].units[ODD["stopped"], :-16].mean()


def test_a_constant_sku_stays_and_a_seasonal_one_comes_back(odd):
    assert rows(odd, "constant").forecast.to_numpy() == pytest.approx(25, rel=0.1)
    assert rows(odd, "seasonal").forecast.mean() == pytest.approx(80, rel=0.4)


def test_totals_add_up_from_the_skus_with_a_band_of_their_own(odd):
    forecast, totals = odd[3].forecast, odd[3].totals
    for level in ("style", "size"):
        weekly = totals.query("level == @level and period == 'week'").set_index(["group", "week"]).forecast
        np.testing.assert_allclose(weekly, forecast.groupby([level, "week"]).forecast.sum(), atol=1e-6)
    whole = totals.query("level == 'total' and period == 'all'").squeeze()
    assert whole.forecast == pytest.approx(forecast.forecast.sum(), abs=1e-6)
    assert forecast.p10.sum() < whole.p10 < whole.p90 < forecast.p90.sum()


def test_the_saved_blend_gives_the_published_numbers(odd):
    panel, _, blend, outlook = odd
    pd.testing.assert_frame_equal(unpack_model(pack_model(blend)).outlook(panel).forecast, outlook.forecast)


@pytest.mark.parametrize("challenger", [0, 1], ids=["one for all", "by style"])
def test_changing_held_out_weeks_changes_no_backtest_forecast(challenger):
    panel, options = seasonal_panel(), replace(TINY, group_by=("style",))
    blend = lineup.challengers(panel, options, {})[challenger]
    first = select(rerun(panel, options, blend)).evidence
    later = np.where(panel.dates >= first.origins[-1], 1000, 1).astype(np.float32)
    second = select(rerun(replace(panel, units=panel.units * later), options, blend)).evidence
    pd.testing.assert_frame_equal(first.backtest.drop(columns="actual"), second.backtest.drop(columns="actual"))
    assert not first.backtest.actual.equals(second.backtest.actual)


@pytest.mark.parametrize("weeks", [1, 5, 11, 13, 30])
def test_a_short_table_gets_a_forecast_and_is_told_the_weeks_needed(weeks):
    panel = apparel(sold(np.full((6, weeks), 50)))
    selection, blend = run(panel, replace(TINY, horizon=24, group_by=()))
    forecast = blend.outlook(panel).forecast
    assert forecast.forecast.mean() == pytest.approx(50, rel=0.2)  # a young shop is expected to meet a sale
    assert (forecast.p10 < forecast.p90).all()
    assert forecast.method.str.startswith("fallback").all() == (weeks < 6)
    assert any("76" in note for note in selection.evidence.notes)


def test_a_table_that_never_sold_gets_zeros():
    panel = Panel.from_array(np.zeros((3, 80)))
    assert (run(panel)[1].outlook(panel).forecast[NUMBERS] == 0).all(axis=None)


def test_more_origins_than_the_history_allows_gives_fewer_and_a_notice():
    evidence = compare(seasonal_panel(weeks=60), replace(TINY, origins=50), ["moving-average"])
    assert 1 < len(set(evidence.origins)) == len(evidence.origins) < 50
    assert "not 50" in evidence.notes[0]


def test_five_hundred_styles_make_a_bounded_number_of_models():
    panel = table(sold(np.full((900, 20), 5)), style=np.arange(900) % 500)
    recipe = replace(lineup.recipe_for("patchtsdd", TINY), grouping="style")
    assert len(recipe.fit(panel).group_models()) == 16


def test_past_the_time_limit_a_forecast_is_still_made():
    panel = seasonal_panel()
    selection, blend = run(panel, replace(TINY, deadline=0))
    assert "time limit" in selection.evidence.notes[0]
    assert blend.outlook(panel).forecast.patchtsdd.notna().all()


def test_a_champion_is_refitted_at_the_same_origins_and_kept_within_the_margin():
    panel, options = seasonal_panel(), replace(TINY, group_by=(), margin=50)
    champion, *_ = lineup.challengers(panel, options, {"patch": 7})
    selection, blend = run(panel, options, champion=champion)
    assert (selection.verdict.outcome, blend.recipe) == ("kept", champion)
    assert selection.verdict.champion_score != selection.verdict.challenger_score
    assert len(selection.evidence.leaderboard.query("model == 'patchtsdd'")) == 1


def test_a_champion_for_another_horizon_is_replaced_with_a_reason():
    panel, options = seasonal_panel(), replace(TINY, group_by=(), origins=0)
    champion, *_ = lineup.challengers(panel, replace(options, horizon=4), {})
    verdict = select(race(panel, options, Tuning({}), champion=champion)).verdict
    assert (verdict.outcome, verdict.recipe.horizon) == ("promoted", 8)
    assert "horizon" in verdict.reason


def test_a_champion_from_before_a_rival_joined_is_replaced_with_a_reason():
    panel, options = seasonal_panel(), replace(TINY, group_by=(), origins=0)
    challenger, *_ = lineup.challengers(panel, options, {})
    champion = lineup.blend_of([member for member in lineup.members_of(challenger) if member.model != "gp-ensemble"])
    verdict = select(race(panel, options, Tuning({}), champion=champion)).verdict
    assert (verdict.outcome, verdict.recipe) == ("promoted", challenger)
    assert "list of models" in verdict.reason


def test_a_champion_from_before_pretraining_is_replaced_with_a_reason():
    panel, options = seasonal_panel(), replace(TINY, group_by=(), origins=0)
    challenger, *_ = lineup.challengers(panel, options, {})
    network, *others = lineup.members_of(challenger)
    released = {name: network.settings[name] for name in ("steps", "members", "windows")}
    champion = lineup.blend_of([replace(network, settings=released), *others])
    verdict = select(race(panel, options, Tuning({}), champion=champion)).verdict
    assert (verdict.outcome, verdict.recipe) == ("promoted", challenger)
    assert "pretrained" in verdict.reason


def digest():
    panel = seasonal_panel()
    return run(panel, replace(TINY, origins=1))[1].outlook(panel).forecast.to_csv()


@pytest.mark.slow
def test_another_process_makes_the_same_forecast():
    code = "from tests.forecasting.selection.test_race import digest; print(digest(), end='')"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parents[3], capture_output=True, text=True, check=True
    )
    assert done.stdout == digest()
