import pytest

from flows.report.wording import against, amount, natural_order, percent, shorten


@pytest.mark.parametrize(
    "names",
    [
        ["XXS", "XS", "S", "S/M", "M", "L", "XL", "2XL", "XXXL", "One size"],
        ["XS", "XS Tall", "S", "S Short", "S Tall", "M"],
        ["Small", "Medium", "Large"],
        ["2", "7.5", "8", "10", "32x30", "32x34"],
        ["1L", "2L", "10L"],
        ["", "Style 2", "style 10", "네이비"],
        ["A", "B", "L", "M", "N", "P", "S"],
    ],
)
def test_names_sort_as_a_planner_would_list_them(names):
    assert natural_order(reversed(names)) == names


def test_amounts_keep_slow_sellers_visible_and_millions_short():
    values = [0, 0.04, 0.456, 3.21, 9.99, 1234.6, 123_456_789, float("nan")]
    assert [amount(value) for value in values] == ["0", "0.04", "0.46", "3.2", "10", "1,235", "123.5 million", "–"]


def test_a_percentage_that_rounds_to_zero_has_no_sign():
    assert [percent(value, signed=True) for value in (-0.2, 0.2, -3, 3)] == ["0%", "0%", "−3%", "+3%"]


def test_comparisons_never_divide_by_zero():
    words = [against(*pair) for pair in [(0, 0), (5, 0), (0, 5), (50, 5)]]
    assert words == ["the same as", "up from", "100% less than", "10 times"]


def test_long_ids_that_differ_at_the_end_stay_different():
    assert shorten("x" * 99 + "S") != shorten("x" * 99 + "M")
    assert len(shorten("x" * 100)) == 60
