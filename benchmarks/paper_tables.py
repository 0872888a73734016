"""Tables 2, 3 and 4 of the PatchTSDD paper (rivals, ablations, groupings) for any weekly sales file, as Markdown.

    python benchmarks/paper_tables.py sales.csv --group-by style,color,size

`demo` in place of a file takes the synthetic leggings table. The last 24 weeks are held out. Every network gets the
same windows, batch size, learning rate and number of steps; so does each model of a grouping.
"""

import argparse
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean, stdev

import numpy as np
import torch

from forecasting import read_sales
from forecasting.data.groups import CLUSTER, assign_groups, default_groupings
from forecasting.data.panel import Panel
from forecasting.data.sample import make_sample
from forecasting.errors import HemcastError, UsageError
from forecasting.evaluation import metrics
from forecasting.models.baselines import recent_mean
from forecasting.models.history import require_periods
from forecasting.models.jobs import Fit, Job
from forecasting.models.names import find
from forecasting.models.recipe import ALL, Recipe

HORIZON = LOOKBACK = 24
RIVALS = {
    "LSTM": "lstm",
    "GRU": "gru",
    "CNN-LSTM": "cnn-lstm",
    "TCN": "tcn",
    "Seq2Seq with attention": "seq2seq-attention",
    "Informer": "informer",
    "Autoformer": "autoformer",
    "DLinear": "dlinear",
    "PatchTST": "patchtst",
}
TITLES = {2: "rivals", 3: "ablations", 4: "groupings"}


@dataclass(frozen=True)
class Row:
    label: str
    recipe: Recipe
    median: bool = False


def plan(past: Panel, groupings: list[str], steps: int) -> dict[int, list[Row]]:
    """The rows of each table. The first grouping stands where the paper has style."""
    budget = {"lookback": LOOKBACK, "steps": steps, "batch_size": 64, "learning_rate": 3e-3, "validation": 0.15}
    single = Recipe("patchtsdd-paper", budget | {"layers": 1, "feed_forward": 64})  # the size of the PatchTST rival
    paper = replace(single, grouping=groupings[0] if groupings else ALL)
    average = Row("13-week average", Recipe("moving-average"))
    published = Row(f"PatchTSDD by {paper.grouping}" if groupings else "PatchTSDD", paper)
    rivals = [Row(label, Recipe(name, budget | {"width": 16})) for label, name in RIVALS.items()]
    grouped = [Row(f"one per {name}", replace(single, grouping=name)) for name in dict.fromkeys([*groupings, CLUSTER])]
    models = len(assign_groups(past, paper.grouping).names)
    longer = [Row(f"one model for all, {models} x the steps", single.with_settings(steps=models * steps))]
    tuned = [
        Row("`patchtsdd`, expected value", Recipe("patchtsdd")),
        Row("`patchtsdd`, median", Recipe("patchtsdd"), True),
    ]
    return {
        2: [average, Row("ARIMA", Recipe("arima")), *rivals, Row("PatchTSDD, one model", single), published, *tuned],
        3: [
            average,
            published,
            Row("without the autoencoder", paper.with_settings(autoencoder=False)),
            Row("without time stamps", paper.with_settings(time_stamps=False)),
            Row("MSE in place of DILATE", paper.with_settings(loss="mse")),
        ],
        4: [average, Row("one model for all", single), *longer * (models > 1), *grouped],
    }


class Trial:
    """One panel, cut 24 weeks before its end. SKUs that were launched too late for a whole window are not scored."""

    def __init__(self, panel: Panel, cache: Path | None) -> None:
        require_periods("This benchmark", panel, LOOKBACK + 2 * HORIZON)
        self.past, self.cache = panel.before(panel.periods - HORIZON), cache
        self.actual, known = panel.units[:, -HORIZON:], panel.known[:, -HORIZON:]
        self.mask = known & (self.past.launch <= self.past.periods - LOOKBACK)[:, None]
        self.fits: dict[Recipe, Fit] = {}

    def fit(self, recipe: Recipe) -> Fit:
        kept = self.cache / f"{self.past.fingerprint[:16]}-{recipe.key}.fit" if self.cache else None
        if recipe not in self.fits and kept and kept.exists():
            self.fits[recipe] = Fit.from_bytes(kept.read_bytes())
        if recipe not in self.fits:
            find(recipe.model).load()  # so that importing is not timed
            started = time.process_time()
            fit = Job(recipe, self.past).run()
            self.fits[recipe] = fit = replace(fit, model=None, seconds=time.process_time() - started)
            print(f"{recipe.label}, seed {recipe.seed}: {fit.seconds:.1f} s", file=sys.stderr)
            if kept:
                kept.parent.mkdir(parents=True, exist_ok=True)
                kept.with_suffix(".part").write_bytes(fit.to_bytes())
                kept.with_suffix(".part").replace(kept)
        return self.fits[recipe]

    def scores(self, forecast: np.ndarray) -> list[float]:
        """The paper's MAE and WAPE, each a mean over SKUs; then pooled WAPE and bias."""
        cells = {"actual": self.actual, "forecast": forecast, "mask": self.mask}
        rows = np.flatnonzero(self.mask.any(axis=1))
        errors = [metrics.mae(**{name: values[row] for name, values in cells.items()}) for row in rows]
        return [mean(errors), metrics.mean_sku_wape(**cells), metrics.wape(**cells), metrics.bias(**cells)]

    def line(self, row: Row, seeds: int) -> str:
        scores, seconds, missing = [], [], 0
        for seed in range(seeds if find(row.recipe.model).neural else 1):
            fit = self.fit(replace(row.recipe, seed=seed))
            if fit.forecast is None:
                return f"| {row.label} | failed: {fit.problem} | | | | |"
            forecast = fit.forecast.median if row.median else fit.forecast.mean
            missing = max(missing, int((np.isnan(forecast) & self.mask).any(axis=1).sum()))
            scores.append(self.scores(np.where(np.isnan(forecast), recent_mean(self.past)[:, None], forecast)))
            seconds.append(fit.seconds)
        errors, per_sku, pooled, bias = zip(*scores, strict=True)
        label = f"{row.label} ({missing} SKUs by the average)" if missing else row.label
        cells = [spread(errors, 2), spread(per_sku), spread(pooled), f"{mean(bias):+.1f}", f"{mean(seconds):.0f}"]
        return f"| {label} | {' | '.join(cells)} |"


def spread(values: tuple[float, ...] | list[float], digits: int = 1) -> str:
    """The mean, and the standard deviation over seeds if there are several."""
    text = f"{mean(values):.{digits}f}"
    return f"{text} ± {stdev(values):.{digits}f}" if len(values) > 1 else text


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sales", help="a sales file, or demo")
    parser.add_argument("--group-by", help="attributes, with the stand-in for style first (default: as a run chooses)")
    parser.add_argument("--tables", type=int, nargs="+", choices=TITLES, default=list(TITLES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=300, help="optimiser steps of 64 windows, for each network")
    parser.add_argument("--cache", type=Path, help="a folder to resume from; empty it when the models' code changes")
    options = parser.parse_args(arguments)
    if min(options.seeds, options.steps) < 1:
        raise UsageError("--seeds and --steps must be at least 1.")

    trial = Trial(make_sample() if options.sales == "demo" else read_sales(options.sales), options.cache)
    groupings = options.group_by.split(",") if options.group_by else list(default_groupings(trial.past))
    counts = [f"{name} {len(assign_groups(trial.past, name).names)}" for name in [*groupings, CLUSTER]]
    scored = trial.mask.any(axis=1)
    unsold = (metrics.unsold(actual=trial.actual, mask=trial.mask) & scored).sum()
    print(
        f"{scored.sum()} of {len(scored)} SKUs are scored; {unsold} sold nothing and have no WAPE of their own. "
        f"Groups: {', '.join(counts)}. Seeds: {options.seeds}. Steps: {options.steps}."
    )
    tables = plan(trial.past, groupings, options.steps)
    for number in options.tables:
        print(f"\n| Table {number}: {TITLES[number]} | MAE | WAPE % | pooled WAPE % | bias % | CPU s |")
        print("|---|--:|--:|--:|--:|--:|")
        for row in tables[number]:
            print(trial.line(row, options.seeds), flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    try:
        main()
    except HemcastError as error:
        sys.exit(str(error))
