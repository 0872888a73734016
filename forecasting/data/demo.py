"""The demo's files: the synthetic leggings with a sale that moves, and what a planner would know about them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.sample import make_sample, write_wide

SALES = "synthetic_leggings.csv"
SETTINGS = {"markdown_steps": "20,30,50"}
_STYLES = pd.DataFrame(
    [
        ("A", "Leggings", 39, 9.4, "Daehan Knit", 600, 5000),
        ("B", "Leggings", 45, 24.5, "Mekong Apparel", 1200, 10_000),
        ("C", "Capris", 35, 11.2, "Daehan Knit", 600, 5000),
        ("D", "Leggings", 49, 14.8, "Mekong Apparel", 1200, 10_000),
    ],
    columns=["style", "category", "list_price", "cost", "supplier", "style_min_order", "supplier_min_value"],
)
_CLEARED = "C"  # the style that ends
_WEEKS_TO_CLEAR = 16
_CLEARED_COVER = (20, 30, 45, 60)  # weeks of stock, by colour, at recent sales
_SALE_STARTS = ("2022-05-09", "2023-05-22", "2024-06-10")
_SALE_WEEKS = 2
_SALE_FACTOR = 1.6
_NEW_SIZES = ("S", "M", "L")
_LEAD_WEEKS = 6
_REVIEW_WEEKS = 4
_WEEKS_OF_STOCK = (4, 9, 12, 15, 22, 45)  # at recent sales, from selling out to overstocked
_WEEK = pd.Timedelta(weeks=1)
_DAY = pd.Timedelta(days=1)


def write_demo(folder: Path, seed: int, horizon: int) -> dict[str, str]:
    """Writes the files, and gives their names by the setting that takes each."""
    sales = _with_sales_events(make_sample(seed))
    write_wide(sales, folder / SALES)
    plan = _plan(sales)
    tables = {
        "plan": plan,
        "products": _products(sales, plan),
        "events": _events(),
        "overrides": _overrides(sales),
        "stock": _stock(sales, plan, seed, horizon),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    return {"source": SALES} | {name: f"{name}.csv" for name in tables}


def _events() -> pd.DataFrame:
    starts = pd.to_datetime(_SALE_STARTS)
    return pd.DataFrame({"name": "Mid-season sale", "start": starts, "end": starts + _SALE_WEEKS * _WEEK - _DAY})


def _with_sales_events(sales: Panel) -> Panel:
    units = sales.units.copy()
    for event in _events().itertuples():
        during = (sales.dates >= event.start) & (sales.dates <= event.end)
        units[:, during] = (_SALE_FACTOR * units[:, during]).round()
    return replace(sales, units=units)


def _plan(sales: Panel) -> pd.DataFrame:
    """Style D is launched as four fifths of style A, and style C ends with the summer."""
    today = sales.dates[-1] + _WEEK
    new = {"style": "D", "color": "Navy", "launch_date": today + _LEAD_WEEKS * _WEEK, "like": "A", "like_percent": "80"}
    rows = [{"sku": f"NEW-{size}", "size": size, **new} for size in _NEW_SIZES]
    cleared = sales.skus[sales.attributes["style"] == _CLEARED]
    rows += [{"sku": sku, "end_date": today + _WEEKS_TO_CLEAR * _WEEK - _DAY} for sku in cleared]
    columns = ["sku", "style", "color", "size", "launch_date", "end_date", "like", "like_percent"]
    return pd.DataFrame(rows, columns=columns)


def _products(sales: Panel, plan: pd.DataFrame) -> pd.DataFrame:
    skus = pd.concat([sales.attributes.reset_index(), plan[plan["like"].notna()]])
    return skus[["sku", "style"]].merge(_STYLES)


def _overrides(sales: Panel) -> pd.DataFrame:
    start = sales.dates[-1] + 2 * _WEEK
    row = {"style": "A", "color": "Black", "start": start, "end": start + 4 * _WEEK - _DAY}
    return pd.DataFrame([row | {"percent": 25, "units": None, "reason": "Window display"}])


def _stock(sales: Panel, plan: pd.DataFrame, seed: int, horizon: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    weekly = sales.units[:, -8:].mean(axis=1)
    is_cleared = (sales.attributes["style"] == _CLEARED).to_numpy()
    color = pd.factorize(sales.attributes["color"])[0]
    cover = random.choice(_WEEKS_OF_STOCK, len(weekly))
    cover[is_cleared] = np.take(_CLEARED_COVER, color[is_cleared], mode="wrap")
    table = pd.DataFrame({"sku": sales.skus, "on_hand": weekly * cover})
    is_open = (random.random(len(table)) < 0.5) & ~is_cleared
    table["on_order"] = np.where(is_open, (4 * weekly).round(-1), np.nan)
    table["arrives"] = sales.dates[-1] + random.integers(2, _LEAD_WEEKS, len(table)) * _WEEK
    table["arrives"] = table["arrives"].where(is_open)
    new = pd.DataFrame({"sku": plan["sku"][plan["like"].notna()], "on_hand": 0})
    table = pd.concat([table, new]).round().astype({"on_hand": "Int64", "on_order": "Int64"})
    lead = min(_LEAD_WEEKS, horizon - 1)
    return table.assign(lead_time_weeks=lead, review_weeks=min(_REVIEW_WEEKS, horizon - lead), min_order=120, pack=12)
