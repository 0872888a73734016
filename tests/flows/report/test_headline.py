from dataclasses import replace

import numpy as np

from flows.report.exceptions import find_exceptions
from flows.report.grid import Grid
from flows.report.headline import attention, cards
from forecasting.data.panel import Panel
from tests.flows.report.records import forecast_table, make_record


def expected(units, mean, **changes):
    panel = replace(Panel.from_array(units), **changes)
    return cards(Grid(make_record(panel, forecast=forecast_table(panel, 24, mean))))[0]


def notices(record):
    grid = Grid(record)
    return [notice.text for notice in attention(grid, find_exceptions(grid))]


def test_last_year_is_the_weeks_52_before_the_forecasts():
    units = np.full((1, 100), 999.0)
    units[0, 48:72] = 10
    card = expected(units, [11])
    assert (card.figure, card.lines) == ("264", ("That is 10% more than the 240 sold in the same weeks last year.",))


def test_a_short_history_says_that_there_is_no_last_year():
    assert "no last year" in expected(np.ones((1, 28)), [1]).lines[0]


def test_a_partial_last_year_is_set_against_those_weeks_alone():
    line = "Last year covers only 12 of these weeks. For them, 60 is 50% less than the 120 sold."
    assert expected(np.full((1, 40), 10), [5]).lines == (line,)


def test_a_blank_last_year_is_not_taken_for_no_sales():
    units = np.full((2, 60), 10.0)
    units[0, 10:20] = np.nan
    line = "Where last year's sales are known, 380 is about the same as the 380 sold in the same weeks."
    assert expected(units, [10, 10]).lines == (line,)


def test_growth_from_launches_and_stock_outs_is_told_from_like_for_like():
    units = np.full((3, 60), 10.0)
    units[1, :40], units[2, :40] = np.nan, 0
    in_stock = np.ones(units.shape, dtype=bool)
    in_stock[2, 1:40], units[2, 0] = False, 5
    plain, alike = expected(units, [11, 5, 4], in_stock=in_stock).lines
    assert "100% more than the 240 sold" in plain
    assert alike.startswith("Like for like") and alike.endswith("10% more than last year.")


def test_a_change_of_forecast_counts_only_the_weeks_that_both_cover():
    panel = Panel.from_array(np.full((1, 60), 10))
    previous = forecast_table(panel.before(59), 24, [[500, *[10] * 23]])
    record = make_record(panel, forecast=forecast_table(panel, 24, [[*[12] * 23, 900]]), previous=previous)
    assert "20% more than the previous forecast" in cards(Grid(record))[0].lines[-1]


def test_tests_on_past_weeks_are_told_from_published_forecasts():
    _, backtest, live = cards(Grid(make_record(live_weeks=2)))
    assert (backtest.title, backtest.figure) == ("Error in tests on past weeks", "15%")
    assert backtest.lines[0].endswith("30% off. A plain 13-week average was 25% off on totals, and 40% on weeks.")
    assert (live.title, live.figure) == ("Error of published forecasts", "35%")


def test_the_error_says_how_much_of_the_forecast_is_new_and_so_untested():
    panel = Panel.from_array(np.full((2, 80), 10))
    forecast = forecast_table(panel, 24, [30, 10]).assign(method=np.repeat(["blend", "new: like"], 24))
    assert cards(Grid(make_record(panel, forecast=forecast)))[1].lines[-1].endswith("They are 25% of this forecast.")


def test_a_steady_run_needs_no_attention_and_a_poor_one_says_why():
    panel = Panel.from_array(np.full((2, 80), 10))
    record = make_record(panel, live_weeks=2)
    assert notices(record) == []
    poor = replace(
        record,
        forecast=forecast_table(panel, 24, [5, 5]),
        previous=None,
        evidence=replace(record.evidence, leaderboard=record.evidence.leaderboard.assign(total_wape=[30, 9, 9, 20])),
        live=record.live.assign(bias=-12.0, above_p90=31.0),
        warnings=("2 rows have returns.",),
    )
    assert notices(poor) == [
        "Like for like, the forecast is 50% less than last year's sales.",
        "In tests on past weeks, a 13-week average came closer to each SKU's total.",
        "Published forecasts have run 12% too low overall.",
        "Sales fell outside the likely range 40% of the time.",
        "1 warning about the data or the run.",
    ]


def test_a_forecast_with_no_backtest_is_called_untested():
    assert "not been tested" in notices(make_record(Panel.from_array(np.ones((1, 5)))))[0]
