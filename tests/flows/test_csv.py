import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from flows.publishing._csv import write_csv

ROWS = st.tuples(
    st.text('0a ",\n=네', max_size=4) | st.none(),
    st.floats(0, 1e18).map(abs) | st.just(np.nan),
    st.floats(0, 1024, width=32).map(abs),
    st.integers(0, 10**12),
    st.booleans(),
    st.dates(pd.Timestamp("1990").date(), pd.Timestamp("2090").date()) | st.none(),
)
TYPES = {'a, "b"': object, "forecast": float, "p10": "float32", "order": int, "selected": bool, "week": "M8[ns]"}


def written(*parts):
    file = io.BytesIO()
    write_csv(parts, file)
    return file.getvalue()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(ROWS, max_size=6))
def test_a_table_is_spelt_as_pandas_spells_it(rows):
    table = pd.DataFrame(rows, columns=list(TYPES)).astype(TYPES)
    assert written(table) == table.to_csv(index=False, lineterminator="\n").encode()


def test_a_table_that_is_written_in_parts_reads_back_whole():
    skus = ["0012", "a\rb", "NA", "", "x,y"]
    table = pd.DataFrame({"sku": pd.Categorical(skus), "order": pd.array(range(5), "Int64")})
    text = written(table[:2], table[2:2], table[2:]).decode()
    assert list(csv.reader(io.StringIO(text, newline="")))[1:] == [[sku, str(n)] for n, sku in enumerate(skus)]
