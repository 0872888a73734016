from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting.errors import DataError
from forecasting.planning import read_planning
from tests.forecasting.planning.shops import HORIZON, Average, planned, published, shop, week, weekly

HEADER = "sku,style,color,size,launch_date,end_date,like,like_percent"
CURVE = [30, 90, 80, 70, 60, 50, 40, 30, 20, 10]


def with_a_short_life(own=()):
    """Style B sold for ten weeks, half a year ago. The SKU 0014 has only the given sales."""
    units = shop().units.astype(float)
    units[3:] = np.nan
    units[3:, 90:] = 0
    units[3:, 90:100] = np.array(CURVE) * [[1], [2]]
    if own:
        units[2, : -len(own)] = np.nan
        units[2, -len(own) :] = own
    return shop(units)


def test_with_no_files_the_forecast_is_the_models_own(tmp_path):
    planning = planned(tmp_path)
    assert planning.fingerprint == "" and planning.history is planning.sales
    pd.testing.assert_frame_equal(planning.apply(Average()).forecast, Average().outlook(shop()).forecast)


def test_nothing_is_forecast_for_a_week_that_starts_after_the_end(tmp_path):
    tables = published(tmp_path, plan=[HEADER, f"0013,,,,,{week(2)},,", f"0014,,,,,{week(0, -1)},,"])
    assert weekly(tables, "0013").tolist() == [20] * 3 + [0] * 9
    assert not weekly(tables, "0013", "p90")[3:].any()
    assert (weekly(tables, "0014").sum(), weekly(tables, "0014", "method")[0]) == (0, "zero: ended")
    assert tables.totals.query("group == 'A' and period == 'all'")["forecast"].item() == 120 + 60


def test_a_launch_date_moves_the_launch_curve_to_the_week_that_holds_it(tmp_path):
    tables = published(tmp_path, plan=[HEADER, f"N,C,Red,M,{week(3, 6)},,,", f"O,C,Red,S,{week(40)},,,"])
    assert weekly(tables, "N")[:6].tolist() == [0, 0, 0, 100, 95, 90]
    assert not weekly(tables, "N", "p90")[:3].any()
    assert (weekly(tables, "O").sum(), weekly(tables, "O", "method")[0]) == (0, "zero: not launched")


def test_a_later_launch_keeps_its_promotion_in_the_planned_week(tmp_path):
    class Promoted(Average):
        def outlook(self, panel):
            found = super().outlook(panel)
            lift = 1 + np.nan_to_num(np.pad(panel.plan["promo"], ((0, 0), (0, HORIZON)))[:, :HORIZON]).ravel()
            return replace(found, forecast=found.forecast.assign(forecast=found.forecast["forecast"] * lift))

    sales = replace(shop(), covariates={"promo": np.zeros((5, 120), np.float32)})
    planning = planned(tmp_path, sales, plan=["sku,week,promo,launch_date", f"N,{week(4)},1,{week(3)}"])
    assert weekly(planning.apply(Promoted()), "N")[2:6].tolist() == [0, 100, 190, 90]


def test_a_new_sku_sells_its_percentage_of_a_lasting_like(tmp_path):
    plan = [HEADER, f"N,C,Navy,M,{week(1)},,0013,80", "O,C,Navy,S,,,N,50", f"0013,,,,,{week(0, 6)},,"]
    tables = published(tmp_path, plan=plan)
    assert weekly(tables, "N").tolist() == [0] + [16] * 11
    assert weekly(tables, "O").tolist() == [8] * 12
    assert weekly(tables, "N", "method")[0] == "new: like"


def test_a_style_as_a_like_is_matched_by_size_and_colour(tmp_path):
    plan = [HEADER, "N1,C,NAVY,M,,,a,", "N2,C,Red,M,,,A,", "N3,C,Navy,S,,,A,", "N4,C,Black,XL,,,A,"]
    planning = planned(tmp_path, plan=plan)
    tables = planning.apply(Average())
    assert [weekly(tables, sku)[0] for sku in ("N1", "N2", "N3", "N4")] == [30, 25, 10, 15]
    assert 'row 5: like is "A", which has no size "XL"' in planning.warnings[0]


@pytest.mark.parametrize("weeks_since", [0, 3])
def test_a_renamed_product_keeps_its_history(tmp_path, weeks_since):
    units = shop().units.astype(float)
    units[3, : 120 - weeks_since] = np.nan
    units[3, 120 - weeks_since :] = 50
    units[4, 116:] = 0
    tables = published(tmp_path, shop(units), plan=["sku,like", "0020,0021"])
    assert weekly(tables, "0020").tolist() == [50] * HORIZON


def test_own_sales_correct_a_like_that_was_set_too_low(tmp_path):
    units = shop().units.astype(float)
    units[4, :-3] = np.nan
    assert 35 < weekly(published(tmp_path, shop(units), plan=["sku,like", "0021,0012"]), "0021")[0] < 50


def test_a_new_collection_follows_the_launch_curve_of_its_like(tmp_path):
    tables = published(tmp_path, with_a_short_life(), plan=[HEADER, f"N,C,Black,M,{week(1)},,B,50"])
    assert weekly(tables, "N")[:11] == pytest.approx([0, *CURVE], abs=4)
    assert weekly(tables, "N").sum() == pytest.approx(sum(CURVE), rel=0.02)


def test_a_longer_life_than_the_likes_fades_more_slowly_and_a_shorter_one_is_cut(tmp_path):
    rows = [f"{sku},C,Black,S,{week(0)},{week(weeks, -1)},0020," for sku, weeks in (("LONG", 19), ("SHORT", 5))]
    tables = published(tmp_path, with_a_short_life(), horizon=20, plan=[HEADER, *rows])
    assert weekly(tables, "LONG") == pytest.approx([30, *np.repeat(CURVE[1:], 2), 0], abs=4)
    assert weekly(tables, "SHORT")[:6] == pytest.approx([*CURVE[:5], 0], abs=4)


def test_an_end_date_rules_out_the_early_withdrawal_that_a_new_skus_forecast_allows_for(tmp_path):
    plan = [HEADER, "OPEN,C,Black,S,,,,", f"LONG,C,Black,M,,{week(18, 6)},,"]
    tables = published(tmp_path, with_a_short_life(), plan=plan)
    assert (weekly(tables, "LONG") / weekly(tables, "OPEN"))[[0, 1, 7]] == pytest.approx([1, 1, 60 / 30])
    lasting = published(tmp_path, plan=plan)
    assert weekly(lasting, "LONG").tolist() == weekly(lasting, "OPEN").tolist()


def test_a_young_sku_goes_on_along_the_curve_at_its_own_level(tmp_path):
    sales = with_a_short_life(own=[60, 180, 160])
    found = weekly(published(tmp_path, sales, plan=["sku,launch_date,like", f"0014,{week(-3)},0020"]), "0014")
    assert found[:3] == pytest.approx([140, 120, 100], rel=0.12)
    assert found[-1] < 10


def test_a_planned_sku_that_the_export_fills_with_zeros_is_new(tmp_path):
    units = shop().units.copy()
    units[3:] = 0
    tables = published(tmp_path, shop(units), plan=[HEADER, "0020,,,,,,,", f"0021,,,,,{week(5)},,"])
    assert (weekly(tables, "0020")[0], weekly(tables, "0021")[0]) == (100, 0)


def test_a_plan_as_excel_saves_it_reads_as_a_clean_one(tmp_path):
    clean = planned(tmp_path, plan=[HEADER, "N,A,Black,L,2025-05-06,2025-06-01,0012,82.5"])
    lines = [
        "SKU;Style;Colour;Size;Launch date;End Date;Like;Like %;Remarks",
        "N\u00a0;a;BLACK;L;06.05.2025;01.06.2025;0012;82,5 %;ask Kim",
    ]
    (tmp_path / "excel.csv").write_text("\r\n".join(lines), encoding="cp1252")
    saved = read_planning(shop(), HORIZON, plan=tmp_path / "excel.csv")
    assert (saved.fingerprint, saved.sales.fingerprint) == (clean.fingerprint, clean.sales.fingerprint)
    assert 'excel.csv: left out "Remarks", which the sales lack.' in saved.warnings


def test_a_frame_reads_as_its_file(tmp_path):
    frame = pd.DataFrame({"sku": ["N", "0012"], "launch_date": pd.to_datetime([week(2), None]), "like": ["0013", None]})
    from_file = planned(tmp_path, plan=["sku,launch_date,like", f"N,{week(2)},0013", "0012,,"])
    assert read_planning(shop(), HORIZON, plan=frame).fingerprint == from_file.fingerprint != ""


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (["N,,,,,,Z,"], 'plan.csv, row 2: like is "Z", which is neither a SKU nor a style'),
        (["N,,,,,,12,"], 'The sales have "0012"'),
        (["N,,,,2025-05-05,2025-05-04,,"], "row 2.*before the launch_date"),
        (["0012,,,,,,0013,", "0013,,,,,,0012,"], "row 2.*leads back to itself.*row 3"),
        (["N,,,,,,N,"], "leads back to itself"),
        (["N,,,,,,O,", "O,,,,,,,"], 'row 2: like is "O", which has never sold'),
        (["N,,,,soon,,,"], 'row 2: launch_date is "soon", which is not a date'),
        (["N,,,,05/06/2025,,,"], "could be 2025-06-05 or 2025-05-06"),
        (["N,,,,,,0012,0.8"], "row 2.*write 80"),
        (["N,,,,,,,80"], "row 2.*has no like"),
        (["N,,,,2025-05-05,,,", "N,,,,2025-05-12,,,"], "row 2.*a later row of this SKU differs"),
    ],
)
def test_a_life_cycle_that_cannot_be_used_is_refused_with_the_place(tmp_path, rows, says):
    with pytest.raises(DataError, match=says):
        planned(tmp_path, plan=[HEADER, *rows])


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("12,,,,,,,", 'sales have "0012"'),
        ("Z,,,,,2025-06-01,,", "not in the sales"),
        ("Z,,,,,,0012,8000", "over ten times"),
    ],
)
def test_a_cell_that_looks_mistyped_gets_a_warning(tmp_path, row, says):
    assert says in planned(tmp_path, plan=[HEADER, row]).warnings[0]
