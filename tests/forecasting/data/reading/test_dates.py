from datetime import date

import pytest

from forecasting.errors import DataError
from tests.forecasting.data.reading.examples import USUAL, dates, long_lines, said, table, weeks, wide_lines

DECEMBER = date(2020, 12, 21)  # the four weeks from here hold ISO week 53


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y/%m/%d", "%Y%m%d", "%y%m%d", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%d-%b-%y", "%B %d %Y", "%a %d %b %Y"),
        *("%Y년 %m월 %d일", "%Y. %m. %d.", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00+09:00", "%m/%d/%Y 12:00 AM"),
        *("%G-W%V", "%GW%V", "%G%V", "%G-%V", "KW %V/%G", "%V.%G", "%G년 %V주", "%G-W%V-1", "w/c %d/%m/%Y"),
        *("Week of %d %b %Y", "W%V (%Y-%m-%d)", "X%Y.%m.%d"),
    ],
)
@pytest.mark.parametrize("lines", [wide_lines, lambda labels: long_lines(dates=labels)], ids=["wide", "long"])
def test_each_spelling_of_a_week_gives_its_date(read, pattern, lines):
    reading = read(lines([day.strftime(pattern) for day in weeks(4, DECEMBER)]))
    assert dates(reading) == weeks(4, DECEMBER)
    assert table(reading) == USUAL


@pytest.mark.parametrize(
    "labels",
    [
        [45292, 45299, 45306, 45313],
        [1704067200, 1704672000, 1705276800, 1705881600],
        ["1. Januar 2024", "8 janv. 2024", "15 de enero de 2024", "22 gennaio 2024"],
        [f"2024-01-{day:02}/2024-01-{day + 6:02}" for day in (1, 8, 15, 22)],
        ["2024년 1월 첫째주", "2024년 1월 2주차", "24년 1월 3주", "Jan 2024 W4"],
    ],
)
def test_serials_stamps_month_names_and_ranges_are_dates(read, labels):
    assert dates(read(long_lines(dates=labels))) == weeks(4)


@pytest.mark.parametrize("first", weeks(7, step=1))
def test_weeks_keep_their_own_weekday(read, first):
    assert dates(read(long_lines(dates=weeks(4, first)), week_start="monday")) == weeks(4, first)


def test_day_and_month_are_told_apart_by_regularity(read):
    assert dates(read(long_lines(dates=["02/01/2024", "09/01/2024"]))) == weeks(2, date(2024, 1, 2))
    assert dates(read(long_lines(dates=["01/02/2024", "01/09/2024"]))) == weeks(2, date(2024, 1, 2))


def test_day_and_month_that_nothing_settles_are_asked_for(read):
    lines = long_lines(dates=["03/04/2024"])
    with pytest.raises(DataError, match=r"2024-04-03 or 2024-03-04.*--day-first"):
        read(lines)
    assert dates(read(lines, day_first=False)) == [date(2024, 3, 4)]


def test_weeks_of_a_month_take_the_weekday_that_makes_them_consecutive(read):
    labels = ["4th week Feb 2024", "5th week Feb 2024", "1st week Mar 2024", "2nd week Mar 2024"]
    reading = read(wide_lines(labels))
    assert dates(reading) == weeks(4, date(2024, 2, 22))
    assert not reading.warnings


def test_weeks_of_a_month_that_fit_no_weekday_end_at_the_last_label(read):
    reading = read(wide_lines(["2nd week Jan 2024", "3rd week Jan 2024", "1st week Feb 2024", "2nd week Feb 2024"]))
    assert dates(reading) == weeks(4, date(2024, 1, 22))
    assert "consecutive" in said(reading)


@pytest.mark.parametrize(
    "labels",
    [
        ["W0", "W1", "W2", "W3"],
        [51, 52, 1, 2],
        ["Jan 1", "Jan 8", "Jan 15", "Jan 22"],
        [f"1월 {n}주" for n in range(1, 5)],
    ],
)
def test_labels_with_no_year_need_the_first_week_and_may_run_backwards(read, labels):
    with pytest.raises(DataError, match="--first-week"):
        read(wide_lines(labels))
    assert table(read(wide_lines(labels), first_week="2024-01-01")) == USUAL
    assert table(read(long_lines(dates=labels), first_week="2024-01-01")) == USUAL
    assert table(read(wide_lines(labels[::-1]), first_week="2024-01-01"))["A"] == [4, 3, 2, 1]


def test_a_first_week_that_contradicts_the_labels_is_refused(read):
    with pytest.raises(DataError, match="not consecutive"):
        read(wide_lines(["Jan 1", "Jan 8"]), first_week="2024-03-04")


def test_week_columns_may_come_newest_first(read):
    assert table(read(wide_lines(weeks(4)[::-1])))["A"] == [4, 3, 2, 1]


def test_years_may_stand_in_a_row_above_the_weeks(read):
    reading = read(["Item,2020,,2021,", ",W52,W53,W1,W2", "A,1,2,3,4", "B,10,20,30,40"])
    assert (table(reading), dates(reading)) == (USUAL, weeks(4, DECEMBER))


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Year,Week", ["2020,52", "2020,53", "2021,1", "2021,2"]),
        ("Period,Jahr,KW", ["12,2020,KW52", "12,2020,KW53", "1,2021,KW01", "1,2021,KW02"]),
        ("year,month,day", ["2020,12,21", "2020,12,28", "2021,1,4", "2021,1,11"]),
        ("연도,월,주차", ["2020,12,3", "2020,12,4", "2021,1,1", "2021,1,2"]),
        (
            "Week End,Week Start",
            [f"{end},{start}" for start, end in zip(weeks(4, DECEMBER), weeks(4, date(2020, 12, 27)), strict=True)],
        ),
        ("Date,Week", [f"2021-02-03,{day}" for day in weeks(4, DECEMBER)]),
    ],
)
def test_a_week_may_be_spread_over_columns(read, header, labels):
    reading = read(long_lines(header=f"sku,{header},units", dates=labels))
    assert (table(reading), dates(reading)) == (USUAL, weeks(4, DECEMBER))
    assert not reading.panel.covariates


def test_two_different_date_columns_are_an_ambiguity(read):
    labels = [f"{one},{two}" for one, two in zip(weeks(4), weeks(4, date(2024, 3, 4)), strict=True)]
    with pytest.raises(DataError, match=r'"Order Date", "Invoice Date".*--week-column'):
        read(long_lines(header="sku,Order Date,Invoice Date,units", dates=labels))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("2024-02-31", "not a date"),
        ("2021-W53", "not a date"),
        ("", "blank"),
        ("1900-01-01", "years from"),
        ("2999-01-07", "years from"),
        ("9999-12-31", "years from"),
        ("0001-01-01", "years from"),
        ("2042-01-06", "years from"),
        ("2024-01-10", "not a Monday"),
    ],
)
def test_one_wrong_date_is_refused_by_its_row(read, text, says):
    with pytest.raises(DataError, match=f"row 26: .*{says}"):
        read([*long_lines(12), f"B,{text},5"])


@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize("header", ["2024-13-45", "2024-01-2x", "2999-01-07"])
def test_a_wrong_header_among_the_weeks_is_not_passed_over(read, header, at):
    labels = weeks(4)
    labels.insert(at, header)
    with pytest.raises(DataError, match=header):
        read(wide_lines(labels))


def test_days_are_summed_to_weeks_and_a_partial_last_week_is_left_out(read):
    reading = read(long_lines(dates=weeks(17, step=1)))
    assert table(reading) == {"A": [28, 77], "B": [280, 770]}
    assert "partial week of 2024-01-15" in said(reading)


def test_weeks_can_start_on_another_day_and_a_partial_first_week_is_unknown(read):
    reading = read(long_lines(dates=weeks(20, step=1)), week_start="sunday")
    assert dates(reading) == weeks(3, date(2023, 12, 31))
    assert table(reading)["A"] == [None, 70, 119]


def test_a_shop_that_never_opens_on_sundays_has_whole_weeks_on_saturday(read):
    reading = read(long_lines(dates=[day for day in weeks(21, step=1) if day.weekday() < 6]))
    assert table(reading)["A"] == [21, 57, 93]
    assert not reading.warnings


def test_stamps_with_an_offset_move_only_when_a_time_zone_is_given(read):
    lines = long_lines(dates=[f"{day}T15:00:00Z" for day in weeks(4, date(2023, 12, 31))])
    assert "--timezone" in said(read(lines))
    assert dates(read(lines, timezone="Asia/Seoul")) == weeks(4)


def test_days_can_stay_days(read):
    reading = read(long_lines(dates=weeks(4, step=1)), frequency="day")
    assert (table(reading), dates(reading)) == (USUAL, weeks(4, step=1))


@pytest.mark.parametrize(
    "labels",
    [
        ["2023-11-01", "2023-12-01", "2024-01-01", "2024-02-01"],
        ["30/11/2023", "31/12/2023", "31/01/2024", "29/02/2024"],
        ["2023-11", "2023-12", "2024-01", "2024-02"],
        [202311, 202312, 202401, 202402],
        ["Nov 2023", "Dec 2023", "Jan 2024", "Feb 2024"],
    ],
)
def test_months_are_read_only_when_asked_for(read, labels):
    with pytest.raises(DataError, match="--frequency month"):
        read(wide_lines(labels))
    reading = read(wide_lines(labels), frequency="month")
    assert (table(reading), dates(reading)[0]) == (USUAL, date(2023, 11, 1))


def test_weeks_are_not_passed_off_as_days_or_months_nor_fortnights_as_weeks(read):
    for frequency in ("day", "month"):
        with pytest.raises(DataError, match="weekly"):
            read(long_lines(), frequency=frequency)
    with pytest.raises(DataError, match="every 14 days"):
        read(long_lines(dates=weeks(8, step=14)))


def test_numbers_with_no_header_and_no_dates_are_read_when_told_how(read):
    lines = ["0.5,1.5", "0.25,2.5", "0.75,3.5"]
    with pytest.raises(DataError, match="--first-week"):
        read(lines)
    assert table(read(lines, first_week="2024-01-01", frequency="day")) == {
        "1": [0.5, 0.25, 0.75],
        "2": [1.5, 2.5, 3.5],
    }


@pytest.mark.parametrize(
    ("as_of", "count"), [("2024-01-20", 2), ("2024-01-21", 3), ("2024-01-22", 3), ("2030-01-01", 4)]
)
@pytest.mark.parametrize("lines", [long_lines(), wide_lines(weeks(4)), long_lines(dates=weeks(28, step=1))])
def test_as_of_keeps_the_weeks_that_are_over(read, lines, as_of, count):
    assert dates(read(lines, as_of=as_of)) == weeks(count)


def test_as_of_knows_when_a_week_ending_date_is_over(read):
    lines = long_lines(header="sku,Week Ending,units", dates=weeks(4, date(2024, 1, 7)))
    assert dates(read(lines, as_of="2024-01-14")) == weeks(2, date(2024, 1, 7))
    assert dates(read(lines, as_of="2024-01-14", week_ending=False)) == [date(2024, 1, 7)]


def test_nothing_after_as_of_is_seen_or_refused(read):
    before = ["sku,week,units,style,price", *(f"{line},x,5" for line in long_lines()[1:])]
    after = [
        "A,2024-01-29,12 pcs,y,6",
        "A,2024-01-29,3,x,5",
        "C,2024-01-30,1,z,1",
        "B,2024-02-31,1,x,5",
        "B,2999-01-01",
    ]
    cut = read([*before, *after], as_of="2024-01-31")
    assert cut.panel.fingerprint == read(before).panel.fingerprint
    assert cut.summary() == read(before).summary()


def test_as_of_before_the_first_whole_week_is_refused(read):
    with pytest.raises(DataError, match="--as-of"):
        read(long_lines(), as_of="2024-01-03")
