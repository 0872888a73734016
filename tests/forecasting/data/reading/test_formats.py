import gzip
import io
import subprocess
import sys
import zipfile
from datetime import datetime

import pandas as pd
import pytest

from forecasting.data.reading import ReadOptions, limits, read_export, read_sales
from forecasting.errors import DataError, UsageError
from tests.forecasting.data.reading.examples import USUAL, dates, long_lines, said, table, weeks, workbook

TEXT = "\n".join(long_lines()) + "\n"


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode()),
        zipped({"export/sales.csv": TEXT, "__MACOSX/._sales.csv": "junk", "README.txt": "hello"}),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", "\r\r\n"),
        TEXT.rstrip(),
        "sep=;\n" + TEXT.replace(",", ";"),
        TEXT.replace("\n", ",\n").replace("units,", "units"),
        TEXT.replace("units", "units,,"),
        TEXT.replace(",", ",\u00a0"),
        TEXT.replace(",2024-01-08,", ', "2024-01-08", '),
        "Weekly sales\nDate,2024-02-01\nFrom,2024-01-01,2024-01-22\n\n"
        + TEXT
        + "\n(8 rows affected)\nPrinted:,today\n",
        TEXT.replace("B,2024-01-01", "\ufeffsku,week,units\n,,\nB,2024-01-01"),
        TEXT + ",,110\n",
        TEXT + "Total,,110",
    ],
    ids=range(16),
)
def test_one_table_reads_the_same_however_it_was_saved(read, content):
    reading = read(content)
    assert table(reading) == USUAL
    assert dates(reading) == weeks(4)


@pytest.mark.parametrize(("encoding", "color"), [("cp949", "네이비"), ("cp1252", "Grün-Weiß"), ("cp1252", "Café")])
def test_a_legacy_code_page_is_recognised_and_named(read, encoding, color):
    reading = read(f"sku,week,units,color\nA,2024-01-01,1,{color}\n".encode(encoding))
    assert reading.panel.attributes["color"].tolist() == [color]
    assert encoding in said(reading)


@pytest.mark.parametrize(("encoding", "color"), [("cp1251", "Красный"), ("gbk", "深蓝色"), ("cp932", "ネイビー")])
def test_another_code_page_must_be_named(read, encoding, color):
    content = f"sku,week,units,color\nA,2024-01-01,1,{color}\n".encode(encoding)
    with pytest.raises(DataError, match=r"line 2.*--encoding"):
        read(content)
    assert read(content, encoding=encoding).panel.attributes["color"].tolist() == [color]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "empty"),
        ("sku,week,units", "no rows"),
        ("sku,week,units\n,,\n\n", "no rows"),
        (TEXT + "B,2024-0", "row 10.*truncated"),
        (TEXT + "B", "row 10.*truncated"),
        (TEXT + 'B,2024-01-29,"1,2', "row 10.*truncated"),
        (TEXT.replace("A,2024-01-08,2", "A,2024-01-08"), "row 3.*this row has 2"),
        (TEXT.replace("A,2024-01-08,2", "A,2024-01-08,1,200"), "row 3.*this row has 4"),
        (TEXT.replace("\n", ",50\n").replace("units,50", "units"), "row 2.*this row has 4"),
        ('sku,week,units,note\nA,2024-01-01,1,"5\nA,2024-01-08,2,x\nA,2024-01-15,3,7"\n', "row 2.*quote"),
        (TEXT + "\0\0\0", "NUL"),
        (gzip.compress(TEXT.encode())[:-12], "truncated"),
        (zipped({"sales.csv": TEXT})[:-30], "truncated"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0 and no more", "workbook"),
        ("<!DOCTYPE html><p>Please log in", "HTML"),
        (b"%PDF-1.7", "not CSV"),
        (
            ["sku,style,202401,202402", "A,x,1,2", "sku,style,202403,202404", "A,x,3,4"],
            "second header",
        ),
    ],
    ids=range(18),
)
def test_a_damaged_file_is_refused_with_the_place(read, content, says):
    with pytest.raises(DataError, match=says):
        read(content)


def test_row_numbers_count_titles_and_empty_rows(read):
    with pytest.raises(DataError, match=r'sales.csv, row 7: units is "x\\x1b"'):
        read("Title\n\nsku,week,units\nA,2024-01-01,1\n\nSome remark\nA,2024-01-08,x\x1b\n")


def test_a_file_that_stops_within_its_last_sku_is_pointed_out(read):
    assert "truncated" in said(read(long_lines()[:-1]))


def test_a_workbook_keeps_its_dates_numbers_and_numeric_ids(read):
    days = [datetime(2024, 1, day, 13, 30) for day in (1, 8)]
    reading = read(
        workbook(
            {
                "Notes": [["Made by", "us"]],
                "Sales": [["Title"], [], ["SKU", *days], [8801234567890, 1.234, 2], ["0012", 3, 4]],
            }
        )
    )
    assert table(reading) == {"0012": [3, 4], "8801234567890": [pytest.approx(1.234), 2]}
    assert dates(reading) == weeks(2)
    assert '"Sales"' in said(reading)


def test_of_two_sheets_of_sales_the_user_chooses(read):
    content = workbook({name: [["sku", *weeks(2)], [name, 1, 2]] for name in ("North", "South")})
    with pytest.raises(DataError, match=r'"North", "South".*--sheet'):
        read(content)
    assert table(read(content, sheet="south")) == table(read(content, sheet=2)) == {"South": [1, 2]}
    with pytest.raises(UsageError, match="North"):
        read(content, sheet="East")


def test_a_label_merged_down_belongs_to_each_of_its_rows(read):
    rows = [["Style", "Size", *weeks(2)], [None, "S", 1, 2], [None, "M", 3, 4]]
    content = workbook({"Sales": rows}, lambda book: book.worksheets()[0].merge_range(1, 0, 2, 0, "A"))
    assert table(read(content)) == {"A_M": [3, 4], "A_S": [1, 2]}


def test_a_cell_in_a_far_corner_of_a_sheet_is_refused_before_it_is_loaded(read):
    content = workbook(
        {"Sales": [["sku", *weeks(2)], ["A", 1, 2]]}, lambda book: book.worksheets()[0].write("ZZ200000", 1)
    )
    with pytest.raises(DataError, match="limit is 50,000,000"):
        read(content)


def test_parquet_keeps_its_types_and_its_own_time_zone(read):
    days = pd.to_datetime(weeks(2)).tz_localize("Asia/Seoul")
    frame = pd.DataFrame(
        {"item_id": [7.0, 7.0], "timestamp": days, "target": [1.234, 2.345], "promo": [True, None]}, [5, 3]
    )
    reading = read(frame.assign(color=pd.Categorical(["Red", "Red"], ["Blue", "Red"]), tags=[[1], [2]]).to_parquet())
    assert table(reading) == {"7": pytest.approx([1.234, 2.345])}
    assert dates(reading) == weeks(2)
    assert reading.panel.attributes.to_dict("list") == {"color": ["Red"]}
    assert list(reading.panel.covariates) == ["promo"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"sales.csv": data})])
def test_a_small_file_that_unpacks_enormously_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FREE_UNPACKED_BYTES", 2**20)
    with pytest.raises(DataError, match="300 times"):
        read(pack(b"0" * 2**22))


@pytest.mark.parametrize(("name", "limit"), [("MAX_BYTES", 50), ("MAX_SKUS", 1), ("MAX_CELLS", 7), ("MAX_COLUMNS", 2)])
def test_input_past_a_limit_is_refused_with_the_limit(read, monkeypatch, name, limit):
    monkeypatch.setattr(limits, name, limit)
    with pytest.raises(DataError, match=f"the limit is {limit}"):
        read(TEXT)


@pytest.mark.parametrize(
    "options",
    [
        {"as_of": "soon"},
        {"encoding": "hex"},
        {"delimiter": ";;"},
        {"week_start": "x"},
        {"timezone": "Mars"},
        {"units_column": "x"},
    ],
)
def test_a_bad_option_is_named_by_its_flag(save, options):
    with pytest.raises(UsageError, match="--" + next(iter(options)).replace("_", "-")):
        read_sales(save(TEXT), **options)


def test_a_missing_file_is_wrong_usage(tmp_path):
    with pytest.raises(UsageError, match="no file"):
        read_export(tmp_path / "absent.csv", ReadOptions())


def test_the_options_and_thresholds_load_without_pandas():
    code = "import sys, expectations.thresholds, forecasting.data.reading.options; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
