import pytest

from forecasting.planning import OrderTerms
from tests.forecasting.planning.adjusting import Run
from tests.forecasting.planning.shops import shop, week


def silent(folder, weeks, on_hand=0, last_year_too=False, **files):
    """The SKU 0012 sold ten a week until so many weeks ago."""
    units = shop().units.copy()
    units[0, -weeks:] = 0
    if last_year_too:
        units[0, -weeks - 52 : -52] = 0
    return Run(folder, shop(units), stock=["sku,on_hand", f"0012,{on_hand}", "0013,0"], terms=OrderTerms(2), **files)


def test_a_sku_with_no_stock_and_no_recent_sales_is_taken_as_sold_out_and_named(tmp_path):
    run = silent(tmp_path, 8)
    assert run["0012"][0] == 10
    assert 'sold out, with no stock and no recent sales: "0012".' in run.warnings
    assert run.adjusted.explanations == {"0012": "Taken as sold out for 8 weeks"}
    assert run.planning.history is run.planning.sales


@pytest.mark.parametrize(
    "case",
    [
        {"weeks": 8, "on_hand": 5},
        {"weeks": 40},
        {"weeks": 8, "last_year_too": True},
        {"weeks": 8, "plan": ["sku,end_date", f"0012,{week(-8)}"]},
    ],
    ids=["has stock", "long gone", "out of season", "ended"],
)
def test_a_silence_with_another_cause_is_no_stock_out(tmp_path, case):
    run = silent(tmp_path, **case)
    assert run["0012"][0] < 4 and "sold out" not in run.warnings


@pytest.mark.parametrize(("silent_sizes", "named"), [(1, True), (2, False)], ids=["one size", "the whole colourway"])
def test_a_short_lived_colourway_that_falls_silent_in_every_size_has_ended(tmp_path, silent_sizes, named):
    units = shop().units.copy()
    units[:2, :-20] = 0
    units[:silent_sizes, -8:] = 0
    run = Run(tmp_path, shop(units), stock=["sku,on_hand", "0012,0", "0013,0"], terms=OrderTerms(2))
    assert ("sold out" in run.warnings) == named
