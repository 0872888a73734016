import csv
import re

import pandas as pd
import pytest

from forecasting.data.reading import ReadOptions, read_export, read_sales
from forecasting.errors import DataError


@pytest.mark.parametrize("folder", ["inputs", "exports", "marketplaces"])
def test_each_shared_file_gives_what_is_expected(shared, folder):
    with (shared / folder / "expected.csv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file))
    assert cases
    for case in cases:
        path, says = shared / folder / case["file"], re.compile(case["says"], re.IGNORECASE)
        if case["exit"] == "3":
            with pytest.raises(DataError, match=says):
                read_export(path)
            continue
        summary = read_export(path).summary()
        found = [summary["series"], summary["periods"], summary["first"], summary["last"], summary["units"]]
        assert found == [int(case["series"]), int(case["periods"]), case["first"], case["last"], float(case["units"])]
        assert says.search(" ".join(summary["warnings"]))


@pytest.mark.parametrize(
    ("name", "options", "series", "periods", "units"),
    [
        ("awkward/uci_w0_w51.csv", {"first_week": "2020-01-06"}, 811, 52, 375_287),
        ("awkward/walmart_day_first.csv", {}, 45, 143, 6_737_218_987.11),
        ("awkward/pharmacy_series_in_columns.csv", {}, 8, 300, 126_985.96),
        ("awkward/kopo_yyyyww_week53.csv", {}, 2, 105, 96_384_663),
        ("us_clothing_monthly.csv", {"frequency": "month"}, 1, 376, 6_401_979),
        ("exchange_rate.txt.gz", {"first_week": "1990-01-01", "frequency": "day"}, 8, 7588, 42_168.80),
    ],
)
def test_real_files_give_their_counts(shared, name, options, series, periods, units):
    reading = read_export(shared / "data" / name, ReadOptions(**options))
    assert reading.panel.units.shape == (series, periods)
    assert reading.units == pytest.approx(units, abs=0.005)


def test_the_wide_and_the_long_form_of_a_real_panel_agree(shared):
    wide, long = (read_sales(shared / "data" / name) for name in ("vn2_sales_wide.csv", "vn2.csv.gz"))
    assert wide.skus.equals(long.skus)
    assert wide.dates.equals(long.dates)
    assert (wide.units == long.units).all()


def test_a_real_panel_is_the_same_as_a_pivot_with_blanks_for_zeros(shared, tmp_path):
    long = pd.read_csv(shared / "data" / "vn2.csv.gz", usecols=["sku", "week", "units"])
    pivot = long[long["units"] > 0].pivot(index="sku", columns="week", values="units")
    pivot.reindex(long["sku"].unique()).to_csv(tmp_path / "pivot.csv", float_format="%g")
    assert read_sales(tmp_path / "pivot.csv").fingerprint == read_sales(long).fingerprint
