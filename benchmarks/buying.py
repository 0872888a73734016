"""What buying for margin costs, on synthetic sales.

python -m benchmarks.buying speed [--skus 50000]      the time and memory that stock, a budget and minimums add
python -m benchmarks.buying replay [--skus 1000]      a replay of 26 weeks, against one training and forecast
"""

import argparse
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import forecasting
from forecasting import Panel
from forecasting.data.sample import make_sample, write_wide
from forecasting.planning import OrderTerms, PlanningOptions, Tables, read_planning
from tests.forecasting.planning.shops import Average

HORIZON = 24
SUPPLIERS = 200
CATEGORIES = 20
MAXRSS_PER_GB = 1e9 if sys.platform == "darwin" else 1e6


def shop(skus: int, weeks: int) -> tuple[Panel, pd.DataFrame, pd.DataFrame]:
    """Sales from very slow to fast, their products, and their stock."""
    sales = make_sample(skus=skus, weeks=weeks)
    random = np.random.default_rng(0)
    sales = replace(sales, units=random.poisson(sales.units * random.lognormal(-3, 1.5, (skus, 1))).astype(np.float32))
    weekly = sales.units[:, -8:].mean(axis=1)
    style, styles = pd.factorize(sales.attributes["style"])
    supplier = style % SUPPLIERS
    cost = random.uniform(4, 40, len(styles)).round(2)[style]
    # About half of the minimums are above what their SKUs need.
    products = {
        "sku": sales.skus,
        "category": [f"Category {number}" for number in style % CATEGORIES],
        "cost": cost,
        "list_price": (cost * random.uniform(1.3, 4, len(styles))[style]).round(),
        "supplier": [f"Supplier {number}" for number in supplier],
        "style_min_order": (np.bincount(style, weekly) * random.uniform(0, 6, len(styles))).round(-1)[style],
        "supplier_min_value": (np.bincount(supplier, weekly * cost) * 3).round(-2)[supplier],
    }
    stock = {
        "sku": sales.skus,
        "on_hand": (weekly * random.uniform(0, 20, skus)).round(),
        "on_order": (4 * weekly).round(),
        "arrives": sales.future_dates(HORIZON)[random.integers(0, 8, skus)],
        "lead_time_weeks": random.integers(4, 17, len(styles))[style],
    }
    return sales, pd.DataFrame(products), pd.DataFrame(stock)


def cpu_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MAXRSS_PER_GB


def speed(skus: int) -> None:
    """Reading the files and making every table, with a plain average for a model."""
    sales, products, stock = shop(skus, weeks=60)
    weekly_cost = pd.Series(sales.units[:, -8:].mean(axis=1) * products["cost"]).groupby(products["category"]).sum()
    budget = pd.DataFrame({"category": ["", *weekly_cost.index], "amount": [weekly_cost.sum(), *1.2 * weekly_cost]})
    budget["amount"] = budget["amount"].round()

    def tables(**given: Any) -> Tables:
        return read_planning(sales, HORIZON, **given).apply(Average(HORIZON))

    without, _ = cpu_seconds(tables)
    memory = peak_gb()
    terms = {"terms": OrderTerms(review_weeks=4, pack=6), "settings": PlanningOptions("margin")}
    seconds, bought = cpu_seconds(lambda: tables(stock=stock, products=products, budget=budget, **terms))
    orders = bought.orders
    print(f"{skus:,} SKUs add {seconds - without:.1f} CPU s and {peak_gb() - memory:.2f} GB.")
    spent = f"{orders['cost'].sum():,.0f} of {budget['amount'][0]:,.0f}"
    print(f"{(orders['order'] > 0).sum():,} are ordered, for {spent}, and gain {orders['margin'].sum():,.0f}.")


def replay(skus: int, effort: str) -> None:
    """An order every week, which is the slowest case."""
    sales, products, stock = shop(skus, weeks=156)
    settings = {"products": products, "lead_time_weeks": 6, "objective": "margin", "effort": effort, "progress": False}
    with tempfile.TemporaryDirectory() as folder:
        path = write_wide(sales, Path(folder, "sales.csv"))
        run, _ = cpu_seconds(lambda: forecasting.advise(path, stock=stock, **settings))
        replayed, table = cpu_seconds(lambda: forecasting.replay(path, 26, **settings))
    print(table.to_string(index=False))
    print(f"{skus:,} SKUs: a replay takes {replayed:.0f} CPU s, {replayed / run:.1f} times the {run:.0f} of advise.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("question", choices=["speed", "replay"])
    parser.add_argument("--skus", type=int)
    parser.add_argument("--effort", default="standard")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.question == "speed":
        speed(given.skus or 50_000)
    else:
        replay(given.skus or 1000, given.effort)


if __name__ == "__main__":
    main()
