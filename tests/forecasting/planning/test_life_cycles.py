import numpy as np
import pandas as pd
import pytest

from forecasting.errors import DataError
from forecasting.planning import read_planning
from tests.forecasting.planning.adjusting import Run, average
from tests.forecasting.planning.shops import HORIZON, planned, shop, week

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
    run = Run(tmp_path)
    assert (run.demand.mean == average(shop()).mean).all() and not run.adjusted.explanations


def test_nothing_is_forecast_for_a_week_that_starts_after_the_end(tmp_path):
    run = Run(tmp_path, plan=[HEADER, f"0013,,,,,{week(2)},,", f"0014,,,,,{week(0, -1)},,"])
    assert run["0013"].tolist() == [20] * 3 + [0] * 9
    assert not run.demand.quantiles()[:, 1, 3:].any()
    assert (run["0014"].sum(), run.method("0014")) == (0, "zero: ended")
    assert run.adjusted.explanations["0013"] == f"On sale until {week(2)}"


def test_a_launch_date_moves_the_launch_curve_to_the_week_that_holds_it(tmp_path):
    run = Run(tmp_path, plan=[HEADER, f"N,C,Red,M,{week(3, 6)},,,", f"O,C,Red,S,{week(40)},,,"])
    assert run["N"][:6].tolist() == [0, 0, 0, 100, 95, 90]
    assert (run["O"].sum(), run.method("O")) == (0, "zero: not launched")


def test_a_later_launch_meets_the_season_of_its_own_weeks(tmp_path):
    def seasonal(panel, horizon):
        return average(panel, horizon).scale(np.where(np.arange(horizon) == 4, 2, 1))

    run = Run(tmp_path, model=seasonal, plan=[HEADER, f"N,C,Red,M,{week(3)},,,"])
    assert run["N"][2:8] == pytest.approx([0, 100, 190, 90, 85, 80], rel=0.01)


def test_a_new_sku_sells_its_percentage_of_a_lasting_like(tmp_path):
    plan = [HEADER, f"N,C,Navy,M,{week(1)},,0013,80", "O,C,Navy,S,,,N,50", f"0013,,,,,{week(0, 6)},,"]
    run = Run(tmp_path, plan=plan)
    assert run["N"].tolist() == [0] + [16] * 11
    assert run["O"].tolist() == [8] * 12
    assert run.method("N") == "new: like"


def test_a_style_as_a_like_is_matched_by_size_and_colour(tmp_path):
    plan = [HEADER, "N1,C,NAVY,M,,,a,", "N2,C,Red,M,,,A,", "N3,D,Navy,S,,,A,", "N4,C,Black,XL,,,A,"]
    run = Run(tmp_path, plan=plan)
    assert [run[sku][0] for sku in ("N1", "N2", "N3", "N4")] == [30, 25, 10, 15]
    assert 'row 5: like is "A", which has no size "XL"' in run.warnings
    assert run.adjusted.explanations["N1"] == "100 % of style A"


@pytest.mark.parametrize("weeks_since", [0, 3])
def test_a_renamed_product_keeps_its_history(tmp_path, weeks_since):
    units = shop().units.astype(float)
    units[3, : 120 - weeks_since] = np.nan
    units[3, 120 - weeks_since :] = 50
    units[4, 116:] = 0
    run = Run(tmp_path, shop(units), plan=["sku,like", "0020,0021"])
    assert run["0020"].tolist() == [50] * HORIZON


def test_own_sales_correct_a_like_that_was_set_too_low(tmp_path):
    units = shop().units.astype(float)
    units[4, :-3] = np.nan
    assert 35 < Run(tmp_path, shop(units), plan=["sku,like", "0021,0012"])["0021"][0] < 50


def test_a_new_collection_follows_the_launch_curve_of_its_like(tmp_path):
    run = Run(tmp_path, with_a_short_life(), plan=[HEADER, f"N,C,Black,M,{week(1)},,B,50"])
    assert run["N"][:11] == pytest.approx([0, *CURVE], abs=5)
    assert run["N"].sum() == pytest.approx(sum(CURVE), rel=0.02)


def test_a_longer_life_than_the_likes_goes_on_selling_and_a_shorter_one_is_cut(tmp_path):
    rows = [f"{sku},{sku},Black,S,{week(0)},{week(weeks, -1)},0020," for sku, weeks in (("LONG", 12), ("SHORT", 5))]
    run = Run(tmp_path, with_a_short_life(), plan=[HEADER, *rows, f"OPEN,C,Black,S,{week(0)},,0020,"])
    assert run["LONG"][10] > 2 * run["OPEN"][10]
    assert run["SHORT"][:6] == pytest.approx([*CURVE[:5], 0], abs=5)


@pytest.mark.parametrize(("like", "level"), [("0021", 50), ("", 10)])
@pytest.mark.parametrize("silent", [3, 60])
def test_a_relaunch_sells_as_its_like_or_else_as_it_did_before(tmp_path, like, level, silent):
    units = shop().units.copy()
    units[0, -silent:] = 0
    run = Run(tmp_path, shop(units), plan=["sku,launch_date,like", f"0012,{week(2)},{like}"])
    assert run["0012"][:4].tolist() == [0, 0, level, level]
    assert run.planning.history.fingerprint == shop(units).fingerprint


def test_a_chain_of_likes_that_multiplies_beyond_belief_is_refused(tmp_path):
    rows = [f"N{number},,,,,,{f'N{number - 1}' if number else '0012'},200" for number in range(200)]
    with pytest.raises(DataError, match=r"row 11: .*over 1,000 times"):
        planned(tmp_path, plan=[HEADER, *rows])
    assert Run(tmp_path, plan=[HEADER, *(row.replace(",200", ",100") for row in rows)])["N199"][0] == 10


def test_a_young_sku_goes_on_along_the_curve_at_its_own_level(tmp_path):
    sales = with_a_short_life(own=[60, 180, 160])
    found = Run(tmp_path, sales, plan=["sku,launch_date,like", f"0014,{week(-3)},0020"])["0014"]
    assert found[:3] == pytest.approx([140, 120, 100], rel=0.15)
    assert found[-1] < 10


def test_a_planned_sku_that_the_export_fills_with_zeros_is_new(tmp_path):
    units = shop().units.copy()
    units[3:] = 0
    run = Run(tmp_path, shop(units), plan=[HEADER, "0020,,,,,,,", f"0021,,,,,{week(5)},,"])
    assert (run["0020"][0], run["0021"][0]) == (100, 0)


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
