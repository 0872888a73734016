"""Which lines, or how many of their units, were cancelled or came back."""

import re
from dataclasses import replace

import numpy as np

from forecasting.data.reading._orders.dispositions import Disposition, marked
from forecasting.data.reading._orders.prices import line_amounts
from forecasting.data.reading._orders.statuses import Status, Word, any_says, counts_taken_back
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.names import VARIANTS, phrase, role, spelling
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, combined, mostly, varies
from forecasting.wording import named, quoted


def is_of_lines(status: Status, records: Records, product: Column | None) -> bool:
    """A product's own status, or a weekly count of returns, says nothing of a sale."""
    if not ({Word.CANCELLED, Word.RETURN, Word.NO_SALE} & set(status.words)):
        return records.table.platform is not None or (records.orders is not None and _is_status(status, product))
    if records.orders is not None or records.table.platform is not None:
        return Word.SALE in status.words or _is_status(status, product)
    if status.column.matches(r"^[\d.]*$").all():
        return False
    products = [product] if product else [each for each in records.table.columns if role(each.name) in VARIANTS]
    if not products or not varies(status.column.codes, combined(*products)[0]).any():
        return False
    # A product that was active and is now cancelled changes once, and never has two rows for a day.
    return bool(varies(status.column.codes, combined(*products, records.days)[0]).any() or Word.SALE in status.words)


def _is_status(status: Status, product: Column | None) -> bool:
    """ "Type" may be the kind of product, and "State" a part of an address."""
    if status.is_type and product is not None and not varies(status.column.codes, product.codes).any():
        return Word.RETURN in status.words or Word.CANCELLED in status.words
    has_known_words = (status.words != Word.UNKNOWN)[status.column.matches(".")].any()
    return bool(has_known_words) or "status" in spelling(status.column.name)


def with_statuses(
    records: Records, statuses: list[Status], product: Column | None, daily: bool, notes: list[str]
) -> Records:
    paid_back = _paid_back(records, statuses) if daily or records.orders is not None else False
    if not statuses and records.orders is None and not np.any(paid_back):
        return records
    table = records.table
    units = records.units
    cancelled = any_says(statuses, Word.CANCELLED, len(table))
    if (units[cancelled] <= 0).all():
        cancelled &= ~(units < 0)  # each reverses a sale that is still in the file
    refunds, came_back = _returns(records, statuses, product, paid_back)
    dispositions = marked(table.fates, came_back, Disposition.RETURNED)
    dispositions = marked(dispositions, any_says(statuses, Word.NO_SALE, len(table)) & ~refunds, Disposition.NOT_SOLD)
    dispositions = marked(dispositions, cancelled, Disposition.CANCELLED)
    for status in statuses:
        lines = status.column.codes[status.says(Word.UNKNOWN) & (dispositions == Disposition.SOLD) & ~refunds]
        if len(lines):
            # A value that stands once may be a customer's detail, in a row that has slipped.
            recurring = status.column.texts[np.flatnonzero(np.bincount(lines) > 1)]
            values = named(recurring) if status.is_named and len(recurring) else "anything else"
            notes.append(
                f"Lines whose {quoted(status.column.name)} is {values} count as sales. "
                "To leave some out, give --where COLUMN!=VALUE."
            )
    if (refunds & (dispositions == Disposition.SOLD)).any():
        notes.append("Refund lines with a positive quantity were read as returns.")
    columns = records.columns | ({"status": " + ".join(each.column.name for each in statuses)} if statuses else {})
    units = np.where(refunds, -units, units)
    return replace(records, table=replace(table, fates=dispositions), units=units, columns=columns, adds_up=True)


def _paid_back(records: Records, statuses: list[Status]) -> np.ndarray | bool:
    """(row,) the lines with a positive quantity and negative takings, whatever else marks them."""
    if (amounts := line_amounts(records)) is None:
        return False
    of_goods = (records.units > 0) & ~any_says(statuses, Word.NO_SALE, len(amounts))
    # Takings are positive in most lines. A column of fees or adjustments is not.
    return of_goods & (amounts < 0) & mostly(amounts[of_goods] > 0)


def _returns(
    records: Records, statuses: list[Status], product: Column | None, paid_back: np.ndarray | bool
) -> tuple[np.ndarray, np.ndarray]:
    """Of the lines with a positive quantity: those that are refunds, and those that are sales which came back."""
    units = records.units
    positive = units > 0
    refunds = any_says([each for each in statuses if each.is_type], Word.RETURN, len(units))
    labelled = any_says(statuses, Word.RETURN, len(units))
    for status in statuses:
        refunds |= status.column.matches("(?i)^(refund|return)$")[status.column.codes]
    refunds |= paid_back
    came_back = labelled & positive & ~refunds
    if came_back.any() and records.orders is not None and product is not None:
        line, count = combined(records.orders, product, records.table.files)
        # With a negative line beside it the sale is taken back already. With a plain sale beside it, it is the refund.
        came_back &= ~(np.bincount(line, units < 0, count) > 0)[line]
        has_own_sale = (np.bincount(line, positive & ~labelled, count) > 0)[line]
        refunds |= came_back & has_own_sale & _varies_within(records.days, line)
    return refunds & positive, came_back & ~refunds


def _varies_within(codes: np.ndarray, group: np.ndarray) -> np.ndarray:
    """(row,) whether the row's group has several codes."""
    return (np.bincount(group, varies(codes, group)) > 0)[group]


def units_taken_back(records: Records) -> dict[Column, tuple[Disposition, np.ndarray]]:
    """The columns that count how many of a line's units were cancelled or returned, each with its (row,) units."""
    if records.orders is None or re.search(r"\bnet\b|refund", phrase(records.columns["units"])):
        return {}
    found = {}
    for column in records.table.columns:
        if (word := counts_taken_back(column.name)) and (
            numbers := read_numbers(column, records.decimal)
        ).mostly_readable:
            units = np.abs(np.nan_to_num(numbers.values))[column.codes]
            found[column] = (Disposition.CANCELLED if word is Word.CANCELLED else Disposition.RETURNED, units)
    return found


def with_lines_taken_back(records: Records, taken_back: list[tuple[Disposition, np.ndarray]]) -> Records:
    """The units that were taken back get lines of their own, with that disposition."""
    lines = len(records.units)
    for disposition, units in taken_back:
        rows = np.flatnonzero((units > 0) & (records.units[:lines] > 0) & records.table.is_sale[:lines])
        if not len(rows):
            continue
        copies = slice(len(records.units), None)
        records = records.take(np.concatenate([np.arange(len(records.units)), rows]))
        records.units[copies] = np.minimum(units[rows], records.units[rows])
        records.units[rows] -= records.units[copies]
        dispositions = marked(records.table.fates, np.arange(len(records.units)) >= copies.start, disposition)
        records = replace(records, table=replace(records.table, fates=dispositions))
    return records
