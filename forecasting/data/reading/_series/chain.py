"""The tally of a chain, from that of its SKU-locations."""

from dataclasses import replace

import numpy as np

from forecasting.data.reading._series.tally import Remarked, Tally

_WEEKLY_DECAY = 0.95  # of the sales that give a location its weight in the chain
_MOST_OUT_OF_STOCK = 0.5  # of that weight, for the chain to be in stock
_MOST_BLANK = 0.2  # of that weight, for the chain's sales to be known


def chain_tally(shops: Tally, product: np.ndarray) -> Tally:
    """`product` is each series' SKU, in order. A return to one shop counts against a sale in another."""
    starts = np.flatnonzero(np.diff(product, prepend=-1))
    numbered = np.logical_or.reduceat(shops.numbered, starts)
    blank = np.logical_or.reduceat(shops.blank, starts)
    if blank.any():
        is_known = _is_known(shops, product, starts)
        numbered |= blank & is_known
        blank &= ~is_known
    in_stock = None if shops.in_stock is None else _weight(~shops.in_stock, shops.net, product) <= _MOST_OUT_OF_STOCK
    return replace(
        shops,
        net=_by_period(shops.net, product),
        numbered=numbered,
        blank=blank,
        covariates={name: _averaged(values, shops.net, product) for name, values in shops.covariates.items()},
        in_stock=in_stock,
        returns=replace(shops.returns, series=product[shops.returns.series]),
        blanks=_that_matter(shops.blanks, product, blank),
    )


def _by_period(values: np.ndarray, product: np.ndarray) -> np.ndarray:
    """(sku, period) sums. One period at a time, so that no copy of the shops' cells is made."""
    return np.stack([np.bincount(product, column) for column in values.T], axis=1)


def _averaged(values: np.ndarray, net: np.ndarray, product: np.ndarray) -> np.ndarray:
    """(sku, period) by the units sold, or evenly where none were."""
    means = np.full((product[-1] + 1, values.shape[1]), np.nan, np.float32)
    for period in range(values.shape[1]):
        known = ~np.isnan(values[:, period])
        sold = net[:, period].clip(min=0) * known
        weights = np.where(np.bincount(product, sold)[product] > 0, sold, known)
        total = np.bincount(product, weights)
        sums = np.bincount(product, weights * np.nan_to_num(values[:, period]).astype(float))
        np.divide(sums, total, out=means[:, period], where=total > 0)
    return means


def _is_known(shops: Tally, product: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """(sku, period). The blanks of a shop before its first figure, and after its last, are no sales."""
    has_opened = np.logical_or.accumulate(shops.numbered, axis=1)
    anywhere = np.logical_or.reduceat(has_opened & ~shops.blank, starts)
    is_open = has_opened & np.logical_or.accumulate(shops.numbered[:, ::-1], axis=1)[:, ::-1]
    return anywhere & (_weight(shops.blank & is_open, shops.net, product) <= _MOST_BLANK)


def _weight(marked: np.ndarray, net: np.ndarray, product: np.ndarray) -> np.ndarray:
    """(sku, period) the marked locations' share of a SKU's recent sales. Before any sale they all weigh the same."""
    shares = np.empty((product[-1] + 1, net.shape[1]), np.float32)
    recent = np.zeros(len(product))
    for period in range(net.shape[1]):
        recent = _WEEKLY_DECAY * recent + net[:, period].clip(min=0)
        weights = recent + 1e-9
        shares[:, period] = np.bincount(product, weights * marked[:, period]) / np.bincount(product, weights)
    return shares


def _that_matter(blanks: Remarked, product: np.ndarray, is_blank: np.ndarray) -> Remarked:
    """The blanks that leave the chain's cell unknown."""
    kept = is_blank[product[blanks.series], blanks.period]

    def where(among: np.ndarray) -> str:
        rows = kept.copy()
        rows[kept] = among
        return blanks.where(rows)

    return Remarked(product[blanks.series[kept]], blanks.period[kept], where)
