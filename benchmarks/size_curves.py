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
from forecasting.planning._size_curves import size_curves

KEYS = ["style", "color", "size"]
WEEKS_BACK = (12, 24, 48)
HORIZON, LEAST_HISTORY = 24, 26


def errors(sales: Panel, origin: int) -> dict[str, float]:
    sales = sales.take(sales.observed[:, :origin].any(axis=1))
    ones = np.ones(len(sales.skus))
    table = sales.attributes[KEYS].assign(
        past=sales.units[:, :origin].sum(axis=1), later=sales.units[:, origin : origin + HORIZON].sum(axis=1)
    )
    table = table.groupby(KEYS, as_index=False).sum().merge(size_curves(sales.before(origin), ones, ones))
    colorways = table.groupby(KEYS[:-1])
    past, later = (colorways[name].transform("sum") for name in ("past", "later"))
    scored = (past > 0) & (later > 0) & (colorways["size"].transform("size") > 1)
    units = table["later"][scored].sum()
    shares = {"size curves": table["share"], "own past shares": table["past"] / past}
    wrong = {name: (share * later - table["later"])[scored].abs().sum() / 2 for name, share in shares.items()}
    return {"units": units} | {name: 100 * misplaced / units for name, misplaced in wrong.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", type=Path, nargs="+", metavar="SALES")
    rows = {}
    for path in parser.parse_args().paths:
        sales = read_sales(path)
        for back in WEEKS_BACK:
            if sales.periods - back >= LEAST_HISTORY:
                rows[path.name, back] = errors(sales, sales.periods - back)
    table = pd.DataFrame(rows).T.rename_axis(["sales", "weeks back"])
    print(table.assign(ratio=table["size curves"] / table["own past shares"]).round(2).to_string())


if __name__ == "__main__":
    main()
