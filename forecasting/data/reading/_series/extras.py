"""The columns beside the sales: attributes of a SKU, covariates of a week, and whether it was in stock."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from forecasting.data.reading._orders.orders import recurs
from forecasting.data.reading._orders.renames import under_latest_name
from forecasting.data.reading._series.keys import Keys, usual_spellings
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import CALENDAR_ROLES, VARIANTS, names_a_code, role, surely, words
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table, mostly, varies
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import counted, named, quoted

# The columns of the published tables, and the groupings that are not attributes.
_RESERVED = {"sku", "week", "horizon", "forecast", "p10", "p50", "p90", "patchtsdd", "method", "model_version"}
_RESERVED |= {"run_id", "units", "actual", "all", "cluster", "total", *VARIANTS}


@dataclass(eq=False)
class Extras:
    attributes: dict[str, np.ndarray] = field(default_factory=dict)  # (sku,) text
    covariates: dict[str, np.ndarray] = field(default_factory=dict)  # (row,) float32
    in_stock: np.ndarray | None = None  # (row,) float32 from 0 to 1, or NaN
    columns: dict[str, str] = field(default_factory=dict)  # role -> the file's name for it
    names: dict[str, str] = field(default_factory=dict)  # the file's name for a column -> the panel's


def read_extras(records: Records, keys: Keys, ages: np.ndarray, options: ReadOptions, notes: list[str]) -> Extras:
    table = records.table
    decimal = records.decimal
    extras = Extras()
    if records.orders is not None or table.platform is not None:
        table = _describing_products(records, keys, notes)
    variants = variant_columns(table, options)
    extras.columns = {name: column.name for column, name in variants.items()}
    # In a wide table such a column can only say what is in stock today.
    stock = roles.flagged(table, options, "in_stock") or (_stock_column(table) if records.layout == "long" else None)
    if stock is not None and not stock.blank.all():
        extras.in_stock = _in_stock(table, stock, decimal)
        extras.columns["in_stock"] = stock.name
    changing = []
    for column in table.without(stock).columns:
        if column.blank.all() or (keys.columns == [column.name] and column not in variants):
            continue
        if column in variants:
            if (values := _variant(table, column, keys, ages, options)) is not None:
                extras.attributes[variants[column]] = values
            else:
                changing.append(extras.columns.pop(variants[column]))
        elif not column.name:
            notes.append("Left out a column that has no name.")
        elif _constant(column, keys, decimal):
            name = attribute_name(column.name, extras.attributes)
            if name != column.name:
                notes.append(f"The column {quoted(column.name)} is called {quoted(name)}, since its name is taken.")
            extras.attributes[name] = per_sku(column, keys)
            extras.names[column.name] = name
        elif (values := _covariate(table, column, decimal, notes)) is not None:
            name = _unused(column.name, extras.covariates)
            extras.covariates[name] = values
            extras.names[column.name] = name
        elif role(column.name) not in (*CALENDAR_ROLES, "order", "index"):
            changing.append(column.name)
    if table.platform is not None:  # no column holds what was parsed from a title
        extras.columns = {its_role: name for its_role, name in extras.columns.items() if name != its_role}
    if changing:
        notes.append(f"Left out the columns {named(changing)}, which change within a SKU and are not measures.")
    return extras


def _describing_products(records: Records, keys: Keys, notes: list[str]) -> Table:
    """In order lines a renamed product has its latest name, and text that no second order bears out is not kept."""
    table = records.table
    columns = []
    for column in table.columns:
        if column.name in keys.columns:
            columns.append(column)
        elif table.platform is not None or role(column.name) in VARIANTS:
            latest = under_latest_name(column, keys.sku, records.days)
            if latest is not None or table.platform is None or role(column.name) in ("in_stock", "out_of_stock"):
                columns.append(column if latest is None or "stock" in role(column.name) else latest)
        elif table.dropped and names_a_code(column.name) and varies(column.codes, keys.sku).any():
            continue  # a parcel's or a payment's number
        elif role(column.name) or records.orders is None or _is_borne_out(column, keys, records.orders):
            columns.append(column)
    if others := [name for name in table.names if name not in {column.name for column in columns}]:
        notes.append(f"Left out the columns {named(others)}, which do not describe a SKU.")
    return replace(table, columns=tuple(columns))


def _is_borne_out(column: Column, keys: Keys, orders: Column) -> bool:
    """A note on the only order of a SKU is constant within that SKU, and would pass for an attribute."""
    return bool(column.blank.all() or varies(column.codes, keys.sku).any()) or recurs(column, keys.sku, orders)


def variant_columns(table: Table, options: ReadOptions) -> dict[Column, str]:
    found = {column: name for name in VARIANTS if (column := roles.flagged(table, options, name))}
    for name in VARIANTS:
        tied = roles.surest(table, name, lambda column: column not in found and not column.blank.all())
        if tied and name not in found.values():
            found[tied[0]] = name
    return found


def attribute_name(name: str, taken: Collection[str] = ()) -> str:
    return _unused(f"{name}_attribute" if name.casefold() in _RESERVED else name, taken)


def _unused(name: str, taken: Collection[str]) -> str:
    folded = {each.casefold() for each in taken}
    options = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 2)))
    return next(option for option in options if option.casefold() not in folded)


def per_sku(column: Column, keys: Keys) -> np.ndarray:
    """Each SKU's value, or "" if all its rows are blank."""
    codes = np.full(len(keys.ids), len(column.values))
    filled = ~column.blank if column.blank.any() else slice(None)
    codes[keys.sku[filled]] = column.codes[filled]
    return np.append(column.texts, "")[codes]


def changes(column: Column, keys: Keys, rows: np.ndarray | None = None) -> np.ndarray:
    """(row,) whether a row disagrees with another of its SKU. Blanks agree with anything."""
    judged = ~column.blank if rows is None else rows & ~column.blank
    if judged.all():
        return varies(column.codes, keys.sku)
    changed = np.zeros(len(judged), bool)
    changed[judged] = varies(column.codes[judged], keys.sku[judged])
    return changed


def _constant(column: Column, keys: Keys, decimal: str | None) -> bool:
    if not varies(column.codes, keys.sku).any():
        return True
    if changes(column, keys).any():
        return False
    # One value and blanks: a description that is sometimes missing, or else a mark such as a promotion's.
    described = role(column.name) in ("sku", "place", "group")
    return described or (column.mostly_filled and not read_numbers(column, decimal, lenient=True).mostly_readable)


def _variant(table: Table, column: Column, keys: Keys, ages: np.ndarray, options: ReadOptions) -> np.ndarray | None:
    rows = ~column.blank
    if ages.any():
        newest = np.zeros(len(keys.ids), ages.dtype)
        np.maximum.at(newest, keys.sku[rows], ages[rows])
        rows &= ages == newest[keys.sku]
    if (changed := changes(column, keys, rows)).any():
        column = usual_spellings(column)
        changed = changes(column, keys, rows)
    if not changed.any():
        return per_sku(column, keys) if rows.all() else per_sku(column.take(rows), Keys(keys.ids, keys.sku[rows], []))
    mixed = np.unique(keys.sku[changed])
    if options.sku_columns and len(mixed) > max(1, len(keys.ids) / 2):
        return None  # the id was chosen above this level, as with sales by style
    raise two_values(table, column, keys, changed, rows)


def two_values(table: Table, column: Column, keys: Keys, changed: np.ndarray, rows: np.ndarray) -> DataError:
    one = int(changed.argmax())
    two = int((rows & (keys.sku == keys.sku[one]) & (column.codes != column.codes[one])).argmax())
    others = len(np.unique(keys.sku[changed])) - 1
    return DataError(
        f"{table.place(one)}: SKU {quoted(keys.ids[keys.sku[one]])} has the {column.name} {quoted(column.at(one))}, "
        f"but {quoted(column.at(two))} in row {table.lines[two]}."
        + (f" Likewise {counted(others, 'other SKU')}." if others else "")
        + " Give each SKU one value, make the column a part of the id with --sku-column, or use --ignore-column."
    )


def _covariate(table: Table, column: Column, decimal: str | None, notes: list[str]) -> np.ndarray | None:
    if role(column.name) in ("place", "group", "order", "index") or surely(column.name, "sku"):
        return None
    if any(surely(column.name, each) for each in CALENDAR_ROLES) or words(column.name)[-1:] in (["id"], ["code"]):
        return None
    numbers = read_numbers(column, decimal, table.delimiter, lenient=True)
    if not numbers.mostly_readable:
        return None
    if numbers.unreadable.any():
        rows = numbers.unreadable[column.codes]
        if mostly(rows):
            return None
        example = "" if table.holds_customers else f" such as {quoted(column.at(int(rows.argmax())))}"
        notes.append(f"In {quoted(column.name)}, text{example} counts as unknown: {table.numbered(rows)}.")
    return numbers.values.astype(np.float32)[column.codes]


def _stock_column(table: Table) -> Column | None:
    def undated(column: Column) -> bool:
        return not column.matches(r"\d[-./]\d+[-./]\d").any()

    candidates = roles.surest(table, "in_stock", undated) or roles.surest(table, "out_of_stock", undated)
    return roles.only(table, candidates, "in-stock flag", "--in-stock-column")


def _in_stock(table: Table, column: Column, decimal: str | None) -> np.ndarray:
    numbers = read_numbers(column, decimal, table.delimiter, lenient=True)
    inverted = role(column.name) == "out_of_stock"
    values = numbers.values
    for at in np.flatnonzero(numbers.unreadable):
        said = role(column.texts[at])
        if said not in ("in_stock", "out_of_stock"):
            problem = f"{column.name} is {table.shown(column.texts[at])}. Write 1 or 0, or use --ignore-column."
            raise table.refusal(column.codes == at, problem)
        values[at] = (said == "out_of_stock") == inverted
    if column.matches("%").any():
        values = values / 100
    elif inverted and np.nanmax(values, initial=0) > 1:
        values = values / 7  # days out of stock
    shares = values.clip(0, 1)
    return (1 - shares if inverted else shares).astype(np.float32)[column.codes]
