import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from forecasting.data.reading import ReadOptions
from forecasting.errors import DataError, UsageError
from forecasting.planning import read_planning
from tests.forecasting.planning.files.saving import TODAY, read, said, stock_of, workbook

STOCK = [["sku", "on_hand"], ["TEE-S", 40]]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "=VLOOKUP(1,D:E,2)"])
@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        ("overrides", ["sku", "percent"], [None, -50]),
        ("overrides", ["percent", "style"], [-50, None]),
        ("overrides", ["percent", "end"], [-50, None]),
        ("plan", ["sku", "end_date"], ["TEE-S", None]),
        ("stock", ["sku", "on_hand", "on_order"], ["TEE-S", 4, None]),
        ("products", ["sku", "cost"], ["TEE-S", None]),
    ],
)
def test_an_error_cell_is_refused_by_its_place(tmp_path, error, kind, header, row):
    path = workbook(tmp_path / "book.xlsx", Sheet1=[header, [error if cell is None else cell for cell in row]])
    with pytest.raises(DataError, match=f"book.xlsx, row 2: {header[row.index(None)]} is \"#.*spreadsheet's error"):
        read(tmp_path, **{kind: path})


@pytest.mark.parametrize("error", ["#N/A", "#NV", "#¿NOMBRE?", "#ЗНАЧ!", "Err:502", "#####"])
def test_an_error_saved_as_text_is_refused_in_any_language(tmp_path, error):
    with pytest.raises(DataError, match=r"row 2: on_order is .* spreadsheet's error"):
        read(tmp_path, stock=["sku,on_hand,on_order", f"TEE-S,4,{error}"])


def test_a_percentage_is_what_the_cell_shows(tmp_path):
    rows = [["size", "percent"], ["S", 1.5], ["M", 0.25], ["L", 30]]
    path = workbook(tmp_path / "book.xlsx", [("B2", "0%"), ("B3", "+0.0%;-0.0%"), ("B4", '0"%"')], Sheet1=rows)
    assert [override.percent for override in read(tmp_path, overrides=path).overrides] == [150, 25, 30]


def test_a_service_level_of_100_percent_is_not_one_percent(tmp_path):
    path = workbook(tmp_path / "book.xlsx", [("C2", "0%")], Sheet1=[[*STOCK[0], "service_level"], [*STOCK[1], 1]])
    with pytest.raises(DataError, match='row 2: service_level is "100%"'):
        read(tmp_path, stock=path)


def open_document(path, *cells):
    spaces = {"office": "office", "table": "table", "text": "text"}
    names = " ".join(f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in spaces.items())
    header = [f'office:value-type="string" office:string-value="{name}"' for name in ("size", "percent")]
    rows = "".join(
        "<table:table-row>" + "".join(f"<table:table-cell {cell}/>" for cell in row) + "</table:table-row>"
        for row in (header, cells)
    )
    table = f'<table:table table:name="A">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f'<office:document-content {names} xmlns:calcext="calcext">{body}</office:document-content>'
        )
    return path


def test_an_open_document_shows_its_percentages_and_errors_too(tmp_path):
    half = 'office:value-type="percentage" office:value="0.5"'
    path = open_document(tmp_path / "a.ods", 'office:value-type="string" office:string-value="S"', half)
    assert read(tmp_path, overrides=path).overrides[0].percent == 50
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    with pytest.raises(DataError, match='row 2: size is "#N/A"'):
        read(tmp_path, overrides=open_document(tmp_path / "b.ods", error, half))


def test_the_sheet_with_the_columns_is_read(tmp_path):
    sales = [["sku", "week", "units"], ["TEE-S", date(2025, 10, 27), 3]]
    path = workbook(
        tmp_path / "book.xlsx", Notes=[["Counted by Ana"]], Sold=sales, Count=STOCK, Changes=[["percent"], [10]]
    )
    planning = read(tmp_path, stock=path, overrides=path)
    assert stock_of(planning) == {"TEE-S": 40} and planning.overrides[0].percent == 10


def test_between_sheets_that_are_alike_a_title_or_a_flag_decides(tmp_path):
    old = [STOCK[0], ["TEE-S", 7]]
    assert stock_of(read(tmp_path, stock=workbook(tmp_path / "a.xlsx", Old=old, Stock=STOCK))) == {"TEE-S": 40}
    path = workbook(tmp_path / "b.xlsx", October=old, November=STOCK)
    with pytest.raises(DataError, match=r'"October", "November". Choose with --stock-sheet'):
        read(tmp_path, stock=path)
    assert stock_of(read(tmp_path, stock=path, options=ReadOptions(stock_sheet=2))) == {"TEE-S": 40}
    with pytest.raises(UsageError, match='--stock-sheet is "May"'):
        read(tmp_path, stock=path, options=ReadOptions(stock_sheet="May"))


@pytest.mark.parametrize(
    ("texts", "first"),
    [
        (["25.12.20"], "2025-12-20"),
        (["26/01/05"], "2026-01-05"),
        (["20.12.25"], "2025-12-20"),
        (["26.01.25", "26.02.03"], "2026-01-25"),
        (["26.01.25", "03.02.26"], "2025-01-26"),
    ],
)
def test_a_short_year_is_on_the_side_that_puts_the_dates_near_the_sales(tmp_path, texts, first):
    rows = [f"{sku},{text}" for sku, text in zip(["TEE-L", "TEE-M"], texts, strict=False)]
    assert date.fromordinal(read(tmp_path, plan=["sku,end_date", *rows]).life_cycles.end[0]).isoformat() == first


def test_a_short_year_that_could_be_on_either_side_is_asked_about_or_named(tmp_path):
    with pytest.raises(DataError, match="could be 2025-01-26 or 2026-01-25"):
        read(tmp_path, plan=["sku,end_date", "TEE-S,26.01.25"])
    assert '"24.12.25" is read as 2025-12-24' in said(read(tmp_path, plan=["sku,end_date", "TEE-S,24.12.25"]))


def test_the_sales_may_be_a_frame_or_a_path_and_the_horizon_a_text(tmp_path):
    sales = pd.DataFrame({"sku": "A", "week": pd.date_range(end=TODAY, periods=9, freq="7D"), "units": np.arange(9)})
    sales.to_csv(tmp_path / "sales.csv", index=False)
    assert (
        read_planning(sales, "4").timeline.horizon == read_planning(tmp_path / "sales.csv", 4.0).timeline.horizon == 4
    )
    for horizon in ("four", 0, 2.5, None):
        with pytest.raises(UsageError, match="horizon must be a whole number"):
            read_planning(sales, horizon)
