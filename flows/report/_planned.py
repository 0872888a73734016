"""What the planner's files add to the charts: stock, events, overrides and size curves."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from flows.report.grid import Grid
from flows.report.wording import day, natural_order, shorten
from forecasting.planning._adjustments.events import Event
from forecasting.planning._inventory.shortfall import projected_stock

_MOST_EVENTS = 60  # the newest
_MOST_REASONS = 40  # of overrides, the largest
_MOST_SIZES = 30_000  # rows of size curves, those of the largest styles


class Planned:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._planning = grid.record.planning
        events = self._planning.events.occurrences if self._planning and self._planning.events else ()
        last_day = self._planning.timeline.last_day if self._planning else 0
        shown = sorted((event for event in events if event.start <= last_day), key=lambda event: event.start)
        self._events = shown[-_MOST_EVENTS:]
        self._changes = self._changes_by_reason()

    def lines(self) -> dict[str, np.ndarray]:
        """(sku, point) by name. Each adds up over SKUs."""
        grid = self._grid
        lines = self._stock()
        if grid.record.overridden is not None:
            lines["baseline"] = grid.column("baseline")
            lines["overrides"] = self._changes.to_numpy(dtype=float)
        if self._events:
            lines["events"] = np.zeros((len(grid.expected), len(self._events)), dtype=np.float32)
            for number, event in enumerate(self._events):
                lines["events"][event.skus, number] = 1
        return lines

    def data(self) -> dict[str, Any]:
        """The names that go with those lines, and the size curves."""
        return {
            "events": [self._event(event) for event in self._events],
            "reasons": [shorten(reason) for reason in self._changes.columns],
            "sizeCurves": self._size_curves(),
        }

    def order_notes(self) -> np.ndarray:
        """(sku,) each order and its reason, or nothing."""
        notes = np.full(len(self._grid.expected), "", dtype=object)
        if (orders := self._grid.record.orders) is not None:
            lead_in = orders["order"].map(lambda units: f"Order {units:,}. " if units else "")
            notes[self._grid.sales.skus.get_indexer(orders["sku"])] = lead_in + orders["reason"]
        return notes

    def _stock(self) -> dict[str, np.ndarray]:
        """The stock at the end of the last week sold, and of each week ahead."""
        orders = self._grid.record.orders
        if orders is None or self._planning is None or (stock := self._planning.stock) is None:
            return {}
        with_order = stock.arrivals.copy()
        with_order[np.arange(len(orders)), stock.lead_time_weeks] += orders["order"].to_numpy()
        lines = {}
        for name, arrivals in (("stock", stock.arrivals), ("stockWithOrder", with_order)):
            left = projected_stock(stock.on_hand, arrivals, self._grid.forecast[stock.skus]).clip(min=0)
            lines[name] = np.full((len(self._grid.expected), 1 + left.shape[1]), np.nan)
            lines[name][stock.skus] = np.column_stack([stock.on_hand, left])
        return lines

    def _changes_by_reason(self) -> pd.DataFrame:
        """(sku, reason): the units that overrides added; NaN where none applied."""
        skus = self._grid.sales.skus
        cells = self._grid.record.overridden
        if cells is None or cells.empty:
            return pd.DataFrame(index=skus)
        cells = cells.assign(change=cells["forecast"] - cells["baseline"])
        largest = cells["change"].abs().groupby(cells["reason"]).sum().nlargest(_MOST_REASONS).index
        shown = cells[cells["reason"].isin(largest)]
        return shown.pivot_table("change", "sku", "reason", aggfunc="sum").reindex(skus)

    def _event(self, event: Event) -> dict[str, Any]:
        """A week is drawn at its date, so a period is shaded from half a week before its days."""
        assert self._planning is not None and self._planning.events is not None
        timeline = self._planning.timeline
        shift = pd.Timedelta(days=timeline.dates[0].toordinal() - timeline.edges[0] - 3.5)
        start, end = (pd.Timestamp(date.fromordinal(each)) for each in (event.start, event.end))
        uplift = self._planning.events.uplifts.get(event.name)
        effect = "effect unknown" if uplift is None else f"{uplift.overall:+.0%} on average".replace("-", "−")
        return {
            "text": f"{shorten(event.name)}, {day(start)} to {day(end)} ({effect})",
            "from": (start + shift).isoformat(),
            "to": (end + pd.Timedelta(days=1) + shift).isoformat(),
        }

    def _size_curves(self) -> list[dict[str, Any]]:
        """For each style: its sizes, their expected units, and each colour's shares."""
        curves = self._grid.record.size_curves
        if curves is None or "style" not in curves:
            return []
        styles = curves.groupby("style")["forecast"].agg(["sum", "size"]).sort_values("sum", ascending=False)
        shown = curves[curves["style"].isin(styles.index[styles["size"].cumsum() <= _MOST_SIZES])]
        found: dict[str, dict[str, dict[str, tuple[float, float]]]] = {}
        for row in shown.to_dict("records"):
            colors = found.setdefault(row["style"], {})
            colors.setdefault(row.get("color", ""), {})[row["size"]] = (row["forecast"], round(row["share"], 4))
        return [_style_curve(style, colors) for style, colors in found.items()]


def _style_curve(style: str, colors: dict[str, dict[str, tuple[float, float]]]) -> dict[str, Any]:
    sizes = natural_order({size for curve in colors.values() for size in curve}, are_sizes=True)
    cells = [[curve.get(size, (0.0, None)) for size in sizes] for curve in colors.values()]
    return {
        "style": style,
        "sizes": sizes,
        "units": [round(sum(units for units, _ in column), 2) for column in zip(*cells, strict=True)],
        "colors": [[color, [share for _, share in row]] for color, row in zip(colors, cells, strict=True)],
    }
