"""What each part of the tuned PatchTSDD is worth, and what a plan of promotions is worth.

    python benchmarks/accuracy.py parts SALES.csv ...
    python benchmarks/accuracy.py plan SALES.csv ... [--columns price,promo]

Each panel is cut one and two horizons before its end, and models see only the weeks before the cut. There is no search
and no backtest: settings are the defaults, and the blend keeps its prior weights. Errors are in percent of units sold.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from flows.compute import open_runner
from flows.compute.options import ComputeOptions
from forecasting import Forecast, Panel, read_sales
from forecasting.evaluation import metrics
from forecasting.selection import lineup
from forecasting.selection.blending import completed
from forecasting.selection.combining import learn
from forecasting.selection.options import RaceOptions
from forecasting.selection.scoring import stacked
from forecasting.training.jobs import Runner, fit_all

OPTIONS = RaceOptions(group_by=())
HORIZON = OPTIONS.horizon
PARTS = {
    "whole": {},
    "another seed": {},
    "no autoencoder": {"autoencoder": False},
    "no time stamps": {"time_stamps": False},
    "no patch encoder": {"encoder": False},
    "no DILATE": {"dilate_weight": 0},
    "no shared curves": {"curves": False},
    "no last year's weeks": {"last_year": False},
    "no weighting by volume": {"volume_power": 0},
}


def cuts(panel: Panel) -> Iterator[tuple[Panel, np.ndarray]]:
    for origin in (panel.periods - HORIZON, panel.periods - 2 * HORIZON):
        sold = panel.take(panel.launch < origin)
        yield sold.before(origin, HORIZON), sold.units[:, origin : origin + HORIZON]


def errors(actuals: tuple[np.ndarray, ...], forecasts: list[Forecast]) -> dict[str, float]:
    actual, forecast = np.concatenate(actuals), stacked(forecasts)
    return {
        "wape": metrics.wape(actual=actual, forecast=forecast.median),
        "total_wape": metrics.total_wape(actual=actual, forecast=forecast.mean),
        "pinball": metrics.pinball(actual=actual, quantiles=forecast.quantiles),
    }


def parts(panel: Panel, run: Runner) -> dict[str, dict[str, float]]:
    """One network for each variant, where a run averages several."""
    histories, actuals = zip(*cuts(panel), strict=True)
    whole = lineup.recipe_for(lineup.NETWORK, OPTIONS).with_settings(members=1)
    recipes = {name: replace(whole.with_settings(**PARTS[name]), seed=int(name == "another seed")) for name in PARTS}
    fitted = list(zip(fit_all(list(recipes.values()), histories, run), histories, strict=True))
    return {
        name: errors(actuals, [completed(fits[recipe].forecast, history, HORIZON) for fits, history in fitted])
        for name, recipe in recipes.items()
    }


def plan(panel: Panel, run: Runner, columns: list[str]) -> dict[str, dict[str, float]]:
    """The plan is what the covariates turned out to be."""
    planned = {name: panel.covariates[name][:, :0] for name in columns or panel.covariates if name in panel.covariates}
    members, found = lineup.members_of(lineup.challengers(panel, OPTIONS, {})[0]), {}
    for name, table in (("no plan", panel), ("true plan", replace(panel, plan=planned))):
        histories, actuals = zip(*cuts(table), strict=True)
        fitted = zip(histories, fit_all(members, histories, run), strict=True)
        blends = [learn(members, []).combine(past, [fit.forecast for fit in fits.values()]) for past, fits in fitted]
        found[name] = errors(actuals, blends)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("question", choices=["parts", "plan"])
    parser.add_argument("panels", nargs="+", type=Path)
    parser.add_argument("--columns", default="", help="the covariates in the plan; all of them unless given")
    arguments = parser.parse_args()
    columns, tables = list(filter(None, arguments.columns.split(","))), {}
    with open_runner(ComputeOptions(), cache=None) as run:
        for path in arguments.panels:
            panel = read_sales(path)
            found = parts(panel, run) if arguments.question == "parts" else plan(panel, run, columns)
            tables[path.name.split(".")[0]] = pd.DataFrame(found).T
    print(pd.concat(tables).round(2).to_string())
    ratios = [np.log(table / table.iloc[0]) for table in tables.values()]
    print("\nAgainst the first row, as a geometric mean over the panels:")
    print(np.exp(sum(ratios) / len(ratios)).round(3).to_string())


if __name__ == "__main__":
    main()
