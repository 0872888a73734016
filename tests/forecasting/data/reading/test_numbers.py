import pytest

from forecasting.errors import DataError
from tests.forecasting.data.reading.examples import said, table, weeks


def lines(values, delimiter=";"):
    rows = [("sku", "week", "units"), *(("A", day, value) for day, value in zip(weeks(99), values, strict=False))]
    return [delimiter.join(f'"{cell}"' for cell in row) for row in rows]


@pytest.mark.parametrize(
    ("values", "delimiter", "total"),
    [
        (["1.234,5", "1.234", "7"], ";", 2475.5),
        (["1,234.5", "1,234", "7"], ";", 2475.5),
        (["1.234", "0.5"], ";", 1.734),
        (["1.234", "1.200", "488"], ";", 2922),
        (["1,234", "5,678"], ",", 6912),
        (["1.234", "5.678"], ",", 6.912),
        (["1\u00a0234", "1\u202f234,5", "1'000"], ";", 3468.5),
        (["1,23,456", "1e3", "１２"], ",", 124468),
        (["100", "(5)", "5-", "−5", "-5", "+5", "($1,000.00)"], ",", -915),
        (["5", " - ", "5"], ",", 10),
    ],
)
def test_numbers_are_read_as_they_were_typed(read, values, delimiter, total):
    assert read(lines(values, delimiter)).units == pytest.approx(total)


@pytest.mark.parametrize("values", [["1.234", "5.678"], ["3", "1.234", "8"], ["488", "12", "1.200", "1.5"]])
def test_a_mark_that_could_be_either_is_asked_for(read, values):
    with pytest.raises(DataError, match=r"row \d.*--decimal"):
        read(lines(values))


def test_the_decimal_mark_can_be_given_or_shown_by_a_price(read):
    assert read(lines(["1.234", "5.678"]), decimal=",").units == 6912
    assert read(lines(["1.234", "5.678"]), decimal="point").units == 6.912
    assert read(["Artikel;Datum;Menge;Preis", "A;2024-01-01;1.234;9,99"]).units == 1234


@pytest.mark.parametrize(
    "value", ["12 pcs", "inf", "1e99", "#REF!", "1,2,3", "--5", "5%", "TRUE", "0x10", "12,5", "()"]
)
def test_an_unreadable_value_is_refused_by_its_row(read, value):
    with pytest.raises(DataError, match=r"row 4: units is"):
        read(lines(["1.5", "2.5", value]))


def test_returns_count_in_the_sum_and_are_modelled_as_zero(read):
    reading = read(lines(["5", "-2", "3"]))
    assert (reading.units, table(reading)) == (6, {"A": [5, 0, 3]})
    assert "1 negative value (returns): row 3" in said(reading)


def test_a_blank_is_unknown(read):
    reading = read(lines(["5", "", "N/A", "3"]))
    assert table(reading) == {"A": [5, None, None, 3]}
    assert "2 blank cells: rows 3, 4" in said(reading)


def test_units_that_are_all_blank_are_refused(read):
    with pytest.raises(DataError, match=r"units.*blank in every row"):
        read(lines(["", ""]))
