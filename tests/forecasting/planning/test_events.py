from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting import Recipe
from forecasting.errors import DataError
from forecasting.planning._timeline import Timeline
from tests.forecasting.planning.adjusting import Run, average
from tests.forecasting.planning.shops import FIRST, LEVELS, planned, shop, week

HEADER = "name,start,end,style"


def moved(factor, steps, rows=slice(None)):
    units = shop().units.copy()
    units[rows, steps] *= factor
    return shop(units)


def test_a_past_closure_leaves_the_level_and_the_backtests_alone(tmp_path):
    planning = planned(tmp_path, moved(0, slice(-6, -2)), events=[HEADER, f"Flood,{week(-6)},{week(-3, 6)},"])
    assert np.flatnonzero(~planning.history.known[0]).tolist() == [114, 115, 116, 117]
    assert planning.sales.known.all()
    assert average(planning.history).mean[4, 0] == 50


def test_a_sale_that_moves_takes_its_effect_with_it(tmp_path):
    events = [HEADER, f"Sale,{week(-50)},{week(-49, 6)},A", f"SALE,{week(5)},{week(6, 2)},a"]
    run = Run(tmp_path, moved(3, slice(-50, -48), slice(0, 3)), events=events)
    assert run["0013"] == pytest.approx([20] * 5 + [60, 20 + 40 * 3 / 7] + [20] * 5, rel=0.02)
    assert (run["0021"] == 50).all()


def test_the_season_under_an_event_is_not_taken_for_its_effect(tmp_path):
    units = shop().units.copy()
    units[:, [-82, -30]] *= 2
    units[:, -30] *= 1.5
    planning = planned(tmp_path, shop(units), events=[HEADER, f"Sale,{week(-30)},{week(-30, 6)},"])
    assert planning.events.uplifts["Sale"].measured == pytest.approx(0.5)


def test_styles_keep_their_own_response_where_it_is_beyond_chance(tmp_path):
    skus = {f"S{n}": f"T{n // 5} Black {n % 5}" for n in range(40)}
    mean = np.full((40, 120), 60.0)
    mean[:, 70:73] *= np.where(np.arange(40) < 20, 1.2, 3)[:, None]
    sales = shop(np.random.default_rng(0).poisson(mean), skus=skus)
    uplift = planned(tmp_path, sales, events=[HEADER, f"Sale,{week(-50)},{week(-48, 6)},"]).events.uplifts["Sale"]
    assert (uplift.by_sku[:20].mean(), uplift.by_sku[20:].mean()) == pytest.approx((0.2, 2), abs=0.2)


def test_a_sku_that_has_sold_only_in_an_event_keeps_its_sales_without_the_effect(tmp_path):
    units = moved(2, slice(-2, None)).units.astype(float)
    units[0, :-2] = np.nan
    run = Run(tmp_path, shop(units), events=[HEADER, f"Sale,{week(-2)},{week(0, 6)},"])
    assert run["0012"][:2] == pytest.approx([2 * LEVELS[0], LEVELS[0]], rel=0.05)


@pytest.mark.parametrize("in_forecast", [1, 1.8, 2.6])
@pytest.mark.parametrize("names", [["Black Friday"], ["Black Friday", "Cyber week"]])
def test_season_and_event_together_give_the_peak_once(tmp_path, in_forecast, names):
    """The peak came in both years, and is listed for the last only. The model may repeat any part of it."""

    def seasonal(panel, horizon):
        return average(panel, horizon).scale(np.where(np.arange(horizon) == 3, in_forecast, 1))

    events = [f"{name},{week(step)},{week(step, 6)}," for name in names for step in (-49, 3)]
    run = Run(tmp_path, moved(2.6, [-102, -49]), model=seasonal, events=[HEADER, *events])
    assert run["0021"][2:5] == pytest.approx([50, 130, 50], rel=0.02)


def test_an_event_that_moves_into_a_peak_comes_on_top_of_it(tmp_path):
    def seasonal(panel, horizon):
        return average(panel, horizon).scale(np.where(np.arange(horizon) == 3, 2, 1))

    events = [HEADER, *(f"Sale,{week(step)},{week(step, 6)}," for step in (-30, 3))]
    assert Run(tmp_path, moved(3, -30), model=seasonal, events=events)["0021"][3] == pytest.approx(300, rel=0.02)


def test_one_ordinary_day_is_not_taken_for_an_effect(tmp_path):
    sales = shop(np.random.default_rng(0).poisson(shop().units))
    for step in range(-60, -10, 4):
        run = Run(tmp_path, sales, events=[HEADER, f"Pop-up,{week(step, 2)},,", f"Pop-up,{week(4)},{week(4, 6)},"])
        assert run["0021"][4] == pytest.approx(run["0021"][3], rel=0.2)
        assert "which chance could explain" in run.warnings


def test_the_model_gives_the_published_numbers_from_the_history_with_the_event_hidden(tmp_path):
    sales = shop(np.random.default_rng(0).poisson(moved(4, slice(-4, None)).units))
    planning = planned(tmp_path, sales, events=[HEADER, f"Sale,{week(-4)},{week(-1, 6)},"])
    model = Recipe("blend", {"effort": "instant"}, horizon=12).fit(planning.history)
    forecast = planning.apply(model).forecast["forecast"].to_numpy().reshape(5, 12)
    assert forecast.mean(axis=1) == pytest.approx(LEVELS, rel=0.2)  # the hidden weeks are not zeros
    assert model.predict(planning.model_input).mean == pytest.approx(forecast, abs=1e-3)
    assert model.predict(sales).mean.sum() > 1.1 * forecast.sum()


def test_events_that_match_no_sku_change_nothing(tmp_path):
    assert Run(tmp_path, events=[HEADER, f"Fair,{week(2)},,Z"])["0021"].tolist() == [50] * 12


def test_the_stated_lift_is_the_one_applied(tmp_path):
    run = Run(tmp_path, moved(3, -30), events=[HEADER, f"Sale,{week(-30)},{week(-30, 6)},", f"Sale,{week(2, 3)},,"])
    (lift,) = run.adjusted.event_lifts.values()
    assert lift == pytest.approx(run["0021"][2] / 50 - 1, abs=1e-3) == pytest.approx(2 / 7, abs=0.01)
    assert run.adjusted.explanations["0021"] == f"{100 * lift:+.0f} % in the week of Sale"


@pytest.mark.parametrize(
    ("row", "says"),
    [
        (f"Fair,{week(2)},{week(3)},", 'events.csv, row 2: "Fair" has no past'),
        (f"Fair,{week(-9)},{week(-8)},Z", 'events.csv, row 2: no SKU has the style "Z"'),
        ("Fair,2015-04-07,2015-04-20,", "events.csv, row 2: the event ends before the sales begin"),
    ],
)
def test_an_event_that_changes_nothing_is_never_silent(tmp_path, row, says):
    assert says in planned(tmp_path, events=[HEADER, row]).warnings[0]


def test_an_event_on_a_planned_price_cut_gets_a_warning(tmp_path):
    sales = replace(moved(2, -9), covariates={"price": np.full((5, 120), 9, np.float32)})
    events = [HEADER, f"Sale,{week(-9)},,", f"Sale,{week(2)},,"]
    planning = planned(tmp_path, sales, events=events, plan=["sku,week,price", f"0012,{week(2)},5"])
    assert "counts twice" in planning.warnings[-1]


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        ([HEADER, "Sale,2025-05-05,2025-05-01,"], "row 2.*before the start"),
        ([HEADER, ",2025-05-05,2025-05-06,"], "row 2: the name is blank"),
        (["name,start,end,region", "Sale,2025-05-05,2025-05-06,North"], '"region" names no SKUs'),
        (["name,day", "Sale,2025-05-05"], "no column start"),
    ],
)
def test_events_that_cannot_be_used_are_refused_with_the_place(tmp_path, lines, says):
    with pytest.raises(DataError, match=says):
        planned(tmp_path, events=lines)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(-300, 40), st.integers(0, 40), st.sampled_from([0, 6]))
def test_each_day_of_a_period_falls_in_one_week(offset, length, last_day):
    timeline = Timeline.of(shop(), 12, FIRST + pd.Timedelta(days=last_day - 7))
    start = FIRST.toordinal() + offset - 6
    coverage = timeline.coverage(start, start + length)
    assert 7 * coverage.sum() == pytest.approx(length + 1)
    assert np.flatnonzero(coverage)[0] == timeline.sold + timeline.step(np.array(start))
    assert timeline.today == FIRST.toordinal() - 6 + last_day
