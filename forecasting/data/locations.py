"""The sales of each SKU in each shop or channel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from forecasting.data.panel import Panel


@dataclass(frozen=True, eq=False)
class LocationSales:
    """A row for each SKU-location that the sales have, in the order of the chain's SKUs and then of the locations.

    Example:
        >>> import pandas as pd
        >>> from forecasting.data.reading import ReadOptions, read_export
        >>> frame = pd.DataFrame({"sku": list("AAB"), "shop": ["01", "02", "02"], "week": "2024-01-01", "units": 2})
        >>> sales = read_export(frame, ReadOptions(location_column="shop")).locations
        >>> sales.sku.tolist(), sales.location.tolist()
        ([0, 0, 1], ['01', '02', '02'])
    """

    panel: Panel  # with the chain's dates, attributes and roles
    sku: np.ndarray  # (row,) the SKU's row in the chain's panel
    location: np.ndarray  # (row,) text

    @property
    def names(self) -> list[str]:
        """The locations, sorted."""
        return sorted(set(self.location))
