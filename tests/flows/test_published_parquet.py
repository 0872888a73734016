import io

import numpy as np
import pandas as pd
import pytest

from flows.publishing._parquet import from_parquet, write_parquet

TABLE = pd.DataFrame(
    {"sku": list("ABCDEFG"), "week": pd.date_range("2025-01-06", periods=7), "forecast": [np.nan] * 3 + [1.5] * 4}
)


def written(table):
    file = io.BytesIO()
    write_parquet([table[:3], table[3:]], file)
    return file


@pytest.mark.parametrize("rows", [0, 3, 7])
def test_a_table_written_in_parts_reads_whole(rows):
    pd.testing.assert_frame_equal(pd.read_parquet(written(TABLE.head(rows))), TABLE.head(rows))
    pd.testing.assert_frame_equal(from_parquet(written(TABLE.head(rows)), None), TABLE.head(rows))


def test_weeks_that_are_not_wanted_are_left_out():
    pd.testing.assert_frame_equal(from_parquet(written(TABLE), ["sku"], TABLE["week"][4]), TABLE[["sku"]].head(5))


def test_a_column_that_the_file_lacks_is_an_error():
    with pytest.raises(ValueError, match="no column p50"):
        from_parquet(written(TABLE), ["sku", "p50"])
