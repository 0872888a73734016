"""Which SKUs are related, so that one can borrow from the sales of another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.reading.columns.names import role


@dataclass(frozen=True, eq=False)
class Families:
    """Each array numbers the SKUs' groups from 0. A SKU with no style is a style and a colourway of its own."""

    category: np.ndarray
    size: np.ndarray  # within a category
    style: np.ndarray
    colorway: np.ndarray

    @classmethod
    def of(cls, attributes: pd.DataFrame) -> Families:
        def columns(kind: str) -> list[np.ndarray]:
            return [attributes[name].to_numpy(object) for name in attributes if role(name) == kind]

        everything = np.zeros(len(attributes), dtype=np.int64)
        category = codes(everything, *columns("group"))
        has_style = np.any([everything, *(values != "" for values in columns("style"))], axis=0)
        style = codes(np.where(has_style, -1, np.arange(len(attributes))), *columns("style"))
        size = codes(everything, *columns("size"))
        colorway = codes(style, *columns("color"))
        # A colourway has each size once. SKUs that share all three differ in something that the attributes omit.
        repeat = pd.Series(size).groupby([colorway, size]).cumcount().to_numpy()
        return cls(category, codes(category, size), style, codes(colorway, repeat))


def codes(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 for each combination of the keys that occurs."""
    found = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        numbers, values = pd.factorize(key, use_na_sentinel=False)
        found = pd.factorize(found * len(values) + numbers)[0]
    return found
