import numpy as np
import pytest

from forecasting.data.reading import ReadOptions, with_plan
from forecasting.errors import DataError
from tests.forecasting.data.reading.examples import weeks

W1, W2, W3, W4, W5 = weeks(5)
NAN = np.nan


@pytest.fixture
def planned(read, save):
    sales = ["sku,week,units,style,price,promo,in_stock", f"A,{W1},1,x,5,0,1", f"A,{W2},2,x,5,1,1", f"C,{W2},3,y,7,0,1"]
    panel = read(sales).panel
    return lambda lines: with_plan(panel, save(lines, "plan.csv"), ReadOptions(units_column="units", sheet="Sales"))


def test_planned_cells_are_filled_and_the_others_are_unknown(planned):
    panel = planned(["Item;Date;Promo", "A;08.01.2024;0", "A;15.01.2024;1", "C;29.01.2024;0,5"])
    np.testing.assert_array_equal(panel.plan["promo"], [[1, NAN, NAN], [NAN, NAN, 0.5]])
    np.testing.assert_array_equal(panel.covariates["promo"], [[0, 1], [NAN, 0]])


def test_a_price_that_never_changed_can_be_planned(planned):
    panel = planned(["sku,week,price", f"A,{W3},4"])
    assert "price" not in panel.attributes
    np.testing.assert_array_equal(panel.covariates["price"], [[5, 5], [NAN, 7]])
    np.testing.assert_array_equal(panel.plan["price"], [[4], [NAN]])


@pytest.mark.parametrize(
    "lines",
    [["sku,Stil", "B,x"], ["sku,week,style", f"B,{W4},x"], ["sku,week,promo,style", f"A,{W3},1,", "B,,,x"]],
)
def test_a_new_sku_joins_with_its_attributes_and_no_history(planned, lines):
    panel = planned(lines)
    assert panel.attributes["style"].to_dict() == {"A": "x", "B": "x", "C": "y"}
    assert panel.observed.any(axis=1).tolist() == [True, False, True]
    assert panel.units.sum(axis=1).tolist() == [3, 0, 3]
    assert all(np.isnan(values[1]).all() for values in panel.plan.values())


def test_a_list_of_ids_is_a_plan(planned):
    assert planned(["sku", "B", "D"]).skus.tolist() == ["A", "B", "C", "D"]


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        (["sku,week,promo", "A,2024-01-16,1"], "row 2.*not a Monday"),
        (["sku,week,promo", "A,2999-01-07,1"], "row 2.*5 years"),
        (["sku,week,promo", f"A,{W1},1"], f"no week after.*{W2}"),
        (["sku,week,discount", f"A,{W3},1"], 'no history of "discount".*"promo"'),
        (["sku,week,promo", f"A,{W3},big"], 'row 2: promo is "big"'),
        (["sku,week,promo", f"A,{W3},1", f"A,{W3},0"], "row 2.*another promo"),
        (["sku,promo", "A,1"], "row 2.*for no week"),
        (["sku,week,style", f"A,{W3},z"], '"z", but "x" in the sales'),
        (["sku,week,promo"], "no rows"),
    ],
)
def test_a_plan_that_cannot_be_used_is_refused_with_the_place(planned, lines, says):
    with pytest.raises(DataError, match=says):
        planned(lines)


@pytest.mark.parametrize("lines", [["Product,Store,week,price", f"7,2,{W3},9"], ["sku,week,price", f"2_7,{W3},9"]])
def test_a_plan_finds_ids_that_were_formed_from_columns(read, save, lines):
    sales = read([f"Store,Product,price,{W1},{W2}", "1,7,5,1,1", "2,7,5,1,1"]).panel
    panel = with_plan(sales, save(lines, "plan.csv"))
    assert panel.skus.tolist() == ["1_7", "2_7"]
    np.testing.assert_array_equal(panel.plan["price"], [[NAN], [9]])
