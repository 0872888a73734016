"""How members' forecasts become one, and how that rule is learnt from backtests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.evaluation.backtest import Fold
from forecasting.models.base import Forecast
from forecasting.models.recipe import Recipe
from forecasting.models.seasonal import repeats
from forecasting.models.similar import borrow
from forecasting.selection import intervals, lifecycle
from forecasting.selection.blending import completed, fit_weights, prior_weights
from forecasting.selection.lineup import PROCESSES, SEASONS
from forecasting.selection.scoring import stacked

_ROWS_TO_LEARN_FROM = 4000  # at each origin
# The more a SKU repeats itself, the larger the share of its own earlier seasons.
_REPEATS, _SEASONS_SHARE = (0.3, 0.9), (0.0, 0.8)
_methods: WeakKeyDictionary[Panel, dict[int, np.ndarray]] = WeakKeyDictionary()


def methods(panel: Panel, horizon: int) -> np.ndarray:
    """`lifecycle.methods`, worked out once for each panel, as every candidate blend asks for it."""
    known = _methods.setdefault(panel, {})
    if horizon not in known:
        known[horizon] = lifecycle.methods(panel, horizon)
    return known[horizon]


@dataclass(frozen=True, eq=False)
class Combiner:
    """Its members are given in the order of the recipe's, PatchTSDD first. None is one that could not be fitted."""

    horizon: int
    weights: np.ndarray  # (2, member): for the expected value, and for the median
    seasonal: int | None = None  # the member that forecasts from a SKU's own earlier seasons
    edges: np.ndarray = field(default_factory=lambda: np.zeros(intervals.BANDS - 1))
    stretch: np.ndarray = field(default_factory=lambda: np.ones((2, intervals.BANDS**2)))
    common: Mapping[str, Sequence[float]] = field(default_factory=dict)  # the error that totals share, by level
    processes: int | None = None  # the member whose band is mixed with PatchTSDD's
    plans_new: bool = False  # whether new and young SKUs follow their own plan; a blend stored without it does not

    def combine(self, panel: Panel, members: Sequence[Forecast | None]) -> Forecast:
        mean, median, reach = self._mix(panel, members)
        forecast = Forecast(mean, intervals.stretched(mean, median, reach, self.edges, self.stretch))
        method = methods(panel, self.horizon)
        idle = np.isin(method, [lifecycle.NEVER_SOLD, lifecycle.STOPPED])[:, None]
        if (young := np.isin(method, [lifecycle.NEW, lifecycle.YOUNG])).any():
            # A SKU that has stopped says nothing about what a new one will sell.
            lenders = replace(forecast, mean=np.where(idle, np.nan, forecast.mean))
            forecast = borrow(panel if self.plans_new else replace(panel, plan={}), lenders, young)
            forecast = _with_a_band(forecast, young)
        assert forecast.quantiles is not None
        quantiles = np.where(idle, 0, forecast.quantiles)
        whole = (panel.units[:, -panel.frequency.year :] % 1 == 0).all()
        # The quantiles of a count are whole numbers.
        return Forecast(np.where(idle, 0, forecast.mean), quantiles.round() if whole else quantiles)

    def _mix(self, panel: Panel, members: Sequence[Forecast | None]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mean, median = np.zeros((2, len(panel.skus), self.horizon), dtype=np.float32)
        weights = self.weights * [member is not None for member in members]
        # The weight of a member that is missing goes to the others; with no other, to the 13-week average.
        spare = weights.sum(axis=1) == 0
        weights = np.column_stack([weights, spare])
        for member, shares in zip([*members, None], (weights / weights.sum(axis=1, keepdims=True)).T, strict=True):
            if shares.any():
                whole = completed(member, panel, self.horizon)
                mean += shares[0] * whole.mean
                median += shares[1] * whole.median
        # Models that learn from the whole range flatten the few SKUs with a sharp season of their own.
        if self.seasonal is not None and (seasons := members[self.seasonal]) is not None:
            share = np.interp(repeats(panel), _REPEATS, _SEASONS_SHARE)[:, None]
            mean += share * (seasons.mean - mean)
            median += share * (seasons.mean - median)
        processes = None if self.processes is None else members[self.processes]
        return mean, median, intervals.reaches(mean, median, members[0], processes)

    def state(self) -> State:
        arrays = {"weights": self.weights, "edges": self.edges, "stretch": self.stretch}
        roles = {"seasonal": self.seasonal, "processes": self.processes, "plans_new": self.plans_new}
        return State({"horizon": self.horizon, "common": dict(self.common), **roles}, arrays)

    @classmethod
    def restore(cls, state: State) -> Combiner:
        return cls(**state.values, **state.arrays)  # type: ignore[arg-type]


def members_at(fold: Fold, members: Sequence[Recipe]) -> list[Forecast | None]:
    return [fold.forecasts.get(member) for member in members]


def evidence_in(actuals: Sequence[np.ndarray]) -> float:
    """How many whole horizons were scored."""
    return float(sum((~np.isnan(actual)).any(axis=0).mean() for actual in actuals))


def learn(members: Sequence[Recipe], folds: Sequence[Fold], before: int | None = None) -> Combiner:
    """Weights and intervals from the folds' sales. With `before`, only from periods before that origin."""
    horizon = members[0].horizon
    numbers = {member.model: number for number, member in enumerate(members)}
    combiner = Combiner(
        horizon, prior_weights(members), numbers.get(SEASONS), processes=numbers.get(PROCESSES), plans_new=True
    )
    lessons = []
    for fold in folds:
        unseen = np.arange(horizon) + fold.origin >= (before or np.inf)
        blended = np.flatnonzero(methods(fold.history, horizon) == lifecycle.BLENDED)
        if len(blended) and not unseen.all():
            rows = blended[:: -(-len(blended) // _ROWS_TO_LEARN_FROM)]
            forecasts = [None if member is None else _rows_of(member, rows) for member in members_at(fold, members)]
            lessons.append((fold.history.take(rows), forecasts, np.where(unseen, np.nan, fold.actual[rows])))
    if not lessons:
        return combiner
    actual, origins = np.concatenate([sold for *_, sold in lessons]), evidence_in([sold for *_, sold in lessons])
    columns = [
        stacked([completed(forecasts[member], history, horizon) for history, forecasts, _ in lessons])
        for member in range(len(members))
    ]
    # An origin in the first year says little about how the members will do once they can see a season back.
    telling = sum(
        evidence_in([sold]) * (1 if past.periods >= past.frequency.season else 0.3) for past, _, sold in lessons
    )
    combiner = replace(combiner, weights=fit_weights(combiner.weights, columns, actual, telling))
    mixes = [combiner._mix(history, forecasts) for history, forecasts, _ in lessons]
    mean, median, reach = (np.concatenate(parts, axis=-2) for parts in zip(*mixes, strict=True))
    edges = intervals.volume_edges(mean)
    return replace(combiner, edges=edges, stretch=intervals.fit_stretch(mean, median, reach, edges, actual, origins))


def walk_forward(members: Sequence[Recipe], folds: Sequence[Fold]) -> list[Forecast]:
    """The blend's forecast at each origin, with weights and intervals learnt from earlier periods alone."""
    return [learn(members, folds, fold.origin).combine(fold.history, members_at(fold, members)) for fold in folds]


def _with_a_band(forecast: Forecast, rows: np.ndarray) -> Forecast:
    """Rows that had no peers to borrow a band from get the plain one, lest a guess pass for a certainty."""
    assert forecast.quantiles is not None
    low, median, high = forecast.quantiles
    below, above = intervals.plain_reaches(forecast.mean, median) * (rows & (low == high).all(axis=1))[:, None]
    return Forecast(forecast.mean, np.stack([low - below, median, high + above]))


def _rows_of(forecast: Forecast, rows: np.ndarray) -> Forecast:
    return Forecast(forecast.mean[rows], None if forecast.quantiles is None else forecast.quantiles[:, rows])
