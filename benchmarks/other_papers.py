"""The wavelet networks, the style transformer and the category transformer, each by its own paper's measure.

    python benchmarks/other_papers.py --monthly us_clothing_monthly.csv --rates exchange_rate.txt.gz --m5 m5_tiny.csv.gz

Every network is trained once, on the periods before the test, and forecasts from each origin with the sales up to it.
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from numpy.lib.stride_tricks import sliding_window_view
from paper_tables import spread

from forecasting import read_sales
from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.evaluation import metrics
from forecasting.models.names import find
from forecasting.models.recipe import Recipe

LAST_VALUE = Recipe("moving-average", {"window": 1})


def rolling(recipe: Recipe, panel: Panel, test: int, horizon: int) -> np.ndarray:
    """Forecasts of the last `test` periods, `horizon` at a time."""
    model = replace(recipe, horizon=horizon).fit(panel.before(panel.periods - test))
    origins = range(panel.periods - test, panel.periods, horizon)
    return np.hstack([model.predict(panel.before(origin)).mean for origin in origins])


def show(label: str, recipe: Recipe, seeds: int, score: Callable[[Recipe], Iterable[float]], digits: int) -> None:
    runs = [score(replace(recipe, seed=seed)) for seed in range(seeds if find(recipe.model).neural else 1)]
    print(f"| {label} | {' | '.join(spread(column, digits) for column in zip(*runs, strict=True))} |", flush=True)


def head(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")


def wavelets(path: Path, seeds: int) -> None:
    """A table of `month,sales`. The five years before 2020 are the test."""
    table = pd.read_csv(path, parse_dates=["month"]).query("month < '2020-01-01'")
    panel, test = Panel.from_array(table["sales"].to_numpy()[None], table["month"][0], frequency=Frequency.MONTH), 60

    def score(recipe: Recipe) -> list[float]:
        forecasts = (rolling(recipe, panel, test, horizon) for horizon in (1, 12))
        return [metrics.mape(actual=panel.units[:, -test:], forecast=forecast) for forecast in forecasts]

    head("MAPE %", "1 month ahead", "1 to 12 months ahead")
    arima = Recipe("arima", {"order": [1, 1, 1], "seasonal_order": [1, 0, 1], "log": True})
    show("same month last year", Recipe("seasonal-naive"), seeds, score, 2)
    show("ARIMA (1,1,1)(1,0,1) on logs", arima, seeds, score, 2)
    for name in ("wnn-paper", "awnn-paper"):
        show(f"`{name}`", Recipe(name), seeds, score, 2)


def style(path: Path, seeds: int, steps: int) -> None:
    """A column per series, with no header. The first 80 % trains; every later day is an origin, 30 in and 30 out."""
    rates = np.loadtxt(path, delimiter=",").T
    cut, length = int(0.8 * rates.shape[1]), 30
    windows = sliding_window_view(rates[:, cut - length :], 2 * length, axis=1)  # (series, origin, day)
    pasts = Panel.from_array(windows[..., :length].reshape(-1, length), frequency=Frequency.DAY)
    actual = windows[..., length:]

    def score(recipe: Recipe) -> list[float]:
        model = replace(recipe, horizon=length).fit(Panel.from_array(rates[:, :cut], frequency=Frequency.DAY))
        forecast = model.predict(pasts).mean.reshape(actual.shape)
        whole = {"actual": actual.reshape(len(rates), -1), "forecast": forecast.reshape(len(rates), -1)}
        last = {"actual": actual[..., -1], "forecast": forecast[..., -1]}
        return [measure(**cells) for cells in (whole, last) for measure in (metrics.rmse, metrics.correlation)]

    head("Exchange rates", "RMSE, days 1 to 30", "correlation", "RMSE, day 30", "correlation")
    show("last value", LAST_VALUE, seeds, score, 4)
    budget = {"steps": steps, "batch_size": 128}
    show("`style-transformer-paper`", Recipe("style-transformer-paper", budget), seeds, score, 4)


def category(path: Path, seeds: int) -> None:
    """Weekly sales with an attribute `cat`. The last 24 weeks are the test, 3 weeks (the slides' 21 days) at a time."""
    panel, test = read_sales(path), 24

    def scorer(seen: Panel) -> Callable[[Recipe], list[float]]:
        def score(recipe: Recipe) -> list[float]:
            forecast = rolling(recipe, seen, test, 3)
            mask = panel.known[:, -test:] & (panel.launch <= panel.periods - test - 52)[:, None]
            cells = {"actual": panel.units[:, -test:], "forecast": np.where(mask, forecast, 0), "mask": mask}
            return [metrics.psfa(**cells, categories=panel.attributes["cat"])]

        return score

    head("Three weeks ahead", "PSFA")
    show("last value", LAST_VALUE, seeds, scorer(panel), 3)
    show("13-week average", Recipe("moving-average"), seeds, scorer(panel), 3)
    show("`category-transformer`", Recipe("category-transformer"), seeds, scorer(panel), 3)
    bare = replace(panel, attributes=panel.attributes[[]])
    show("without its category embeddings", Recipe("category-transformer"), seeds, scorer(bare), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--monthly", type=Path, help=wavelets.__doc__)
    parser.add_argument("--rates", type=Path, help="a column of daily values per series, with no header")
    parser.add_argument("--m5", type=Path, help="weekly sales with an attribute cat")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=1500, help="of 128 windows, for the style transformer")
    options = parser.parse_args()
    if not (options.monthly or options.rates or options.m5):
        parser.error("give at least one of --monthly, --rates and --m5")
    torch.set_num_threads(1)
    if options.monthly:
        wavelets(options.monthly, options.seeds)
    if options.rates:
        style(options.rates, options.seeds, options.steps)
    if options.m5:
        category(options.m5, options.seeds)


if __name__ == "__main__":
    main()
