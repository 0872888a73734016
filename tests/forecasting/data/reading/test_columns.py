import numpy as np
import pytest

from forecasting.errors import DataError
from tests.forecasting.data.reading.examples import USUAL, long_lines, said, table, weeks, wide_lines

W1, W2, W3, W4 = weeks(4)


@pytest.mark.parametrize(
    "header",
    [
        "unique_id,ds,y",
        "item_id,timestamp,target",
        " ITEM CODE , Week Starting ,Units Sold (pcs)",
        "productId,salesDate,netSalesQty",
        "Référence,Semaine,Quantité",
        "Código,Fecha,Unidades",
        "Art.-Nr.,Woche,Stück",
        "품번,일자,판매수량",
        "thing,when,how many",
    ],
)
def test_columns_are_recognised_by_name_or_by_content(read, header):
    reading = read(long_lines(header=header))
    assert table(reading) == USUAL
    assert list(reading.columns.values()) == [name.strip() for name in header.split(",")]


def test_a_table_with_no_header_loses_no_row(read):
    reading = read(long_lines()[1:])
    assert table(reading) == USUAL
    assert "no header" in said(reading)
    with pytest.raises(DataError, match='"1", "3"'):
        read([f"12,{W1},5", f"12,{W2},7", f"13,{W1},12", f"13,{W2},1"])


def test_a_column_can_be_ignored_and_a_misspelt_one_is_pointed_out(read):
    reading = read(["sku,week,units,style", f"A,{W1},1,x", f"A,{W2},1,y"], ignore_columns=["Style", "colour"])
    assert reading.panel.attributes.columns.empty
    assert 'names "colour"' in said(reading)


def test_two_candidates_are_named_with_the_flag_that_settles_it(read):
    lines = ["sku,week,qty,units sold", f"A,{W1},1,2"]
    with pytest.raises(DataError, match=r'"qty", "units sold".*--units-column'):
        read(lines)
    assert read(lines, units_column="Units Sold").units == 2


@pytest.mark.parametrize("header", ["sku,week,price", "sku,week,stock on hand", "sku,week,units returned"])
def test_a_column_that_is_not_sales_is_never_taken_for_them(read, header):
    with pytest.raises(DataError, match="--units-column"):
        read(long_lines(header=header))


def test_two_columns_with_one_name_are_refused_unless_they_agree(read):
    assert read(["sku,week,units,units", f"A,{W1},1,1"]).units == 1
    with pytest.raises(DataError, match="Rename"):
        read(["sku,week,units,units", f"A,{W1},1,2"])


def test_ids_stay_text_and_are_sorted(read):
    ids = ["NA", "1E5", "012", "0012", "=1+1", "<b>x</b>", "null", "sku"]
    assert read(["sku,week,units", *(f"{sku},{W1},1" for sku in ids)]).panel.skus.tolist() == sorted(ids)


@pytest.mark.parametrize(("sku", "says"), [("8.80123E+12", "rounded"), ("", "blank")])
def test_a_lost_id_is_refused(read, sku, says):
    with pytest.raises(DataError, match=f"row 10: .*{says}"):
        read([*long_lines(), f"{sku},{W1},5"])


@pytest.mark.parametrize(
    "header", ["Store,Product", "Store,Dept", "Style,Size", "store,sku", "Artikel,Größe", "one,two"]
)
def test_the_columns_that_identify_a_row_form_the_id(read, header):
    pairs = ["1,7", "1,8", "2,7"]
    long = [f"{header},Date,Sales,Temperature", *(f"{pair},{day},1,{day.day}" for pair in pairs for day in (W1, W2))]
    wide = [f"{header},{W1},{W2}", *(f"{pair},1,1" for pair in pairs)]
    assert table(read(long)) == table(read(wide)) == {"1_7": [1, 1], "1_8": [1, 1], "2_7": [1, 1]}


def test_ids_that_would_run_together_are_refused(read):
    with pytest.raises(DataError, match='"a_b_c"'):
        read(["style,size,week,units", f"a_b,c,{W1},1", f"a,b_c,{W1},1"])


def test_order_lines_are_added_up_by_sku(read):
    days = weeks(7, step=1)
    rows = [f"{at}{store},{day} 10:{at}0,{store},A,2" for at, day in enumerate(days[:6]) for store in "NS"]
    reading = read(["Order ID,Order Date,Store,SKU,Qty", *rows, *[f"9,{days[6]} 23:59,N,A,1"] * 2])
    assert table(reading) == {"A": [26]}
    assert not reading.panel.covariates


def test_a_column_per_sku(read):
    rows = [f"{day},2024,{at},{10 * at},{11 * at}" for at, day in enumerate(weeks(4), 1)]
    assert table(read(["Date,Year,A,B,Total", *rows])) == USUAL
    assert table(read([",Year,101,102,Total", *rows])) == {"101": USUAL["A"], "102": USUAL["B"]}


def test_a_row_of_figures_that_look_like_dates_is_not_the_header(read):
    assert len(read(["Date,A,B,C", f"{W1},45292.5,45299,2024.05", f"{W2},1,2,3"]).panel.dates) == 2


@pytest.mark.parametrize("name", ["", "Unnamed: 0", "index", "No."])
@pytest.mark.parametrize("lines", [long_lines(), wide_lines(weeks(4))], ids=["long", "wide"])
def test_a_saved_index_is_left_out(read, lines, name):
    reading = read([f"{name},{lines[0]}", *(f"{at},{line}" for at, line in enumerate(lines[1:]))])
    assert table(reading) == USUAL
    assert reading.panel.attributes.columns.empty
    assert not reading.panel.covariates


def test_absent_rows_are_zeros_only_after_launch_and_absent_weeks_are_unknown(read):
    reading = read(["sku,week,units", f"B,{W2},2", f"A,{W4},4", f"A,{W1},1"])
    assert table(reading) == {"A": [1, 0, None, 4], "B": [None, 2, None, 0]}
    assert f"missing for every SKU: {W3}" in said(reading)


def test_in_a_wide_table_leading_blanks_are_before_launch_and_all_blanks_a_new_product(read):
    reading = read([f"sku,{W1},{W2},{W3},{W4}", "A,1,,3,", "B,,2,0,", "C,,,,"])
    assert table(reading) == {"A": [1, None, 3], "B": [None, 2, 0], "C": [None] * 3}
    assert "1 blank cell: row 2" in said(reading)
    assert 'as new: "C"' in said(reading)


def test_exact_copies_are_dropped_and_conflicts_are_refused_or_summed(read):
    copied = read([*long_lines(), f"A,{W2},2.0"])
    assert table(copied) == USUAL
    assert "1 exact duplicate: row 10" in said(copied)
    conflicting = [*long_lines(), f"A,{W2},5"]
    with pytest.raises(DataError, match=f'row 3 and row 10: SKU "A" .* {W2}.*--duplicates sum'):
        read(conflicting)
    assert table(read(conflicting, duplicates="sum"))["A"] == [1, 7, 3, 4]


def test_equal_units_in_rows_that_differ_elsewhere_are_not_copies(read):
    with pytest.raises(DataError, match='differ in "Counter"'):
        read(["sku,week,units,Counter", f"A,{W1},1,north", f"A,{W1},1,south"])


def test_a_week_column_that_appears_twice_is_a_duplicate(read):
    with pytest.raises(DataError, match="conflicting"):
        read(wide_lines([W1, W2, W2, W3]))


def test_constant_columns_are_attributes_and_changing_numbers_are_covariates(read):
    lines = [
        "sku,week,units,Colour,dept,price,promo,remark,Method,all",
        f"A,{W1},1,Blue,007,$9.50,x,ok,web,1",
        f"A,{W2},1,BLUE,007,$8.00,,late,web,1",
        f"A,{W3},1,Blue,,$8.00,,late,web,1",
        f"B,{W2},1,,08,5,no,ok,shop,2",
    ]
    panel = read(lines).panel
    expected = {
        "color": ["Blue", ""],
        "dept": ["007", "08"],
        "Method_attribute": ["web", "shop"],
        "all_attribute": ["1", "2"],
    }
    assert panel.attributes.to_dict("list") == expected
    assert list(panel.covariates) == ["price", "promo"]
    np.testing.assert_array_equal(panel.covariates["price"], [[9.5, 8, 8], [np.nan, 5, np.nan]])


def test_a_sku_with_two_styles_is_refused(read):
    with pytest.raises(DataError, match=r'row 2: SKU "A" has the style "x", but "y" in row 3'):
        read(["sku,week,units,style", f"A,{W1},1,x", f"A,{W2},1,y"])


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("in_stock", ("1", "0"), [True, False]),
        ("In Stock", ("TRUE", "TRUE"), [True, True]),
        ("Out of stock", ("no", "yes"), [True, False]),
        ("availability", ("in stock", "sold out"), [True, False]),
        ("품절여부", ("", "Y"), [True, False]),
    ],
)
def test_an_in_stock_column_is_neither_attribute_nor_covariate(read, name, values, expected):
    panel = read([f"sku,week,units,{name}", f"A,{W1},1,{values[0]}", f"A,{W2},0,{values[1]}"]).panel
    assert panel.in_stock.tolist() == [expected]
    assert panel.attributes.columns.empty
    assert not panel.covariates


HEADER = f"sku,style,{W1},{W2},Jan 2024,Total"
ROWS = ["A1,A,1,2,3,3", "A2,A,3,5,8,8", "B1,B,10,30,40,40"]


@pytest.mark.parametrize(
    "totals",
    [
        ["Total,,14,37,51,51"],
        [",,14,37,51,51"],
        [",합계,14,37,51,51"],
        ["TOTAL:,,99,99,0,0"],
        ["A Total,,4,7,11,11", "B Total,,10,30,40,40", "Grand Total,,14,37,51,51"],
        ["Total,A,4,7,11,11"],
        ["Total A,,4,7,11,11"],
        ["Subtotal,,4,7,11,11", "Subtotal,,10,30,40,40"],
        ["Average,,4.7,12.3,17,17"],
        ["All,All,14,37,51,51"],
    ],
)
def test_total_rows_and_columns_are_left_out_with_a_note(read, totals):
    reading = read([HEADER, *ROWS, *totals])
    assert table(reading) == {"A1": [1, 2], "A2": [3, 5], "B1": [10, 30]}
    assert "Left out the totals" in said(reading)


def test_weekly_totals_in_a_long_table_are_left_out(read):
    lines = [*long_lines(), *(f"Total,{day},{11 * at}" for at, day in enumerate(weeks(4), 1))]
    assert table(read(lines)) == USUAL
    assert table(read(lines, keep_totals=True))["Total"] == [11, 22, 33, 44]


@pytest.mark.parametrize("row", ["Total,B,2,1,3,3", "Total Care,B,2,1,3,3", "B2,Total,2,1,3,3"])
def test_a_real_sku_called_total_is_kept(read, row):
    sold = table(read([HEADER, *ROWS, row, "Grand Total,,16,38,54,54"]))
    assert sold[row.split(",")[0]] == [2, 1]
    assert len(sold) == 4


def test_a_total_in_a_remark_or_a_size_called_all_is_no_total_row(read):
    lines = ["sku,week,units,size,remark", f"A,{W1},1,S,", f"A,{W2},2,S,see subtotal", f"B,{W1},3,M,", f"C,{W1},4,ALL,"]
    assert table(read(lines)) == {"A": [1, 2], "B": [3, 0], "C": [4, 0]}


def test_a_large_total_that_does_not_add_up_is_asked_about(read):
    with pytest.raises(DataError, match=r"row 4.*--keep-totals"):
        read([*wide_lines(weeks(4)), "Total,15,25,35,45"])
