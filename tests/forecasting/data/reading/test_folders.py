import os

import pandas as pd
import pytest

from forecasting.data.reading import read_export
from forecasting.errors import DataError
from tests.forecasting.data.reading.examples import USUAL, dates, long_lines, said, table, weeks, wide_lines

W1, W2, W3, W4 = weeks(4)


def test_weekly_exports_join_whatever_their_shape(save, tmp_path):
    save(["sku,week,units,style", f"A,{W1},1,x", f"B,{W1},10,y"], "one.csv")
    save(["Menge;Datum;Artikel", "2,0;2024-01-08;A", "20,0;2024-01-08;B"], "2024/two.csv")
    save([f"Item,{W3},{W4}", "A,3,4", "B,30,40"], "three.csv")
    save("sku,week,units\n", "four.csv")
    for other in ("_SUCCESS", ".hidden.csv", "~$one.xlsx", "chart.png"):
        save("junk", other)
    reading = read_export(tmp_path)
    assert table(reading) == USUAL
    assert reading.panel.attributes["style"].tolist() == ["x", "y"]
    assert "chart.png" in said(reading)
    assert "four.csv" in said(reading)


@pytest.mark.parametrize(
    ("older", "newer", "seconds", "newer_weeks"),
    [
        ("old.csv", "new.csv", -5, [W2, W3, W4]),  # copied together: the one that reaches further
        ("full.csv", "correction.csv", 5, [W2]),
        ("z.csv", "a.csv", 86_400, [W1, W2]),
        ("sales_2024-01-22.csv", "sales_2024-01-29.csv", -86_400, [W1, W2]),
    ],
)
def test_the_newer_file_wins(save, tmp_path, older, newer, seconds, newer_weeks):
    os.utime(save(long_lines(3), older), (1e9, 1e9))
    os.utime(save(["sku,week,units", *(f"A,{day},99" for day in newer_weeks)], newer), (1e9, 1e9 + seconds))
    reading = read_export(tmp_path)
    assert table(reading)["A"][1] == 99
    assert table(reading)["B"][1] == 20
    assert newer in said(reading)


def test_overlapping_daily_exports_are_not_added_twice(save, tmp_path):
    days = weeks(14, step=1)
    save(["sku,date,units", *(f"A,{day},1" for day in days[:10] * 2)], "one.csv")
    save(["sku,date,units", *(f"A,{day},1" for day in days[5:] * 2)], "two.csv")
    assert table(read_export(tmp_path)) == {"A": [14, 14]}


def test_a_conflict_within_one_file_is_still_refused(save, tmp_path):
    save(wide_lines(weeks(2)), "one.csv")
    save(["sku,week,units", f"A,{W3},1", f"A,{W3},2"], "two.csv")
    with pytest.raises(DataError, match=r"two\.csv, row 2 and row 3"):
        read_export(tmp_path)


def test_partitions_are_columns_and_not_newer_exports(tmp_path):
    frame = pd.DataFrame({"store": ["N", "S"], "item": "A", "week": W1, "units": [1, 2]})
    frame.to_parquet(tmp_path, partition_cols=["store", "week"])
    assert table(read_export(tmp_path)) == {"N_A": [1], "S_A": [2]}


def test_files_with_no_date_column_are_dated_by_their_names(save, tmp_path):
    for at, day in enumerate(weeks(4), 1):
        save(["sku,units", f"A,{at}", f"B,{10 * at}"], f"sales_{day:%Y%m%d}.csv")
    reading = read_export(tmp_path)
    assert (table(reading), dates(reading)) == (USUAL, weeks(4))


def test_a_folder_with_no_data_is_refused(tmp_path):
    with pytest.raises(DataError, match="no CSV"):
        read_export(tmp_path)
