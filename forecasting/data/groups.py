"""Groups of SKUs that share a model: by an attribute, or by their sales pattern."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.data.patterns import fit_centres, nearest_centre, sales_patterns
from forecasting.data.reading.columns.names import spelling, surely
from forecasting.errors import UsageError

ALL = "all"
CLUSTER = "cluster"
MAX_GROUPS = 16
MIN_SKUS = 2
_POOLED = "(other)"
_MAX_GROUPINGS = 3
_APPAREL = (("style", "스타일"), ("color", "colour", "색상", "컬러"), ("size", "사이즈"))
_CATEGORY = (  # the surest first
    *("category", "product category", "item category", "Kategorie", "catégorie", "categoria", "kategori"),
    *("카테고리", "カテゴリ", "カテゴリー", "品类", "类别", "분류", "상품군", "Warengruppe", "famille", "familia"),
    *("product type", "product group", "item group", "class", "family", "department", "dept", "subcategory"),
)


@dataclass(frozen=True, eq=False)
class Groups:
    """A rule that gives every SKU a group, also a SKU that it was not made from. Each group began with some."""

    grouping: str  # "all", "cluster", or an attribute as the table spells it
    names: tuple[str, ...]
    members: Mapping[str, int] = field(default_factory=dict)  # by the attribute's value; for clusters, by SKU
    rest: int = 0  # the group of every other value: the pooled one, or else the largest
    centres: np.ndarray | None = None  # (group, feature), for clusters

    def of(self, panel: Panel) -> np.ndarray:
        """Each SKU's group, as a position in `names`."""
        if len(self.names) == 1:
            return np.zeros(len(panel.skus), dtype=np.int64)
        if self.centres is None:
            values = panel.attributes[_attribute(panel, self.grouping)]
            return np.array([self.members.get(value, self.rest) for value in values], dtype=np.int64)
        groups = np.array([self.members.get(sku, -1) for sku in panel.skus], dtype=np.int64)
        if (unseen := groups < 0).any():
            groups[unseen] = nearest_centre(sales_patterns(panel.take(unseen)), self.centres)
        return groups

    def state(self) -> State:
        values = {"grouping": self.grouping, "names": self.names, "members": dict(self.members), "rest": self.rest}
        return State(values, {} if self.centres is None else {"centres": self.centres})

    @classmethod
    def restore(cls, state: State) -> Groups:
        values = state.values
        centres = state.arrays.get("centres")
        return cls(values["grouping"], tuple(values["names"]), values["members"], values["rest"], centres)


def assign_groups(panel: Panel, grouping: str, seed: int = 0) -> Groups:
    """At most MAX_GROUPS groups. A table's own `cluster` column comes before clustering by sales."""
    if grouping == ALL:
        return Groups(ALL, (ALL,))
    if grouping == CLUSTER and CLUSTER not in panel.attributes:
        return _by_pattern(panel, seed)
    return _by_value(panel.attributes[_attribute(panel, grouping)])


def default_groupings(panel: Panel) -> tuple[str, ...]:
    """Style, colour and size where the table has them, else up to three attributes with few values.

    An attribute is passed over if it makes a single group, or the same groups as one before it.
    """
    table = panel.attributes
    apparel = [name for spellings in _APPAREL for name in table if name.casefold() in spellings]
    others = [name for name in table if name != ALL and table[name].nunique() <= MAX_GROUPS]
    for candidates in (apparel, others):
        partitions: dict[bytes, str] = {}
        for name in candidates:
            groups = _by_value(table[name])
            if len(groups.names) > 1:
                partitions.setdefault(pd.factorize(groups.of(panel))[0].tobytes(), name)
        if partitions:
            return tuple(partitions.values())[:_MAX_GROUPINGS]
    return ()


def attribute_named(panel: Panel, kind: str) -> str | None:
    """The table's own name for its "style", "color", "size" or "category", in any language that the reader knows."""
    if kind == "category":
        names = [name for spelt in _CATEGORY for name in panel.attributes if spelling(name) == spelling(spelt)]
    else:
        names = [name for name in panel.attributes if surely(name, kind)]
    return min(names, key=lambda name: name != kind, default=None)


def _attribute(panel: Panel, grouping: str) -> str:
    """The table's own spelling of an attribute."""
    columns = list(panel.attributes)
    if grouping in columns:
        return grouping
    wanted = grouping.casefold()
    spellings = next((spellings for spellings in _APPAREL if wanted in spellings), (wanted,))
    matches = [name for name in columns if name.casefold() in spellings]
    if len(matches) != 1:
        raise UsageError(
            f"The sales have no attribute {grouping!r} to group by. "
            f"Give --group-by some of: {', '.join(dict.fromkeys([*columns, CLUSTER]))}."
        )
    return matches[0]


def _by_value(values: pd.Series) -> Groups:
    """The values with most SKUs keep a group each. The rest, and blanks, are pooled."""
    counts = values[values != ""].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    kept = counts[counts >= MIN_SKUS].iloc[:MAX_GROUPS]
    # A remainder too small for a group of its own joins the largest.
    pooled = kept.empty or len(values) - kept.sum() >= MIN_SKUS
    names = sorted(kept.index[: MAX_GROUPS - pooled])
    members = {name: group for group, name in enumerate(names)}
    if not pooled:
        return Groups(str(values.name), tuple(names), members, members[kept.index[0]])
    pool = _POOLED
    while pool in counts.index:
        pool = f"({pool})"
    return Groups(str(values.name), (*names, pool), members, len(names))


def _by_pattern(panel: Panel, seed: int) -> Groups:
    patterns = sales_patterns(panel)
    centres = fit_centres(patterns[panel.launch < panel.periods], seed)
    counts = np.bincount(nearest_centre(patterns, centres), minlength=len(centres))
    largest_first = np.argsort(-counts, kind="stable")
    centres = centres[largest_first[: max(1, (counts >= MIN_SKUS).sum())]]
    members = dict(zip(panel.skus, nearest_centre(patterns, centres).tolist(), strict=True))
    return Groups(CLUSTER, tuple(f"pattern {number + 1}" for number in range(len(centres))), members, 0, centres)
