"""The planner's files, read against the sales, and their way into the published tables."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading import _sheet
from forecasting.data.reading._sheet import NoRowsError, Sheet, Source
from forecasting.data.reading.dates import NO_DAY
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.plan import _read_plan
from forecasting.data.reading.result import Reading
from forecasting.data.reading.wording import counted
from forecasting.errors import UsageError
from forecasting.planning import _events, _overrides, _stock
from forecasting.planning._demand import DECIMALS, QUANTILES, Demand
from forecasting.planning._events import Events
from forecasting.planning._extrapolation import extrapolation_warnings
from forecasting.planning._launch_curves import extend_lives, postpone, with_earlier_plan
from forecasting.planning._life_cycles import NO_LIKE, LifeCycles
from forecasting.planning._likes import Likes
from forecasting.planning._orders import plan_orders
from forecasting.planning._overrides import Override, apply_overrides, read_overrides
from forecasting.planning._size_curves import size_curves
from forecasting.planning._stock import OrderTerms, Stock
from forecasting.planning._tables import Tables, orders_table, sku_totals_table, with_columns
from forecasting.planning._timeline import Timeline
from forecasting.selection._spread import Spread
from forecasting.selection.totals import totals_table

if TYPE_CHECKING:
    from forecasting.models.blend import Blend
    from forecasting.selection.results import Outlook

ENDED = "zero: ended"
NOT_LAUNCHED = "zero: not launched"


def read_planning(
    sales: Panel | Reading,
    horizon: int = 24,
    *,
    plan: Source | None = None,
    events: Source | None = None,
    overrides: Source | None = None,
    stock: Source | None = None,
    terms: OrderTerms | None = None,
    options: ReadOptions | None = None,
) -> Planning:
    """Read and check the planner's files. Nothing is trained.

    Args:
        sales: A Reading also knows whether its weeks are dated by their first day or their last.
        horizon: Periods to forecast.
        plan: A path or a DataFrame, as are `events`, `overrides` and `stock`. docs/planning.md has their columns.
        events: Named periods, past and future.
        overrides: Changes to the forecast.
        stock: What is on hand and on order.
        terms: The lead time, service level and so on, for the SKUs whose row of `stock` has none.
        options: Those with which the sales were read.

    Raises:
        DataError: With the file, the row and the cause.
    """
    panel, last_day = (sales.panel, sales.last_day) if isinstance(sales, Reading) else (sales, None)
    read_options = options or ReadOptions()
    timeline = Timeline.of(panel, horizon, last_day)
    notes: list[str] = []

    def load(source: Source, kind: str, names: _sheet.Names) -> Sheet | None:
        try:
            return Sheet.load(source, kind, names, read_options, notes)
        except NoRowsError as error:
            notes.append(str(error))
            return None

    planning = Planning(panel, timeline, LifeCycles.none(len(panel.skus)))
    if plan is not None:
        read = _read_plan(panel, plan, read_options, notes)
        panel = read.panel
        notes += extrapolation_warnings(panel, horizon)
        planning = Planning(panel, timeline, LifeCycles.read(read.life_cycles, read.rows, panel))
    if events is not None and (sheet := load(events, "events", _events.COLUMNS)):
        planning = replace(planning, events=Events.read(sheet, panel, timeline))
    if overrides is not None:
        sheet = load(overrides, "overrides", _overrides.COLUMNS)
        planning = replace(planning, overrides=read_overrides(sheet, panel, timeline) if sheet else [])
    if stock is not None:
        sheet = Sheet.load(stock, "stock", _stock.COLUMNS, read_options, notes)
        planning = replace(planning, stock=Stock.read(sheet, panel, timeline, terms or OrderTerms()))
    return replace(planning, warnings=tuple(dict.fromkeys(notes)))


@dataclass(frozen=True, eq=False)
class Planning:
    """What `read_planning` gives. Fit a blend on `history`, and `apply` it."""

    sales: Panel  # as they were read, with the plan's covariates and new SKUs
    timeline: Timeline
    life_cycles: LifeCycles
    events: Events | None = None
    overrides: Sequence[Override] | None = None
    stock: Stock | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def history(self) -> Panel:
        """What models are tuned, backtested and fitted on: the sales without the periods of past events."""
        return self.sales if self.events is None else self.events.hidden_from(self.sales, self._whole)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what the files say beyond `sales`, however they were spelt. Empty if they say nothing."""
        cycles = self.life_cycles
        has_cycles = cycles.launch.any() or cycles.end.any() or (cycles.like != NO_LIKE).any()
        parts = [cycles if has_cycles else None, self.events and self.events.occurrences, self.overrides, self.stock]
        if all(part is None for part in parts):
            return ""
        return hashlib.sha256(b"".join(_as_bytes(parts))).hexdigest()

    @cached_property
    def ends_before_arrival(self) -> np.ndarray:
        """For each SKU of the stock, whether an order placed now would arrive after its end date."""
        if self.stock is None:
            return np.zeros(0, dtype=bool)
        end = self.life_cycles.end[self.stock.skus]
        arrives = np.array([week.toordinal() for week in self.timeline.ahead])[self.stock.lead_time_weeks]
        return (end != NO_DAY) & (arrives > end)

    def summary(self) -> dict[str, int]:
        """How much each file says. A file that was not given has no entry."""
        cycles = self.life_cycles
        counts = {
            "launch_dates": int((cycles.launch != NO_DAY).sum()) or None,
            "end_dates": int((cycles.end != NO_DAY).sum()) or None,
            "likes": int((cycles.like != NO_LIKE).sum()) or None,
            "events": None if self.events is None else len(self.events.occurrences),
            "overrides": None if self.overrides is None else len(self.overrides),
            "stocked_skus": None if self.stock is None else len(self.stock.skus),
        }
        return {name: count for name, count in counts.items() if count is not None}

    def describe(self) -> list[str]:
        """The summary in words, with the effect that each event had."""
        nouns = {"stocked_skus": "SKU"}
        counts = [
            counted(count, nouns.get(name, name.replace("_", " ")[:-1])) + " in the stock file" * (name in nouns)
            for name, count in self.summary().items()
        ]
        lines = [f"Planning: {', '.join(counts)}."] if counts else []
        uplifts = self.events.uplifts if self.events else {}
        return lines + [f"Event {name!r} changed sales by {uplift.overall:+.0%}." for name, uplift in uplifts.items()]

    def outlook(self, blend: Blend) -> Outlook:
        """The model's own forecast, which `apply` starts from."""
        if blend.recipe.horizon != self.timeline.horizon:
            raise UsageError(
                f"The model forecasts {blend.recipe.horizon} periods, and the plan {self.timeline.horizon}."
            )
        return blend.outlook(with_earlier_plan(self._likes.panel, self._delay))

    def apply(self, blend: Blend, outlook: Outlook | None = None) -> Tables:
        """The tables to publish. `outlook` saves making `self.outlook(blend)` again."""
        outlook = outlook or self.outlook(blend)
        common = blend.combiner.common
        demand = Demand.of(outlook.forecast, self.timeline.horizon, self._whole)
        on_sale = self.life_cycles.on_sale(self.timeline)
        self._to_baseline(demand, on_sale)
        baseline = demand.mean
        warnings: list[str] = []
        overridden = None if self.overrides is None else self._override(demand, on_sale, warnings)

        forecast = outlook.forecast
        totals = outlook.totals
        if self.fingerprint:
            changed = demand.columns() | {"patchtsdd": forecast["patchtsdd"].to_numpy() * on_sale.ravel()}
            forecast = pd.DataFrame(dict(forecast.items()) | changed, copy=False)
            totals = totals_table(self.sales, demand.mean, demand.quantiles, common)
            totals = totals.round(dict.fromkeys(("forecast", *QUANTILES), DECIMALS))
        if self.overrides is not None:
            forecast = with_columns(forecast, {"baseline": baseline.ravel()})
        spread = Spread.stored_in(common)
        expected = demand.mean.sum(axis=1)
        unchanged = baseline.sum(axis=1)
        emphasis = on_sale.mean(axis=1) * np.divide(
            expected, unchanged, out=np.ones_like(expected), where=unchanged > 0
        )
        return Tables(
            forecast=forecast,
            totals=totals,
            sku_totals=sku_totals_table(self.sales, demand, spread),
            size_curves=size_curves(self.sales, expected, emphasis),
            orders=None if self.stock is None else self._orders(self.stock, demand, spread),
            overridden=overridden,
            warnings=tuple(warnings),
        )

    @cached_property
    def _whole(self) -> bool:
        return bool((self.sales.units[:, -self.sales.frequency.year :] % 1 == 0).all())

    @cached_property
    def _likes(self) -> Likes:
        return Likes.of(self.history, self.life_cycles, self.timeline, self._whole)

    @cached_property
    def _is_new(self) -> np.ndarray:
        """(sku,) whether it has neither sales nor a like, so that the model forecasts its launch."""
        return (self.sales.launch == self.sales.periods) & (self.life_cycles.like == NO_LIKE)

    @cached_property
    def _delay(self) -> np.ndarray:
        """(sku,) periods until the launch of each of those."""
        return np.where(self._is_new, self.timeline.step(self.life_cycles.launch).clip(min=0), 0)

    def _to_baseline(self, demand: Demand, on_sale: np.ndarray) -> None:
        self._likes.apply(demand)
        planned_life = self.life_cycles.planned_life(self.timeline.sold + self._delay, self.timeline)
        extend_lives(demand, planned_life * self._is_new, self.history)
        postpone(demand, self._delay, self.history)
        factors = on_sale if self.events is None else on_sale * self.events.factors_ahead(len(on_sale))
        demand.move_to((demand.mean * factors).round(DECIMALS))
        demand.quantiles *= on_sale
        is_unlaunched = self.life_cycles.launch > self.timeline.last_day
        never = ~on_sale.any(axis=1)
        demand.method[never] = np.where(is_unlaunched[never], NOT_LAUNCHED, ENDED)

    def _override(self, demand: Demand, on_sale: np.ndarray, warnings: list[str]) -> pd.DataFrame:
        overrides = self.overrides or []
        mean, winner = apply_overrides(overrides, demand.mean, on_sale, self.timeline, warnings)
        skus, steps = np.nonzero(winner != _overrides.NONE)
        mean = mean.round(DECIMALS)
        cells = {
            "sku": self.sales.skus[skus],
            "week": self.timeline.ahead[steps],
            "reason": np.array([override.reason for override in overrides], dtype=object)[winner[skus, steps]],
            "forecast": mean[skus, steps],
            "baseline": demand.mean[skus, steps],
        }
        for name, values in zip(QUANTILES, demand.quantiles, strict=True):
            cells[f"baseline_{name}"] = values[skus, steps].round(DECIMALS)
        demand.move_to(mean)
        return pd.DataFrame(cells)

    def _orders(self, stock: Stock, demand: Demand, spread: Spread) -> pd.DataFrame:
        orders = plan_orders(stock, demand.take(stock.skus), spread, self.ends_before_arrival)
        return orders_table(self.sales, stock, orders, self.life_cycles.end[stock.skus], self.timeline)


def _as_bytes(value: object) -> Iterator[bytes]:
    """Everything in nested lists, dataclasses and arrays, but for where in its file it stood."""
    if is_dataclass(value):
        yield from _as_bytes([getattr(value, field.name) for field in fields(value) if field.name != "place"])
    elif isinstance(value, list):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _as_bytes(item)
    elif isinstance(value, np.ndarray):
        yield f"{value.shape}".encode() + value.astype(np.float64).tobytes()
    else:
        yield f"{value!r},".encode()
