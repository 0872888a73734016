"""Score the fallback on real launches: SKUs that have sold, but for too few weeks to get the blend.

    python benchmarks/launches.py SALES.csv ... [--weeks 48]

Each panel is cut at every second one of its last weeks that has 12 before and after it. The blend has PatchTSDD
alone, as shipped. The rival is the young SKU's own average so far. Errors are in percent of the units sold.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting import Panel, Recipe, read_sales
from forecasting.evaluation.metrics import bias, total_wape
from forecasting.models.baselines import recent_mean
from forecasting.selection import lifecycle
from forecasting.selection.combining import learn

HORIZON, MARGIN = 24, 12
MEMBERS = [Recipe("patchtsdd", {"pretrained": True, "retraining": 0.0}, horizon=HORIZON)]


def score(panel: Panel, weeks: int) -> dict[str, float]:
    sales = np.pad(np.where(panel.known, panel.units, np.nan), ((0, 0), (0, HORIZON)), constant_values=np.nan)
    trials = []
    for origin in range(max(panel.periods - weeks, MARGIN), panel.periods - MARGIN + 1, 2):
        sold = panel.launch < origin
        history = panel.take(sold).before(origin)
        if (young := lifecycle.methods(history, HORIZON) == lifecycle.YOUNG).any():
            forecast = learn(MEMBERS, []).combine(history, [MEMBERS[0].fit(history).predict(history)])
            own = np.repeat(recent_mean(history)[:, None], HORIZON, axis=1)
            trials.append(np.stack([sales[sold, origin : origin + HORIZON], forecast.mean, own])[:, young])
    if not trials:
        return {"forecasts": 0}
    actual, ours, own = np.concatenate(trials, axis=1)
    return {
        "forecasts": len(actual),
        "total_wape": total_wape(actual=actual, forecast=ours),
        "own total_wape": total_wape(actual=actual, forecast=own),
        "bias": bias(actual=actual, forecast=ours),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("panels", nargs="+", type=Path)
    parser.add_argument("--weeks", type=int, default=48, help="how far from the end the cuts begin")
    options = parser.parse_args()
    rows = {path.name.split(".")[0]: score(read_sales(path), options.weeks) for path in options.panels}
    print(pd.DataFrame.from_dict(rows, orient="index").round(1).to_string())


if __name__ == "__main__":
    main()
