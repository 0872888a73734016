"""The ways to group SKUs: by each attribute, by colourway and by supplier."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from flows._results.record import RunRecord
from flows.report.wording import natural_order
from forecasting.data.groups import attribute_named

COLOURWAY = "colourway"
SUPPLIER = "supplier"
LOCATION = "location"
_MAIN = 3  # attributes that describe a SKU in a list


@dataclass(frozen=True, eq=False)
class Levels:
    record: RunRecord
    attributes: pd.DataFrame  # as text

    def named(self, kind: str) -> str | None:
        """The sales' own name for "style", "color", "size" or "category"."""
        return attribute_named(self.record.sales, kind)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """(sku, level) the attributes, and then each SKU's colourway and supplier where these are known."""
        added = {}
        style, color = self.named("style"), self.named("color")
        if style and color:
            added[COLOURWAY] = colourways(self.attributes[style], self.attributes[color])
        if (planning := self.record.planning) is not None and (planning.products.supplier != "").any():
            added[SUPPLIER] = planning.products.supplier
        if COLOURWAY in self.attributes:
            added.pop(COLOURWAY, None)
        return self.attributes.assign(**added)

    @cached_property
    def names(self) -> list[str]:
        """The levels that get views: those of apparel, those with published totals, and any other that groups SKUs."""
        usual = [self.named("category"), self.named("style"), COLOURWAY, self.named("color"), self.named("size")]
        published = self.record.totals["level"].unique()
        groups = self.labels.nunique().sort_values(kind="stable")
        others = groups.index[(groups > 1) & (groups < len(self.labels))]
        names = dict.fromkeys([*usual, SUPPLIER, *published, *others])
        prices = self.record.sales.roles.columns.values()  # one that never changes within a SKU is an attribute
        return [name for name in names if name is not None and name in self.labels and name not in prices]

    @cached_property
    def main(self) -> list[str]:
        """The few attributes that describe a SKU in a list."""
        names = dict.fromkeys([*map(self.named, ("style", "color", "size")), *self.names])
        return [name for name in names if name and name in self.attributes and name != SUPPLIER][:_MAIN]

    @cached_property
    def sizes(self) -> list[str]:
        """From small to large."""
        name = self.named("size")
        return [] if name is None else natural_order(self.attributes[name].unique(), are_sizes=True)

    def in_order(self, level: str, groups: pd.Index) -> list[str]:
        return natural_order(groups, are_sizes=level == self.named("size"))


def colourways(styles: pd.Series, colors: pd.Series) -> np.ndarray:
    """Such as "A · Black". The SKUs of a colourway share one string."""
    if styles.empty:
        return np.array([], dtype=object)
    codes, pairs = pd.MultiIndex.from_arrays([styles, colors]).factorize()
    return np.array([" · ".join(filter(None, pair)) for pair in pairs], dtype=object)[codes]
