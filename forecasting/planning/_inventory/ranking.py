"""Buy the lots in the order of their worth for their cost, while the budgets last.

The best lots of a style or a supplier, as many as reach its minimum, are first tied into a bundle that is bought whole
or not at all. This misses the optimum by about one bundle for each budget, which is little in a large shop.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from forecasting.planning._inventory.limits import ROUNDING, Limits, Minimum
from forecasting.planning._inventory.lots import summed

_ATTEMPTS = 3


def buy_by_rank(lots: pd.DataFrame, limits: Limits) -> np.ndarray:
    """(sku,) orders that keep every limit. `lots` also has `cost`, `worth`, and the `rate` of one to the other."""
    is_open = np.ones(len(limits.cost), dtype=bool)
    plans = []
    for _ in range(_ATTEMPTS):
        bundles = _bundled(_bundled(_ranked(lots, limits, is_open), limits.style), limits.supplier)
        bundles = _picked(bundles, bundles["rate"].to_numpy() > 0)
        if not len(limits.amounts):
            return np.bincount(bundles["sku"], bundles["units"], len(limits.cost)).astype(np.int64)
        from forecasting.planning._inventory.spending import spend  # Numba is slow to import

        units, is_in_the_way = spend(bundles, limits)
        plans.append(units)
        if not is_in_the_way.any():
            break
        # A minimum was missed for want of one scope's money. The SKUs outside that scope may reach it alone.
        is_open &= ~is_in_the_way
    return max(plans, key=lambda units: summed(lots, "worth", units).sum())


def _ranked(lots: pd.DataFrame, limits: Limits, is_open: np.ndarray) -> pd.DataFrame:
    """The lots of the open SKUs, best first. Those that lose are kept only where a minimum needs filling."""
    sku = lots["sku"].to_numpy()
    rate = lots["rate"].to_numpy()
    wanted = np.bincount(sku, lots["units"] * (rate > 0), len(is_open)) * is_open
    misses_style = limits.style.is_missed(wanted)
    may_fill = misses_style | (limits.supplier.reached(wanted * ~misses_style) < limits.supplier.applies)
    rows = np.flatnonzero(is_open[sku] & ((rate > 0) | may_fill[sku]))
    rows = rows[np.argsort(-rate[rows], kind="stable")]
    return _picked(lots, rows, bundle=np.arange(len(rows)))


def _bundled(ranked: pd.DataFrame, minimum: Minimum) -> pd.DataFrame:
    """Still ranked, with the lots of a bundle side by side. The lots of a group that cannot reach it are left out."""
    if ranked.empty or not minimum.least.any():
        return ranked
    ranked = _split_at_minimum(ranked, minimum)
    sku = ranked["sku"].to_numpy()
    group = minimum.group[sku]
    bundle = ranked["bundle"].to_numpy().copy()
    rate = ranked["rate"].to_numpy().copy()
    first_lot = np.searchsorted(bundle, bundle)
    is_tied = (_still_missing(ranked, minimum) > ROUNDING)[first_lot]

    tied = _picked(ranked, is_tied).groupby(group[is_tied])
    bundle[is_tied] = tied["bundle"].transform("min")
    average = tied["worth"].transform("sum") / tied["cost"].transform("sum")
    rate[is_tied] = np.maximum(average, tied["rate"].transform("min"))
    can_reach = ~minimum.is_missed(np.bincount(sku, ranked["units"], len(minimum.group)))[sku]
    order = np.lexsort((bundle, -rate))
    order = order[can_reach[order]]
    numbers = np.cumsum(np.diff(bundle[order], prepend=-1) != 0)
    grain = np.where(is_tied, ranked["units"], ranked["grain"])
    return _picked(ranked, order, rate=rate[order], grain=grain[order], bundle=numbers)


def _still_missing(ranked: pd.DataFrame, minimum: Minimum) -> np.ndarray:
    """(lot,) how far a lot's group is from its minimum with the better lots alone."""
    sku = ranked["sku"].to_numpy()
    counted = pd.Series(ranked["units"].to_numpy() * minimum.weight[sku])
    return minimum.applies[sku] - (counted.groupby(minimum.group[sku]).cumsum() - counted).to_numpy()


def _split_at_minimum(ranked: pd.DataFrame, minimum: Minimum) -> pd.DataFrame:
    """The lot that reaches a minimum is cut in two, so that the bundle takes no pack more than it needs."""
    units, grain = ranked["units"].to_numpy(), ranked["grain"].to_numpy()
    per_grain = grain * minimum.weight[ranked["sku"]]
    grains = np.ceil((_still_missing(ranked, minimum) - ROUNDING) / per_grain.clip(min=ROUNDING))
    is_split = (grains > 0) & (grains * grain < units)
    head = (grains * grain)[is_split].astype(np.int64)

    source = np.repeat(np.arange(len(ranked)), 1 + is_split)
    is_tail = np.diff(source, prepend=-1) == 0
    parts = units[source]
    parts[np.flatnonzero(is_tail) - 1] = head
    parts[is_tail] -= head
    shares = {name: (ranked[name].to_numpy() / units)[source] * parts for name in ("cost", "worth")}
    return _picked(ranked, source, units=parts, bundle=ranked["bundle"].to_numpy()[source] + is_tail.cumsum(), **shares)


def _picked(lots: pd.DataFrame, rows: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """These rows, with some columns replaced. A chain has millions, which `iloc` and `assign` would each copy."""
    kept = {name: lots[name].to_numpy()[rows] for name in lots if name not in ("start", *columns)}
    return pd.DataFrame(kept | columns, copy=False)
