"""The time and memory of planning a synthetic chain with transfers, in which every shop carries every SKU.

    python -m benchmarks.chain_speed --shops 100 --skus 5000            a whole `hemcast run`
    python -m benchmarks.chain_speed --shops 100 --skus 500 --advise    `advise` alone, in CPU seconds

Other flags go to `hemcast run`. The files are made in a process of their own, whose memory is not counted.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.runs import measure
from forecasting.data.chain_demo import SETTINGS, make_chain

SKUS_IN_A_STYLE = 10
LEAD_TIME_WEEKS = 6
FILES = ("products", "stock")


def write_chain(folder: Path, shops: int, skus: int, weeks: int) -> None:
    """Stock is uneven, and the warehouse is out of a quarter of the SKUs, so that shops send too."""
    chain = make_chain(styles=skus // SKUS_IN_A_STYLE, shops=shops, weeks=weeks, rate=0.2, carried=1)
    random = np.random.default_rng(0)
    weekly = chain.rates[:, :, -8:].mean(axis=2)
    on_hand = random.poisson(weekly * random.choice([0, 2, 4, 6, 12], weekly.shape))
    on_hand[:, 0] = weekly.sum(axis=1) * random.choice([0, 1, 4, 8], len(weekly))
    chain.sales().to_parquet(folder / "sales.parquet")
    chain.stock(on_hand).assign(lead_time_weeks=LEAD_TIME_WEEKS).to_parquet(folder / "stock.parquet")
    pd.DataFrame({"sku": chain.attributes.index, "list_price": 49, "cost": 17}).to_parquet(folder / "products.parquet")


def time_advise(folder: Path, settings: dict[str, object], effort: str) -> None:
    from forecasting import advise

    started = time.process_time()
    tables = advise(folder / "sales.parquet", 24, effort=effort, progress=False, **settings)
    seconds = time.process_time() - started
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    pairs = len(tables.location_grid.skus)
    print(f"{pairs:,} SKU-locations, {len(tables.transfers):,} moves: {seconds:.0f} CPU seconds, {gigabytes:.2f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shops", type=int, default=100)
    parser.add_argument("--skus", type=int, default=5000)
    parser.add_argument("--weeks", type=int, default=156)
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--advise", action="store_true")
    arguments, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_chain, folder, arguments.shops, arguments.skus, arguments.weeks).result()
        settings = SETTINGS | {name: folder / f"{name}.parquet" for name in FILES}
        if arguments.advise:
            time_advise(folder, settings, arguments.effort)
            return
        flags += [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        name = f"{arguments.shops} shops by {arguments.skus} SKUs"
        measure(name, folder / "sales.parquet", folder, "--effort", arguments.effort, *flags)


if __name__ == "__main__":
    main()
