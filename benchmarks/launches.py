"""Score the forecasts of new and young products against the average of earlier launches at the same age.

    python -m benchmarks.launches SALES.csv ... [--cuts WEEK ...]

At each cut, a product is new if it first sells in the next 8 weeks, and young if it first sold in the last 4. New ones
are planned with their attributes and launch dates. Each is scored on its next 8 weeks on sale, at instant effort.
The rival scales the average to a young product's own sales. Errors are of totals, in percent of the units sold.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting import Panel, Recipe, read_sales
from forecasting.planning import read_planning

COMING = 8
YOUNG = 4
SCORED = 8
HORIZON = COMING + SCORED


def windows(cells: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """(row, length) each row's cells from its start on; NaN past the end."""
    padded = np.pad(cells.astype(float), ((0, 0), (0, length)), constant_values=np.nan)
    return np.take_along_axis(padded, starts[:, None] + np.arange(length), axis=1)


def trials(sales: Panel, cut: int) -> pd.DataFrame:
    """A row for each new or young product."""
    sales = replace(sales.take(sales.launch < cut + COMING), covariates={}, plan={})
    is_new = sales.launch >= cut
    plan = sales.attributes[is_new].assign(launch_date=sales.dates[sales.launch[is_new]]).reset_index()
    planning = read_planning(sales.take(~is_new).before(cut), HORIZON, plan=plan if is_new.any() else None)
    table = planning.apply(Recipe("blend", {"effort": "instant"}, horizon=HORIZON).fit(planning.history)).forecast

    delay = (sales.launch - cut).clip(min=0)
    age = (cut - sales.launch).clip(0, YOUNG)
    actual = windows(sales.units, cut + delay, SCORED)
    forecast, p90 = (
        windows(table.pivot(index="sku", columns="horizon", values=name).loc[sales.skus].to_numpy(), delay, SCORED)
        for name in ("forecast", "p90")
    )
    by_age = windows(sales.units[:, :cut], sales.launch.clip(max=cut), YOUNG + SCORED)
    average = np.nanmean(by_age[~is_new & (sales.launch >= max(YOUNG, cut - 52))], axis=0)
    scale = np.where(is_new, 1, np.nansum(by_age[:, :YOUNG], axis=1) / average.cumsum()[age - 1])
    rival = scale * np.nansum(windows(np.tile(average, (len(age), 1)), age, SCORED), axis=1)
    sold = actual.sum(axis=1)
    columns = {
        "kind": np.where(is_new, "new", "young"),
        "sold": sold,
        "error": np.abs(forecast.sum(axis=1) - sold),
        "rival's error": np.abs(rival - sold),
        "bias": forecast.sum(axis=1) - sold,
        "above p90": (actual > p90).mean(axis=1),
    }
    return pd.DataFrame(columns)[sales.launch >= cut - YOUNG]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", type=Path, nargs="+", metavar="SALES")
    parser.add_argument("--cuts", type=int, nargs="+", help="weeks of history; by default the last three that fit")
    options = parser.parse_args()
    for path in options.paths:
        sales = read_sales(path)
        cuts = options.cuts or range(sales.periods - HORIZON, HORIZON, -COMING)[:3]
        kinds = pd.concat(trials(sales, cut) for cut in cuts).groupby("kind")
        sums = kinds.sum()
        table = 100 * sums[["error", "rival's error", "bias"]].div(sums["sold"], axis=0)
        table["above p90"] = 100 * kinds["above p90"].mean()
        print(path.name, table.assign(products=kinds.size()).round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
