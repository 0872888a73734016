from dataclasses import replace

import numpy as np

from flows.report.exceptions import find_exceptions, ranked
from flows.report.grid import Grid
from forecasting.data.panel import Panel
from tests.flows.report.records import forecast_table, make_record, no_evidence, past_table

STEADY = Panel.from_array(np.full((4, 80), 100))


def flags(panel=STEADY, **changes):
    record = make_record(panel, **{"evidence": no_evidence(), **changes})
    return ranked(find_exceptions(Grid(record)))


def brief(found):
    return [(flag.kind, int(flag.sku[-1]), flag.stake) for flag in found]


def test_changes_rank_by_units_and_not_by_percent():
    previous = forecast_table(STEADY.before(79), 24, [10, 1000, 100, 0.1])
    found = flags(forecast=forecast_table(STEADY, 24, [30, 800, 105, 0.2]), previous=previous)
    assert brief(found) == [("Changed", 1, 200 * 23), ("Changed", 0, 20 * 23)]
    assert found[0].detail == "Now 18,400 over 23 weeks, 20% less than the previous forecast of 23,000."


def test_one_bad_week_is_a_miss_and_many_on_one_side_are_bias():
    published = np.full((4, 8), 100.0)
    published[0, -1] = 600
    published[1] = 50
    published[2, 0] = 900  # too long ago for a miss, too brief for bias
    found = flags(outturn=past_table(STEADY, 8, published))
    assert brief(found) == [("Missed", 0, 500), ("Biased", 1, 400), ("Missed", 1, 200)]
    assert found[1].detail == "The published forecast was too low in 8 of 8 weeks: 400 forecast, 800 sold."


def test_weeks_out_of_stock_are_no_miss():
    units = np.full((4, 80), 100)
    units[0, -3:] = 0
    panel = replace(Panel.from_array(units), in_stock=units > 0)
    assert flags(panel, outturn=past_table(panel, 8, [100] * 4)) == []


def test_a_slow_seller_is_not_flagged_for_chance():
    units = np.zeros((1, 80))
    units[0, -9::4] = 1
    panel = Panel.from_array(units)
    assert flags(panel, outturn=past_table(panel, 13, [0.35])) == []


def test_before_anything_is_published_misses_come_from_the_backtest_and_say_so():
    backtest = past_table(STEADY, 24, [100, 100, 100, 200])
    backtest.loc[backtest["horizon"] > 20, "actual"] = np.nan  # weeks that are yet to be sold
    found = flags(STEADY.before(76), evidence=replace(no_evidence(), backtest=backtest))
    assert brief(found) == [("Biased", 3, 2000), ("Missed", 3, 400)]
    assert all(flag.backtest and "test forecast" in flag.detail for flag in found)


def test_new_fallback_stopped_and_dropped_skus_are_listed():
    forecast = forecast_table(STEADY, 24, [1, 2, 0, 4])
    forecast["method"] = np.repeat(["new: similar-skus", "fallback: moving-average", "zero: stopped", "blend"], 24)
    previous = forecast.replace({"sku": {"sku00003": "sku00009"}})
    assert brief(flags(forecast=forecast, previous=previous)) == [
        ("Stopped", 2, 2400),
        ("New", 3, 96),
        ("Dropped", 9, 96),
        ("Fallback", 1, 48),
        ("New", 0, 24),
    ]
