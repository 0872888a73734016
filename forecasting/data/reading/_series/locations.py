"""--location-column: a series for each SKU in each location, and the chain's series that they add up to."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from forecasting.data.locations import LocationSales
from forecasting.data.panel import Panel
from forecasting.data.reading import limits
from forecasting.data.reading._dates.periods import Span
from forecasting.data.reading._series.assembly import Assembly, assemble
from forecasting.data.reading._series.extras import Extras
from forecasting.data.reading._series.keys import Keys, keys_from, usual_spellings
from forecasting.data.reading._series.ledger import Ledger
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.table import varies
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError, UsageError
from forecasting.wording import counted, quoted

NO_LOCATION = "(no location)"
_JOINT = " @ "  # between a SKU and a location, in messages and in the ids of the locations' panel
_WEEKLY_DECAY = 0.95  # of the sales that give a location its weight in the chain
_MOST_OUT_OF_STOCK = 0.5  # of that weight, for the chain to be in stock
_MOST_BLANK = 0.2  # of that weight, for the chain's sales to be known


def with_locations(records: Records, options: ReadOptions, notes: list[str]) -> Records:
    """The records with the column of locations set apart, so that it becomes no part of an id."""
    table = records.table
    if (column := roles.flagged(table, options, "location")) is None:
        return records
    said = f"--location-column is {quoted(column.name)}"
    ids = roles.flagged_ids(table, options)
    if column in ids:
        raise UsageError(f"{said}, which --sku-column names too. Give --sku-column only the product's own id.")
    if column.blank.all():
        raise DataError(f"{table.source}: {said}, which is blank in every row. Name the column of shops.")
    places = [each for each in table.columns if role(each.name) == "place" and each not in ids]
    describing = [each for each in places if not varies(each.codes, column.codes).any()]  # a shop's region, or its name
    table = table.without(column, *describing)
    if column.blank.any():
        rows = counted(int(column.blank.sum()), "row")
        notes.append(f"{quoted(column.name)} is blank in {rows}, whose location is called {quoted(NO_LOCATION)}.")
        column = column.respelt(pc.replace_substring_regex(column.values, "^$", NO_LOCATION))
    return replace(records, table=table, locations=usual_spellings(column))


def series_keys(records: Records, skus: Keys) -> Keys:
    """The series of each row: its SKU, or with locations its SKU-location."""
    if records.locations is None:
        return skus
    places = keys_from(records.table, [records.locations])
    series, pairs = pd.factorize(skus.sku.astype(np.int64) * len(places.ids) + places.sku, sort=True)
    limits.check_limit(records.table.source, len(pairs), limits.MAX_SKUS, "SKU-locations")
    sku, place = np.divmod(pairs, len(places.ids))
    locations = np.array(places.ids, object)[place]
    ids = [f"{skus.ids[row]}{_JOINT}{location}" for row, location in zip(sku, locations, strict=True)]
    return Keys(ids, series.astype(np.int32), skus.columns, product=sku, location=locations)


def assemble_chain(
    records: Records,
    skus: Keys,
    series: Keys,
    extras: Extras,
    span: Span,
    notes: list[str],
    ledger: Ledger,
    sparse: bool,
) -> tuple[Assembly, LocationSales]:
    """The chain is summed from the rows, so that a return to one shop counts against a sale in another."""
    assert series.product is not None and series.location is not None
    product = series.product
    attributes = {name: values[product] for name, values in extras.attributes.items()}
    local = assemble(records, series, replace(extras, attributes=attributes), span, [], sparse=sparse)
    shops = local.panel
    if np.isnan(records.units).any():
        period = span.grid.period(records.days) - span.first
        is_known = _chain_is_known(shops, product)[skus.sku, period.clip(max=shops.periods - 1)]
        is_known &= period < shops.periods
        records = replace(records, units=np.where(np.isnan(records.units) & is_known, 0, records.units))
    chain = assemble(records, skus, replace(extras, in_stock=None), span, notes, ledger, sparse, by_sales=True)
    shops = shops.before(chain.panel.periods)
    if shops.in_stock is not None:
        in_stock = _weight_of(~shops.in_stock, shops.units, product) <= _MOST_OUT_OF_STOCK
        chain = replace(chain, panel=replace(chain.panel, in_stock=in_stock))
    return chain, LocationSales(shops, product, series.location)


def _chain_is_known(shops: Panel, product: np.ndarray) -> np.ndarray:
    """(sku, period). The blanks of a shop before its first figure, and after its last, are no sales."""
    has_figure = shops.observed
    goes_on = np.logical_or.accumulate(has_figure[:, ::-1], axis=1)[:, ::-1]
    anywhere = np.logical_or.reduceat(has_figure, np.flatnonzero(np.diff(product, prepend=-1)))
    is_missing = ~has_figure & goes_on & np.logical_or.accumulate(has_figure, axis=1)
    return anywhere & (_weight_of(is_missing, shops.units, product) <= _MOST_BLANK)


def _weight_of(marked: np.ndarray, units: np.ndarray, product: np.ndarray) -> np.ndarray:
    """(sku, period) the marked locations' share of a SKU's recent sales. Before any sale they all weigh the same."""
    shares = np.empty((product[-1] + 1, units.shape[1]), np.float32)
    recent = np.zeros(len(product))
    for period in range(units.shape[1]):
        recent = _WEEKLY_DECAY * recent + units[:, period]
        weights = recent + 1e-9
        shares[:, period] = np.bincount(product, weights * marked[:, period]) / np.bincount(product, weights)
    return shares
