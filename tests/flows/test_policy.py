from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flows._runtime.policy import Search, content_key, fall_in_accuracy, reason_to_search, reason_to_skip
from flows.publishing.history import History
from flows.settings import Settings
from forecasting.data.panel import Panel
from forecasting.evaluation.live import Live
from forecasting.selection.results import Tuning
from tests.flows.publications import pointer_to, publication

SALES = Panel.from_array(np.ones((2, 5)), "2023-12-04")
SETTINGS = Settings()


def outturn(*errors):
    """One cell a week from 2024-01-08, with these percentage errors."""
    weeks = pd.date_range("2024-01-08", periods=len(errors), freq="7D")
    return pd.DataFrame({"week": weeks, "actual": 100.0, "p50": 100.0 + np.array(errors)})


def history(*errors, state="complete"):
    search = Search.made(Tuning({"patch": 8}, pd.DataFrame({"state": [state]})), "why", SALES, SETTINGS)
    return History(Live(pd.DataFrame(), outturn(*errors)), {"tuning": search.to_manifest(), "selection": {"wape": 20}})


def test_content_follows_the_sales_and_the_settings_that_shape_a_forecast():
    key = content_key(SALES, SETTINGS)
    assert content_key(SALES, replace(SETTINGS, source="elsewhere.csv", cores=1, keep_runs=3)) == key
    assert content_key(SALES, replace(SETTINGS, seed=1)) != key
    assert content_key(replace(SALES, units=SALES.units * 2), SETTINGS) != key


def test_the_same_content_is_skipped_unless_a_search_is_still_owed_or_the_model_is_lost():
    pointer, monthly = pointer_to(publication("a")), replace(SETTINGS, search="always")
    assert "No new data" in reason_to_skip(pointer, "a", SETTINGS)
    assert reason_to_skip(pointer, "b", SETTINGS) is None
    assert reason_to_skip(pointer, "a", SETTINGS, registered=False) is None
    assert reason_to_skip(pointer, "a", monthly) is None
    assert reason_to_skip(pointer_to(publication("a", searched=True)), "a", monthly)


def test_not_even_a_search_undoes_a_rollback_without_new_data():
    pointer = pointer_to(publication("a"), publication("b")).moved(publication("a"), {})
    assert "rolled back" in reason_to_skip(pointer, "b", replace(SETTINGS, search="always"), registered=False)


def test_an_ordinary_week_reuses_the_tuned_settings():
    assert reason_to_search(history(21, 22), SETTINGS) is None
    reused = Search.reused(history())
    assert (reused.tuning.settings, reused.searched, reused.last_week) == ({"patch": 8}, False, "2024-01-01")


@pytest.mark.parametrize(
    ("past", "changes", "says"),
    [
        (History(None), {}, "first run"),
        (history(), {"search": "always"}, "asked for"),
        (history(), {"effort": "thorough"}, "effort has changed"),
        (history(state="failed"), {}, "no earlier search"),
        (history(30, 30), {}, "30.0 % over the last 2 weeks, against 20.0 % in the backtest"),
    ],
)
def test_a_search_has_its_reason_and_never_overrules_them_all(past, changes, says):
    assert says in reason_to_search(past, replace(SETTINGS, **changes))
    assert reason_to_search(past, replace(SETTINGS, search="never")) is None


def test_a_fall_is_judged_against_earlier_live_weeks_once_there_are_enough():
    assert "against 10.0 %" in fall_in_accuracy(outturn(*[10] * 4, *[15] * 4), "2024-01-01", 20, 0.25)
    assert fall_in_accuracy(outturn(*[22] * 8), "2024-01-01", 20, 0.25) is None


def test_one_bad_week_or_weeks_that_the_last_search_saw_start_no_search():
    assert fall_in_accuracy(outturn(90), "2024-01-01", 20, 0.25) is None
    assert fall_in_accuracy(outturn(90, 90, 90), "2024-01-15", 20, 0.25) is None
