"""How well size curves predict the shares that are sold later, beside each colourway's own past shares.

    python -m benchmarks.size_curves SALES.csv ...

The sales are cut 12, 24 and 48 weeks before their end, where that leaves 26. The error is the percentage of the next
24 weeks' units that a curve would put in the wrong size, over the colourways that sold both before and after the cut.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting import Panel, read_sales
from forecasting.planning._adjustments.size_curves import size_curves

KEYS = ["style", "color", "size"]
WEEKS_BACK = (12, 24, 48)
HORIZON = 24
LEAST_HISTORY = 26


def misplaced_units(sales: Panel, origin: int) -> pd.DataFrame:
    """For each colourway: the units sold later, and those that each curve would put in the wrong size."""
    sales = sales.take(sales.observed[:, :origin].any(axis=1))
    no_forecast = np.zeros(len(sales.skus))  # so the shares are those that the sales show
    table = sales.attributes[KEYS].assign(
        past=sales.units[:, :origin].sum(axis=1), later=sales.units[:, origin : origin + HORIZON].sum(axis=1)
    )
    table = table.groupby(KEYS, as_index=False).sum().merge(size_curves(sales.before(origin), no_forecast))
    colorways = table.groupby(KEYS[:-1])
    past, later = (colorways[name].transform("sum") for name in ("past", "later"))
    scored = (past > 0) & (later > 0) & (colorways["size"].transform("size") > 1)
    shares = {"size curves": table["share"], "own past shares": table["past"] / past}
    wrong = {name: (share * later - table["later"]).abs() / 2 for name, share in shares.items()}
    return table.assign(**wrong)[scored].groupby(KEYS[:-1])[["later", *wrong]].sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", type=Path, nargs="+", metavar="SALES")
    for path in parser.parse_args().paths:
        sales = read_sales(path)
        backs = [back for back in WEEKS_BACK if sales.periods - back >= LEAST_HISTORY]
        cuts = {f"{back} weeks back": misplaced_units(sales, sales.periods - back) for back in backs}
        wrong = pd.concat(cuts.values())
        rows = {name: cut.sum() / cut["later"].sum() for name, cut in (cuts | {"all cuts": wrong}).items()}
        rows["all cuts, each colourway alike"] = wrong.div(wrong["later"], axis=0).mean()
        table = 100 * pd.DataFrame(rows).T.drop(columns="later")
        table["ratio"] = table["size curves"] / table["own past shares"]
        print(path.name, table.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
