"""Small panels for tests."""

import numpy as np
import pandas as pd

from forecasting import Panel


def table(units=None, **attributes):
    """A panel with these attributes, of which each is a value per SKU. Without units, every SKU sells 1 a week."""
    if units is None:
        units = np.ones((len(next(iter(attributes.values()))), 4))
    skus = pd.Index([f"sku{row:05}" for row in range(len(units))], name="sku")
    columns = {name: [str(value) for value in values] for name, values in attributes.items()}
    return Panel.from_array(np.array(units, dtype=float), attributes=pd.DataFrame(columns, index=skus))
