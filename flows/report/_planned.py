"""What the planner's files add to the charts: stock, events, overrides and size curves."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from flows.report.grid import Grid
from flows.report.wording import day, natural_order, shorten
from forecasting.planning import projected_stock

_MOST_EVENTS = 60  # the newest
_MOST_REASONS = 40  # of overrides, the largest
_LEAST_LIFT = 0.005
_MOST_SIZES = 30_000  # rows of size curves, those of the largest styles


class Planned:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._planning = grid.record.planning
        events = self._planning.events.occurrences if self._planning and self._planning.events else ()
        last_day = self._planning.timeline.last_day if self._planning else 0
        shown = sorted((event for event in events if event.start <= last_day), key=lambda event: event.start)
        self._events = shown[-_MOST_EVENTS:]
        self._in_event = np.zeros((len(grid.expected), len(self._events)), dtype=bool)
        for number, event in enumerate(self._events):
            self._in_event[event.skus, number] = True
        self._changes = self._changes_by_reason()
        self._baseline = None if grid.record.overridden is None else grid.column("baseline")

    def lines(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """(row, point) by name, for these rows of the sales. Each adds up over SKUs."""
        lines = self._stock(rows)
        if self._baseline is not None:
            lines["baseline"] = self._baseline[rows]
            lines["overrides"] = self._changes.reindex(self._grid.sales.skus[rows]).to_numpy(dtype=float)
        if self._events:
            lines["events"] = self._in_event[rows]
        return lines

    def data(self) -> dict[str, Any]:
        """The names that go with those lines, and the size curves."""
        return {
            "events": [self._event(event.name, event.start, event.end) for event in self._events],
            "reasons": [shorten(reason) for reason in self._changes.columns],
            "sizeCurves": self._size_curves(),
        }

    def _stock(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """What arrives in each week ahead, and the stock at the end of the last week sold and of each week ahead."""
        orders = self._grid.record.orders
        if orders is None or self._planning is None or (stock := self._planning.stock) is None:
            return {}
        is_stocked = self._grid.stock_rows[rows] >= 0
        places = self._grid.stock_rows[rows[is_stocked]]
        on_hand, arriving = stock.on_hand[places], stock.arrivals[places]
        ordered = np.zeros(arriving.shape)
        ordered[np.arange(len(places)), stock.lead_time_weeks[places]] = orders["order"].to_numpy()[places]

        def left(arrivals: np.ndarray) -> np.ndarray:
            ahead = projected_stock(on_hand, arrivals, self._grid.forecast[rows[is_stocked]])
            return np.column_stack([on_hand, ahead.clip(min=0)])

        found = {"arriving": arriving, "ordered": ordered, "stock": left(arriving)}
        found["stockWithOrder"] = left(arriving + ordered)
        lines = {name: np.full((len(rows), values.shape[1]), np.nan) for name, values in found.items()}
        for name, values in found.items():
            lines[name][is_stocked] = values
        return lines

    def _changes_by_reason(self) -> pd.DataFrame:
        """(overridden sku, reason): the units that overrides added; NaN where none applied."""
        cells = self._grid.record.overridden
        if cells is None or cells.empty:
            return pd.DataFrame()
        cells = cells.assign(change=cells["forecast"] - cells["baseline"])
        largest = cells["change"].abs().groupby(cells["reason"]).sum().nlargest(_MOST_REASONS).index
        shown = cells[cells["reason"].isin(largest)]
        return shown.pivot_table("change", "sku", "reason", aggfunc="sum")

    def _event(self, name: str, first_day: int, last_day: int) -> dict[str, Any]:
        """A week is drawn at its date, so a period is shaded from half a week before its days."""
        assert self._planning is not None
        timeline = self._planning.timeline
        shift = pd.Timedelta(days=timeline.dates[0].toordinal() - timeline.edges[0] - 3.5)
        start, end = (pd.Timestamp(date.fromordinal(each)) for each in (first_day, last_day))
        lift = self._grid.record.event_lifts.get((name, first_day), 0)
        effect = "" if last_day < timeline.today else " It does not change the forecast."
        if abs(lift) >= _LEAST_LIFT:
            effect = f" It {'raises' if lift > 0 else 'lowers'} the forecast of its SKUs and weeks by {abs(lift):.0%}."
        return {
            "text": f"{shorten(name)}, {day(start)} to {day(end)}.{effect}",
            "from": (start + shift).isoformat(),
            "to": (end + pd.Timedelta(days=1) + shift).isoformat(),
        }

    def _size_curves(self) -> list[dict[str, Any]]:
        """For each style: its sizes, their expected units, and each colour's shares."""
        curves = self._grid.record.size_curves
        style, color, size = map(self._grid.levels.named, ("style", "color", "size"))
        if curves is None or style not in curves or size not in curves:
            return []
        styles = curves.groupby(style)["forecast"].agg(["sum", "size"]).sort_values("sum", ascending=False)
        shown = curves[curves[style].isin(styles.index[styles["size"].cumsum() <= _MOST_SIZES])]
        found: dict[str, dict[str, dict[str, tuple[float, float]]]] = {}
        for row in shown.to_dict("records"):
            colors = found.setdefault(row[style], {})
            colors.setdefault(row.get(color, ""), {})[row[size]] = (row["forecast"], round(row["share"], 4))
        return [_style_curve(name, colors) for name, colors in found.items()]


def _style_curve(style: str, colors: dict[str, dict[str, tuple[float, float]]]) -> dict[str, Any]:
    sizes = natural_order({size for curve in colors.values() for size in curve}, are_sizes=True)
    cells = [[curve.get(size, (0.0, None)) for size in sizes] for curve in colors.values()]
    return {
        "style": style,
        "sizes": sizes,
        "units": [round(sum(units for units, _ in column), 2) for column in zip(*cells, strict=True)],
        "colors": [[color, [share for _, share in row]] for color, row in zip(colors, cells, strict=True)],
    }
