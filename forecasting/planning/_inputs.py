"""All that the planner's files and settings say, as it applies to the SKUs of the sales."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import Field, dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from forecasting.data.calendar import NO_DAY
from forecasting.data.locations import LocationSales
from forecasting.data.panel import Panel
from forecasting.planning._adjustments.events import Events
from forecasting.planning._adjustments.life_cycles import NO_LIKE, LifeCycles
from forecasting.planning._adjustments.overrides import Override
from forecasting.planning._adjustments.silences import without_silences
from forecasting.planning._files.account import describe_account
from forecasting.planning._files.products import Products
from forecasting.planning._files.stock import Stock
from forecasting.planning._money.budgets import Budget
from forecasting.planning._options import PlanningOptions
from forecasting.planning._timeline import Timeline
from forecasting.wording import counted

_FROM_THE_SALES = Products.of(0)  # in place of the products, until the sales are known


@dataclass(frozen=True, eq=False)
class Inputs:
    sales: Panel  # as they were read, with the plan's covariates and new SKUs
    timeline: Timeline
    life_cycles: LifeCycles
    events: Events | None = None
    overrides: Sequence[Override] | None = None
    stock: Stock | None = None
    warnings: tuple[str, ...] = ()
    options: PlanningOptions = field(default_factory=PlanningOptions)
    products: Products = _FROM_THE_SALES
    budgets: Sequence[Budget] = ()
    locations: LocationSales | None = None  # the sales by SKU and location
    files: Sequence[dict[str, Any]] = ()  # how each file was read
    stock_account: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.products is _FROM_THE_SALES:
            object.__setattr__(self, "products", Products.in_sales(self.sales))

    @cached_property
    def history(self) -> Panel:
        """What models are tuned, backtested and fitted on: the sales without costs and the periods of past events."""
        sales = self.sales.without_costs()
        return sales if self.events is None else self.events.hidden_from(sales, self.whole)

    @cached_property
    def without_silences(self) -> Panel:
        return without_silences(self)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what the files say beyond `sales`, however they were spelt. Empty if they say nothing."""
        cycles = self.life_cycles
        has_cycles = cycles.launch.any() or cycles.end.any() or (cycles.like != NO_LIKE).any()
        dates_and_likes = [cycles.launch, cycles.end, cycles.like, cycles.share] if has_cycles else None
        parts: list[object] = [dates_and_likes, self.events and self.events.occurrences, self.overrides, self.stock]
        # A like that is a style shows in its share, unless the style's closest SKU is just average.
        unseen_styles = np.flatnonzero(cycles.like_is_style & (cycles.share == cycles.percent / 100))
        # What is left at its default adds nothing, so a run that uses none of it keeps its fingerprint.
        optional = {
            "products": self.products if self.products.places else None,
            "likes of styles": unseen_styles if len(unseen_styles) else None,
            "budgets": list(self.budgets) or None,
            "options": None if self.options == PlanningOptions() else self.options,
            "stock by location": self.stock and self.stock.locations,
            "sales by location": self.locations and [self.locations.panel.fingerprint, self.locations.location],
        }
        parts += [[name, part] for name, part in optional.items() if part is not None]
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

    def account(self) -> dict[str, Any]:
        """What a person needs to see a misread, as JSON values: each file's columns, and the stock's ledger."""
        return {"files": list(self.files), "stock": self.stock_account}

    def describe(self) -> list[str]:
        """The summary and the account in words, with the effect that each event had."""
        nouns = {"stocked_skus": "SKU"}
        counts = [
            counted(count, nouns.get(name, name.replace("_", " ")[:-1])) + " in the stock file" * (name in nouns)
            for name, count in self.summary().items()
        ]
        lines = [f"Planning: {', '.join(counts)}."] if counts else []
        lines += describe_account(self.account())
        uplifts = self.events.uplifts if self.events else {}
        return lines + [
            f"Event {name!r} changed sales by {uplift.overall:+.0%} on its days." for name, uplift in uplifts.items()
        ]

    @property
    def whole(self) -> bool:
        """Whether sales are counts."""
        return self.sales.whole


def _counts(part: Field[Any]) -> bool:
    return part.compare and part.name != "place"


def _as_bytes(value: object) -> Iterator[bytes]:
    """Everything in nested lists, dataclasses and arrays, but for where in its file it stood."""
    if is_dataclass(value):
        yield from _as_bytes([getattr(value, part.name) for part in fields(value) if _counts(part)])
    elif isinstance(value, list):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _as_bytes(item)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "OUT":
        yield repr(value.tolist()).encode()
    elif isinstance(value, np.ndarray):
        yield f"{value.shape}".encode() + value.astype(np.float64).tobytes()
    else:
        yield f"{value!r},".encode()
