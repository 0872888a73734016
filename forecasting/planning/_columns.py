"""Tables whose rows are SKUs: the id, the attributes, and then the table's own columns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel


def with_columns(table: pd.DataFrame, columns: Mapping[str, object]) -> pd.DataFrame:
    """An attribute that has the name of a new column gives way, as it does in the sales."""
    taken = {name: f"{name}_attribute" for name in table if name.casefold() in columns}
    return table.rename(columns=taken).assign(**columns)


def described(panel: Panel, rows: np.ndarray | slice, columns: Mapping[str, object]) -> pd.DataFrame:
    """No attribute shows a cost: only the tables about money do, in a column of their own."""
    attributes = panel.without_costs().attributes
    return with_columns(attributes.iloc[rows].rename_axis("sku").reset_index(), columns)
