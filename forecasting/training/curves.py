"""What SKUs do together: the weekly curve of the whole range, and of the groups that share a pattern."""

import numpy as np
import pandas as pd
from scipy import sparse

from forecasting.data.panel import Panel

GROUP_CURVES = 2
_ROWS_TO_JUDGE = 3000
_MOST_COLUMNS_JUDGED = 24


def sum_by(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    members = sparse.csr_array((np.ones(len(codes), np.float32), (codes, np.arange(len(codes)))))
    return members @ values


def _curve(units: np.ndarray, usable: np.ndarray, codes: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Fit units = the SKU's level x the group's curve, so that launches and stock-outs do not move the curve."""
    curve = np.ones((codes.max() + 1, units.shape[1]), np.float32)
    sold = sum_by(codes, units)
    totals = units.sum(axis=1)
    for _ in range(3):
        level = totals / np.maximum((curve[codes] * usable).sum(axis=1), 1e-3)
        # A few units' worth of the prior keeps the curve of a slow group from being noise.
        weight = np.float32(4 * min(1.0, level.mean()) + 1e-9)
        curve = (sold + weight * prior) / (sum_by(codes, level[:, None] * usable) + weight)
    return curve


def _overall(units: np.ndarray, usable: np.ndarray) -> np.ndarray:
    return _curve(units, usable, np.zeros(len(units), int), np.ones(units.shape[1], np.float32))[0]


def shared_curves(panel: Panel, columns: list[str]) -> list[tuple[np.ndarray, np.ndarray]]:
    """(curves by group, each SKU's group) for the range and then each column. A curve is NaN before it sells."""
    units = panel.units * panel.usable
    usable = panel.usable.astype(np.float32)
    overall = _overall(units, usable)
    groupings = [pd.factorize(panel.attributes[column])[0] for column in columns if column in panel.attributes]
    groupings = [np.zeros(len(units), int), *groupings]
    groupings += groupings[-1:] * (1 + GROUP_CURVES - len(groupings))
    return [
        (np.where(sum_by(codes, usable) > 0, _curve(units, usable, codes, overall), np.nan), codes)
        for codes in groupings
    ]


def telling_attributes(panel: Panel) -> list[str]:
    """The attributes whose other members best explain a SKU's ups and downs, the most telling first."""
    rows = np.argsort(-panel.units.sum(axis=1), kind="stable")[:_ROWS_TO_JUDGE]
    usable = panel.usable[rows].astype(np.float32)
    units = panel.units[rows] * usable
    overall = _overall(units, usable)
    expected = (units.sum(axis=1) / np.maximum((overall * usable).sum(axis=1), 1e-3))[:, None] * overall * usable
    prior = expected.mean() + 1e-9
    errors = {}
    for column in panel.attributes.columns[:_MOST_COLUMNS_JUDGED]:
        codes, names = pd.factorize(panel.attributes[column].iloc[rows])
        if 1 < len(names) < len(rows):
            lift = (sum_by(codes, units)[codes] - units + prior) / (sum_by(codes, expected)[codes] - expected + prior)
            errors[column] = float(np.abs(units - expected * lift).sum())
    return sorted(errors, key=errors.__getitem__)[:GROUP_CURVES]
