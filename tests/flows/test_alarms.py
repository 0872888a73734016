from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flows._results.accuracy import accuracy_alarm, blend_alarm, ongoing_fall
from flows.publishing.watch import KEY, Watch
from flows.storage import open_store
from tests.flows.publications import pointer_to, publication

MONDAY = datetime(2024, 1, 1, tzinfo=UTC)  # when the run of `publication` was made
WEEKLY = "0 6 * * 1"


def outturn(errors, sold=None):
    """Two SKUs that are missed in opposite directions, by these percentages. `sold` scales each week's sales."""
    weeks = pd.date_range("2024-01-01", periods=len(errors), freq="7D").repeat(2)
    forecast = 100.0 + np.outer(errors, [1, -1]).ravel()
    actual = 100.0 * np.repeat(sold or [1] * len(errors), 2)
    return pd.DataFrame({"week": weeks, "actual": actual, "p50": forecast, "forecast": forecast})


def stands(errors, sold=None, backtest=10):
    """Week by week, as a string of . and !"""
    table = outturn(errors, sold)
    falls = [ongoing_fall(table[: 2 * weeks], backtest, 0.25) for weeks in range(1, len(errors) + 1)]
    return "".join("!" if fall else "." for fall in falls)


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([10, 10, 10, 10, 30, 10, 30, 10], "........"),
        ([10, 10, 10, 10, 30, 30, 10, 10], ".....!!."),
        ([10, 10, 10, 10, 30, 30, 10, 30, 10, 10], ".....!!!!."),
        ([30, 30, 10, 10], ".!!."),
    ],
)
def test_two_bad_weeks_raise_the_alarm_and_two_good_ones_clear_it(errors, expected):
    assert stands(errors) == expected


def test_a_long_fall_does_not_become_the_usual_and_keeps_its_first_week():
    alarm = accuracy_alarm(ongoing_fall(outturn([10] * 6 + [30] * 30), 10, 0.25))
    assert alarm.since == "2024-02-12" and "30.0 %" in alarm.message and "against 10.0 %" in alarm.message


def test_a_rise_in_demand_raises_it_though_wape_falls():
    assert stands([60] * 7, [1] * 5 + [1.5] * 2, backtest=60) == "......!"


@given(st.lists(st.floats(10, 12), max_size=30))
def test_errors_within_the_allowed_rise_raise_nothing(errors):
    assert "!" not in stands(errors)


def test_weeks_in_which_nothing_sold_are_bad_weeks_and_no_error():
    assert "too high" in str(ongoing_fall(outturn([10] * 6, [1] * 4 + [0] * 2), None, 0.25))


def test_a_blend_behind_the_average_raises_an_alarm_until_it_is_level():
    def judge(score, *before):
        return blend_alarm(pd.DataFrame({"model": ["blend", "moving-average"], "score": [score, 100]}), "now", before)

    assert "38.0 % more error" in judge(138).message
    assert judge(101) is None
    standing = replace(judge(138), since="earlier")
    assert (judge(101, standing).since, judge(100, standing)) == ("earlier", None)


def overdue(watch, days, *runs):
    pointer = pointer_to(*runs or [publication("a")])
    return [alarm.kind for alarm in watch.overdue(pointer, MONDAY + timedelta(days=days))]


def ran(days, watch=None, cron=WEEKLY, scheduled=True):
    return (watch or Watch()).after_run(MONDAY + timedelta(days=days), cron, scheduled=scheduled)


def test_runs_that_find_no_new_week_raise_an_alarm_that_only_a_new_week_clears():
    assert (overdue(ran(7), 7), overdue(ran(14), 14)) == ([], ["sales"])
    again = publication("b", created="2024-01-15T00:00:00+00:00")
    assert overdue(ran(14), 14, publication("a"), again) == ["sales"]
    assert overdue(ran(14), 14, publication("a"), replace(again, last_week="2024-01-08")) == []


def test_a_schedule_is_overdue_a_day_after_its_longest_gap():
    assert (overdue(ran(0), 7.9), overdue(ran(0), 8.1), overdue(Watch(), 8.1)) == ([], ["schedule"], ["schedule"])
    for monthly in ("0 6 1 * *", "@monthly"):
        assert (overdue(ran(0, cron=monthly), 31.9), overdue(ran(0, cron=monthly), 32.1)) == ([], ["schedule"])


def test_a_run_by_hand_does_not_hide_a_schedule_that_has_stopped():
    assert overdue(ran(9, ran(0), scheduled=False), 9) == ["schedule"]
    assert overdue(ran(9, ran(0)), 9) == []
    assert overdue(ran(9, ran(0, scheduled=False), scheduled=False), 9) == []


def test_the_watch_is_stored_whole_and_a_damaged_one_counts_as_none(tmp_path):
    store, watch = open_store(tmp_path), replace(ran(3), standing=("sales",), sent=("sales",))
    watch.write(store)
    assert Watch.read(store) == watch
    store.write(KEY, b"{")
    assert Watch.read(store) == Watch()
