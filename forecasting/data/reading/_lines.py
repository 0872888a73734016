"""Which lines of one table are sales of a product, and which are cancelled, returned or without a SKU."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from forecasting.data.reading import roles
from forecasting.data.reading._fates import Fate, marked
from forecasting.data.reading._prices import line_amounts, line_prices
from forecasting.data.reading._privacy import flagged_columns
from forecasting.data.reading._screening import DESCRIBING
from forecasting.data.reading._statuses import Status, Word, any_says, find_statuses
from forecasting.data.reading._variants import parsed_variants
from forecasting.data.reading.keys import JOINT, id_column
from forecasting.data.reading.names import VARIANTS, role, spelling
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.records import Records
from forecasting.data.reading.table import Column, combined, varies
from forecasting.data.reading.wording import named, quoted
from forecasting.errors import DataError

# How a pivot table labels the rows that have no label.
_NO_LABEL = r"(?i)^\((blank|leer|vide|en blanco|vuoto|leeg|em branco|비어 있음|空白)\)$"
_NO_ID = r"(?i)^(-+|n/a|#n/a|null|none|\(none\))$"


def judged_lines(records: Records, options: ReadOptions, daily: bool, notes: list[str]) -> Records:
    """The records with their fates, and with refunds made negative."""
    table = records.table
    if records.layout == "columns" or not len(table):
        return records
    variants = parsed_variants(table) if table.platform else {}
    ids = _id_choices(records, variants, options)
    product = ids[0] if ids else None
    statuses = [each for each in find_statuses(table, records.orders is not None) if _of_lines(each, records, product)]
    records = _with_statuses(records, statuses, product, notes)
    if table.platform or (statuses and records.orders is not None):
        records = replace(records, prices=line_prices(records))
    if product is not None:
        records = _without_unnamed(records, product, ids[1:], daily)
    if table.platform:
        return _as_listed(records, product, variants, options)
    rest = records.table.without(*(status.column for status in statuses))
    own = product.name if product is not None and records.orders is not None and not options.sku_columns else None
    return replace(records, table=rest, id_name=own)


def _id_choices(records: Records, variants: dict[str, Column], options: ReadOptions) -> list[Column]:
    """The column that names the products, and then those that could."""
    table = records.table
    if given := roles.flagged_ids(table, options):
        return given[:1]
    if table.platform is None:
        own = id_column(table, records.days, records.orders)
        others = [each for each in table.columns if role(each.name) == "sku" and each is not own]
        return [own, *others] if own else []
    filled = {spelling(each.name): each for each in table.columns if each.matches(".").any()}
    filled = variants | filled
    choices = [choice for choice in table.platform.choices["sku"] if choice[0] in filled]
    if not choices:
        raise roles.missing(table, "id of the SKU", "--sku-column")
    own = _joined([filled[name] for name in choices[0] if name in filled])
    return [own, *(filled[choice[0]] for choice in choices[1:])]


def _joined(parts: list[Column]) -> Column:
    """Blank where the first part is."""
    if len(parts) == 1:
        return parts[0]
    codes, count = combined(*parts)
    example = np.empty(count, np.int64)
    example[codes] = np.arange(len(codes))
    rows = zip(*(part.texts[part.codes[example]] for part in parts), strict=True)
    ids = [JOINT.join(filter(None, cells)) if cells[0] else "" for cells in rows]
    return Column(" + ".join(part.name for part in parts), codes, pa.array(ids, pa.string())).merged()


def _of_lines(status: Status, records: Records, product: Column | None) -> bool:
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
    return bool((status.words != Word.UNKNOWN)[status.column.matches(".")].any()) or "stat" in spelling(
        status.column.name
    )


def _with_statuses(records: Records, statuses: list[Status], product: Column | None, notes: list[str]) -> Records:
    if not statuses and records.orders is None:
        return records
    table, units = records.table, records.units
    cancelled = any_says(statuses, Word.CANCELLED, len(table))
    if (units[cancelled] <= 0).all():
        cancelled &= ~(units < 0)  # each reverses a sale that is still in the file
    refunds, came_back = _returns(records, statuses, product)
    fates = marked(table.fates, came_back, Fate.RETURNED)
    fates = marked(fates, any_says(statuses, Word.NO_SALE, len(table)) & ~refunds, Fate.NOT_SOLD)
    fates = marked(fates, cancelled, Fate.CANCELLED)
    for status in statuses:
        counted = np.unique(status.column.codes[status.says(Word.UNKNOWN) & (fates == Fate.SOLD) & ~refunds])
        if len(counted):
            notes.append(
                f"Lines whose {quoted(status.column.name)} is {named(status.column.texts[counted])} count as sales. "
                "To leave some out, give --where COLUMN!=VALUE."
            )
    if (refunds & (fates == Fate.SOLD)).any():
        notes.append("Refund lines with a positive quantity were read as returns.")
    columns = records.columns | ({"status": " + ".join(each.column.name for each in statuses)} if statuses else {})
    units = np.where(refunds, -units, units)
    return replace(records, table=replace(table, fates=fates), units=units, columns=columns, adds_up=True)


def _returns(records: Records, statuses: list[Status], product: Column | None) -> tuple[np.ndarray, np.ndarray]:
    """Of the lines with a positive quantity: those that are refunds, and those that are sales which came back."""
    units = records.units
    positive = units > 0
    refunds = any_says([each for each in statuses if each.is_type], Word.RETURN, len(units))
    labelled = any_says(statuses, Word.RETURN, len(units))
    for status in statuses:
        refunds |= status.column.matches("(?i)^(refund|return)$")[status.column.codes]
    amounts = line_amounts(records) if records.orders is not None else None
    if amounts is not None and (amounts < 0).mean() < 0.5:
        refunds |= amounts < 0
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


def _without_unnamed(records: Records, product: Column, others: list[Column], daily: bool) -> Records:
    """Postage, tips and custom amounts have no SKU. In a plain weekly table a blank id is a mistake, found later."""
    table = records.table
    of_lines = daily or records.adds_up or table.platform is not None
    unnamed = product.matches(_NO_LABEL) | (product.matches(_NO_ID) & of_lines)
    rows = unnamed[product.codes]
    if product.blank.any():
        described = np.any([~each.blank for each in others], axis=0) if records.layout == "long" else False
        rows |= product.blank & (of_lines | described)
    if not rows.any():
        return records
    sold = table.is_sale & (np.nan_to_num(records.units) != 0)
    if (rows & sold).sum() > sold.sum() / 2:
        fuller = [each.name for each in others if each.blank[sold].mean() < 0.5]
        advice = f"Use {named(fuller)} as the id" if fuller else "Name the column of ids"
        raise DataError(f"{table.source}: {quoted(product.name)} is blank in most rows. {advice}, with --sku-column.")
    return replace(records, table=replace(table, fates=marked(table.fates, rows, Fate.NO_SKU)))


def _as_listed(records: Records, product: Column | None, variants: dict[str, Column], options: ReadOptions) -> Records:
    """A known export keeps only the columns that describe a product."""
    table = records.table
    wanted = flagged_columns(table, options) | set(table.listed("attributes"))
    kept = [each for each in table.columns if each in wanted or role(each.name) in DESCRIBING]
    parsed = [column for name, column in variants.items() if not any(role(each.name) == name for each in kept)]
    own = [] if options.sku_columns or product is None else [product]
    columns = tuple(dict.fromkeys([*own, *parsed, *kept]))
    return replace(records, table=replace(table, columns=columns), id_name=own[0].name if own else None, adds_up=True)
