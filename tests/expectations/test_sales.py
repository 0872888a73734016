import doctest
import json
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from expectations import Thresholds, forecast, sales, unreadable, validate_sales
from forecasting.data.panel import Panel
from forecasting.data.reading import Reading, ReadOptions, read_export
from forecasting.errors import DataError, UsageError


def steady(weeks=80):
    return np.random.default_rng(0).poisson(50, (10, weeks)).astype(float)


def reading_of(panel):
    counts = pd.DataFrame({"rows": 1, "returns": 0, "blanks": 0}, index=panel.dates)
    return Reading(panel, "sales.csv", 0, {}, "", panel.dates[-1] + pd.Timedelta(days=6), counts, {}, ())


def validate(units, thresholds=None, **more):
    return validate_sales(reading_of(Panel.from_array(units)), thresholds, **more)


def test_steady_sales_pass_in_silence(capfd):
    validation = validate(steady(), previous=Panel.from_array(steady()[:, :-1]))
    assert (validation.passed, validation.warnings) == (True, [])
    validation.raise_if_refused()
    assert json.loads(json.dumps(validation.to_dict(), allow_nan=False))["passed"]
    assert all(suite["success"] for suite in validation.suites)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("weeks", "share"), [(1, 0.1), (3, 0.1), (20, 0)])
def test_an_export_that_falls_off_at_its_end_is_refused(weeks, share):
    units = steady()
    units[:, -weeks:] *= share
    with pytest.raises(DataError, match=r"truncated.*--force"):
        validate(units).raise_if_refused()
    forced = validate(units, force=True)
    assert forced.passed
    assert "truncated" in forced.warnings[0]


def test_the_threshold_is_a_setting():
    units = steady()
    units[:, -1] *= 0.4
    assert validate(units).passed
    assert not validate(units, Thresholds(min_last_week_share=0.5)).passed
    with pytest.raises(UsageError, match="min_last_week_share"):
        Thresholds(min_last_week_share=25)


@pytest.mark.parametrize(
    "ending", [[1, 1, 2, 4, 8], [2, 3, 5, 8, 0.5], [0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0]], ids=["peak", "trough", "decline"]
)
def test_a_real_peak_trough_or_decline_is_not_refused(ending):
    units = steady(40)
    units[:, -len(ending) :] *= ending
    assert validate(units).passed


def test_a_closure_that_also_came_last_year_is_not_refused():
    units = steady()
    units[:, -1] = 0
    assert not validate(units).passed
    units[:, -53] = 0
    assert validate(units).passed


def test_most_skus_gone_is_refused_even_where_the_total_holds_up():
    units = steady()
    units[0] *= 100
    units[3:, -1] = 0
    assert '7 SKUs that sold steadily until then: "sku00003"' in validate(units).refusals[0]
    out_of_stock = replace(Panel.from_array(units), in_stock=units > 0)
    assert validate_sales(reading_of(out_of_stock)).passed


def test_most_of_the_last_runs_skus_gone_is_refused():
    assert "70% of the SKUs" in validate(steady()[:3], previous=Panel.from_array(steady())).refusals[0]


def test_an_export_older_than_the_published_forecast_is_refused_and_a_rerun_is_not():
    last = Panel.from_array(steady()).dates[-1]
    assert validate(steady(), published_last=last).passed
    assert "stale" in validate(steady(79), published_last=last).refusals[0]


def test_age_counts_from_the_end_of_the_last_week():
    limit = Thresholds(max_age_days=3)  # one week from Monday 2020-01-06
    assert validate(steady(1), limit, today=date(2020, 1, 15)).passed
    assert "4 days before" in validate(steady(1), limit, today=date(2020, 1, 16)).refusals[0]
    assert "not over" in validate(steady(1), today=date(2020, 1, 10)).warnings[0]


def test_new_and_vanished_skus_and_changed_history_are_warnings():
    before, units = steady()[:9, :-1], steady()
    units[0, -4:] = before[0, -3:] = 0
    units[1, :20] += 40
    validation = validate(units, previous=Panel.from_array(before))
    assert validation.passed
    changed, new, vanished = validation.warnings
    assert 'by 800 units (2.2%), in 1 SKU: "sku00001"' in changed
    assert new == '1 new SKU since the last run: "sku00009".'
    assert "vanished" in vanished
    assert "sku00000" in vanished


def test_a_shorter_history_and_another_weekday_are_warnings():
    shorter, weekday = validate(steady(40), previous=Panel.from_array(steady(), "2019-04-02")).warnings
    assert "from 80 to 40 weeks" in shorter
    assert "Tuesdays" in weekday


def test_returns_blanks_and_gaps_fail_their_expectations_as_warnings(tmp_path):
    (tmp_path / "sales.csv").write_text("Title\nsku,week,units\nA,2024-01-01,-1\nA,2024-01-08,\nA,2024-01-22,3\n")
    reading = read_export(tmp_path / "sales.csv")
    validation = validate_sales(reading)
    assert validation.passed
    assert {each.name for each in validation.outcomes if not each.success} == {"no returns", "no blanks", "no gaps"}
    assert sorted(validation.warnings) == sorted(reading.warnings)


def test_sales_of_nothing_pass_with_a_warning():
    validation = validate(np.zeros((3, 30)))
    assert validation.passed
    assert "Nothing was sold" in validation.warnings[0]


def test_a_refusal_while_reading_is_a_verdict_too():
    assert unreadable(DataError("sales.csv, row 3: no.")).to_dict()["refusals"] == ["sales.csv, row 3: no."]


@pytest.mark.parametrize("name", ["vn2", "m5_tiny", "pasta", "walmart_8", "frat_10", "apparel_india_short"])
def test_no_real_panel_is_refused_whole_or_at_the_turn_of_its_last_year(shared, name):
    path = shared / "data" / f"{name}.csv.gz"
    whole = read_export(path)
    assert validate_sales(whole).refusals == []
    january = whole.panel.dates[whole.panel.dates.month == 1][-1].replace(day=7)
    assert validate_sales(read_export(path, ReadOptions(as_of=january))).refusals == []


def test_sales_that_an_older_reader_took_for_money_are_no_refusal_and_the_warning_says_why():
    previous = Panel.from_array(49 * steady()[:, :-1])
    (warning,) = validate(steady(), previous=previous, reread=True).warnings
    assert "History changed" in warning and "An earlier version of hemcast" in warning
    assert "earlier version" not in validate(steady(), previous=previous).warnings[0]
    assert validate(steady(), previous=Panel.from_array(steady()[:, :-1]), reread=True).warnings == []


def test_skus_that_an_older_reader_made_of_customers_are_neither_missed_nor_quoted():
    previous = Panel.from_array(steady()[:, :-1])
    previous = replace(previous, attributes=previous.attributes.rename(index=lambda sku: f"Zq {sku}"))
    validation = validate(steady(), previous=previous, reread=True)
    (warning,) = validation.warnings
    assert validation.passed and "An earlier version of hemcast" in warning and "Zq" not in warning
    assert not validate(steady(), previous=previous).passed


def test_a_truncated_export_is_refused_whichever_reader_read_the_last():
    assert not validate(steady()[:3], previous=Panel.from_array(steady()[:, :-1]), reread=True).passed


@pytest.mark.parametrize("module", [forecast, sales])
def test_the_examples_in_the_docstrings_are_true(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed
