"""Which product each line of sales is of, and which lines have none."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from forecasting.data.reading._orders.dispositions import Fate, marked
from forecasting.data.reading._orders.renames import under_latest_name
from forecasting.data.reading._orders.variants import names_a_variant, parsed_variant
from forecasting.data.reading._privacy.details import flagged_columns
from forecasting.data.reading._privacy.screening import DESCRIBING
from forecasting.data.reading._series.keys import JOINT, id_column
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import OF_A_PRODUCT, VARIANTS, meaning, names_a_code, role, spelling
from forecasting.data.reading.columns.table import Column, combined, mostly
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import named, quoted

# How a pivot table labels the rows that have no label.
_NO_LABEL = r"(?i)^\((blank|leer|vide|en blanco|vuoto|leeg|em branco|비어 있음|空白)\)$"
_NO_ID = r"(?i)^(-+|n/a|#n/a|null|none|\(none\))$"


def id_choices(records: Records, variants: dict[str, Column], options: ReadOptions) -> list[Column]:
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


def by_variant(records: Records, product: Column) -> Records:
    """Where one product's id covers several variants, each is a series."""
    table = records.table
    variants = [each for each in table.columns if names_a_variant(each.name) and each is not product]
    splitting = [each for each in variants if not under_latest_name(each, product.codes, records.days)]
    if meaning(product.name).rank < OF_A_PRODUCT or not splitting:
        return replace(records, id_name=product.name)
    variant = splitting[0]
    parsed = {"option": variant} if names_a_code(variant.name) else parsed_variant(variant)
    own = _joined([product, *parsed.values()])
    described = [each for name, each in parsed.items() if name in VARIANTS and not roles.surest(table, name)]
    columns = (own, *described, *table.without(variant, own).columns)
    return replace(records, table=replace(table, columns=columns), id_name=own.name)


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
    return replace(records, table=replace(table, fates=marked(table.fates, rows, Fate.NO_SKU)))


def as_listed(records: Records, product: Column | None, variants: dict[str, Column], options: ReadOptions) -> Records:
    """A known export keeps only the columns that describe a product."""
    table = records.table
    wanted = flagged_columns(table, options) | set(table.listed("attributes"))
    kept = [each for each in table.columns if each in wanted or role(each.name) in DESCRIBING]
    missing = set(VARIANTS) - {role(each.name) for each in kept}
    parsed = [column for name, column in variants.items() if name in missing]
    own = [] if options.sku_columns or product is None else [product]
    columns = tuple(dict.fromkeys([*own, *parsed, *kept]))
    return replace(records, table=replace(table, columns=columns), id_name=own[0].name if own else None, adds_up=True)
