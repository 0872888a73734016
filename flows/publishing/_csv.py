"""Published CSV files, spelt as by `DataFrame.to_csv`, at a speed that suits ten million rows."""

from collections.abc import Callable, Iterable
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.data.grid import ForecastGrid

MapParts = Callable[[Callable[[ForecastGrid], bytes], Iterable[ForecastGrid]], Iterable[bytes]]
_NEEDS_QUOTES = r'[",\r\n]'


def write_csv(parts: Iterable[pd.DataFrame], file: IO[bytes]) -> None:
    """Dates are written as days. Arrow's own writer would quote every text, and write 3.0 as 3."""
    for number, part in enumerate(parts):
        if number == 0:
            file.write(",".join(_spelt(part.columns).to_pylist()).encode() + b"\n")
        file.write(_lines(part))


def write_grid_csv(grid: ForecastGrid, file: IO[bytes], map_parts: MapParts) -> None:
    """`map_parts` may spell the parts in other processes."""
    write_csv([grid.take(slice(0)).frame()], file)
    for lines in map_parts(spell_rows, grid.parts()):
        file.write(lines)


def spell_rows(part: ForecastGrid) -> bytes:
    return _lines(part.frame())


def _lines(table: pd.DataFrame) -> bytes:
    if table.empty:
        return b""
    columns = [_cells(column) for _, column in table.items()]
    lines = pc.binary_join_element_wise(*columns, _text(","), null_handling="replace")
    every_line = pa.LargeListArray.from_arrays([0, len(lines)], lines)
    return pc.binary_join(every_line, _text("\n"))[0].as_buffer().to_pybytes() + b"\n"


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
