"""CSV and its kin, as a Table."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from forecasting.data.memory import check_reading_fits
from forecasting.data.reading import limits
from forecasting.data.reading._formats.decoding import to_utf8
from forecasting.data.reading._formats.files import File
from forecasting.data.reading._formats.header import SEARCHED_ROWS, Header, find_header, week_columns
from forecasting.data.reading._formats.many_columns import LEADING, dating_count, made_long, may_be_skus
from forecasting.data.reading.columns.table import PADDING, Column, Table
from forecasting.data.reading.options import DELIMITERS, ReadOptions
from forecasting.errors import DataError

CUT_OFF = "the file ends in the middle of this row, so it is truncated. Export it again."
_UNCOUNTED_BYTES = 2**24  # so small a file fits any machine
_BLOCK = 2**23  # bytes parsed at a time, and so the longest row
_MOST_RAGGED = 2_000_000
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


@dataclass(frozen=True)
class _Top:
    """The first rows, as one delimiter splits them."""

    delimiter: str
    header: Header
    start: int  # the offset of the first row of data
    width: int  # how many cells most rows of data have
    agreeing: int  # how many rows are as wide as the header


def read_delimited(file: File, options: ReadOptions, notes: list[str]) -> Table:
    data, encoding = to_utf8(file.name, file.data, options.encoding, notes)
    if re.match(rb'\s*(<[!?a-zA-Z]|\{\s*"|\[\s*[{\[])', data[:200]):
        raise DataError(f"{file.name} is HTML, XML or JSON. Save it as CSV, Parquet or an Excel workbook.")
    marks = [options.delimiter] if options.delimiter else list(DELIMITERS.values())
    if declared := re.match(rb'"?sep=([!-~\t])"?[,;\t]*(?=[\r\n])', data[:200], re.IGNORECASE):
        data = data[declared.end() :]
        marks = [options.delimiter or declared[1].decode()]
    if b"\r\r\n" in data[:65536]:
        data = data.replace(b"\r\r\n", b"\n")
    lines = [line[0] for line in islice(_LINE.finditer(data, 0, 4 * _BLOCK), SEARCHED_ROWS + (options.header_row or 0))]
    marks = [mark for mark in marks if any(mark.encode() in line for line in lines)] or marks[:1]
    tops = [top for mark in marks if (top := _split_top(file.name, lines, mark, options))]
    if not tops:
        raise DataError(f"{file.name} is not a table: it has a quote that is never closed, or an enormous cell.")
    top = max(tops, key=lambda top: (top.width > 1, top.header.score, top.agreeing, top.width))
    limits.check_limit(file.name, max(top.width, len(top.header.names)), limits.MAX_COLUMNS, "columns")
    if len(data) > min(limits.MAX_CELLS, _UNCOUNTED_BYTES):  # each takes a byte at least
        cells = (data.count(b"\n", top.start) - 1) * max(1, len(week_columns(top.header.names)))
        limits.check_limit(file.name, cells, limits.MAX_CELLS, "cells of sales")
        check_reading_fits(file.name, cells)
    if top.header.note:
        notes.append(top.header.note)
    word = next((word for word, mark in DELIMITERS.items() if mark == top.delimiter), repr(top.delimiter))
    form = f"{word}-separated text in {encoding}"
    table = _read_by_row(file.name, data, top, form, options, notes) if may_be_skus(top.header.names, options) else None
    return _read_body(file.name, data, top, form) if table is None else table


def _split_top(source: str, lines: list[bytes], delimiter: str, options: ReadOptions) -> _Top | None:
    reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        read = [(row, reader.line_num) for row in reader]
    except csv.Error:
        return None
    rows = [row for row, _ in read]
    header = find_header(source, rows, options)
    widths = Counter(len(row) for row in rows[header.rows :] if len(row) > 1)
    width = widths.most_common(1)[0][0] if widths else len(header.names)
    start = sum(map(len, lines[: read[header.rows - 1][1]])) if header.rows else 0
    return _Top(delimiter, header, start, width, widths[len(header.names)])


def _read_by_row(
    source: str, data: bytes, top: _Top, form: str, options: ReadOptions, notes: list[str]
) -> Table | None:
    """Arrow takes some kilobytes for each column, however short. None unless the columns are SKUs."""
    names = top.header.names
    lines = (line[0].decode() for line in _LINE.finditer(data, top.start))
    rows = []
    counts = []
    try:
        for row in csv.reader(lines, delimiter=top.delimiter, skipinitialspace=True):
            is_faulty = any(row[len(names) :]) or (len(row) < len(names) and any(row[1:]))
            counts.append(len(row) if is_faulty else len(names))
            rows.append(pa.array(row[: len(names)] + [""] * (len(names) - len(row)), pa.string()))
            limits.check_limit(source, len(rows) * len(names), limits.MAX_CELLS, "cells")
    except csv.Error:
        return None
    leading = [Column.of(names[at], [row[at].as_py() for row in rows]) for at in range(LEADING)]
    if not rows or not (count := dating_count(leading)):
        return None
    dates = Table.of(source, leading[:count], top.header.rows + 1, form)
    faults = _faults(np.array(counts), len(names), data, top.delimiter)
    dates = replace(dates, faults=faults, delimiter=top.delimiter, title=top.header.title)
    cells = Column.of("", pa.chunked_array([row[count:] for row in rows]))
    return made_long(dates, names[count:], cells, options, notes)


def _read_body(source: str, data: bytes, top: _Top, form: str) -> Table:
    names = top.header.names
    named = max((at + 1 for at, name in enumerate(names) if name), default=1)
    width = max(named, top.width)
    columns, ragged = _parse(source, data, top, width)
    counts = np.full(len(columns[0].codes) + len(ragged), len(names))  # cells in each row, where that matters
    if ragged:
        at = np.array(list(ragged))
        order = np.argsort(np.concatenate([np.delete(np.arange(len(counts)), at), at]))
        cells = zip(*([*row, *[""] * width][:width] for row in ragged.values()), strict=True)
        both = zip(columns, cells, strict=True)
        columns = [
            Column.stacked("", [column, Column.of("", list(more))]).merged().take(order) for column, more in both
        ]
        spills = [any(cell.strip(PADDING) for cell in row[min(width, len(names)) :]) for row in ragged.values()]
        sizes = np.array([len(row) for row in ragged.values()])
        counts[at] = np.where((sizes < named) | spills, sizes, len(names))
    for surplus in columns[len(names) :]:
        counts[~surplus.blank] = np.maximum(counts[~surplus.blank], width)
    columns = [replace(column, name=name) for column, name in zip(columns, names, strict=False)]
    table = Table.of(source, columns, top.header.rows + 1, form)
    if data.find(b'"', top.start) >= 0:
        _check_quotes(table, top.delimiter)
    faults = _faults(counts, len(names), data, top.delimiter)
    return replace(table, faults=faults, delimiter=top.delimiter, above=top.header.above, title=top.header.title)


def _parse(source: str, data: bytes, top: _Top, width: int) -> tuple[list[Column], dict[int, list[str]]]:
    """The rows that have `width` cells, and the others by their position."""
    ragged: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip" if len(ragged) < _MOST_RAGGED else "error"

    if top.start == len(data):
        return [Column.of("", []) for _ in range(width)], {}
    body = pa.py_buffer(data).slice(top.start)
    if f'{top.delimiter} "'.encode() in data:
        # Arrow takes a quote only at the very start of a cell.
        mark = re.escape(top.delimiter).encode()
        tidied = re.sub(rb"(?:^|(?<=[\r\n])|(" + mark + rb') *)("(?:[^"]|"")*")', rb"\1\2", data[top.start :])
        body = pa.py_buffer(tidied)
    keys = [str(position) for position in range(width)]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            # On one thread Arrow knows the number of each row that it sets aside.
            pyarrow.csv.ReadOptions(column_names=keys, use_threads=False, block_size=_BLOCK),
            pyarrow.csv.ParseOptions(
                delimiter=top.delimiter,
                newlines_in_values=data.find(b'"', top.start) >= 0,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(keys, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
        split = {at: next(csv.reader(io.StringIO(text), delimiter=top.delimiter), []) for at, text in ragged.items()}
    except (pa.ArrowInvalid, csv.Error):
        near = f", from about row {min(ragged) + top.header.rows + 1}" if ragged else ""
        raise DataError(
            f"{source} cannot be split into rows of {width} cells{near}. Look for a quote that is never closed, "
            "or name the separator with --delimiter."
        ) from None
    return [Column.of("", column) for column in parsed.columns], split


def _check_quotes(table: Table, delimiter: str) -> None:
    """A stray quote makes one cell of all the rows up to the next."""
    mark = f"\\x{ord(delimiter):02x}"
    row_inside = rf"[\r\n]([^\r\n{mark}]*{mark}){{{max(1, min(len(table.columns) - 1, 100))}}}"
    for column in table.columns:
        if (swallowed := column.matches(row_inside)).any():
            raise table.refusal(
                swallowed[column.codes], "a quote opens here and is not closed in this row.", column.name
            )


def _faults(counts: np.ndarray, width: int, data: bytes, delimiter: str) -> Column:
    sizes = np.unique(counts[counts != width])
    advice = f"Give every row all its cells, and put quotes around text that holds {delimiter!r}."
    texts = ["", *(f"the header has {width} cells, but this row has {size}. {advice}" for size in sizes), CUT_OFF]
    codes = np.zeros(len(counts), np.int32)
    codes[counts != width] = np.searchsorted(sizes, counts[counts != width]) + 1
    if len(counts) and not data.endswith((b"\n", b"\r")):
        last = data[max(data.rfind(b"\n"), data.rfind(b"\r")) + 1 :].decode()
        open_quote = re.search(rf'(^|{re.escape(delimiter)})"[^"]*$', last) and last.count('"') % 2
        if counts[-1] < width or open_quote:
            codes[-1] = len(texts) - 1
    return Column("", codes, pa.array(texts))
