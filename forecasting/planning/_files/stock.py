"""The stock file: what is on hand, what is on its way, and the terms on which each SKU is ordered."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.dates import NO_DAY
from forecasting.data.reading._series.keys import keys_from
from forecasting.data.reading.planner.sheet import Names, Sheet, id_columns, known_names, lost_zeros, respelt
from forecasting.errors import UsageError
from forecasting.planning._timeline import Timeline
from forecasting.wording import counted, named, quoted

COLUMNS: Names = {
    "on_hand": "onhandqty qtyonhand quantityonhand stockonhand soh stock inventory instock available bestand"
    " lagerbestand 재고 재고수량 현재고",
    "on_order": "onorderqty qtyonorder quantityonorder incoming inbound intransit openorder bestellt 입고예정수량",
    "arrives": "arrival arrivaldate eta due duedate deliverydate liefertermin 입고예정일",
    "lead_time_weeks": "leadtime leadweeks",
    "review_weeks": "review reviewperiod reviewperiodweeks",
    "service_level": "servicelevelpercent",
    "min_order": "moq minimumorder minorderqty minimumorderquantity",
    "pack": "packsize casepack packqty",
    "display_min": "",
}
_LEAST = {"lead_time_weeks": 0, "review_weeks": 1, "min_order": 0, "pack": 1}
_SERVICE_ADVICE = "a percentage from 1 to under 100, such as 90"


@dataclass(frozen=True)
class OrderTerms:
    """What applies to a SKU whose row of the stock file does not say otherwise."""

    lead_time_weeks: int | None = None  # whole weeks that pass before a new order can be sold
    review_weeks: int = 1  # until the next order can be placed
    service_level: float = 90  # the chance, in percent, of not running out between this arrival and the next
    min_order: int = 0
    pack: int = 1

    def __post_init__(self) -> None:
        for name, least in _LEAST.items():
            if (value := getattr(self, name)) is not None and (value < least or value % 1):
                raise UsageError(f"{name} must be a whole number of at least {least}, not {value}.")
        if not 1 <= self.service_level < 100:
            raise UsageError(f"service_level must be {_SERVICE_ADVICE}, not {self.service_level}.")


@dataclass(frozen=True, eq=False)
class StockLocations:
    """Each array has a row for each SKU and location that the stock file lists, sorted by both."""

    sku: np.ndarray  # a row of the panel
    location: np.ndarray  # text, as the file spells it; empty for an open order that names no location
    on_hand: np.ndarray
    on_order: np.ndarray
    display_min: np.ndarray  # the setting, where the file gives none


@dataclass(frozen=True, eq=False)
class Stock:
    """Each array has a row for each SKU in `skus`."""

    skus: np.ndarray  # rows of the panel, in order
    on_hand: np.ndarray
    on_order: np.ndarray  # all open orders, also those past the horizon
    arrivals: np.ndarray  # (sku, horizon) the open orders, by the period in which they can first be sold
    lead_time_weeks: np.ndarray
    review_weeks: np.ndarray
    service_level: np.ndarray
    min_order: np.ndarray
    pack: np.ndarray
    locations: StockLocations | None = field(default=None, compare=False)  # with a location column

    @classmethod
    def read(cls, sheet: Sheet, panel: Panel, timeline: Timeline, terms: OrderTerms, display_min: int = 0) -> Stock:
        sheet.require("on_hand")
        rows = _read_skus(sheet, panel)
        skus = _stocked(sheet, rows, panel, terms)
        place = np.where(rows >= 0, np.searchsorted(skus, rows), -1)  # of each row's SKU in `skus`
        listed = place >= 0

        def by_sku(name: str, values: np.ndarray, default: float | None) -> np.ndarray:
            given = listed & ~np.isnan(values)
            found = np.full(len(skus), default, dtype=np.float64)
            found[place[given]] = values[given]
            advice = "but a later row of this SKU differs. Add up its locations, and give it one value."
            sheet.refuse(given & (found[place] != values), advice, name)
            return found

        on_hand = sheet.numbers("on_hand")
        sheet.warn(listed & (on_hand < 0), "which counts as 0.", "on_hand")
        locations = None
        if "location" in sheet.fields:
            cells = {"on_hand": on_hand.clip(min=0), "on_order": sheet.numbers("on_order")}
            cells |= {"sku": rows, "location": sheet.texts("location"), "display_min": sheet.numbers("display_min")}
            sums = {"on_hand": "sum", "on_order": "sum", "display_min": "max"}
            found = pd.DataFrame(cells)[listed].groupby(["sku", "location"], as_index=False).agg(sums)
            found = found.fillna({"display_min": display_min}).astype({"display_min": int})
            locations = StockLocations(**{name: column.to_numpy() for name, column in found.items()})
            on_hand = np.bincount(locations.sku, locations.on_hand, len(panel.skus))[rows]
        on_hand = by_sku("on_hand", on_hand, None)
        sheet.refuse(listed & np.isnan(on_hand)[place], "on_hand is blank. Write 0 if there is no stock.")
        chosen = {name: by_sku(name, _read_term(sheet, name), usual) for name, usual in asdict(terms).items()}
        _check_lead_times(sheet, place, chosen["lead_time_weeks"], chosen["review_weeks"], timeline)
        chosen |= {name: chosen[name].astype(np.int64) for name in _LEAST}

        ordered, steps = _read_open_orders(sheet, place, chosen["lead_time_weeks"], timeline)
        arrivals = np.zeros((len(skus), timeline.horizon + 1))
        np.add.at(arrivals, (place[listed], steps[listed]), ordered[listed])
        return cls(
            skus,
            np.nan_to_num(on_hand).clip(min=0),
            arrivals.sum(axis=1),
            arrivals[:, :-1],
            **chosen,
            locations=locations,
        )


def _read_skus(sheet: Sheet, panel: Panel) -> np.ndarray:
    """Each row's SKU in the panel, or -1."""
    table = sheet.table
    keys = keys_from(table, id_columns(table, panel, sheet.options))
    rows = panel.skus.get_indexer(respelt(keys.ids, panel.skus))[keys.sku]
    if (unknown := rows < 0).any():
        sku = keys.ids[keys.sku[unknown.argmax()]]
        problem = f"SKU {quoted(sku)} is in neither the sales nor the plan"
        advice = lost_zeros(sku, panel.skus)
        if unknown.all():
            sheet.refuse(unknown, f"{problem}, and nor is any other.{advice}")
        sheet.warn(unknown, f"{problem}, so it is left out.{advice}")
    known = known_names(table, panel, sheet.options)
    unused = [c.name for c in table.columns if c not in known and c.name not in keys.columns and not c.blank.all()]
    if unused:
        sheet.notes.append(f"{table.source}: left out {named(unused)}. A stock file can have {', '.join(COLUMNS)}.")
    return rows


def _stocked(sheet: Sheet, rows: np.ndarray, panel: Panel, terms: OrderTerms) -> np.ndarray:
    """The SKUs of the file, and the plan's new ones, which can have no stock yet. The others' stock is unknown."""
    stocked = np.isin(np.arange(len(panel.skus)), rows)
    is_new = ~panel.observed.any(axis=1)
    if terms.lead_time_weeks is not None:
        stocked |= is_new
    sells = is_new | panel.units[:, -panel.frequency.year :].any(axis=1)
    if (missing := sells & ~stocked).any():
        sheet.notes.append(
            f"{sheet.table.source} has no row for {counted(missing.sum(), 'SKU')}, for which nothing is ordered: "
            f"{named(panel.skus[missing])}. Give a SKU with no stock a row with on_hand 0."
        )
    return np.flatnonzero(stocked)


def _read_term(sheet: Sheet, name: str) -> np.ndarray:
    values = sheet.numbers(name, percent=name == "service_level")
    if name.endswith("_weeks") and name in sheet.fields and "week" not in sheet.fields[name].name.casefold():
        header = quoted(sheet.fields[name].name)
        sheet.notes.append(f"{sheet.table.source}: {header} is read as weeks, not days. Name it {name} if it is.")
    if name in _LEAST:
        is_wrong = (values < _LEAST[name]) | (values % 1 > 0)
        sheet.refuse(is_wrong, f"but it must be a whole number of at least {_LEAST[name]}.", name)
    else:
        sheet.refuse((values < 1) | (values >= 100), f"but it must be {_SERVICE_ADVICE}.", name)
    return values


def _check_lead_times(
    sheet: Sheet, place: np.ndarray, lead: np.ndarray, review: np.ndarray, timeline: Timeline
) -> None:
    advice = "Fill in lead_time_weeks, or give --lead-time-weeks."
    sheet.refuse((place >= 0) & np.isnan(lead)[place], f"the SKU has no lead time. {advice}")
    needed = lead + review
    if needed.max() > timeline.horizon:
        longest = needed.argmax()
        problem = (
            f"a lead time of {lead[longest]:.0f} weeks and a review after {review[longest]:.0f} reach past the "
            f"horizon of {timeline.horizon}. Give --horizon {needed[longest]:.0f}."
        )
        sheet.refuse((place >= 0) & (needed == needed.max())[place], problem)
        raise UsageError(f"For the plan's new SKUs, {problem}")


def _read_open_orders(
    sheet: Sheet, place: np.ndarray, lead: np.ndarray, timeline: Timeline
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's units on order, and the step at which they can be sold."""
    ordered = np.nan_to_num(sheet.numbers("on_order"))
    (arrives,) = sheet.days("arrives")
    listed = place >= 0
    sheet.refuse(ordered < 0, "but an open order cannot be negative. Correct it.", "on_order")
    is_open = listed & (ordered > 0)
    is_dated = arrives != NO_DAY

    # Two locations with the same stock would pass for one row that is repeated.
    is_bare = listed & ~is_open & ~is_dated & (sheet.numbers("on_hand") > 0)
    repeated = is_bare & pd.Series(np.where(is_bare, place, -1)).duplicated().to_numpy()
    sheet.warn(
        repeated & ("location" not in sheet.fields), "the SKU is repeated with no open order. Its on_hand counts once."
    )
    sheet.warn(is_open & ~is_dated, "the open order has no date in arrives, so it is expected after the lead time.")
    is_overdue = is_open & is_dated & (arrives < timeline.today)
    sheet.warn(is_overdue, "which is past, so the order is expected in the first forecast week.", "arrives")
    return ordered, np.where(is_dated, timeline.step(arrives).clip(min=0), lead[place])
