"""Why a row of an export is not modelled. Such rows stay until their units are entered in the ledger."""

from enum import IntEnum

import numpy as np


class Fate(IntEnum):
    """Where several apply, the highest counts. The names are items of the ledger."""

    SOLD = 0
    PARTIAL_PERIOD = 1
    RETURNED = 2  # a sale whose own line says that it came back
    NO_SKU = 3
    NOT_SOLD = 4
    CANCELLED = 5
    FILTERED = 6
    REPEATED = 7


def marked(fates: np.ndarray | None, rows: np.ndarray, fate: Fate) -> np.ndarray:
    """(row,) int8. `fates` is None where every row is a sale."""
    marks = rows.astype(np.int8) * np.int8(fate)
    return marks if fates is None else np.maximum(fates, marks)
