"""How often a SKU's sales over the horizon fall outside the range in sku_totals.csv. One in ten should, on each side.

    python -m benchmarks.sku_totals SALES.csv ... [--effort quick]

The sales are cut 24 and 48 weeks before their end, where that leaves 26, and the blend is raced with no search on the
weeks before each cut. Only SKUs that are expected to sell a unit a week count: a slower one's p10 is often 0.
"""

import argparse
from pathlib import Path

import pandas as pd

from forecasting import Panel, read_sales
from forecasting.planning import read_planning
from forecasting.selection import race
from forecasting.selection.options import Effort, RaceOptions
from forecasting.selection.results import Tuning

HORIZON = 24
LEAST_HISTORY = 26
WEEKS_BACK = (24, 48)


def totals_and_sales(sales: Panel, origin: int, effort: Effort) -> pd.DataFrame:
    sales = sales.take(sales.launch < origin)
    history = sales.before(origin)
    options = RaceOptions(effort, HORIZON, group_by=())
    blend = race.refit(history, race.select(race.race(history, options, Tuning({}))))
    totals = read_planning(history, HORIZON).apply(blend).sku_totals
    return totals.assign(sold=sales.units[:, origin : origin + HORIZON].sum(axis=1))


def outside(path: Path, effort: Effort) -> dict[str, float]:
    sales = read_sales(path)
    origins = [sales.periods - back for back in WEEKS_BACK if sales.periods - back >= LEAST_HISTORY]
    totals = pd.concat([totals_and_sales(sales, origin, effort) for origin in origins])
    busy = totals[totals["forecast"] >= HORIZON]
    return {
        "totals": len(busy),
        "% below p10": 100 * (busy["sold"] < busy["p10"]).mean(),
        "% above p90": 100 * (busy["sold"] > busy["p90"]).mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", type=Path, nargs="+", metavar="SALES")
    parser.add_argument("--effort", default="quick")
    given = parser.parse_args()
    table = pd.DataFrame({path.name: outside(path, given.effort) for path in given.paths}).T
    table.loc["mean"] = table.mean()
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
