"""Order lines: which order each belongs to, the cells that an order has only once, and orders that recur in files."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._orders.statuses import marks_refunds
from forecasting.data.reading.columns.names import WEAK, meaning, role, spelling
from forecasting.data.reading.columns.table import Column, Table, combined, varies

_OF_A_LINE = ("sku", "units", "price", "style", "color", "size", "group", "in_stock", "out_of_stock")
_A_NUMBER = r"^\D{0,8}\d[\d-]{2,}[\dA-Za-z]{0,24}(\.0)?$"
_NAMES_A_NUMBER = re.compile(r"num|number|name|ref|reference|(doc|document|ref|sale|bill|check)(no|nr|num|number|id)")
_FEWEST_ORDERS = 10  # before their numbers can be told by their look
_FEWEST_OF_SEVERAL_LINES = 3  # orders, before they show what belongs to an order
_NEARLY_ALL = 0.9
_FEWEST_SHARED = 5  # order numbers in two files, before they can show that the files number their orders apart
_LEAST_AGREEING = 0.5  # of those orders, in their content, for the files to share their numbers


def named_order_column(table: Table) -> Column | None:
    """Of an order's number and a line's, the order's."""
    if table.platform is not None:
        return table.first_listed("order")
    columns = [column for column in table.columns if role(column.name) == "order" and len(column.values) > 1]
    columns = [column for column in columns if not marks_refunds(column)]  # "Transaction": Sale or Refund
    numbered = [column for column in columns if column.mostly_filled] or columns
    # A line's place within its order has few values, and a count of orders has small ones.
    most = max((len(column.values) for column in numbered), default=0)
    return min((each for each in numbered if len(each.values) * 10 > most), key=lambda c: len(c.values), default=None)


def order_column(dated: Dated, daily: bool) -> Column | None:
    """By its name, or else by its values."""
    if dated.cells is not None:
        return None
    if column := named_order_column(dated.table):
        return column if daily or _keeps_to_a_day(column, dated.days) else None
    if not daily or dated.table.platform is not None:
        return None
    weakly_named = [each for each in dated.table.columns if _may_name_orders(each.name)]
    return next((column for column in weakly_named if _numbers_orders(column, dated.days)), None)


def _keeps_to_a_day(column: Column, days: np.ndarray) -> bool:
    return bool((~varies(days, column.codes)).mean() > _NEARLY_ALL)


def _may_name_orders(name: str) -> bool:
    if role(name) == "sku":
        return meaning(name).rank >= WEAK
    return role(name) in ("", "index") or spelling(name).startswith("salesrecord")


def _numbers_orders(column: Column, days: np.ndarray) -> bool:
    """An order's number is nearly unique, belongs to one day, and grows with time."""
    count = len(column.values)
    if count < max(_FEWEST_ORDERS, len(days) / 10) or column.matches(_A_NUMBER).mean() < _NEARLY_ALL:
        return False
    is_named = bool(_NAMES_A_NUMBER.fullmatch(spelling(column.name)))
    if count == len(days) and not is_named and column.matches(r"^\d{0,9}$").all():
        return False  # it may as well number the rows of daily totals
    if not _keeps_to_a_day(column, days):
        return False
    day = np.empty(count, days.dtype)
    day[column.codes] = days
    if count <= len(np.unique(day)) and not is_named and not column.matches("^#").any():
        return False  # it names the days
    in_turn = np.lexsort((pc.rank(column.values).to_numpy(), pc.utf8_length(column.values).to_numpy()))
    return bool((np.diff(day[in_turn]) >= 0).mean() > _NEARLY_ALL and np.ptp(day))


def numbers_lines(column: Column, orders: Column, days: np.ndarray) -> bool:
    """Whether the column is a line's own number: new in every line, or starting again with each order."""
    if len(orders.values) < _FEWEST_ORDERS or not column.matches(r"^\d{1,18}$").all():
        return False
    numbers = column.values.cast("int64").to_numpy()[column.codes]
    if len(column.values) > _NEARLY_ALL * len(days):
        return bool((np.diff(days[np.argsort(numbers, kind="stable")]) >= 0).mean() > _NEARLY_ALL)
    opening = numbers == numbers.min()
    return bool(len(column.values) > 1 and opening.sum() == len(np.unique(orders.codes[opening])) == len(orders.values))


def is_order_level(column: Column, orders: Column) -> bool | None:
    """Whether all the lines of an order share the column's value. None if too few orders have several lines."""
    numbered = ~orders.blank
    several = np.bincount(orders.codes[numbered]) > 1
    filled = numbered & ~column.blank
    mixed = np.unique(orders.codes[filled][varies(column.codes[filled], orders.codes[filled])])
    if len(mixed) > several.sum() / 10:
        return False
    return True if several.sum() >= _FEWEST_OF_SEVERAL_LINES else None


def recurs(column: Column, products: np.ndarray, orders: Column) -> bool:
    """Whether many of the column's values stand beside products that are in several orders."""
    repeated = np.zeros(int(products.max()) + 1, bool)
    repeated[products[varies(orders.codes, products)]] = True
    confirmed = np.zeros(len(column.values), bool)
    confirmed[column.codes[repeated[products]]] = True
    filled = column.matches(".")
    return bool(confirmed[filled].sum() * 4 > filled.sum())


def times_of_day(labels: Column) -> Column | None:
    """Where lines have no order number, their times tell them apart."""
    if not labels.matches(r"\d:\d\d").any():
        return None
    times = labels.respelt(pc.replace_substring_regex(labels.values, r"^.*?[T ]0?(\d\d?:\d\d).*$", r"\1"))
    return times if times.matches(":").sum() > 2 else None


def with_order_cells(table: Table) -> Table:
    """Where an order's own cells stand on one of its lines only, give them to all."""
    if (orders := named_order_column(table)) is None:
        return table
    numbered = _numbered_throughout(table, orders)
    group = numbered.codes if len(table.files.values) == 1 else combined(numbered, table.files)[0]
    lines = np.bincount(group[~numbered.blank], minlength=group.max() + 1)
    if lines.max() < 2:
        return table
    once = {}  # column -> how many of the orders with several lines have it
    for column in table.columns:
        if role(column.name) not in _OF_A_LINE and column.blank.any() and column not in table.listed("discount"):
            filled = np.bincount(group[~column.blank & ~numbered.blank], minlength=len(lines))
            if filled.max() == 1:
                once[column] = filled[lines > 1].mean()
    # A status that belongs to a line is blank for some whole orders, and so proves nothing.
    if max(once.values(), default=0) < _NEARLY_ALL:
        return table
    spread = {column: _spread(column, group, ~numbered.blank) for column in once} | {orders: numbered}
    return replace(table, columns=tuple(spread.get(column, column) for column in table.columns))


def _numbered_throughout(table: Table, orders: Column) -> Column:
    """A line with a product, but with no number and no date, continues the order above it."""
    dates = [column for column in table.columns if role(column.name) == "week"]
    products = [column for column in table.columns if role(column.name) == "sku"]
    if not orders.blank.any() or not dates or not products:
        return orders
    undated = np.all([column.blank for column in dates], axis=0)
    has_product = np.any([~column.blank & ~column.matches(r"(?i)\btotal")[column.codes] for column in products], axis=0)
    return orders.filled_down(orders.blank & undated & has_product)


def _spread(column: Column, group: np.ndarray, rows: np.ndarray) -> Column:
    codes = np.full(group.max() + 1, column.codes[column.blank.argmax()])
    filled = rows & ~column.blank
    codes[group[filled]] = column.codes[filled]
    spread = replace(column, codes=np.where(rows, codes[group], column.codes))
    return spread.take(np.ones(len(group), bool))


def older_copies(orders: Column, days: np.ndarray, units: np.ndarray, sku: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """(row,) whether a newer file has the line's order. A refund is an event of its own, whatever order it names."""
    lines = pd.DataFrame({"order": orders.codes, "day": days, "refund": units < 0, "age": ages})[~orders.blank]
    content = pd.util.hash_array(sku.astype(np.int64)) % 2**20 * np.nan_to_num(units)
    versions = pd.Series(content[lines.index], lines.index).groupby([lines[name] for name in lines]).sum()
    channel = _channels(versions.rename("content").reset_index(), int(ages.max()) + 1)
    newest = (
        lines["age"].groupby([channel[lines["age"]], lines["order"], lines["day"], lines["refund"]]).transform("max")
    )
    older = np.zeros(len(days), bool)
    older[lines.index] = lines["age"] < newest
    return older


def _channels(versions: pd.DataFrame, files: int) -> np.ndarray:
    """(age,) equal for files that number their orders together. Two tills may both have an order 1001."""
    later = versions.groupby(["order", "day", "refund"])[["age", "content"]].shift(-1)
    pairs = (versions["content"] == later["content"]).groupby([versions["age"], later["age"]]).mean()
    channel = np.arange(files)
    for (one, other), agreeing in pairs.items():
        if agreeing < _LEAST_AGREEING:
            shared = np.intersect1d(*(versions["order"][versions["age"] == age] for age in (one, other)))
            if len(shared) >= _FEWEST_SHARED:
                continue
        channel[channel == channel[int(other)]] = channel[one]
    return channel
