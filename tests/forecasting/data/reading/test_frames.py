import doctest

import pandas as pd
import pytest

from forecasting.data.reading import export, options, read_export, read_sales
from forecasting.errors import DataError, HemcastError
from tests.forecasting.data.reading.examples import USUAL, dates, table, weeks


def plain():
    rows = [(sku, day, sold) for sku, units in USUAL.items() for day, sold in zip(weeks(4), units, strict=True)]
    return pd.DataFrame(rows, columns=["sku", "week", "units"]).astype({"week": "datetime64[ns]"})


FORMS = {
    "plain": lambda frame: frame,
    "nixtla": lambda frame: frame.set_axis(["unique_id", "ds", "y"], axis=1).astype({"unique_id": "category"}),
    "nixtla, indexed": lambda frame: frame.set_axis(["unique_id", "ds", "y"], axis=1).set_index("unique_id"),
    "autogluon": lambda frame: frame.set_axis(["item_id", "timestamp", "target"], axis=1),
    "autogluon, indexed": lambda frame: FORMS["autogluon"](frame).set_index(["item_id", "timestamp"]),
    "index and column": lambda frame: frame.set_index("sku", drop=False),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "text": lambda frame: frame.astype(str),
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "mixed": lambda frame: frame.assign(units=[1, "2", 3.0, 4, 10, 20, 30, 40]),
    "periods": lambda frame: frame.assign(week=frame.week.dt.to_period("W")),
    "zoned": lambda frame: frame.assign(week=frame.week.dt.tz_localize("Asia/Seoul")),
    "series": lambda frame: frame.groupby(["sku", "week"]).units.sum(),
    "wide": lambda frame: frame.pivot_table(index="sku", columns="week"),
    "a column per SKU": lambda frame: frame.pivot(index="week", columns="sku", values="units").rename_axis(None),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_reads_as_its_file_does_and_is_left_unchanged(read, form):
    frame = FORMS[form](plain())
    before = frame.copy(deep=True)
    reading = read_export(frame)
    assert (table(reading), dates(reading)) == (USUAL, weeks(4))
    assert reading.panel.fingerprint == read(plain().to_csv(index=False)).panel.fingerprint
    assert frame.equals(before)


def test_a_bad_cell_in_a_frame_gets_the_message_of_a_file():
    frame = plain().astype({"units": object})
    frame.loc[2, "units"] = "12 pcs"
    with pytest.raises(DataError, match=r'The DataFrame, row 2: units is "12 pcs".*--units-column'):
        read_sales(frame)


@pytest.mark.parametrize("bad", [pd.DataFrame(), plain()[:0], plain().drop(columns="week"), [1, 2], None])
def test_whatever_is_not_sales_raises_the_documented_error(bad):
    with pytest.raises(HemcastError):
        read_sales(bad)


@pytest.mark.parametrize("module", [export, options])
def test_the_examples_in_the_docstrings_are_true(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed
