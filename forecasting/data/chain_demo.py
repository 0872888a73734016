"""A synthetic chain of shops with a web shop in its warehouse. No real sale is in it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency

WAREHOUSE = "Warehouse"
SETTINGS = {"location_column": "location", "warehouse": WAREHOUSE, "transfer_cost": 4.0, "display_min": 1}
_FIRST_WEEK = pd.Timestamp("2023-01-02")
_TOWNS = ("Bath", "Bristol", "Leeds", "Oxford", "York", "Brighton")
_PRICES = {"Leggings": 49.0, "Tops": 29.0, "Jackets": 89.0}
_COLORS = ("Black", "Navy")
_SIZE_CURVE = {"XS": 0.1, "S": 0.24, "M": 0.32, "L": 0.23, "XL": 0.11}
_COST_SHARE = 0.35
_WEB_TRAFFIC = 2.5  # times a usual shop's
_LEAD_WEEKS = 6
_WEEK = pd.Timedelta(weeks=1)


@dataclass(frozen=True, eq=False)
class SyntheticChain:
    attributes: pd.DataFrame  # by SKU
    locations: np.ndarray  # (location,) text; the warehouse is the first
    dates: pd.DatetimeIndex
    rates: np.ndarray  # (sku, location, week) the true expected units
    units: np.ndarray  # (sku, location, week)

    def sales(self) -> pd.DataFrame:
        """As an export has them: a row for each SKU, location and week with a sale."""
        sku, location, week = np.nonzero(self.units)
        table = self.attributes.iloc[sku].reset_index()
        return table.assign(
            location=self.locations[location], week=self.dates[week], units=self.units[sku, location, week]
        )

    def stock(self, on_hand: np.ndarray) -> pd.DataFrame:
        """From (sku, location) units: a row for each SKU in the warehouse, and in each shop that carries it."""
        is_listed = self.rates.any(axis=2) | (self.locations == WAREHOUSE)
        sku, location = np.nonzero(is_listed)
        return pd.DataFrame(
            {"sku": self.attributes.index[sku], "location": self.locations[location], "on_hand": on_hand[is_listed]}
        )


def make_chain(
    seed: int = 0, styles: int = 6, shops: int = 6, weeks: int = 78, rate: float = 0.8, carried: float = 0.85
) -> SyntheticChain:
    """Shops differ in size, taste and size curve, and drift. The last one opens late.

    Args:
        seed: Of the random numbers.
        styles: Each has two colours in five sizes.
        shops: Besides the warehouse.
        weeks: Of sales.
        rate: The weekly units of a usual SKU in a usual shop.
        carried: The chance that a shop carries a colourway.
    """
    random = np.random.default_rng(seed)
    style, color, size = np.indices((styles, len(_COLORS), len(_SIZE_CURVE))).reshape(3, -1)
    colorway = style * len(_COLORS) + color
    category = style % len(_PRICES)
    dates = Frequency.WEEK.dates(_FIRST_WEEK, weeks)

    def differences(groups: np.ndarray, deviation: float, columns: int) -> np.ndarray:
        return random.lognormal(-(deviation**2) / 2, deviation, (groups.max() + 1, columns))[groups]

    def drift(rows: int, step: float) -> np.ndarray:
        return np.exp(random.normal(0, step, (rows, weeks)).cumsum(axis=1))

    season = 1 + 0.3 * np.sin(2 * np.pi * (np.arange(weeks) / Frequency.WEEK.year + category[:, None] / 3))
    curve = np.array(list(_SIZE_CURVE.values()))[size] * len(_SIZE_CURVE)
    level = rate * curve[:, None] * differences(colorway, 0.6, 1) * season
    level *= drift(colorway.max() + 1, 0.05)[colorway] * differences(style, 0.15, weeks)  # (sku, week)

    places = np.arange(shops + 1)
    taste = differences(category, 0.3, len(places)) * differences(colorway, 0.35, len(places))  # (sku, location)
    taste *= np.exp((size - size.mean())[:, None] * random.normal(0, 0.2, len(places)))
    taste *= (random.random((colorway.max() + 1, len(places))) < carried)[colorway] | (places == 0)

    traffic = differences(places, 0.5, 1) * differences(places, 0.2, weeks) * drift(len(places), 0.03)
    traffic[0] *= _WEB_TRAFFIC / traffic[0].mean()  # (location, week)
    traffic[-1, : weeks // 2] = 0

    rates = taste.astype(np.float32)[:, :, None] * traffic.astype(np.float32)
    rates *= level.astype(np.float32)[:, None, :]
    units = np.stack([random.poisson(of_sku).astype(np.int32) for of_sku in rates])
    towns = _TOWNS[:shops] if shops <= len(_TOWNS) else [f"Shop {number:03}" for number in places[1:]]
    attributes = _attributes(style, color, size, category)
    return SyntheticChain(attributes, np.array([WAREHOUSE, *towns], dtype=object), dates, rates, units)


def write_chain_demo(folder: Path, seed: int, horizon: int) -> dict[str, str]:
    """Writes the files, and gives their names by the setting that takes each. They go with SETTINGS."""
    chain = make_chain(seed)
    launch = chain.attributes.iloc[: len(_SIZE_CURVE)].assign(style="NEW").rename(lambda sku: f"NEW{sku[3:]}")
    today = chain.dates[-1] + _WEEK
    tables = {
        "source": ("synthetic_chain.csv", chain.sales()),
        "products": ("chain_products.csv", _products(pd.concat([chain.attributes, launch]), today)),
        "plan": ("chain_plan.csv", launch.assign(launch_date=today, like="S01").reset_index()),
        "stock": ("chain_stock.csv", _stock(chain, launch.index, seed, horizon)),
    }
    for name, table in tables.values():
        table.to_csv(folder / name, index=False, lineterminator="\n")
    return {setting: name for setting, (name, _) in tables.items()}


def _attributes(style: np.ndarray, color: np.ndarray, size: np.ndarray, category: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "style": [f"S{number + 1:02}" for number in style],
            "color": np.array(_COLORS, dtype=object)[color],
            "size": np.array(list(_SIZE_CURVE), dtype=object)[size],
            "category": np.array(list(_PRICES), dtype=object)[category],
        }
    )
    return table.set_axis(pd.Index(table["style"] + "-" + table["color"] + "-" + table["size"], name="sku"))


def _products(attributes: pd.DataFrame, today: pd.Timestamp) -> pd.DataFrame:
    """The jackets' season has eight weeks to run."""
    price = attributes["category"].map(_PRICES)
    end = pd.Series(today + 8 * _WEEK - pd.Timedelta(days=1), attributes.index)
    columns = {"list_price": price, "cost": (_COST_SHARE * price).round(2)}
    return pd.DataFrame(columns | {"end_date": end.where(attributes["category"] == "Jackets")}).reset_index()


def _stock(chain: SyntheticChain, launch: pd.Index, seed: int, horizon: int) -> pd.DataFrame:
    """Uneven stock in the shops, and a warehouse that has run out of some SKUs."""
    random = np.random.default_rng(seed)
    weekly = chain.rates[:, :, -8:].mean(axis=2)
    on_hand = random.poisson(weekly * random.choice([0, 2, 4, 6, 12], weekly.shape))
    on_hand[:, 0] = (weekly.sum(axis=1) * random.choice([0, 1, 4, 8], len(weekly))).round()
    first_buy = (8 * weekly[: len(launch)].sum(axis=1)).round().astype(int)
    new = pd.DataFrame({"sku": launch, "location": WAREHOUSE, "on_hand": first_buy})
    return pd.concat([chain.stock(on_hand), new]).assign(lead_time_weeks=min(_LEAD_WEEKS, horizon - 1))
