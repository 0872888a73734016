import numpy as np
import pandas as pd
import pytest

from forecasting.errors import DataError
from forecasting.planning.value_added import value_added, without_overrides
from tests.forecasting.planning.adjusting import Run
from tests.forecasting.planning.shops import planned, published, shop, week

HEADER = "sku,style,color,start,end,percent,units,reason"


def test_a_percentage_moves_its_scope_and_keeps_the_baseline(tmp_path):
    run = Run(tmp_path, overrides=[HEADER, f",A,black,{week(1)},{week(2, 6)},25%,,Window"])
    assert run["0013"][:4].tolist() == [20, 25, 25, 20]
    assert (run["0014"] == 30).all() and (run.adjusted.baseline.mean[1] == 20).all()
    assert run.demand.quantiles()[2, 1, 1] > run.demand.quantiles()[2, 1, 0]
    assert run.adjusted.explanations == dict.fromkeys(["0012", "0013"], "Override of +25 % (Window)")


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (f"{week(0)},{week(1, 2)},-100", f"{week(1, 3)},{week(2, 6)},-100", 0),
        (f"{week(1)},{week(1, 1)},70", f"{week(1, 5)},{week(1, 6)},140", 16),
        (f"{week(1)},{week(1, 3)},70", f"{week(1, 2)},{week(1, 3)},0", 12),
    ],
)
def test_overrides_that_meet_in_a_week_each_count_by_their_days(tmp_path, first, second, expected):
    assert Run(tmp_path, overrides=[HEADER, f"0012,,,{first},,", f"0012,,,{second},,"])["0012"][1] == expected


def test_units_are_spread_in_proportion_and_later_rows_win(tmp_path):
    rows = [f",,,{week(0)},{week(5, 6)},-50,,Cold", f",B,,{week(1)},{week(2, 6)},,900,Wholesale"]
    run = Run(tmp_path, overrides=[HEADER, *rows])
    assert run["0020"][:4].tolist() == [20, 200, 200, 20]
    assert run["0021"][:4].tolist() == [25, 250, 250, 25]


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        (f"{week(0, 5)},{week(1, 6)},70,", [12, 17, 10]),
        (f"{week(0)},{week(1)},70,", [17, 17, 10]),  # two Mondays name two weeks
        (f"{week(1)},,70,", [10, 17, 17]),
        (f"{week(-1)},{week(0, 6)},,100", [50, 10, 10]),
    ],
)
def test_a_period_counts_by_its_days(tmp_path, period, expected):
    assert Run(tmp_path, overrides=[HEADER, f"0012,,,{period},"])["0012"][:3].tolist() == expected


def test_an_override_does_not_bring_back_a_sku_that_has_ended(tmp_path):
    plan = ["sku,end_date", f"0012,{week(0, -1)}"]
    run = Run(tmp_path, plan=plan, overrides=[HEADER, f"0012,,,{week(0)},{week(1)},,50,"])
    assert not run["0012"].any()
    assert "had no effect" in run.warnings and "overrides.csv, row 2" in run.warnings


def test_overrides_change_the_fingerprint_and_not_what_is_trained_on(tmp_path):
    first, second = (planned(tmp_path, overrides=[HEADER, f",,,,,{percent},,"]) for percent in (10, 20))
    assert first.fingerprint != second.fingerprint
    assert first.history.fingerprint == second.history.fingerprint == shop().fingerprint


def test_the_models_own_table_can_be_had_back(tmp_path):
    changed = published(tmp_path, overrides=[HEADER, f",A,,{week(1)},{week(4)},300,,"])
    restored = without_overrides(changed.forecast, changed.overridden).drop(columns="baseline")
    pd.testing.assert_frame_equal(restored, published(tmp_path).forecast)


def test_value_added_tells_helpful_overrides_from_harmful_ones(tmp_path):
    rows = [f"0012,,,{week(0)},{week(5)},100,,Window", f"0021,,,{week(0)},{week(5)},20,,Hunch"]
    overridden = Run(tmp_path, overrides=[HEADER, *rows]).adjusted.overridden
    later = shop()
    sold = np.hstack([later.units, later.units[:, :2] * [[2], [1], [1], [1], [1]]])
    later = later.from_array(sold, later.dates[0], later.attributes)
    scores = value_added(later, [overridden, overridden]).set_index("reason")
    assert scores.loc["Window", ["cells", "baseline_wape", "wape", "value_added"]].tolist() == [2, 50, 0, 50]
    assert scores.loc["Hunch", "value_added"] == -20
    assert value_added(shop(), [overridden]).empty


@pytest.mark.parametrize(
    ("row", "says"),
    [
        (f"12,,,{week(0)},{week(1)},10,,", 'row 2: no SKU has the sku "12".*"0012"'),
        (f",B,Navy,{week(0)},{week(1)},10,,", 'no SKU has the style "B" and the color "Navy"'),
        (f"0012,B,,{week(0)},{week(1)},10,,", 'the style "B", so the row has no effect.$'),
        (f",,,{week(0)},{week(1)},10,,\n,,,{week(-52)},{week(-51)},10,,", "row 3: the override ends before"),
        (f",,,{week(30)},{week(31)},10,,", "starts after the last forecast week"),
        (f",,,{week(-9)},{week(-8)},10,,", "ends before the first forecast week"),
        ("", "header but no rows"),
    ],
)
def test_an_override_that_changes_nothing_is_never_silent(tmp_path, row, says):
    assert pd.Series(planned(tmp_path, overrides=[HEADER, row]).warnings).str.contains(says).any()


@pytest.mark.parametrize(
    ("cells", "says"),
    [
        (f"{week(1)},{week(0)},10,", "before the start"),
        (f"{week(0)},{week(1)},10,5", "either percent or units"),
        (f"{week(0)},{week(1)},,", "either percent or units"),
        (f"{week(0)},{week(1)},-120,", "more than 100 %"),
        (f"{week(0)},{week(1)},0.25,", "write 25"),
        (f"{week(0)},{week(1)},lots,", "not a number"),
        (f"{week(0)},{week(1)},,8801234567893", "barcode"),
        (f"{week(0)},{week(1)},88012345,", "barcode"),
        (f"{week(0)},,,50", "need a start and an end"),
    ],
)
def test_an_override_that_cannot_be_used_is_refused_with_the_place(tmp_path, cells, says):
    with pytest.raises(DataError, match=f"overrides.csv, row 2: .*{says}"):
        planned(tmp_path, overrides=[HEADER, f"0012,,,{cells},Why"])
