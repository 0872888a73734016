"""Published CSV files, spelt as by `DataFrame.to_csv`, at a speed that suits ten million rows."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_ROWS_AT_ONCE = 500_000
_NEEDS_QUOTES = r'[",\r\n]'


def to_csv(table: pd.DataFrame) -> bytes:
    """Dates are written as days. Arrow's own writer would quote every text, and write 3.0 as 3."""
    file = io.BytesIO()
    file.write(",".join(_spelt(table.columns).to_pylist()).encode() + b"\n")
    for first in range(0, len(table), _ROWS_AT_ONCE):
        columns = [_cells(column) for _, column in table.iloc[first : first + _ROWS_AT_ONCE].items()]
        lines = pc.binary_join_element_wise(*columns, _text(","), null_handling="replace")
        every_line = pa.LargeListArray.from_arrays([0, len(lines)], lines)
        file.write(pc.binary_join(every_line, _text("\n"))[0].as_buffer())
        file.write(b"\n")
    return file.getvalue()


def _cells(column: pd.Series) -> pa.Array:
    """Each distinct value is spelt once. A missing one is null."""
    codes, values = pd.factorize(column.to_numpy())
    return _spelt(pd.Index(values, dtype=values.dtype)).take(pa.array(codes, mask=codes < 0))


def _spelt(values: pd.Index) -> pa.Array:
    if isinstance(values, pd.DatetimeIndex):
        values = values.strftime("%Y-%m-%d")
    is_number = pd.api.types.is_numeric_dtype(values)
    spellings = values.to_numpy().astype(str).tolist() if is_number else [str(value) for value in values]
    texts = pa.array(spellings, pa.large_string())
    if is_number:
        return texts
    quoted = pc.binary_join_element_wise(_text('"'), pc.replace_substring(texts, '"', '""'), _text('"'), _text(""))
    return pc.if_else(pc.match_substring_regex(texts, _NEEDS_QUOTES), quoted, texts)


def _text(value: str) -> pa.Scalar:
    return pa.scalar(value, pa.large_string())
