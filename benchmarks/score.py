"""hemcast's errors, and how often its ranges hold, on any folder of weekly panels.

    python -m benchmarks.score FOLDER [TASK ...] [--effort standard] [--jobs 2]

Each CSV or Parquet file of sales in the folder is cut 24 and 48 weeks before its end, where that leaves 26 weeks. To
choose the cuts, put a tasks.csv there with the columns task, panel, horizon and histories, such as
`shoes,shoes_2024,24,192 216`. hemcast gets only the weeks before a cut, and every SKU that had sold by then is scored.
Errors are in percent of the units sold, and the 13-week average stands beside them.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

from forecasting import Panel, Recipe, read_sales
from forecasting.evaluation import metrics
from forecasting.models.baselines import recent_mean
from forecasting.planning import read_planning

HORIZON = 24
LEAST_HISTORY = 26
SUFFIXES = (".csv", ".csv.gz", ".parquet")
BUSY = 1.0  # expected units a week; a slower SKU's p10 is often 0, which nothing can fall below


class Cut(NamedTuple):
    task: str
    history: Panel
    actual: np.ndarray  # (sku, horizon)
    with_plan: Panel  # the history, with the covariates that followed as its plan


def panel_files(folder: Path) -> dict[str, Path]:
    paths = sorted(path for path in folder.iterdir() if path.name.endswith(SUFFIXES) and path.name != "tasks.csv")
    return {path.name.split(".")[0]: path for path in paths}


def read_cuts(folder: Path, wanted: list[str]) -> list[Cut]:
    files = panel_files(folder)
    if (folder / "tasks.csv").exists():
        tasks = pd.read_csv(folder / "tasks.csv", dtype=str).set_index("task")
    else:
        tasks = pd.DataFrame({"panel": list(files), "horizon": HORIZON, "histories": ""}, index=list(files))
    cuts = []
    for name, task in tasks.loc[wanted or tasks.index].iterrows():
        sales = read_sales(files[task["panel"]])
        horizon = int(task["horizon"])
        usual = [weeks for back in (1, 2) if (weeks := sales.periods - back * horizon) >= LEAST_HISTORY]
        for origin in [int(weeks) for weeks in task["histories"].split()] or usual:
            sold = sales.take(sales.launch < origin)
            actual = sold.units[:, origin : origin + horizon]
            planned = replace(sold, plan={column: values[:, :0] for column, values in sold.covariates.items()})
            cuts.append(Cut(str(name), sold.before(origin), actual, planned.before(origin, horizon)))
    return cuts


def forecast(cut: Cut, effort: str) -> dict[str, np.ndarray]:
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    horizon = cut.actual.shape[1]
    with threadpool_limits(1):
        planning = read_planning(cut.history, horizon)
        tables = planning.apply(Recipe("blend", {"effort": effort}, horizon=horizon).fit(planning.history))
    shop = tables.totals.query("level == 'total' and period == 'all'")
    return {
        "actual": cut.actual,
        "average": recent_mean(cut.history)[:, None].repeat(horizon, axis=1),
        "sku_range": tables.sku_totals[["p10", "p90"]].to_numpy(),
        "shop_held": shop["p10"].le(cut.actual.sum()).to_numpy() & shop["p90"].ge(cut.actual.sum()).to_numpy(),
        **{name: tables.grid[name] for name in ("forecast", "p10", "p50", "p90")},
    }


def scores(results: list[dict[str, np.ndarray]]) -> dict[str, float]:
    pooled = {name: np.concatenate([result[name] for result in results]) for name in results[0]}
    actual = pooled["actual"]
    low, high = pooled["sku_range"].T
    holds = (low <= actual.sum(axis=1)) & (actual.sum(axis=1) <= high)
    return {
        "weekly": metrics.wape(actual=actual, forecast=pooled["p50"]),
        "totals": metrics.total_wape(actual=actual, forecast=pooled["forecast"]),
        "pinball": metrics.pinball(actual=actual, quantiles=np.stack([pooled[name] for name in ("p10", "p50", "p90")])),
        "bias": metrics.bias(actual=actual, forecast=pooled["forecast"]),
        "SKUs in range": 100 * holds[pooled["forecast"].mean(axis=1) >= BUSY].mean(),
        "shop in range": 100 * pooled["shop_held"].mean(),
        "average: weekly": metrics.wape(actual=actual, forecast=pooled["average"]),
        "average: totals": metrics.total_wape(actual=actual, forecast=pooled["average"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("tasks", nargs="*")
    parser.add_argument("--effort", default="standard")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    cuts = read_cuts(given.folder, given.tasks)
    by_task: dict[str, list[dict[str, np.ndarray]]] = {cut.task: [] for cut in cuts}
    with ProcessPoolExecutor(given.jobs) as pool:
        for cut, result in zip(cuts, pool.map(forecast, cuts, [given.effort] * len(cuts)), strict=True):
            by_task[cut.task].append(result)
    print(pd.DataFrame({task: scores(results) for task, results in by_task.items()}).T.round(1).to_string())


if __name__ == "__main__":
    main()
