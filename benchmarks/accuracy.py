"""What each member of the blend, each stage of PatchTSDD's training and a plan of promotions are worth.

    python benchmarks/accuracy.py members SALES.csv ...
    python benchmarks/accuracy.py parts SALES.csv ...
    python benchmarks/accuracy.py plan SALES.csv ... [--columns price,promo]

Each panel is cut one and two horizons before its end, and models see only the weeks before the cut. There is no search
and no backtest: settings are the defaults, and the blend keeps its prior weights. Errors are in percent of units sold.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from flows.compute import open_runner
from flows.compute.options import ComputeOptions
from forecasting import Forecast, Panel, Recipe, read_sales
from forecasting._ensemble.calibration import Calibration
from forecasting._ensemble.ensemble import Ensemble
from forecasting._ensemble.weights import fit_weights
from forecasting.data.groups import ALL, default_groupings
from forecasting.evaluation import metrics
from forecasting.models.baselines import completed
from forecasting.models.jobs import Fit, Runner, fit_all
from forecasting.selection import lineup
from forecasting.selection.options import RaceOptions
from forecasting.selection.scoring import stacked

OPTIONS = RaceOptions(group_by=())
HORIZON = OPTIONS.horizon
NETWORK = lineup.recipe_for(lineup.NETWORK, OPTIONS).with_settings(retraining=1.0)
FROZEN = NETWORK.with_settings(retraining=0.0)
MEMBERS = [NETWORK, *lineup.rivals(OPTIONS)]
LEAST_HISTORY = 26
GROUPINGS = ("style", "colour", "size")  # or the table's own three, where it has no such attributes


def cuts(panel: Panel) -> Iterator[tuple[Panel, np.ndarray]]:
    for origin in (panel.periods - HORIZON, panel.periods - 2 * HORIZON):
        if origin >= LEAST_HISTORY:
            sold = panel.take(panel.launch < origin)
            yield sold.before(origin, HORIZON), sold.units[:, origin : origin + HORIZON]


def blended(history: Panel, fits: dict[Recipe, Fit]) -> Forecast:
    ensemble = Ensemble(HORIZON, fit_weights(MEMBERS, []), Calibration.prior(history))
    demand = ensemble.demand(history, [fits[member].forecast for member in MEMBERS])
    return Forecast(demand.mean, demand.quantiles())


def errors(actuals: tuple[np.ndarray, ...], forecasts: list[Forecast]) -> dict[str, float]:
    actual, forecast = np.concatenate(actuals), stacked(forecasts)
    quantiles = forecast.quantiles
    return {
        "wape": metrics.wape(actual=actual, forecast=forecast.median),
        "total_wape": metrics.total_wape(actual=actual, forecast=forecast.mean),
        "pinball": np.nan if quantiles is None else metrics.pinball(actual=actual, quantiles=quantiles),
    }


def members(panel: Panel, run: Runner) -> dict[str, dict[str, float]]:
    """Each model that learns, alone and left out. The weight of one that is left out goes to the others."""
    histories, actuals = zip(*cuts(panel), strict=True)
    fitted = list(zip(histories, fit_all(MEMBERS, histories, run), strict=True))
    found = {"the blend": errors(actuals, [blended(history, fits) for history, fits in fitted])}
    for recipe in (member for member in MEMBERS if member.model in lineup.LEARNERS):
        alone = [completed(fits[recipe].forecast, history, HORIZON) for history, fits in fitted]
        without = [blended(history, fits | {recipe: Fit(None)}) for history, fits in fitted]
        found |= {f"{recipe.model} alone": errors(actuals, alone), f"no {recipe.model}": errors(actuals, without)}
    return found


def parts(panel: Panel, run: Runner) -> dict[str, dict[str, float]]:
    """PatchTSDD alone. A table that lacks a grouping has its one model for all in that row."""
    histories, actuals = zip(*cuts(panel), strict=True)
    groupings = [*default_groupings(panel), *[ALL] * len(GROUPINGS)]
    recipes = {
        "as shipped": FROZEN,
        "trained from nothing": lineup.recipe_for(lineup.NETWORK, OPTIONS).with_settings(pretrained=False, members=1),
        "retrained half way": NETWORK.with_settings(retraining=0.5),
        "retrained": NETWORK,
        "retrained, no DILATE": NETWORK.with_settings(dilate_weight=0),
        "as shipped, no autoencoder": FROZEN.with_settings(autoencoder=False),
        "as shipped, no time stamps": FROZEN.with_settings(time_stamps=False),
        "as shipped, patches of 8": FROZEN.with_settings(patch=8),
        "as shipped, patches of 26": FROZEN.with_settings(patch=26),
        **{f"by {name}": replace(NETWORK, grouping=own) for name, own in zip(GROUPINGS, groupings, strict=False)},
    }
    fitted = list(zip(fit_all(list(recipes.values()), histories, run), histories, strict=True))
    return {
        name: errors(actuals, [completed(fits[recipe].forecast, history, HORIZON) for fits, history in fitted])
        for name, recipe in recipes.items()
    }


def plan(panel: Panel, run: Runner, columns: list[str]) -> dict[str, dict[str, float]]:
    """The plan is what the covariates turned out to be."""
    planned = {name: panel.covariates[name][:, :0] for name in columns or panel.covariates if name in panel.covariates}
    found = {}
    for name, table in (("no plan", panel), ("true plan", replace(panel, plan=planned))):
        histories, actuals = zip(*cuts(table), strict=True)
        found[name] = errors(actuals, list(map(blended, histories, fit_all(MEMBERS, histories, run))))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("question", choices=["members", "parts", "plan"])
    parser.add_argument("panels", nargs="+", type=Path)
    parser.add_argument("--columns", default="", help="the covariates in the plan; all of them unless given")
    parser.add_argument("--cache", type=Path, help="a folder in which fits are kept for the next question")
    arguments = parser.parse_args()
    columns = list(filter(None, arguments.columns.split(",")))
    questions = {
        "members": members,
        "parts": parts,
        "plan": partial(plan, columns=columns),
    }
    ask = questions[arguments.question]
    tables = {}
    with open_runner(ComputeOptions(), cache=arguments.cache) as run:
        for path in arguments.panels:
            tables[path.name.split(".")[0]] = pd.DataFrame(ask(read_sales(path), run)).T
    print(pd.concat(tables).round(2).to_string())
    ratios = [np.log(table / table.iloc[0]) for table in tables.values()]
    print("\nAgainst the first row, as a geometric mean over the panels:")
    print(np.exp(sum(ratios) / len(ratios)).round(3).to_string())


if __name__ == "__main__":
    main()
