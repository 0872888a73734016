"""Why a row of an export is not modelled. Such rows stay until their units are entered in the ledger."""

from enum import IntEnum

import numpy as np


class Disposition(IntEnum):
    """Where several apply, the highest counts. The names are items of the ledger."""

    SOLD = 0
    PARTIAL_PERIOD = 1
    RETURNED = 2  # a sale whose own line says that it came back
    NO_SKU = 3
    NOT_SOLD = 4
    CANCELLED = 5
    FILTERED = 6
    REPEATED = 7


def marked(dispositions: np.ndarray | None, rows: np.ndarray, disposition: Disposition) -> np.ndarray:
    """(row,) int8. `dispositions` is None where every row is a sale."""
    marks = rows.astype(np.int8) * np.int8(disposition)
    return marks if dispositions is None else np.maximum(dispositions, marks)
