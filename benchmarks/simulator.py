"""How simulated shops compare with real ones, by summary figures and by plots.

    python benchmarks/simulator.py SALES.csv ... [--hold-out 48] [--plot shops.png]

The last weeks of each real table are held out, so that the simulator is never shaped by weeks that score it.
Each figure is followed by the percentage of simulated shops that lie below it. --plot needs matplotlib.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting import Panel, read_sales
from forecasting.simulation import simulate_shop

SHOPS = 300
WEEKS = 104
LEAST_WEEKS = 26
QUARTER = 13
PLOTTED_SHOPS = 8
PLOTTED_SKUS = 4


def figures(panel: Panel) -> dict[str, float]:
    units = panel.units[panel.units[:, -WEEKS:].any(axis=1), -WEEKS:]
    quarters = units[:, -(units.shape[1] // QUARTER) * QUARTER :].reshape(len(units), -1, QUARTER).sum(axis=2)
    total = units.sum(axis=0)
    year_on_year = np.abs(units[:, 52:] - units[:, :-52]).sum() / max(units[:, 52:].sum(), 1)
    return {
        "median units": np.median(units.mean(axis=1)),
        "zero weeks": (units == 0).mean(),
        "week to week": np.abs(np.diff(units)).mean() / units.mean(),
        "quarter to quarter": np.abs(np.diff(quarters)).mean() / quarters.mean(),
        "year on year": year_on_year if units.shape[1] > 52 else np.nan,
        "shop's weeks": np.abs(np.diff(total)).mean() / total.mean(),
        "shop's swing": total.std() / total.mean(),
        "silent SKUs": (quarters[:, -1] == 0).mean(),
    }


def plot(panels: dict[str, Panel], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(len(panels), 1 + PLOTTED_SKUS, figsize=(20, 1.4 * len(panels)), layout="tight")
    for (name, panel), row in zip(panels.items(), axes, strict=True):
        volume = panel.units.sum(axis=1, dtype=float) ** 0.7
        skus = np.random.default_rng(0).choice(len(volume), PLOTTED_SKUS, p=volume / volume.sum())
        for axis, series in zip(row, [panel.units.sum(axis=0), *panel.units[skus]], strict=True):
            axis.plot(series, linewidth=0.8)
            axis.set_ylim(bottom=0)
        row[0].set_title(f"{name}: all SKUs", fontsize=9)
    figure.savefig(path, dpi=75)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sales", nargs="+", type=Path)
    parser.add_argument("--hold-out", type=int, default=48)
    parser.add_argument("--plot", type=Path)
    given = parser.parse_args()

    real = {}
    for path in given.sales:
        panel = read_sales(path)
        real[path.name.split(".")[0]] = panel.before(max(panel.periods - given.hold_out, LEAST_WEEKS))
    shops = [shop for seed in range(SHOPS) if (shop := simulate_shop(seed)).units[:, -WEEKS:].any()]
    simulated = pd.DataFrame(map(figures, shops))
    measured = pd.DataFrame(map(figures, real.values()), index=list(real))
    ranks = measured.apply(lambda column: [(simulated[column.name] < value).mean() for value in column])
    shown = measured.map("{:.2f}".format) + ranks.map(" ({:.0%})".format)
    print(simulated.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).round(2).to_string(), end="\n\n")
    print(shown.where(measured.notna(), "").to_string())
    if given.plot:
        plot(real | {f"simulated {number}": shop for number, shop in enumerate(shops[:PLOTTED_SHOPS])}, given.plot)


if __name__ == "__main__":
    main()
