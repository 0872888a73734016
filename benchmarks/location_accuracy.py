"""The error of each SKU-location's 12-week total, beside two simpler ways to forecast it.

    python -m benchmarks.location_accuracy SALES.csv --location-column location

hemcast       the chain's forecast, split as `location_forecast` splits it
fused         hemcast with the location in the id, so that each SKU-location is a series of its own
shop's share  the chain's forecast, split by each location's share of all sales so far

The sales are cut 12, 24 and 36 weeks before their end, where that leaves 12. Every SKU that had sold by a cut is scored
in every location, and a SKU-location that a method leaves out counts as a forecast of 0. WAPE and bias are in percent
of the units sold. RMSE is in units, over the SKU-locations that sold or that any method forecast.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from forecasting import advise
from forecasting.data.reading import ReadOptions, read_export

HORIZON = 12
WEEKS_BACK = (12, 24, 36)
KEYS = ["sku", "location"]
METHODS = ["hemcast", "fused", "shop's share"]


def long_table(path: str, location_column: str) -> pd.DataFrame:
    """Any export, as a row for each SKU, location and week in which it was observed."""
    reading = read_export(path, ReadOptions(location_column=location_column))
    sales = reading.locations
    rows, weeks = np.nonzero(sales.panel.observed)
    table = reading.panel.attributes.iloc[sales.sku[rows]].rename_axis("sku").reset_index()
    return table.assign(
        location=sales.location[rows], week=sales.panel.dates[weeks], units=sales.panel.units[rows, weeks]
    )


def totals(sales: pd.DataFrame, cut: pd.Timestamp, effort: str) -> pd.DataFrame:
    """For each SKU-location: the units sold in the 12 weeks from the cut, and each method's forecast."""
    past = sales[sales["week"] < cut]
    later = sales[
        sales["week"].between(cut, cut + pd.Timedelta(weeks=HORIZON), "left") & sales["sku"].isin(past["sku"])
    ]
    chain = advise(past, HORIZON, effort=effort, location_column="location", progress=False)

    ids, pairs = pd.MultiIndex.from_frame(past[KEYS]).factorize()
    fused = advise(past.assign(sku=[f"P{number}" for number in ids]), HORIZON, effort=effort, progress=False).sku_totals
    fused_pairs = pairs[fused["sku"].str[1:].astype(int)].set_names(KEYS)

    share = past.groupby("location")["units"].sum() / past["units"].sum()
    by_sku = chain.sku_totals.set_index("sku")["forecast"]
    columns = {
        "sold": later.groupby(KEYS)["units"].sum(),
        "hemcast": chain.location_forecast.groupby(KEYS)["forecast"].sum(),
        "fused": fused["forecast"].set_axis(fused_pairs),
        "shop's share": pd.DataFrame(np.outer(by_sku, share), by_sku.index, share.index).stack(),
    }
    table = pd.DataFrame(columns).fillna(0)
    return table[table.any(axis=1)]


def errors(table: pd.DataFrame) -> pd.Series:
    miss = table[METHODS].sub(table["sold"], axis=0)
    in_percent = 100 / table["sold"].sum()
    measures = {"WAPE": miss.abs().sum() * in_percent, "RMSE": (miss**2).mean() ** 0.5, "bias": miss.sum() * in_percent}
    return pd.concat(measures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path", metavar="SALES")
    parser.add_argument("--location-column", default="location")
    parser.add_argument("--effort", default="quick")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)

    sales = long_table(arguments.path, arguments.location_column)
    weeks = np.sort(sales["week"].unique())
    backs = [back for back in WEEKS_BACK if len(weeks) - back >= HORIZON]
    cuts = {f"{back} weeks back": totals(sales, weeks[-back], arguments.effort) for back in backs}
    cuts["all cuts"] = pd.concat(cuts.values())
    print(pd.DataFrame({name: errors(table) for name, table in cuts.items()}).round(2).to_string())


if __name__ == "__main__":
    main()
