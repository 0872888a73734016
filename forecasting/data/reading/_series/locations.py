"""--location-column: a series for each SKU in each location."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from forecasting.data.reading import limits
from forecasting.data.reading._series.keys import Keys, keys_from, usual_spellings
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.table import varies
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError, UsageError
from forecasting.wording import counted, quoted

NO_LOCATION = "(no location)"
_JOINT = " @ "  # between a SKU and a location, in messages and in the ids of the locations' panel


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
