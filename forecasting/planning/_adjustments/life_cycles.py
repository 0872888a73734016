"""The plan's launch dates, end dates and likes, by SKU."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.data.calendar import NO_DAY
from forecasting.data.panel import Panel
from forecasting.data.reading.planner.matching import loosely, lost_zeros, respelt
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.planning._adjustments.change import Change
from forecasting.planning._timeline import Timeline, iso
from forecasting.wording import quoted

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

NO_LIKE = -1
ENDED = "zero: ended"
NOT_LAUNCHED = "zero: not launched"
_LEAST_PERCENT = 3  # below it, a like_percent with no percent sign is taken for a fraction
_SUSPECT_PERCENT = 1000
_MOST_MULTIPLE = 1000  # of the demand of the SKU that a chain of likes ends at


@dataclass(frozen=True, eq=False)
class LifeCycles:
    launch: np.ndarray  # (sku,) the day, or NO_DAY
    end: np.ndarray
    like: np.ndarray  # (sku,) a row of the panel, or NO_LIKE
    percent: np.ndarray  # (sku,) the like_percent
    share: np.ndarray  # (sku,) of the like's demand
    like_is_style: np.ndarray  # (sku,) whether the plan named a style, for which `like` is the closest SKU

    @classmethod
    def none(cls, skus: int) -> LifeCycles:
        days = np.full(skus, NO_DAY)
        return cls(days, days, np.full(skus, NO_LIKE), np.full(skus, 100.0), np.ones(skus), np.zeros(skus, bool))

    @classmethod
    def read(cls, sheet: Sheet, rows: np.ndarray, panel: Panel) -> LifeCycles:
        """`rows` has the SKU of each row of the sheet, or -1 for one that the panel lacks."""
        launch, end = sheet.days("launch_date", "end_date", last="end_date")
        percent = sheet.numbers("like_percent", percent=True)
        advice = "which is too low. For four fifths write 80."
        is_fraction = (percent < _LEAST_PERCENT) & ~sheet.has_percent_sign("like_percent")
        sheet.refuse(is_fraction | (percent <= 0), advice, "like_percent")
        sheet.warn(percent > _SUSPECT_PERCENT, "which is over ten times the like's demand.", "like_percent")
        like, split, is_style = _read_likes(sheet, rows, panel)

        def by_sku(field: str, values: np.ndarray, blank: float) -> np.ndarray:
            given = (sheet.texts(field) != "") & (rows >= 0)
            found = np.full(len(panel.skus), blank, dtype=values.dtype)
            found[rows[given]] = values[given]
            sheet.refuse(given & (found[rows] != values), "but a later row of this SKU differs. Keep one.", field)
            return found

        percents = by_sku("like_percent", np.nan_to_num(percent, nan=100), 100)
        cycles = cls(
            launch=by_sku("launch_date", launch, NO_DAY),
            end=by_sku("end_date", end, NO_DAY),
            like=by_sku("like", like, NO_LIKE),
            percent=percents,
            share=percents / 100 * by_sku("like", split, 1),
            like_is_style=by_sku("like", is_style, False),
        )
        is_reversed = (end != NO_DAY) & (end < cycles.launch[rows])
        sheet.refuse(is_reversed, "which is before the launch_date. Correct one of them.", "end_date")
        has_no_like = ~np.isnan(percent) & (cycles.like[rows] == NO_LIKE)
        sheet.refuse(has_no_like, "but the SKU has no like. Name one, or leave this blank.", "like_percent")
        generations = cycles.generations()
        in_a_loop = (generations < 0)[rows] & (like != NO_LIKE)
        sheet.refuse(in_a_loop, "and its chain of likes leads back to itself. End it at a SKU with sales.", "like")
        is_unsold = (panel.launch[like] == panel.periods) & (cycles.like[like] == NO_LIKE) & (like != NO_LIKE)
        sheet.refuse(is_unsold, "which has never sold. Name a SKU or style that has.", "like")
        multiple = np.log(cycles.percent / 100)
        for row in np.argsort(generations)[(generations == 0).sum() :]:
            multiple[row] += multiple[cycles.like[row]]
        advice = f"so its chain of likes comes to over {_MOST_MULTIPLE:,} times the SKU at its end. Lower like_percent."
        sheet.refuse((multiple[rows] > np.log(_MOST_MULTIPLE)) & (like != NO_LIKE), advice, "like")
        return cycles

    def generations(self) -> np.ndarray:
        """(sku,) how many likes lie between each SKU and one that has none; -1 if its chain never ends."""
        generation = np.where(self.like == NO_LIKE, 0, -1)
        while (ready := (generation < 0) & (generation[self.like] >= 0)).any():
            generation[ready] = generation[self.like[ready]] + 1
        return generation

    def describe_like(self, row: int, panel: Panel) -> str:
        like = self.like[row]
        name = f"style {panel.attributes['style'].iloc[like]}" if self.like_is_style[row] else f"SKU {panel.skus[like]}"
        return f"{self.percent[row]:g} % of {name}"

    def on_sale(self, timeline: Timeline) -> np.ndarray:
        """(sku, horizon): the periods from that of the launch to that of the end."""
        steps = np.arange(timeline.horizon)
        last = np.where(self.end == NO_DAY, timeline.horizon, timeline.step(self.end))
        return (steps >= timeline.step(self.launch)[:, None]) & (steps <= last[:, None])


def keep_to_dates(inputs: Inputs, demand: Demand) -> Change:
    """Nothing is sold before the launch or after the end."""
    cycles = inputs.life_cycles
    on_sale = cycles.on_sale(inputs.timeline)
    never = np.flatnonzero(~on_sale.any(axis=1))
    methods = np.where(cycles.launch[never] > inputs.timeline.last_day, NOT_LAUNCHED, ENDED)
    starts_later = cycles.launch >= inputs.timeline.edges[inputs.timeline.sold + 1]
    ends_early = (cycles.end != NO_DAY) & ~on_sale[:, -1]
    sentences = {}
    for row in np.flatnonzero(starts_later | ends_early).tolist():
        dates = (("from", cycles.launch[row], starts_later[row]), ("until", cycles.end[row], ends_early[row]))
        sentences[row] = "On sale " + " ".join(f"{word} {iso(day)}" for word, day, applies in dates if applies)
    return Change(demand.scale(on_sale).labelled(never, methods), sentences)


def _read_likes(sheet: Sheet, rows: np.ndarray, panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's like, the factor that brings it to the level that the row asks for, and whether a style was named."""
    texts = sheet.texts("like")
    like = panel.skus.get_indexer(respelt(texts, panel.skus))
    split = np.ones(len(like))
    sought = (texts != "") & (like == NO_LIKE) & (rows >= 0)
    if not sought.any():
        return like, split, sought
    styles = _Styles(panel)
    unknown = sought & ~np.isin(np.array([loosely(text) for text in texts], dtype=object), list(styles.members))
    if unknown.any():
        advice = lost_zeros(texts[unknown.argmax()], panel.skus) or " Correct it."
        sheet.refuse(unknown, f"which is neither a SKU nor a style that has sold.{advice}", "like")
    lacks_size = np.zeros(len(like), dtype=bool)
    for row in np.flatnonzero(sought):
        like[row], split[row], lacks_size[row] = styles.match(texts[row], rows[row])
    if lacks_size.any():
        size = quoted(panel.attributes["size"].iloc[rows[lacks_size.argmax()]])
        sheet.warn(lacks_size, f"which has no size {size}, so its average size stands in.", "like")
    return like, split, sought


class _Styles:
    """The SKUs of each style that have sold."""

    def __init__(self, panel: Panel) -> None:
        self._sold = panel.units.sum(axis=1, dtype=np.float64)
        # Size comes first: colours differ from one collection to the next, and sizes do not.
        names = [name for name in ("size", "color") if name in panel.attributes]
        names += [name for name in panel.attributes if name not in (*names, "style")]
        self._values = {name: panel.attributes[name].to_numpy() for name in names}
        self.members: dict[str, np.ndarray] = {}
        if "style" in panel.attributes:
            selling = np.flatnonzero(self._sold > 0)
            groups = pd.Series(selling).groupby(panel.attributes["style"].map(loosely).to_numpy()[selling]).indices
            self.members = {style: selling[places] for style, places in groups.items() if style}

    def match(self, style: str, sku: int) -> tuple[int, float, bool]:
        """The best seller among the style's closest SKUs, the factor to their average, and whether the size differs."""
        closest = self.members[loosely(style)]
        if len(others := closest[closest != sku]):
            closest = others
        lacks_size = False
        for name, values in self._values.items():
            same = closest[values[closest] == values[sku]]
            lacks_size |= name == "size" and not len(same)
            closest = same if len(same) else closest
        best = closest[self._sold[closest].argmax()]
        return int(best), float(self._sold[closest].mean() / self._sold[best]), lacks_size
