"""A panel with more SKUs, or other attributes, than the sales gave it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading import limits


def with_skus(panel: Panel, attributes: pd.DataFrame, source: str) -> Panel:
    """`attributes` has a row for each of the panel's SKUs, and for new ones, which get no observed cell."""
    if attributes.index.equals(panel.skus):
        return panel if attributes.equals(panel.attributes) else replace(panel, attributes=attributes)
    limits.check_limit(source, len(attributes), limits.MAX_SKUS, "SKUs together with the sales")
    limits.check_limit(source, len(attributes) * panel.periods, limits.MAX_CELLS, "cells together with the sales")
    old = attributes.index.get_indexer(panel.skus)

    def widened(values: np.ndarray, fill: float) -> np.ndarray:
        rows = np.full((len(attributes), values.shape[1]), fill, values.dtype)
        rows[old] = values
        return rows

    return replace(
        panel,
        units=widened(panel.units, 0),
        observed=widened(panel.observed, False),
        attributes=attributes,
        covariates={name: widened(values, np.nan) for name, values in panel.covariates.items()},
        in_stock=None if panel.in_stock is None else widened(panel.in_stock, True),
        plan={name: widened(values, np.nan) for name, values in panel.plan.items()},
    )


def with_rows_for(attributes: pd.DataFrame, ids: np.ndarray) -> pd.DataFrame:
    """A copy with a blank row for each new id, in the order of the ids."""
    new = set(ids) - {""} - set(attributes.index)
    return (
        attributes.reindex(pd.Index(sorted({*attributes.index, *new}), name="sku"), fill_value="")
        if new
        else attributes.copy()
    )


def as_new(panel: Panel, rows: np.ndarray) -> Panel:
    """Exports fill the weeks before a launch with zeros. A SKU that is planned and has nothing else is new."""
    unsold = rows[panel.never_sold[rows]]
    if not len(unsold):
        return panel
    observed = panel.observed.copy()
    observed[unsold] = False
    return replace(panel, observed=observed)


def last_period(panel: Panel) -> Panel:
    """The panel's SKUs and columns with next to no cells, to add a long list of products to."""
    return replace(
        panel,
        units=panel.units[:, -1:],
        observed=panel.observed[:, -1:],
        dates=panel.dates[-1:],
        covariates={name: values[:, -1:] for name, values in panel.covariates.items()},
        in_stock=None,
        plan={},
    )
