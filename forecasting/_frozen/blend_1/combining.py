"""How members' forecasts become one, and how that rule is learnt from backtests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from forecasting._demand import Demand
from forecasting._ensemble.calibration import Calibration
from forecasting._ensemble.mixing import as_demand
from forecasting._frozen.blend_1 import intervals, lifecycle
from forecasting._frozen.blend_1.anchoring import anchored
from forecasting._frozen.blend_1.blending import _beyond_luck, _held_weights, completed, fit_weights, prior_weights
from forecasting._frozen.blend_1.newcomers import by_age
from forecasting._frozen.blend_1.priors import table_prior
from forecasting._frozen.similar_skus_1.model import borrow
from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.evaluation.backtest import Fold
from forecasting.models.base import LEVELS, Forecast
from forecasting.models.recipe import Recipe
from forecasting.models.seasonal import repeats
from forecasting.selection.lineup import PROCESSES, SEASONS
from forecasting.selection.scoring import selection_score, stacked

_ROWS_TO_LEARN_FROM = 4000  # at each origin
_FIRST_YEAR_WORTH = 0.3  # of an origin's evidence
_LEAST_CASES_TO_WIN = 2
_BAND_FROM_PROCESSES = 0.45  # beside the pretrained network
# Where PatchTSDD is not pretrained, the more a SKU repeats itself, the larger the share of its own earlier seasons.
_REPEATS = (0.3, 0.9)
_SEASONS_SHARE = (0.0, 0.8)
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
    pretrained: bool = False  # whether PatchTSDD is, and so knows launches
    anchored: bool = False  # whether the others give way where they contradict PatchTSDD
    design: ClassVar[int] = 1

    @property
    def needed(self) -> np.ndarray:
        has_role = [number in (self.seasonal, self.processes) for number in range(self.weights.shape[1])]
        return (self.weights.sum(axis=0) > 0) | np.array(has_role)

    def demand(self, panel: Panel, members: Sequence[Forecast | None]) -> Demand:
        """For planning: the distribution that has this combiner's expected units, and comes nearest to its band."""
        demand = Calibration.prior(panel).apply(as_demand(self.combine(panel, members), panel))
        return replace(demand, method=methods(panel, self.horizon).copy())

    def combine(self, panel: Panel, members: Sequence[Forecast | None]) -> Forecast:
        mean, median, half_widths = self._mix(panel, members)
        forecast = Forecast(mean, intervals.stretched(mean, median, half_widths, self.edges, self.stretch))
        method = methods(panel, self.horizon)
        idle = np.isin(method, [lifecycle.NEVER_SOLD, lifecycle.STOPPED])[:, None]
        if (young := np.isin(method, [lifecycle.NEW, lifecycle.YOUNG])).any():
            # A SKU that has stopped says nothing about what a new one will sell.
            lenders = replace(forecast, mean=np.where(idle, np.nan, forecast.mean))
            forecast = borrow(panel if self.plans_new else replace(panel, plan={}), lenders, young)
            forecast = _with_a_band(forecast, young)
            if self.pretrained:
                forecast = by_age(panel, forecast, members[0], method)
        assert forecast.quantiles is not None
        quantiles = np.where(idle, 0, forecast.quantiles)
        whole = (panel.units[:, -panel.frequency.year :] % 1 == 0).all()
        # The quantiles of a count are whole numbers.
        return Forecast(np.where(idle, 0, forecast.mean), quantiles.round() if whole else quantiles)

    def _mix(self, panel: Panel, members: Sequence[Forecast | None]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self.anchored:
            members = anchored(members, panel)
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
        # Models that learn from the whole assortment flatten the few SKUs with a sharp season of their own.
        if self.seasonal is not None and (seasons := members[self.seasonal]) is not None:
            share = np.interp(repeats(panel), _REPEATS, _SEASONS_SHARE)[:, None]
            mean += share * (seasons.mean - mean)
            median += share * (seasons.mean - median)
        processes = None if self.processes is None else members[self.processes]
        from_processes = _BAND_FROM_PROCESSES if self.pretrained else intervals._FROM_PROCESSES
        return mean, median, intervals.reaches(mean, median, members[0], processes, from_processes)

    def state(self) -> State:
        arrays = {"weights": self.weights, "edges": self.edges, "stretch": self.stretch}
        roles = {name: getattr(self, name) for name in ("seasonal", "processes", "plans_new", "pretrained", "anchored")}
        return State({"horizon": self.horizon, "common": dict(self.common), **roles}, arrays)

    @classmethod
    def restore(cls, state: State) -> Combiner:
        return cls(**state.values, **state.arrays)  # type: ignore[arg-type]


def members_at(fold: Fold, members: Sequence[Recipe]) -> list[Forecast | None]:
    return [fold.forecasts.get(member) for member in members]


def evidence_in(actuals: Sequence[np.ndarray]) -> float:
    """How many whole horizons were scored."""
    return float(sum((~np.isnan(actual)).any(axis=0).mean() for actual in actuals))


def learn(
    members: Sequence[Recipe], folds: Sequence[Fold], before: int | None = None, panel: Panel | None = None
) -> Combiner:
    """Weights and intervals from the folds' sales. With `before`, only from periods before that origin.

    `panel` is the history that is to be forecast, whose kind sets the prior. Without it, the newest fold's does.
    """
    combiner = _before_any_backtest(members, panel or (folds[-1].history if folds else None))
    cases = [case for fold in folds if (case := _case(fold, members, before))]
    if not cases:
        return combiner
    combiner = _with_fitted_weights(combiner, cases)

    mixes = [combiner._mix(case.history, case.forecasts) for case in cases]
    mean, median, half_widths = (np.concatenate(parts, axis=-2) for parts in zip(*mixes, strict=True))
    actuals = [case.actual for case in cases]
    edges = intervals.volume_edges(mean)
    stretch = intervals.fit_stretch(mean, median, half_widths, edges, np.concatenate(actuals), evidence_in(actuals))
    return replace(combiner, edges=edges, stretch=stretch)


def walk_forward(members: Sequence[Recipe], folds: Sequence[Fold]) -> list[Forecast]:
    """The blend's forecast at each origin, with weights and intervals learnt from earlier periods alone."""
    combiners = [learn(members, folds, fold.origin, fold.history) for fold in folds]
    return [each.combine(fold.history, members_at(fold, members)) for each, fold in zip(combiners, folds, strict=True)]


class _Case(NamedTuple):
    """The part of a backtest that weights are fitted on."""

    history: Panel
    forecasts: list[Forecast | None]
    actual: np.ndarray


def _before_any_backtest(members: Sequence[Recipe], panel: Panel | None) -> Combiner:
    numbers = {member.model: number for number, member in enumerate(members)}
    combiner = Combiner(members[0].horizon, prior_weights(members), processes=numbers.get(PROCESSES), plans_new=True)
    if "retraining" not in members[0].settings:
        return replace(combiner, seasonal=numbers.get(SEASONS))
    return replace(combiner, weights=table_prior(members, panel), pretrained=True, anchored=True)


def _case(fold: Fold, members: Sequence[Recipe], before: int | None) -> _Case | None:
    horizon = members[0].horizon
    unseen = np.arange(horizon) + fold.origin >= (before or np.inf)
    blended = np.flatnonzero(methods(fold.history, horizon) == lifecycle.BLENDED)
    if not len(blended) or unseen.all():
        return None
    rows = blended[:: -(-len(blended) // _ROWS_TO_LEARN_FROM)]
    forecasts = [None if member is None else _rows_of(member, rows) for member in members_at(fold, members)]
    return _Case(fold.history.take(rows), forecasts, np.where(unseen, np.nan, fold.actual[rows]))


def _with_fitted_weights(prior: Combiner, cases: Sequence[_Case]) -> Combiner:
    actual = np.concatenate([case.actual for case in cases])
    origins = sum(evidence_in([case.actual]) * _worth_of(case.history) for case in cases)
    free = replace(prior, weights=fit_weights(prior.weights, _columns(cases, prior), actual, origins), anchored=False)
    if not prior.anchored or _wins_throughout(free, prior, cases, origins):
        return free
    held = [case._replace(forecasts=anchored(case.forecasts, case.history)) for case in cases]
    return replace(prior, weights=_held_weights(prior.weights, _columns(held, prior), actual, origins))


def _worth_of(history: Panel) -> float:
    """An origin in the first year says little about how the members will do once they can see a season back."""
    return 1.0 if history.periods >= history.frequency.season else _FIRST_YEAR_WORTH


def _columns(cases: Sequence[_Case], combiner: Combiner) -> list[Forecast]:
    """Each member's forecasts in all the cases."""
    return [
        stacked([completed(case.forecasts[member], case.history, combiner.horizon) for case in cases])
        for member in range(combiner.weights.shape[1])
    ]


def _wins_throughout(free: Combiner, prior: Combiner, cases: Sequence[_Case], origins: float) -> bool:
    """A closure or a panic can hand a rule one or two backtests. A rule that fits the table wins them all."""

    def score(combiner: Combiner, case: _Case) -> float:
        mean, median, _ = combiner._mix(case.history, case.forecasts)
        return selection_score(case.actual, Forecast(mean, np.stack([median] * len(LEVELS))))

    if len(cases) < _LEAST_CASES_TO_WIN or not origins:
        return False
    return all(score(free, case) < score(prior, case) * _beyond_luck(origins) for case in cases)


def _with_a_band(forecast: Forecast, rows: np.ndarray) -> Forecast:
    """Rows that had no peers to borrow a band from get the plain one, lest a guess pass for a certainty."""
    assert forecast.quantiles is not None
    low, median, high = forecast.quantiles
    has_no_interval = rows & (low == high).all(axis=1)
    below, above = intervals._default_half_widths(forecast.mean, median) * has_no_interval[:, None]
    return Forecast(forecast.mean, np.stack([low - below, median, high + above]))


def _rows_of(forecast: Forecast, rows: np.ndarray) -> Forecast:
    return Forecast(forecast.mean[rows], None if forecast.quantiles is None else forecast.quantiles[:, rows])
