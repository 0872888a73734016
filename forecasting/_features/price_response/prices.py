"""A panel's price, list price and discount, as one figure: the cut, which is log(regular price / price paid)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting._features.size_curves import colorways
from forecasting.data.panel import Panel
from forecasting.training.curves import sum_by
from forecasting.training.series import quantiles

CUTS = (-0.7, 2.3)  # from twice the regular price to 90 % off
_SAME_PRICE = 0.01  # a smaller relative change is rounding
_RESTLESS = 0.5  # of the periods: a list price that changes more often is a mix of currencies or channels


@dataclass(frozen=True, eq=False)
class Prices:
    cut: np.ndarray  # (sku, period) against the regular price of that period; NaN where no size shows a price
    drift: np.ndarray  # (sku, period) the log of today's regular price over that period's
    is_shown_by_others: np.ndarray  # (sku, period) whether another size of the colourway has a price
    regular: np.ndarray  # (sku,) today's; NaN if the panel has only shares off
    planned: np.ndarray  # (sku, horizon) the cut against today's regular price; NaN where the plan gives none
    drift_ahead: np.ndarray  # (sku, horizon) the log of today's regular price over the planned list price

    @classmethod
    def of(cls, panel: Panel, horizon: int = 0) -> Prices | None:
        """None if the panel has no prices."""
        if (found := _paid_and_regular(panel)) is None:
            return None
        paid, regular = found
        own = np.log(regular / paid).clip(*CUTS)
        is_shown = ~np.isnan(own)
        colorway = priced_together(panel)
        shown = sum_by(colorway, is_shown.astype(np.float32))[colorway]
        of_colorway = sum_by(colorway, np.where(is_shown, own, 0))[colorway] / np.where(shown > 0, shown, np.nan)
        drift = np.nan_to_num(np.log(regular[:, -1:] / regular)).clip(*CUTS)

        has_amounts = panel.roles.price is not None or panel.roles.list_price is not None
        today, planned, drift_ahead = _plan(panel, regular[:, -1], horizon)
        today = today if has_amounts else np.full_like(today, np.nan)
        return cls(np.where(is_shown, own, of_colorway), drift, shown > is_shown, today, planned, drift_ahead)

    @cached_property
    def filled_cut(self) -> np.ndarray:
        """(sku, period) a blank has the last cut that was seen, or none."""
        return np.nan_to_num(carried_forward(self.cut))

    @cached_property
    def markdown(self) -> np.ndarray:
        """(sku, period) the part of each cut that has not been undone since. The rest was a passing promotion."""
        return np.minimum.accumulate(self.filled_cut[:, ::-1], axis=1)[:, ::-1].clip(min=0)

    @property
    def has_plan(self) -> np.ndarray:
        """(sku, 1) whether the plan gives any of its prices."""
        return (~np.isnan(self.planned)).any(axis=1, keepdims=True)


def priced_together(panel: Panel) -> np.ndarray:
    """(sku,) a number that the sizes of a colourway share. Without styles, nothing shows which those are."""
    return colorways(panel) if "style" in panel.attributes else np.arange(len(panel.skus))


def last_known(values: np.ndarray) -> np.ndarray:
    """(sku, period) the latest period up to each that is not NaN, or 0."""
    periods = np.arange(values.shape[1], dtype=np.int32)
    return np.maximum.accumulate(periods * ~np.isnan(values), axis=1)


def carried_forward(values: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, last_known(values), axis=1) if np.isnan(values).any() else values


def _paid_and_regular(panel: Panel) -> tuple[np.ndarray, np.ndarray] | None:
    """Two (sku, period) arrays. Where the panel has only shares off, the regular price is 1."""
    paid, listed = (_positive(panel.role(role)) for role in ("price", "list_price"))
    discount = panel.role("discount")
    if discount is not None:
        discount = np.where(np.isnan(discount) & (panel.units > 0), np.float32(0), discount)
    if paid is None:
        if listed is None and (discount is None or panel.roles.discount_unit == "amount"):
            return None
        listed = np.ones_like(panel.units) if listed is None else listed
        regular = _filled(listed)
        return (listed if discount is None else _after(regular, discount, panel)), regular

    ticket = paid if discount is None else _before(paid, discount, panel)
    if discount is not None and listed is None and _is_restless(ticket):
        (usual,) = quantiles(ticket, (0.5,), np.full(len(ticket), np.nan, np.float32))
        regular = np.broadcast_to(usual[:, None], paid.shape)
        return regular * paid / ticket, regular
    highest = _highest_held(_filled(ticket), panel.frequency.year)
    if listed is None:
        return paid, highest
    listed = _filled(listed)
    return paid, np.where(np.isnan(listed), highest, listed)


def _plan(panel: Panel, regular: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Today's regular price, and (sku, horizon) the planned cut and the drift of the list price."""

    def ahead(values: np.ndarray | None) -> np.ndarray:
        cells = np.full((len(regular), horizon), np.nan, np.float32)
        if values is not None:
            cells[:, : values.shape[1]] = values[:, :horizon]
        return cells

    paid, listed = (ahead(_positive(panel.planned(role))) for role in ("price", "list_price"))
    discount = ahead(panel.planned("discount"))
    # A new product's regular price is the highest in its plan.
    tickets = np.where(np.isnan(listed), np.fmax(paid, _before(paid, discount, panel)), listed)
    regular = np.where(np.isnan(regular), np.fmax.reduce(tickets, axis=1, initial=np.nan), regular)
    today = np.nan_to_num(regular, nan=1)[:, None]
    listed = np.where(np.isnan(listed), today, listed)
    cut = np.log(today / np.fmin(paid, _after(listed, discount, panel)))
    return regular, cut.clip(*CUTS), np.log(today / listed).clip(*CUTS)


def _after(listed: np.ndarray, discount: np.ndarray, panel: Panel) -> np.ndarray:
    unit = panel.roles.discount_unit
    off = discount if unit == "amount" else listed * discount / (100 if unit == "percent" else 1)
    return np.maximum(listed - off, listed * np.float32(np.exp(-CUTS[1])))


def _before(paid: np.ndarray, discount: np.ndarray, panel: Panel) -> np.ndarray:
    if panel.roles.discount_unit == "amount":
        return np.maximum(paid + discount, paid * np.float32(np.exp(CUTS[0])))
    return paid / _after(np.ones_like(paid), discount, panel)


def _positive(values: np.ndarray | None) -> np.ndarray | None:
    """A price of 0 is a gift or a blank."""
    return None if values is None else np.where(values > 0, values, np.nan).astype(np.float32, copy=False)


def _filled(values: np.ndarray) -> np.ndarray:
    """A blank has the last price before it, or else the first."""
    first = values[np.arange(len(values)), (~np.isnan(values)).argmax(axis=1)]
    forward = carried_forward(values)
    return np.where(np.isnan(forward), first[:, None], forward)


def _is_restless(ticket: np.ndarray) -> bool:
    change = np.abs(ticket[:, 1:] / ticket[:, :-1] - 1)
    return bool((change > _SAME_PRICE).sum() > _RESTLESS * (change >= 0).sum())


def _highest_held(ticket: np.ndarray, span: int) -> np.ndarray:
    """The highest price of the last `span` periods that lasted for two, so that a stray one does not count."""
    highest = np.minimum(ticket, np.hstack([ticket[:, :1], ticket[:, :-1]]))
    covered = 1
    while (step := min(covered, span - covered)) > 0:  # each pass doubles the periods that a cell covers
        highest[:, step:] = np.maximum(highest[:, step:], highest[:, :-step])
        covered += step
    return highest
