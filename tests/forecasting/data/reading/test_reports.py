"""Reports as planners build them: money beside counts, pivots, measures, sizes and retail weeks."""

from datetime import date

import numpy as np
import pytest

from forecasting.data.reading import limits
from forecasting.data.reading._series import records
from forecasting.errors import DataError
from tests.forecasting.data.reading.examples import (
    USUAL,
    account,
    dates,
    long_lines,
    said,
    table,
    weeks,
    wide_lines,
    workbook,
)

WEEKS = weeks(6)
UNITS = {"A": [3, 8, 1, 5, 12, 4], "B": [20, 7, 13, 9, 2, 16]}
PRICES = {"A": 29, "B": 78}


def csv(rows):
    return [",".join(map(str, row)) for row in rows]


def with_figures(header, *figures):
    rows = [
        [sku, day, *(figure(count, PRICES[sku], at) for figure in figures)]
        for sku, counts in UNITS.items()
        for at, (day, count) in enumerate(zip(WEEKS, counts, strict=True))
    ]
    return [f"sku,week,{header}", *csv(rows)]


def count(units, price, at):
    return units


def money(units, price, at):
    return units * price


def discounted(units, price, at):
    return round(units * price * (1 - 0.031 * at), 2)


@pytest.mark.parametrize("takings", [money, discounted])
@pytest.mark.parametrize(
    "header",
    [
        "Net sales,Net items sold",
        "SALES,QUANTITYORDERED",
        "Sales,Shipped Qty",
        "Sales,Darab",
        "Revenue,Pairs",
        "Ventes,Nb",
        "Sales,Volume",
        "Sales,# Sold",
        "CA HT,Qté vendue",
    ],
)
def test_the_count_wins_over_money(read, header, takings):
    assert table(read(with_figures(header, takings, count))) == UNITS


def test_money_with_no_cents_is_known_by_its_size(read):
    lines = with_figures("Sales,Darab", lambda units, price, at: units * price * (1000 - 70 * at) + at, count)
    assert table(read(lines)) == UNITS


def test_the_values_may_contradict_a_sure_name(read):
    figures = (lambda units, price, at: price + 0.5, count, lambda units, price, at: units * (price + 0.5))
    assert table(read(with_figures("Unit,Pcs sold,Total", *figures))) == UNITS
    with pytest.raises(DataError, match='"Units", "Sales"'):
        read(with_figures("Units,Sales", lambda units, price, at: round(units * price * 0.97, 2), count))


def test_a_pivot_of_money_is_read_with_a_warning(read):
    assert "looks like money" in said(read(["Sum of Revenue,Column Labels,,,,,", *wide_lines(WEEKS)]))
    assert "money" not in said(read(["Sum of Qty,Column Labels,,,,,", *wide_lines(WEEKS)]))


def test_a_count_times_a_price_shows_the_count_in_any_language(read):
    assert table(read(with_figures("Összeg,Ár,Darab", money, lambda units, price, at: price, count))) == UNITS


@pytest.mark.parametrize(
    ("header", "takings"), [("Sales", money), ("Sales", discounted), ("Net sales", count), ("Revenue", money)]
)
def test_money_alone_is_read_with_a_warning(read, header, takings):
    assert "looks like money" in said(read(with_figures(header, takings)))


@pytest.mark.parametrize("header", ["Sales,Qty received", "Sales,Order qty", "Sales,Customers", "Sales,Week index"])
def test_sales_in_units_stay_the_units_beside_another_count(read, header):
    reading = read(with_figures(header, count, lambda units, price, at: 1 + at % 3))
    assert table(reading) == UNITS
    assert "money" not in said(reading)


def test_split_evidence_is_refused_with_the_candidates(read):
    with pytest.raises(DataError, match=r'"Pick qty", "Sales".*--units-column'):
        read(with_figures("Sales,Pick qty", discounted, lambda units, price, at: 40 * (at % 2)))


def test_a_shopify_sales_report_adds_up_renamed_rows_and_has_prices(read):
    header = (
        "Week,Product title,Product variant title,Product variant SKU,Net items sold,Discounts,Net sales,Total sales"
    )
    rows = [f"{day},Tee,Navy / M,A,4,-20,80,96" for day in WEEKS[:2]]
    reading = read([header, *rows, f"{WEEKS[1]},Tee II,Navy / M,A,1,-5,20,24", f"{WEEKS[1]},,,,0,0,0,7"])
    assert table(reading) == {"A": [4, 5]}
    np.testing.assert_allclose(
        [reading.panel.covariates[name][0] for name in ("price", "discount")], [[20, 20], [0.2, 0.2]]
    )


SPARSE = {"A": [0, 2, 0, 0, 1, 0], "B": [4, 0, 0, 3, 0, 1], "C": [1, 0, 0, 0, 0, 0]}
PIVOT = csv([["Row Labels", *WEEKS], *([sku, *(each or "" for each in units)] for sku, units in SPARSE.items())])


def test_a_pivot_with_blanks_for_zeros_is_the_long_table(read):
    long = read(
        csv(
            [
                ["sku", "week", "units"],
                *([sku, day, each] for sku in SPARSE for day, each in zip(WEEKS, SPARSE[sku], strict=True)),
            ]
        )
    )
    no_empty_week = [",".join(cells[:3] + cells[4:]) for cells in (line.split(",") for line in PIVOT)]
    across = csv(
        [["Date", *SPARSE], *([day, *(units[at] or "" for units in SPARSE.values())] for at, day in enumerate(WEEKS))]
    )
    for lines in (PIVOT, no_empty_week, across):
        reading = read(lines)
        assert reading.panel.fingerprint == long.panel.fingerprint
        assert reading.unknown_cells == 0
        assert "--blank unknown" in said(reading)


@pytest.mark.parametrize(
    "header",
    [
        [["Store", "(All)"], [], ["Sum of Qty", "Week"], ["SKU", *WEEKS]],
        [["Sum of Qty", "Column Labels"], ["", 2024], ["Row Labels", *range(1, 7)]],
    ],
)
def test_a_pivots_captions_are_not_its_header(read, header):
    reading = read([*csv([*row, *[""] * 7][:7] for row in header), *PIVOT[1:]])
    assert reading.panel.fingerprint == read(PIVOT).panel.fingerprint


def test_blank_settles_what_an_empty_cell_means(read):
    assert read(PIVOT, blank="unknown").unknown_cells == 11
    with_zero = [f"sku,{WEEKS[0]},{WEEKS[1]},{WEEKS[2]}", "A,1,,0", "B,2,NA,2", "C,1,1,1"]
    assert table(read(with_zero))["A"] == [1, None, 0]
    assert table(read(with_zero, blank="zero")) == {"A": [1, 0, 0], "B": [2, None, 2], "C": [1, 1, 1]}
    long = ["sku,week,units", f"A,{WEEKS[0]},1", f"A,{WEEKS[1]},", f"B,{WEEKS[0]},", f"B,{WEEKS[1]},2"]
    assert table(read(long, blank="zero")) == {"A": [1, 0], "B": [None, 2]}


def test_blanks_only_before_a_launch_are_no_zeros(read):
    assert table(read([f"sku,{WEEKS[0]},{WEEKS[1]}", "A,1,2", "B,,3"]))["B"] == [None, 3]


W1, W2 = WEEKS[:2]
VARIANTS = {"Tee_Black_S": [1, 2], "Tee_Black_M": [3, 4], "Tee_Navy_M": [5, 6], "Pant_Olive_M": [7, 9]}


@pytest.mark.parametrize(
    "rows",
    [
        "Tee,Black,S,1,2 ,,M,3,4 ,Navy,M,5,6 Pant,Olive,M,7,9",
        "Tee,Black,S,1,2 ,,M,3,4 ,Black~Total,,4,6 ,Navy,M,5,6 ,Navy~Total,,5,6 Tee~Total,,,9,12"
        " Pant,Olive,M,7,9 ,Olive~Total,,7,9 Pant~Total,,,7,9 Grand~Total,,,16,21",
        "Tee,,,9,12 ,Black,,4,6 ,,S,1,2 ,,M,3,4 ,Navy,,5,6 ,,M,5,6 Pant,,,7,9 ,Olive,,7,9 ,,M,7,9 Grand~Total,,,16,21",
    ],
    ids=["tabular", "with subtotals", "outline"],
)
def test_labels_on_a_groups_first_row_are_filled_down(read, rows):
    assert table(read([f"Style,Color,Size,{W1},{W2}", *(row.replace("~", " ") for row in rows.split())])) == VARIANTS


def test_a_long_pivot_may_name_the_sku_or_the_week_once(read):
    by_sku = ["sku,week,units", f"A,{W1},1", f",{W2},2", f"B,{W1},10", f",{W2},20"]
    by_week = ["week,sku,units", f"{W1},A,1", ",B,10", f"{W1} Total,,11", f"{W2},A,2", ",B,20", f"{W2} Total,,22"]
    assert table(read(by_sku)) == table(read(by_week)) == {"A": [1, 2], "B": [10, 20]}


def test_a_compact_pivot_counts_no_subtotal(read):
    header = f"Row Labels,{W1},{W2}"
    skus = read([header, "Tee,4,6", "A,1,2", "B,3,4", "Pant,7,9", "C,7,9", "Grand Total,11,15"])
    assert table(skus) == {"A": [1, 2], "B": [3, 4], "C": [7, 9]}
    rows = "Tee,9,12 Black,4,6 S,1,2 M,3,4 Navy,5,6 M,5,6 Pant,7,9 Olive,7,9 M,7,9"
    assert table(read([header, *rows.split()])) == VARIANTS


def test_a_missing_description_is_not_filled_down(read):
    reading = read(
        [f"sku,brand,color,{W1},{W2}", "A,x,Red,1,2", "B,,Red,1,5", "C,y,Red,1,2", "D,x,Red,1,7", "E,x,Red,3,3"]
    )
    assert reading.panel.attributes["brand"].tolist() == ["x", "", "y", "x", "x"]


def measures(sku):
    return [USUAL[sku], [29 * each for each in USUAL[sku]], [99] * 4]


MEASURES = [
    ("Sales Units", "Sales $", "On Hand Units"),
    ("Qty", "Sales", "Stock"),
    ("Sum of Quantity", "Sum of Net Sales", "Sum of Inventory"),
    ("판매수량", "판매금액", "재고"),
    ("Menge", "Umsatz", "Bestand"),
    ("U", "$", "OH"),
    ("Actual", "Forecast", "LY"),
]


@pytest.mark.parametrize("names", MEASURES)
@pytest.mark.parametrize("heading", ["Measure", "", "Line"])
def test_of_a_row_per_measure_only_the_units_are_sales(read, names, heading):
    rows = [[sku, name, *figures] for sku in USUAL for name, figures in zip(names, measures(sku), strict=True)]
    once = [[sku if name == names[0] else "", name, *figures] for sku, name, *figures in rows]
    long = [[sku, day, name, each] for sku, name, *figures in rows for day, each in zip(weeks(4), figures, strict=True)]
    for lines in (
        [["sku", heading, *weeks(4)], *rows],
        [["sku", heading, *weeks(4)], *once],
        [["sku", "week", heading, "value"], *long],
    ):
        reading = read(csv(lines))
        assert table(reading) == USUAL
        assert account(reading)["in_file"] == 110


def test_a_compact_pivot_may_list_the_measures_under_each_sku(read):
    rows = [["Row Labels", *weeks(4)]]
    for sku in USUAL:
        units, takings, _ = measures(sku)
        rows += [[sku, *[""] * 4], ["Sum of Qty", *units], ["Sum of Sales", *takings]]
    assert table(read(csv([*rows, ["Total Sum of Qty", 11, 22, 33, 44]]))) == USUAL


def test_measures_in_an_unknown_language_never_become_skus(read):
    rows = [[sku, name, *each] for sku in USUAL for name, each in zip(("Db", "Ft"), measures(sku), strict=False)]
    with pytest.raises(DataError, match=r'"Db", "Ft".*--where "Sor='):
        read(csv([["Style", "Sor", *weeks(4)], *rows]))
    pairs = [f",{W1},,{W2},", "SKU,Db,Ft,Db,Ft", "A,1,29,2,58"]
    with pytest.raises(DataError, match=r'"Db", "Ft".*--units-column'):
        read(pairs)
    assert table(read(pairs, units_column="Db")) == {"A": [1, 2]}


def test_measures_with_unknown_names_are_asked_about(read):
    lines = csv(
        [
            ["sku", "Measure", *weeks(4)],
            *([sku, name, *each] for sku in USUAL for name, each in zip("PQR", measures(sku), strict=True)),
        ]
    )
    with pytest.raises(DataError, match=r'"P", "Q", "R".*--where "Measure='):
        read(lines)
    assert table(read(lines, where="Measure=P")) == USUAL


@pytest.mark.parametrize("names", MEASURES)
@pytest.mark.parametrize("form", ["merged", "repeated", "blocks", "one row", "a workbook"])
def test_of_columns_per_measure_only_the_units_are_sales(read, names, form):
    cells = [(week, measure) for week in range(4) for measure in range(3)]
    if form == "blocks":
        cells.sort(key=lambda cell: cell[1])
    days = [weeks(4)[week] if form != "merged" or measure == 0 else "" for week, measure in cells]
    words = [names[measure] if form != "blocks" or week == 0 else "" for week, measure in cells]
    header = {
        "blocks": [["", *words], ["SKU", *days]],
        "one row": [["SKU", *(f"{day} {word}" for day, word in zip(days, words, strict=True))]],
        "repeated": [["SKU", *days], ["", *words]],
    }.get(form, [["", *days], ["SKU", *words]])
    rows = [*header, *([sku, *(measures(sku)[measure][week] for week, measure in cells)] for sku in USUAL)]
    reading = read(workbook({"Sales": rows}) if form == "a workbook" else csv(rows))
    assert (table(reading), dates(reading)) == (USUAL, weeks(4))


def test_a_header_of_two_rows_is_found_under_a_title_and_beside_a_sheet_of_notes(read):
    header = [["", *(cell for day in weeks(4) for cell in (day, ""))], ["SKU", *["Units", "Sales $"] * 4]]
    rows = [[sku, *(cell for each in units for cell in (each, 29 * each))] for sku, units in USUAL.items()]
    sheets = {"Read me": [["Made by Accounts"]], "Sales": [["Weekly sales"], [], *header, *rows]}
    assert table(read(workbook(sheets))) == USUAL


def test_a_flag_chooses_among_measures(read):
    lines = [f",{W1},,{W2},", "SKU,Units,Sales $,Units,Sales $", "A,1,29,2,58"]
    assert table(read(lines, units_column="Sales $")) == {"A": [29, 58]}


@pytest.mark.parametrize(
    ("header", "sizes"),
    [
        ("S,M,XL", "S M XL"),
        ("36,37,38", "36 37 38"),
        ("Qty 8,Qty 10,Qty 12", "8 10 12"),
        ("Size 2T,Size 3T,Size 4T", "2T 3T 4T"),
        ("S(90),M(95),L(100)", "S(90) M(95) L(100)"),
    ],
)
@pytest.mark.parametrize("total", ["Total", "Total Qty", "Revenue"])
@pytest.mark.parametrize("label", ["Style", "SKU"])
def test_a_column_per_size_is_a_series_per_size(read, header, sizes, total, label):
    rows = [f"{W1},Tee,1,2,3,6", f"{W1},Cap,,5,,5", f"{W2},Tee,4,,6,10", f"{W2},Cap,,7,,7"]
    reading = read([f"Week,{label},{header},{total}", *rows])
    small, medium, large = sizes.split()
    assert table(reading) == {
        f"Tee_{small}": [1, 4],
        f"Tee_{medium}": [2, 0],
        f"Tee_{large}": [3, 6],
        f"Cap_{medium}": [5, 7],
    }
    assert set(reading.panel.attributes["size"]) == set(sizes.split())


def test_an_id_of_style_and_colour_is_one_sku_in_any_case_or_kind_of_space(read):
    rows = [f"{W1},Cove Tee,Black,1", f"{W2},Cove\u00a0Tee,BLACK,2", f"{WEEKS[2]},Cove Tee,Black,3"]
    assert table(read(["Week,Style,Color,Units", *rows])) == {"Cove Tee_Black": [1, 2, 3]}


def test_an_unknown_size_is_one_where_the_total_needs_it(read):
    reading = read(["Week,Style,S,M,Tall,Total", f"{W1},Tee,1,2,3,6", f"{W2},Tee,4,5,6,15"])
    assert table(reading) == {"Tee_S": [1, 4], "Tee_M": [2, 5], "Tee_Tall": [3, 6]}


def test_sizes_may_stand_under_each_week(read):
    reading = read([f",,{W1},,{W2},", "Style,Color,S,M,S,M", "Tee,Black,1,3,2,4", "Tee,Navy,,5,,6", "Pant,Olive,,7,,9"])
    assert table(reading) == VARIANTS


def retail(labels, name="WM Week"):
    return long_lines(header=f"sku,{name},units", dates=labels)


@pytest.mark.parametrize(
    "lines",
    [
        retail([202401, 202402, 202403]),
        retail(["2024-01", "2024-02", "2024-03"], "Retail Week (4-5-4)"),
        retail(["2024,1", "2024,2", "2024,3"], "Fiscal Year,Week"),
        wide_lines(["FY24 W01", "FY24 W02", "FY24 W03"]),
        retail([202401, 202402, 202403], "Fiscal Wk"),
        ["Sales by fiscal week,,", *retail([202401, 202402, 202403], "Week")],
    ],
)
def test_retail_weeks_ask_when_the_fiscal_year_starts(read, lines):
    with pytest.raises(DataError, match="--fiscal-year-start"):
        read(lines)
    expected = weeks(3, date(2024, 2, 4))
    assert dates(read(lines, fiscal_year_start="2024-02-04")) == dates(read(lines, first_week="2024-02-04")) == expected


@pytest.mark.parametrize("start", ["2019-02-03", "2023-01-29", "2024-02-04", "2027-01-31"])
def test_any_years_start_dates_a_4_5_4_calendar_across_its_week_53(read, start):
    lines = retail([202352, 202353, 202401], "week")
    assert dates(read(lines, fiscal_year_start=start)) == weeks(3, date(2024, 1, 21))


@pytest.mark.parametrize("label", ["FY24 P{period} W{week}", "{month} Wk {week} 2024"])
def test_weeks_of_fiscal_periods_are_consecutive_from_the_first(read, label):
    periods = [(1, "Feb", 4), (2, "Mar", 5), (3, "Apr", 1)]
    labels = [
        label.format(period=period, month=month, week=week + 1)
        for period, month, count in periods
        for week in range(count)
    ]
    with pytest.raises(DataError, match="--first-week"):
        read(retail(labels, "Fiscal Week"))
    for option in ("first_week", "fiscal_year_start"):
        assert dates(read(retail(labels, "Fiscal Week"), **{option: "2024-02-04"})) == weeks(10, date(2024, 2, 4))
    with pytest.raises(DataError, match="missing"):
        read(retail(labels[:1] + labels[2:], "Fiscal Week"), first_week="2024-02-04")


def test_a_fiscal_year_from_july_is_named_for_its_end(read):
    assert dates(read(retail([202501, 202502]), fiscal_year_start="2024-06-30"))[0] == date(2024, 6, 30)


def test_a_date_beside_a_retail_week_needs_no_flag(read):
    lines = retail([f"20240{at + 1},{day}" for at, day in enumerate(weeks(3, date(2024, 2, 4)))], "Fiscal Week,Date")
    assert dates(read(lines))[0] == date(2024, 2, 4)


@pytest.mark.parametrize(
    "header", ["商品コード,日付,販売数量", "商品编码,日期,销量", "貨號,日期,銷售數量", "ÜRÜN KODU,TARİH,SATIŞ MİKTARI"]
)
def test_japanese_chinese_and_turkish_headers_need_no_flag(read, header):
    lines = [f"{line},{at}" for at, line in enumerate(long_lines(header=header))]
    assert table(read(lines)) == USUAL


@pytest.mark.parametrize("saved", [csv, lambda rows: workbook({"Sales": rows})], ids=["text", "workbook"])
def test_many_sku_columns_are_read_like_a_few(read, monkeypatch, saved):
    sales = np.random.default_rng(0).poisson(1, (5, 30))
    sales[:, 7] = 0
    rows = [["Date", "Weekday", *(f"S{at:02}" for at in range(30)), "Total"]]
    rows += [
        [day, "Mon", *(each or "" for each in row.tolist()), int(row.sum())]
        for day, row in zip(weeks(5), sales, strict=True)
    ]
    content = saved(
        [*rows, ["Grand Total", "", *sales.sum(axis=0).tolist(), int(sales.sum())], [], ["Printed by Accounts"]]
    )
    few = read(content, ignore_columns="s07")
    monkeypatch.setattr(limits, "MANY_COLUMNS", 20)
    monkeypatch.setattr(records, "_series", None)  # which looks at every column
    many = read(content, ignore_columns="s07")
    assert (many.units, len(many.panel.skus)) == (sales.sum(), 29)
    assert (many.panel.fingerprint, many.form) == (few.panel.fingerprint, few.form)
    rows[2][20] = "few"
    with pytest.raises(DataError, match='row 3, column "S18": "few" is not a number'):
        read(saved(rows))
