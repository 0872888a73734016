"""Which column counts the units. A name is one piece of evidence; money is also about a count times a price."""

import re
from itertools import permutations, product

import numpy as np

from forecasting.data.reading._series.figures import LOOSE_SPREAD, TIGHT_SPREAD, Figures, has_cents
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import LOOSE, may_be_sales, meaning, measure, names_a_code, phrase, role
from forecasting.data.reading.columns.numbers import CURRENCY_SIGNS, Numbers, read_numbers
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import quoted

_MOST_FIGURES = 12  # columns among which a count, a price and their product are sought
_LEAST_TAKINGS = 20  # of a SKU in a week; smaller figures with decimals are more likely weights
_NEARLY_ALL = 0.9
_OF_SALES = (r"\bnet", r"sold|vend|verk|판매|販売|销", r"ordered|purchased|line ?item")  # the surest first
_OTHER_COUNTS = re.compile(r"customer|order|transaction|visit|session|basket|ticket|receipt|store|days|traffic|click")
_OF_MONEY = "so the forecast is of money too. To order stock from it, export the quantities."


def units_column(table: Table, options: ReadOptions, notes: list[str], orders: Column | None = None) -> Column:
    """`orders` holds the order numbers of order lines."""
    if given := roles.flagged(table, options, "units"):
        return given
    values = Figures(table, options)
    by_name = [column for column in table.columns if role(column.name) == "units" and values.may_count(column)]
    counts = [column for column in by_name if measure(column.name) == "count"]
    vague = [column for column in by_name if column not in counts]
    counts = _of_the_line(counts, orders, options)
    if counts and min(meaning(column.name).rank for column in counts) < LOOSE:
        return _unless_money(table, _best_count(table, counts, values), by_name, values)
    ids = roles.flagged_ids(table, options)
    figures = [each for each in table.columns if may_be_sales(each.name) and each not in ids and values.numeric(each)]
    figures = [each for each in figures if not names_a_code(each.name)]
    sales = roles.surest(table, "units", vague.__contains__)
    money = [column for column in figures if role(column.name) == "money"]
    if counts:
        return _count_or_sales(table, counts, sales, values, notes)
    if count := _unnamed_count(table, sales or money, [*figures, *vague], values):
        if count not in sales or len(sales) > 1:
            notes.append(f"{quoted(count.name)} was read as the units, since it counts the money.")
        return count
    if orders is not None and _has_a_line_per_unit(table, [*figures, *vague], values):
        notes.append(
            "No column counts the units, so each order line was read as one unit. If one does, see --units-column."
        )
        return Column.constant("a unit for each line", "1", len(table))
    if sales:
        return _with_money_warning(_only(table, sales), values, notes)
    advice = "--units-column, or give --layout columns if each is a SKU"
    if guess := roles.only(table, money or figures, "units", advice):
        notes.append(f"No column is named for units, so {quoted(guess.name)} was read as the sales.")
        return _with_money_warning(guess, values, notes)
    return _only(table, roles.surest(table, "units"))


def _has_a_line_per_unit(table: Table, figures: list[Column], values: Figures) -> bool:
    """Whether the lines are of products, and no figure in them is a count or a multiple of the product's price."""
    if not roles.surest(table, "sku") or any(values.looks_like_a_count(column) for column in figures):
        return False
    return not any(values.has_multiples(column) for column in figures if measure(column.name) in ("money", "sales"))


def _only(table: Table, candidates: list[Column]) -> Column:
    if column := roles.only(table, candidates, "units", "--units-column"):
        return column
    raise roles.missing(table, "units", "--units-column")


def _of_the_line(counts: list[Column], orders: Column | None, options: ReadOptions) -> list[Column]:
    """Without those that add up another over the whole order."""
    if orders is None or not 1 < len(counts) <= _MOST_FIGURES:
        return counts
    units = {column: np.nan_to_num(read_numbers(column, options.decimal).values)[column.codes] for column in counts}
    totals = set()
    for total, part in permutations(counts, 2):
        sums = np.bincount(orders.codes, units[part])[orders.codes]
        telling = (sums != units[part]) & ~total.blank & (units[part] > 0)
        if telling.any() and (units[total] == sums)[telling].mean() > _NEARLY_ALL:
            totals.add(total)
    return [column for column in counts if column not in totals] or counts


def _best_count(table: Table, counts: list[Column], values: Figures) -> Column:
    """Of those with the surest name: the one that has figures, and then the one that the takings follow."""
    tied = roles.surest(table, "units", counts.__contains__)
    if len(tied) > 1:
        tied = [column for column in tied if np.nansum(values[column])] or tied
    if len(tied) > 1:
        money = [each for each in table.columns if measure(each.name) in ("money", "sales")][:_MOST_FIGURES]
        tied = [count for count in tied if any(values.is_priced_by(each, count) for each in money)] or tied
    return _only(table, tied)


def _unless_money(table: Table, chosen: Column, by_name: list[Column], values: Figures) -> Column:
    """The values may contradict even a sure name: "Unit" also heads the price of one."""
    if len(by_name) == 1 or values.is_whole(chosen) or not values.is_money(chosen):
        return chosen
    rivals = [column for column in by_name if values.is_whole(column)]
    amounts = [each for each in table.columns if may_be_sales(each.name) or each in by_name][:_MOST_FIGURES]
    if counts := [each for each in rivals if any(values.multiplies(each, chosen, amount) for amount in amounts)]:
        return _only(table, counts)
    return _only(table, [chosen, *(each for each in rivals if values.spread(chosen, each) < TIGHT_SPREAD)])


def _count_or_sales(
    table: Table, counts: list[Column], sales: list[Column], values: Figures, notes: list[str]
) -> Column:
    """ "Sales" may be units, and a loosely named count may be of something else, such as "Qty received"."""
    for pattern in _OF_SALES:
        if sold := [column for column in counts if re.search(pattern, phrase(column.name))]:
            if not sales or pattern != _OF_SALES[-1] or any(values.is_money(each) for each in sales):
                return _best_count(table, sold, values)
            break
    if not sales:
        return _best_count(table, counts, values)
    prices = [each for each in table.columns if role(each.name) == "price"][:_MOST_FIGURES]
    priced = [count for count in counts if any(values.spread(each, count) < LOOSE_SPREAD for each in sales)]
    factors = [
        count for count, price, amount in product(counts, prices, sales) if values.multiplies(count, price, amount)
    ]
    if priced or factors:
        return _only(table, priced or list(dict.fromkeys(factors)))
    if len(sales) > 1 or meaning(sales[0].name).rank == LOOSE or values.is_money(sales[0]):
        return _only(table, [*counts, *sales])
    notes.append(
        f"{quoted(sales[0].name)} was read as the units, and not {quoted(counts[0].name)}: see --units-column."
    )
    return sales[0]


def _unnamed_count(table: Table, money: list[Column], figures: list[Column], values: Figures) -> Column | None:
    """A column of whole numbers that explains a column of money."""
    whole = [each for each in figures if values.is_whole(each) and not _OTHER_COUNTS.search(phrase(each.name))]
    if not whole or len(figures) > _MOST_FIGURES:
        return None
    prices = [each for each in table.columns if role(each.name) == "price" and values.numeric(each)]
    factors = [
        count
        for count, price, amount in permutations(dict.fromkeys([*figures, *money, *prices[:_MOST_FIGURES]]), 3)
        if count in whole and values.multiplies(count, price, amount)
    ]
    money = money or [each for each in figures if values.is_money(each)]
    priced = [count for count in whole if any(values.is_priced_by(each, count) for each in money)]
    return roles.only(table, list(dict.fromkeys(factors)) or priced, "units", "--units-column")


def _with_money_warning(column: Column, values: Figures, notes: list[str]) -> Column:
    if values.is_money(column):
        notes.append(f"{quoted(column.name)} looks like money, and no column counts units, {_OF_MONEY}")
    return column


def warn_of_money(table: Table, cells: Column, numbers: Numbers, notes: list[str]) -> None:
    """For a table with no column of units, whose cells only a title or a measure's name describes."""
    caption = re.sub(r"(?i)^sum of ", "", table.measure or table.title.rpartition("\n")[2])
    amounts = numbers.values[numbers.values > 0]
    has_the_look = has_cents(amounts) and np.median(amounts) >= _LEAST_TAKINGS
    is_named = measure(caption) == "money" and role(caption) != ""
    if measure(caption) != "count" and (is_named or has_the_look or cells.matches(f"[{CURRENCY_SIGNS}]").any()):
        notes.append(f"Each cell looks like money, {_OF_MONEY}")
