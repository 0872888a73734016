"""Which product each line of sales is of, and which lines have none."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from forecasting.data.reading._orders.dispositions import Disposition, marked
from forecasting.data.reading._orders.renames import under_latest_name
from forecasting.data.reading._orders.shared_skus import joined, split_by_variant
from forecasting.data.reading._orders.variants import names_a_variant, parsed_variant
from forecasting.data.reading._privacy.details import flagged_columns
from forecasting.data.reading._privacy.screening import DESCRIBING
from forecasting.data.reading._series.keys import id_column
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import (
    OF_A_PRODUCT,
    VARIANTS,
    WEAK,
    line_field,
    meaning,
    names_a_code,
    role,
    spelling,
    words,
)
from forecasting.data.reading.columns.table import Column, mostly
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import named, quoted

# How a pivot table labels the rows that have no label.
_NO_LABEL = r"(?i)^\((blank|leer|vide|en blanco|vuoto|leeg|em branco|비어 있음|空白)\)$"
_WITH_A_CODE = r"(?s)^\[([^\]]+)\] .*"
_NO_ID = r"(?i)^(-+|n/a|#n/a|null|none|\(none\))$"


def id_choices(records: Records, variants: dict[str, Column], options: ReadOptions, notes: list[str]) -> list[Column]:
    """The column that names the products, and then those that could."""
    table = records.table
    if given := roles.flagged_ids(table, options):
        return given[:1]
    if table.platform is None:
        if (own := id_column(table, records.days, records.orders)) is None:
            return []
        if records.orders is not None and own.mostly_blank:
            other = id_column(table.without(own), records.days, records.orders)
            own = _fuller(own, [other] if other and meaning(other.name).rank < WEAK else [], notes)
        return [own, *(each for each in table.columns if role(each.name) == "sku" and each is not own)]
    filled = {spelling(each.name): each for each in table.columns if each.matches(".").any()}
    filled = variants | filled
    choices = [
        [filled[name] for name in choice if name in filled]
        for choice in table.platform.choices["sku"]
        if choice[0] in filled
    ]
    if not choices:
        raise roles.missing(table, "id of the SKU", "--sku-column")
    own = joined(choices[0])
    if mostly(own.blank[np.nan_to_num(records.units) != 0]):
        own = _fuller(own, [joined(choice) for choice in choices[1:]], notes)
    return [own, *(choice[0] for choice in choices[1:])]


def _fuller(own: Column, others: list[Column], notes: list[str]) -> Column:
    """In place of a SKU that few lines have, the first other id that most have."""
    if (fuller := next((each for each in others if each.mostly_filled), None)) is None:
        return own
    notes.append(f"{quoted(own.name)} is blank in most lines, so {quoted(fuller.name)} names the products.")
    return fuller


def by_variant(records: Records, product: Column, notes: list[str]) -> Records:
    """Where one id covers several variants, each is a series."""
    table = records.table
    variants = [each for each in table.columns if names_a_variant(each.name) and each is not product]
    if meaning(product.name).rank < OF_A_PRODUCT or "sku" in words(product.name):
        given = {name: found[0] for name in VARIANTS if (found := roles.surest(table, name))}
        parsed = parsed_variant(variants[0]) if variants else {}
        if (own := split_by_variant(product, parsed | given, records.days, notes)) is not product:
            return _with_id(records, own, parsed, product)
    splitting = [each for each in variants if _splits(each, product, records.days)]
    if meaning(product.name).rank < OF_A_PRODUCT or not splitting:
        return _with_id(records, _bracketed_code(product), {}, product)
    variant = splitting[0]
    parsed = {"option": variant} if names_a_code(variant.name) else parsed_variant(variant)
    return _with_id(records, joined([product, *parsed.values()]), parsed, variant)


def _splits(variant: Column, product: Column, days: np.ndarray) -> bool:
    parts = [variant, *(column for name, column in parsed_variant(variant).items() if name == "size")]
    return any(under_latest_name(part, product.codes, days) is None for part in parts)


def _bracketed_code(product: Column) -> Column:
    """Odoo writes a product as "[TEE-S] Tee (S)", and its stock and product exports have the code alone."""
    if not line_field(product.name) or not mostly(product.matches(_WITH_A_CODE)):
        return product
    return product.respelt(pc.replace_substring_regex(product.values, _WITH_A_CODE, r"\1"))


def _with_id(records: Records, own: Column, parsed: dict[str, Column], replaced: Column) -> Records:
    table = records.table
    if own is not replaced:
        described = [each for name, each in parsed.items() if name in VARIANTS and not roles.surest(table, name)]
        table = replace(table, columns=(own, *described, *table.without(replaced, own).columns))
    return replace(records, table=table, id_name=own.name)


def without_unnamed(records: Records, product: Column, others: list[Column], daily: bool) -> Records:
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
    if mostly(rows[sold]):
        fuller = [each.name for each in others if mostly(~each.blank[sold])]
        advice = f"Use {named(fuller)} as the id" if fuller else "Name the column of ids"
        raise DataError(f"{table.source}: {quoted(product.name)} is blank in most rows. {advice}, with --sku-column.")
    return replace(records, table=replace(table, fates=marked(table.fates, rows, Disposition.NO_SKU)))


def as_listed(
    records: Records, product: Column | None, variants: dict[str, Column], options: ReadOptions, notes: list[str]
) -> Records:
    """A known export keeps only the columns that describe a product."""
    table = records.table
    wanted = flagged_columns(table, options) | set(table.listed("attributes"))
    kept = [each for each in table.columns if each in wanted or role(each.name) in DESCRIBING]
    missing = set(VARIANTS) - {role(each.name) for each in kept}
    parsed = [column for name, column in variants.items() if name in missing]
    own = [] if options.sku_columns or product is None else [product]
    if own and records.orders is not None:
        given = {name: column for column in kept if (name := role(column.name)) in VARIANTS}
        own = [split_by_variant(own[0], variants | given, records.days, notes)]
    columns = tuple(dict.fromkeys([*own, *parsed, *kept]))
    return replace(records, table=replace(table, columns=columns), id_name=own[0].name if own else None, adds_up=True)
