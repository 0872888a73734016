"""Random panels, written in random forms, are read back equal."""

import csv
import gzip
import io
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from forecasting.data.reading import ReadOptions, read_export, read_sales
from forecasting.errors import HemcastError
from tests.forecasting.data.reading.examples import long_lines, weeks, wide_lines, workbook

IDS = st.sampled_from(
    ["0012", "012", "NA", "1E5", "네이비", 'a "b", c', "x;y|z", "Größe 1", "2024", "7", "8"]
) | st.text("ABC019-_/", min_size=1, max_size=6)
NAMES = [
    ("sku", "week", "units", "style"),
    ("Artikel", "Datum", "Menge", "Stil"),
    ("상품코드", "일자", "수량", "스타일"),
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%Y%m%d", "%d %b %Y", "%Y-%m-%d 00:00:00"]
NUMBERS = {
    "plain": lambda value: f"{value:.2f}".rstrip("0").rstrip("."),
    "english": lambda value: f"({-value:,.2f})" if value < 0 else f"{value:,.2f}",
    "german": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    "french": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", "\u00a0,")),
}


@st.composite
def panels(draw):
    ids = sorted(draw(st.lists(IDS, min_size=2, max_size=5, unique=True)))
    days = weeks(draw(st.integers(6, 60)), date(2019, 1, 1) + timedelta(draw(st.integers(0, 2000))))
    random = np.random.default_rng(draw(st.integers(0, 999)))
    units = random.integers(-8, draw(st.sampled_from([20, 4000, 4_000_000])), (len(ids), len(days))) / 4
    units[1:][random.random(units[1:].shape) < draw(st.sampled_from([0, 0.2]))] = np.nan
    return pd.DataFrame(units, ids, days)


def laid_out(frame, layout, names, label, number, shuffle):
    sku, week, units, style = names
    cells = frame.map(lambda value: "" if np.isnan(value) else number(value))
    if layout == "long":
        header = [sku, week, units, style]
        rows = [[id_, label(day), cell, f"s{id_}"] for id_, row in cells.iterrows() for day, cell in row.items()]
    elif layout == "wide":
        header = [sku, style, *map(label, frame.columns)]
        rows = [[id_, f"s{id_}", *row] for id_, row in cells.iterrows()]
    else:
        header = [week, *frame.index]
        rows = [[label(day), *column] for day, column in cells.items()]
    shuffle(rows)
    return [header, *rows]


def saved(draw, rows, container):
    title = draw(st.sampled_from([[], [["Sales report"], []], [["Printed", "2024-05-01"]]]))
    if container == "workbook":
        return workbook({"Sales": [*title, *rows]})
    if container == "parquet":
        return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()
    text = io.StringIO()
    quoting, ending = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])), draw(st.sampled_from(["\n", "\r\n"]))
    csv.writer(text, delimiter=draw(st.sampled_from(",;\t|")), quoting=quoting, lineterminator=ending).writerows(
        [*title, *rows]
    )
    data = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return gzip.compress(data) if container == "gzip" else data


@settings(max_examples=200, phases=[Phase.generate])
@given(panels(), st.data(), st.randoms(use_true_random=False))
def test_a_panel_in_any_form_is_read_back_equal(frame, data, random):
    def one_of(choices):
        return data.draw(st.sampled_from(list(choices)))

    layout, names = one_of(["long", "wide", "columns"]), [*map(one_of([str, str.upper]), one_of(NAMES))]
    pattern = one_of(DATES + ["%G-W%V"] * (frame.columns[0].weekday() == 0))
    shuffle = one_of([list.reverse, lambda rows: np.random.default_rng(random.randrange(99)).shuffle(rows), len])
    rows = laid_out(frame, layout, names, lambda day: day.strftime(pattern), NUMBERS[one_of(NUMBERS)], shuffle)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales")
        path.write_bytes(saved(data.draw, rows, one_of(["text", "text", "gzip", "workbook", "parquet"])))
        reading = read_export(path, ReadOptions(blank="unknown"))
    panel = reading.panel
    assert panel.skus.tolist() == frame.index.tolist()
    assert list(panel.dates.date) == frame.columns.tolist()
    np.testing.assert_array_equal(panel.observed, frame.notna())
    np.testing.assert_array_equal(panel.units, frame.fillna(0).clip(lower=0))
    assert reading.units == frame.sum().sum()
    if layout != "columns":
        assert panel.attributes["style"].tolist() == [f"s{id_}" for id_ in frame.index]


DAMAGE = st.sampled_from(['"', ",", "\n", ";", "", "\r", "-", "0", "9999", "W", " ", "Total", "\ufeff", "é", ".", "/"])
SAMPLES = [
    long_lines(),
    wide_lines(weeks(4)),
    long_lines(dates=weeks(15, step=1)),
    wide_lines(["2024-W01", "2024-W02"]),
]


@settings(max_examples=150, phases=[Phase.generate])
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 30), DAMAGE), min_size=1, max_size=4),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(lines, edits):
    text = "\n".join(lines) + "\n"
    for at, length, new in edits:
        at %= len(text) + 1
        text = text[:at] + new + text[at + length // 3 :]
    with tempfile.TemporaryDirectory() as folder, suppress(HemcastError):
        Path(folder, "sales.csv").write_bytes(text.encode())
        panel = read_sales(Path(folder, "sales.csv"))
        assert np.isfinite(panel.units).all()
        assert panel.skus.is_unique
