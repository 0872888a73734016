"""Hide the history of a tenth of the SKUs, and score what they borrow against their group's plain average.

    python benchmarks/new_products.py SALES.csv ... [--model NAME] [--plan] [--keep WEEKS] [--skip WEEKS]

Each panel is cut one and two horizons before its end, and each tenth of the SKUs is hidden in turn. The model
forecasts the other SKUs. The plain average is the mean of those forecasts within the SKU's group, under whichever
attribute turns out best for that score. Errors are in percent of the units sold.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting import Forecast, Panel, Recipe, read_sales
from forecasting.evaluation.metrics import bias, total_wape, wape
from forecasting.models.similar import borrow

TENTHS = 10


def hide(panel: Panel, rows: np.ndarray, keep: int) -> Panel:
    observed = panel.observed & ~(rows[:, None] & (np.arange(panel.periods) < panel.periods - keep))
    gone = rows[:, None] & ~observed
    covariates = {name: np.where(gone, np.float32(np.nan), values) for name, values in panel.covariates.items()}
    return replace(panel, units=panel.units * observed, observed=observed, covariates=covariates)


def group_average(expected: np.ndarray, hidden: np.ndarray, values: np.ndarray) -> np.ndarray:
    others = pd.DataFrame(expected[~hidden])
    return others.groupby(values[~hidden]).mean().reindex(values[hidden]).fillna(others.mean()).to_numpy()


def trial(history: Panel, hidden: np.ndarray, recipe: Recipe, keep: int) -> dict[str, np.ndarray]:
    """Each method's (hidden SKU, horizon) forecast."""
    others = history.take(~hidden)
    expected = np.full((len(hidden), recipe.horizon), np.nan, dtype=np.float32)
    expected[~hidden] = recipe.fit(others).predict(others).mean
    panel = hide(history, hidden, keep)
    borrowed = borrow(panel, Forecast(expected, np.stack([expected] * 3)), hidden)
    forecasts = dict(zip(("p10", "p50", "p90"), borrowed.quantiles[:, hidden], strict=True))
    forecasts["mean"] = borrowed.mean[hidden]
    forecasts["by nothing"] = group_average(expected, hidden, np.zeros(len(hidden)))
    for name, values in history.attributes.items():
        forecasts[f"by {name}"] = group_average(expected, hidden, values.to_numpy())
    if keep:
        forecasts["own"] = Recipe("moving-average", horizon=recipe.horizon).fit(panel).predict(panel).mean[hidden]
    return forecasts


def score(panel: Panel, recipe: Recipe, keep: int, skip: int, tenths: int) -> dict[str, float | str]:
    trials, actuals = [], []
    for origin in panel.periods - skip - recipe.horizon * np.array([1, 2]):
        if origin < 13:
            continue
        sold = panel.take(panel.launch < origin)
        tenth = np.random.default_rng(recipe.seed).permutation(len(sold.skus)) % TENTHS
        actual = np.where(sold.known, sold.units, np.nan)[:, origin : origin + recipe.horizon]
        for number in range(min(tenths, len(tenth))):
            trials.append(trial(sold.before(origin, recipe.horizon), tenth == number, recipe, keep))
            actuals.append(actual[tenth == number])
    if not trials:
        raise SystemExit(f"{panel.periods} periods are too few for a horizon of {recipe.horizon}. Lower --horizon.")
    actual = np.concatenate(actuals)
    forecasts = {name: np.concatenate([each[name] for each in trials]) for name in trials[0]}

    row: dict[str, float | str] = {}
    for metric, column in ((wape, "p50"), (total_wape, "mean")):
        errors = {name: metric(actual=actual, forecast=values) for name, values in forecasts.items()}
        best = min((name for name in errors if name.startswith("by ")), key=errors.__getitem__)
        row |= {metric.__name__: errors[column], f"group {metric.__name__}": errors[best]}
        if keep:
            row[f"own {metric.__name__}"] = errors["own"]
    known = ~np.isnan(actual)
    return row | {
        "best group": best,
        "bias": bias(actual=actual, forecast=forecasts["mean"]),
        "group bias": bias(actual=actual, forecast=forecasts[best]),
        "below p10": 100 * (actual < forecasts["p10"])[known].mean(),
        "above p90": 100 * (actual > forecasts["p90"])[known].mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("panels", nargs="+", type=Path)
    parser.add_argument("--model", default="similar-skus", help="forecasts the SKUs that keep their history")
    parser.add_argument("--plan", action="store_true", help="plan the prices and promotions that really followed")
    parser.add_argument("--horizon", type=int, default=24)
    parser.add_argument("--keep", type=int, default=0, help="latest weeks that a hidden SKU keeps")
    parser.add_argument("--skip", type=int, default=0, help="latest weeks to leave out, to keep them for a final score")
    parser.add_argument("--tenths", type=int, default=TENTHS, help="how many tenths to hide; each costs a fit")
    options = parser.parse_args()
    recipe = Recipe(options.model, horizon=options.horizon)
    rows = {}
    for path in options.panels:
        panel = read_sales(path)
        if options.plan:
            panel = replace(panel, plan={name: values[:, :0] for name, values in panel.covariates.items()})
        rows[path.name.split(".")[0]] = score(panel, recipe, options.keep, options.skip, options.tenths)
    print(pd.DataFrame.from_dict(rows, orient="index").round(1).to_string())


if __name__ == "__main__":
    main()
