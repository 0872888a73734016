"""The response to price and the markdown advice, on made-up shops whose true response is known.

    python -m benchmarks.markdowns response [--shops 8]         the estimated elasticities against the true ones
    python -m benchmarks.markdowns play [--shops 8]             the advice against rules of weeks of cover
    python -m benchmarks.markdowns speed [--colorways 10000]    the CPU time of the response and of the table

A shop sells a new collection every 24 weeks. It cuts the prices of what sells badly, sizes run out, and its sale weeks
bring more visitors at any price. The last collection's final 8 weeks are played, with a decision each week.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from forecasting import advise, read_sales
from forecasting._demand import Demand
from forecasting._features.price_response import PriceResponse
from forecasting.planning import OrderTerms, read_planning
from forecasting.planning._markdowns import markdown_table
from forecasting.planning._options import PlanningOptions

LIFE, COLLECTIONS, PLAYED = 24, 4, 8
STEPS = np.array([0, 15, 25, 40, 50, 70])
SIZES = np.array([0.1, 0.25, 0.3, 0.25, 0.1])
SALVAGE = 0.15  # of the list price
SALE_WEEKS = (14, 15)  # of a life
WEEKS = pd.date_range("2023-02-06", periods=LIFE * COLLECTIONS, freq="7D")


class Collection:
    """Arrays are (style,), (style, size) or (style, size, week)."""

    def __init__(self, seed: int, number: int, styles: int) -> None:
        of_category = np.random.default_rng(seed).uniform(0.8, 3.2, 4)
        self.random = random = np.random.default_rng([seed, number + 1])
        self.number = number
        self.category = np.arange(styles) % len(of_category)
        self.elasticity = of_category[self.category] * random.lognormal(0, 0.15, styles)
        self.list_price = random.choice([25.0, 45.0, 90.0], styles)
        age = np.arange(LIFE)
        life = np.exp(-random.uniform(0, 0.07, (styles, 1, 1)) * age) * np.where(np.isin(age, SALE_WEEKS), 1.5, 1)
        level = random.lognormal(3, 0.7, (styles, 1, 1)) * (SIZES * random.lognormal(0, 0.2, (styles, 5)))[:, :, None]
        self.rate = level * life * random.lognormal(0, 0.15, (styles, 1, LIFE))
        self.stock = np.ceil(self.rate.sum(axis=(1, 2)) * random.lognormal(0.25, 0.35, styles))[:, None] * SIZES // 1
        self.discount = np.zeros(styles)
        self.weeks: list[dict[str, np.ndarray]] = []

    @property
    def skus(self) -> pd.DataFrame:
        style, size = np.indices(self.stock.shape).reshape(2, -1)
        table = pd.DataFrame({"style": [f"C{self.number}-{each}" for each in style], "color": "Black"})
        table = table.assign(size=np.array(["XS", "S", "M", "L", "XL"])[size])
        return table.assign(category=np.array(list("WXYZ"))[self.category[style]], sku=table.agg("-".join, axis=1))

    def sell(self) -> float:
        """A week's revenue."""
        week = len(self.weeks)
        paid = 1 - self.discount / 100
        rate = self.rate[:, :, week] * (paid**-self.elasticity)[:, None]
        units = np.minimum(np.random.default_rng([self.number, week]).poisson(rate), self.stock)
        price = (self.list_price * paid).repeat(len(SIZES))
        self.weeks.append({"units": units.ravel(), "price": price, "in_stock": self.stock.ravel() > 0})
        self.stock = self.stock - units
        return float(units.ravel() @ price)

    def cover(self) -> np.ndarray:
        """How many times over the stock would last to the end."""
        rate = np.mean([week["units"].reshape(self.stock.shape).sum(axis=1) for week in self.weeks[-3:]], axis=0)
        return self.stock.sum(axis=1) / (rate + 0.2) / (LIFE - len(self.weeks))

    def deeper(self, is_cut: np.ndarray, steps: int = 1, deepest: float = STEPS[-1]) -> np.ndarray:
        step = np.searchsorted(STEPS, self.discount) + steps * is_cut
        return np.minimum(STEPS[step.clip(max=len(STEPS) - 1)], deepest)

    def sales(self) -> pd.DataFrame:
        skus = self.skus
        dates = WEEKS[self.number * LIFE :]
        return pd.concat(skus.assign(week=date, **week) for date, week in zip(dates, self.weeks, strict=False))

    def files(self) -> dict[str, pd.DataFrame]:
        skus = self.skus[["sku"]]
        price = self.list_price.repeat(len(SIZES))
        return {
            "plan": skus.assign(end_date=WEEKS[-1] + pd.Timedelta(days=6)),
            "stock": skus.assign(on_hand=self.stock.ravel()),
            "products": skus.assign(list_price=price, salvage=SALVAGE * price),
        }


Shop = tuple[pd.DataFrame, Collection]  # the earlier sales, and the collection to clear


def make_shop(seed: int, styles: int = 32, first: int = 0) -> Shop:
    *earlier, last = (Collection(seed, number, styles) for number in range(first, COLLECTIONS))
    for collection in earlier:
        for week in range(LIFE):
            if week in (SALE_WEEKS[0], 18, 21):
                chance = np.where(collection.cover() > 1.3, 0.8, 0.2)
                collection.discount = collection.deeper(collection.random.binomial(2, chance / 2))
            collection.sell()
    for _ in range(LIFE - PLAYED):
        last.sell()
    return pd.concat(each.sales() for each in earlier) if earlier else pd.DataFrame(), last


def response(shops: int) -> None:
    misses, errors, plain_misses = [], [], []
    for earlier, last in map(make_shop, range(shops)):
        panel = read_sales(pd.concat([earlier, last.sales()]))
        rows = panel.skus.get_indexer(last.skus.sku)
        found = PriceResponse.of(panel, PLAYED)
        true = last.elasticity.repeat(len(SIZES))
        misses.append(found.elasticity[rows] - true)
        errors.append(found.elasticity_error[rows])
        logs = np.log(earlier.query("in_stock").set_index("sku")[["units", "price"]] + [0.5, 0])
        logs -= logs.groupby("sku").transform("mean")
        plain_misses.append(-(logs.units @ logs.price) / (logs.price @ logs.price) - true)
    for name, miss in (("hemcast", np.array(misses)), ("a regression within each SKU", np.array(plain_misses))):
        print(f"{name}: bias {miss.mean():+.2f}, root mean squared error {np.sqrt(np.square(miss).mean()):.2f}")
    print(f"within one stated error: {(np.abs(misses) < errors).mean():.0%}")


def revenue(shop: Shop, policy: Callable[[Shop], np.ndarray]) -> float:
    earlier, last = shop[0], deepcopy(shop[1])
    earned = 0.0
    for _ in range(PLAYED):
        last.discount = np.maximum(last.discount, policy((earlier, last)))
        earned += last.sell()
    return earned + SALVAGE * last.stock.sum(axis=1) @ last.list_price


def by_cover(limit: float, steps: int, deepest: float) -> Callable[[Shop], np.ndarray]:
    return lambda shop: shop[1].deeper(shop[1].cover() > limit, steps, deepest)


def hemcast(shop: Shop) -> np.ndarray:
    earlier, last = shop
    settings: dict[str, Any] = {"markdown_steps": STEPS[1:], "lead_time_weeks": PLAYED, **last.files()}
    table = advise(pd.concat([earlier, last.sales()]), 12, effort="instant", progress=False, **settings).markdowns
    assert table is not None
    return table.set_index("style").discount_percent.reindex(last.skus["style"].unique(), fill_value=0).to_numpy()


def play(count: int) -> None:
    shops = [make_shop(seed) for seed in range(count)]

    def total(policy: Callable[[Shop], np.ndarray]) -> float:
        return sum(revenue(shop, policy) for shop in shops)

    none = total(by_cover(np.inf, 0, 0))
    rules = [total(by_cover(*rule)) for rule in product((0, 1, 1.5, 2, 3), (1, 2), STEPS[2:])]
    print(f"over no markdown, the best of {len(rules)} rules earns {max(rules) / none - 1:.1%} more")
    print(f"hemcast earns {total(hemcast) / none - 1:.1%} more")


def speed(colorways: int) -> None:
    _, last = make_shop(0, colorways, first=COLLECTIONS - 1)
    settings = PlanningOptions(markdown_steps=STEPS[1:].tolist())
    inputs = read_planning(
        last.sales(), 24, terms=OrderTerms(lead_time_weeks=PLAYED), settings=settings, **last.files()
    )
    demand = Demand.of(inputs.sales.units[:, -4:].mean(axis=1, keepdims=True).repeat(24, axis=1))
    started = time.process_time()
    markdown_table(inputs, demand)
    print(f"advice for {colorways:,} colourways: {time.process_time() - started:.1f} s")

    panel = read_sales(make_shop(0, 67)[0])
    started = time.process_time()
    PriceResponse.of(replace(panel), 24)
    print(f"response of {len(panel.skus):,} SKUs x {panel.periods} weeks: {time.process_time() - started:.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["response", "play", "speed"])
    parser.add_argument("--shops", type=int, default=8)
    parser.add_argument("--colorways", type=int, default=10_000)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.what == "speed":
        speed(options.colorways)
    else:
        {"response": response, "play": play}[options.what](options.shops)


if __name__ == "__main__":
    main()
