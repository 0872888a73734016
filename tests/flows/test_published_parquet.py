import io

import numpy as np
import pandas as pd
import pytest

from flows.publishing import _parquet

TABLE = pd.DataFrame(
    {"sku": list("ABCDEFG"), "week": pd.date_range("2025-01-06", periods=7), "forecast": [np.nan] * 3 + [1.5] * 4}
)


@pytest.mark.parametrize("rows", [0, 3, 7])
def test_a_table_written_in_parts_reads_whole(monkeypatch, rows):
    monkeypatch.setattr(_parquet, "_ROWS_AT_ONCE", 3)
    data = _parquet.to_parquet(TABLE.head(rows))
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(data)), TABLE.head(rows))
    pd.testing.assert_frame_equal(_parquet.from_parquet(data, None), TABLE.head(rows))


def test_a_column_that_the_file_lacks_is_an_error():
    with pytest.raises(ValueError, match="no column p50"):
        _parquet.from_parquet(_parquet.to_parquet(TABLE), ["sku", "p50"])
