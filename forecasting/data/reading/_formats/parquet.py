"""A Parquet file, as a Table."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from forecasting.data.memory import check_reading_fits
from forecasting.data.reading import limits
from forecasting.data.reading._formats.files import File
from forecasting.data.reading.columns.table import PADDING, Column, Table
from forecasting.errors import DataError
from forecasting.wording import named


def read_parquet(file: File, notes: list[str]) -> Table:
    try:
        stored = pyarrow.parquet.ParquetFile(pa.BufferReader(file.data))
        about = stored.metadata
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_limit(file.name, size, limits.MAX_BYTES, "bytes unpacked")
        limits.check_limit(file.name, about.num_rows, limits.MAX_ROWS, "rows")
        limits.check_limit(file.name, about.num_columns, limits.MAX_COLUMNS, "columns")
        limits.check_limit(file.name, about.num_rows * about.num_columns, limits.MAX_BYTES, "values")
        check_reading_fits(file.name, about.num_rows)
        texts = [field.name for field in stored.schema_arrow if field.type in (pa.string(), pa.large_string())]
        reader = pyarrow.parquet.ParquetFile(pa.BufferReader(file.data), read_dictionary=texts).reader
        schema = stored.schema_arrow
        flat = {at: field.name for at, field in enumerate(schema) if not pa.types.is_nested(field.type)}
        # One at a time, since a column's codes are smaller than its cells.
        columns = [typed_column(name, reader.read_column(at)) for at, name in flat.items()]
        pa.default_memory_pool().release_unused()
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{file.name} is a truncated or damaged Parquet file ({error}). Export it again.") from None
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        notes.append(f"Left out the nested columns {named(nested)}.")
    if not columns:
        raise DataError(f"{file.name} is empty: it has no columns.")
    return Table.of(file.name, columns, 1, "Parquet")


def typed_column(name: str, cells: pa.ChunkedArray) -> Column:
    """Cells of any flat Arrow type as text, with stored numbers kept exact."""
    name = "" if name.startswith("__index_level_") else name.strip(PADDING)
    if pa.types.is_null(cells.type) or not len(cells):
        return Column.constant(name, "", len(cells))
    encoded = (cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()).combine_chunks()
    distinct = pa.concat_arrays([encoded.dictionary, pa.nulls(1, encoded.dictionary.type)])
    codes = encoded.indices.cast(pa.int32()).fill_null(len(distinct) - 1).to_numpy()
    numbers = None
    if pa.types.is_floating(distinct.type) or pa.types.is_decimal(distinct.type):
        numbers = distinct.cast(pa.float64()).to_numpy(zero_copy_only=False)
        # A column of whole ids turns to floats once it has a gap.
        whole = np.isfinite(numbers) & (numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)
        text = pc.if_else(
            whole, pa.array(np.where(whole, numbers, 0).astype(int)).cast("string"), distinct.cast("string")
        )
        text = pc.if_else(np.isnan(numbers), "", text)
    else:
        text = distinct.cast(pa.string())
    values = pc.utf8_trim(text.fill_null(""), PADDING)
    return Column(name, codes, values, numbers).merged().take(slice(None))
