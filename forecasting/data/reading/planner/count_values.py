"""What a column's values say against its header: that it is a flag, or money, or a second count of one stock."""

from collections.abc import Sequence
from itertools import filterfalse

import numpy as np

from forecasting.data.reading.columns.names import role, spelling, words
from forecasting.data.reading.columns.numbers import CURRENCY_SIGNS, read_numbers
from forecasting.data.reading.columns.price_names import price_name
from forecasting.data.reading.columns.table import Column, mostly
from forecasting.data.reading.planner.count_names import CountName
from forecasting.data.reading.planner.sheet import Sheet, without_unit
from forecasting.errors import DataError
from forecasting.wording import named, quoted

Located = list[tuple[str, Column]]  # columns that add up, each with its location or ""

PIECES = r"(?i)\s*(pcs?|pieces?|units?|nos|ea|each|stk|st|stück|uds?|pz|pairs?|개|장|個|点|件)\.?$"
_PLACES = ("depot", "dc", "online", "web", "wh", "boutique", "flagship")
_FEW_UNITS = 2  # which locations may well have alike
_ENOUGH_ROWS = 10


def is_documented(column: Column) -> bool:
    """Such a column is read whatever it holds, so that a fault in it is refused by its row."""
    return spelling(column.name) in ("onhand", "onorder")


def count_figures(sheet: Sheet, column: Column) -> np.ndarray | None:
    """(row,) or None for a column of text, or of money."""
    if not column.matches(r"\d|^[-–—]$").any() or column.matches(f"[{CURRENCY_SIGNS}]").any():
        return None
    numbers = read_numbers(without_unit(column, PIECES), sheet.options.decimal, sheet.table.delimiter)
    return numbers.values[column.codes] if numbers.mostly_readable else None


def no_counts(sheet: Sheet, rivals: dict[Column, np.ndarray], names: dict[Column, CountName]) -> list[Column]:
    """Those that are a flag of 0 and 1, or an amount of money, beside another column that is a count."""
    is_flag = {column: np.isin(values[~np.isnan(values)], (0, 1)).all() for column, values in rivals.items()}
    has_cents = {
        column: column.matches(r"[.,]\d\d$").any() or (values % 1 > 0).any() for column, values in rivals.items()
    }
    prices = [each for each in (*sheet.fields.values(), *sheet.table.columns) if price_name(each.name).role]
    amounts = [read_numbers(each, sheet.options.decimal).values[each.codes] for each in prices]
    # A small location may well hold only 0 and 1, so a column with others like it is not judged.
    located = [names[each].measure for each in rivals if names[each].rest]
    judged = [each for each in rivals if not names[each].rest or located.count(names[each].measure) == 1]
    found = []
    for column in filterfalse(is_documented, judged):
        others = [each for each in rivals if each is not column and not is_flag[each]]
        is_worth = (_is_product(rivals[column], rivals[each], price) for each in others for price in amounts)
        is_money = (has_cents[column] and not all(has_cents[each] for each in others)) or any(is_worth)
        if is_money or (is_flag[column] and others):
            found.append(column)
        elif is_flag[column] and len(rivals) == 1 and role(column.name) == "in_stock":
            sheet.notes.append(
                f"{sheet.table.source}: {quoted(column.name)} is read as a count, though it is only 0 or 1."
            )
    return found


def _is_product(values: np.ndarray, units: np.ndarray, price: np.ndarray) -> bool:
    rows = (units > 0) & (price > 1) & ~np.isnan(values)
    return bool(rows.any() and np.allclose(values[rows], units[rows] * price[rows], rtol=0.02))


def check_sum(sheet: Sheet, parts: Located, figures: dict[Column, np.ndarray], locations: Sequence[str]) -> None:
    """Columns that the sales do not know as locations may be two counts of one stock, which then mostly agree."""
    if len(parts) < 2 or all(place in locations for place, _ in parts):
        return
    one, other = (figures[column] for _, column in parts[:2])
    ample = (one > _FEW_UNITS) | (other > _FEW_UNITS)
    if ample.sum() >= _ENOUGH_ROWS and mostly(one[ample] == other[ample]) and not names_a_place(parts):
        raise undecided(sheet, [column for _, column in parts])
    sheet.notes.append(
        f"{sheet.table.source}: {named(column.name for _, column in parts)} are added up as locations. If they are "
        "not, choose one with --stock-column."
    )


def names_a_place(parts: Located) -> bool:
    return any(role(word) == "place" or word in _PLACES for place, _ in parts for word in words(place))


def adds_up(parts: Sequence[np.ndarray], total: np.ndarray) -> bool:
    return bool(len(parts)) and np.allclose(np.nansum(parts, axis=0), np.nan_to_num(total))


def undecided(sheet: Sheet, columns: Sequence[Column]) -> DataError:
    return DataError(
        f"{sheet.table.source}: the stock could be in any of the columns {named((each.name for each in columns), 12)}. "
        "Choose one with --stock-column, or name several that add up."
    )
