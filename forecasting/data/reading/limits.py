"""How large an export may be. Each limit is checked before the memory for it is taken."""

from forecasting.errors import DataError

MAX_BYTES = 4 * 2**30  # of all files together, packed or unpacked
MAX_PACKING_RATIO = 300  # once more than FREE_UNPACKED_BYTES have come out; real sales pack 5 to 50 times
FREE_UNPACKED_BYTES = 64 * 2**20
MAX_FILES = 20_000
MAX_COLUMNS = 100_000
MANY_COLUMNS = 1_000  # of SKUs, beyond which they are not looked at one by one
MAX_SHEET_CELLS = 50_000_000  # in the rectangle that a worksheet's cells span
MAX_ROWS = 300_000_000
MAX_SKUS = 2_000_000
MAX_PERIODS = {"day": 20_000, "week": 2_600, "month": 1_500}
MAX_CELLS = 300_000_000  # SKUs x periods
BATCH_BYTES = 2**21  # of text that is read at a time, from a large weekly table
BATCH_VALUES = 2**20  # likewise of Parquet or a DataFrame
YEARS = range(1901, 2200)


def check_limit(source: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise DataError(f"{source} has {count:,} {things}, and the limit is {limit:,}. Export a smaller part.")
