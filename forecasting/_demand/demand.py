"""Demand, jointly over SKUs and periods.

Each SKU and period has a rate, which is uncertain, and units are Poisson counts around that rate. The rate has two
errors: a lasting one, which is the same in every period, and a weekly one, which is new in each. The whole shop shares
a part of both, the SKUs of a style share another part, and the rest is the SKU's own.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from forecasting._demand import pearson, sums
from forecasting._demand.pearson import LEVELS
from forecasting.archive import State

BLENDED = "blend"
LASTING, WEEKLY = 0, 1  # the kinds of error, in `Demand.shared`
SHOP, STYLE = 0, 1  # who shares it
USUAL_SHARES = ((0.15, 0.3), (0.15, 0.15))  # (kind, sharer)
USUAL_LASTING = 0.4  # of the variance of a rate
_USUAL_ERROR = 0.3
_MOST_SPIKINESS = 6.0
_CELL_FIELDS = ("mean", "lasting", "weekly", "spikiness")
_ARRAYS = (*_CELL_FIELDS, "shared", "keys", "style_keys", "method")
_SKUS_AT_ONCE = 10_000
_TINY = 1e-6


@dataclass(frozen=True, eq=False)
class Demand:
    """Every method returns a new one. Errors are relative, so they carry over when the expected units change."""

    mean: np.ndarray  # (sku, horizon) the expected units
    lasting: np.ndarray  # (sku, horizon) the deviation of the lasting error, as a share of the mean
    weekly: np.ndarray  # (sku, horizon) that of the weekly error
    spikiness: np.ndarray  # (sku, horizon) the rate's skewness beyond a gamma distribution's
    shared: np.ndarray  # (sku, kind, sharer) the shares of each error's variance that the shop and the style share
    keys: np.ndarray  # (sku,) hashes of the ids, which seed the samples
    style_keys: np.ndarray  # (sku,)
    method: np.ndarray  # (sku,) what made the forecast, as it is published
    whole: bool = True  # whether units are counts; other sales, such as kilograms, are the rate itself

    @classmethod
    def of(
        cls,
        mean: np.ndarray,
        error: np.ndarray | float = _USUAL_ERROR,
        skus: Iterable[object] | None = None,
        styles: Iterable[object] | None = None,
        whole: bool = True,
        lasting_share: float = USUAL_LASTING,
    ) -> Demand:
        """Negative binomial demand. A SKU with a blank style, or with none, is a style of its own."""
        mean = np.asarray(mean, dtype=np.float64)
        errors = np.broadcast_to(np.asarray(error, dtype=np.float32), mean.shape)
        names = list(range(len(mean)) if skus is None else skus)
        keys = _hashes("sku", names)
        of_styles = names if styles is None else [style or f" {sku}" for sku, style in zip(names, styles, strict=True)]
        return cls(
            mean=mean,
            lasting=errors * np.float32(np.sqrt(lasting_share)),
            weekly=errors * np.float32(np.sqrt(1 - lasting_share)),
            spikiness=np.zeros(mean.shape, np.float32),
            shared=np.tile(np.array(USUAL_SHARES, np.float32), (len(mean), 1, 1)),
            keys=keys,
            style_keys=_hashes("style", of_styles),
            method=np.full(len(mean), BLENDED, dtype=object),
            whole=whole,
        )

    @classmethod
    def from_quantiles(
        cls,
        mean: np.ndarray,
        quantiles: np.ndarray,
        skus: Iterable[object] | None = None,
        styles: Iterable[object] | None = None,
        whole: bool = True,
        lasting_share: float = USUAL_LASTING,
    ) -> Demand:
        """The demand with this mean whose p10, p50 and p90 come nearest to a model's, (3, sku, horizon)."""
        mean = np.asarray(mean, dtype=np.float64)
        deviation, skew = pearson.fit(mean, quantiles)
        noise = mean * whole
        variance = np.maximum(deviation**2 - noise, 0)  # of the rate
        error = np.sqrt(variance) / np.maximum(mean, _TINY)
        third = skew * deviation**3 - noise - 3 * variance * whole
        # Where counting noise is most of the band, the band says little about the shape of the rate.
        clearness = variance / (variance + noise + _TINY)
        spikiness = clearness * (third / (variance**1.5 + _TINY) - 2 * error)
        demand = cls.of(mean, error, skus, styles, whole, lasting_share)
        return replace(demand, spikiness=spikiness.clip(-_MOST_SPIKINESS, _MOST_SPIKINESS).astype(np.float32))

    @property
    def horizon(self) -> int:
        return self.mean.shape[1]

    @property
    def error(self) -> np.ndarray:
        """(sku, horizon) the rate's coefficient of variation."""
        return np.hypot(self.lasting, self.weekly)

    @property
    def skew(self) -> np.ndarray:
        """(sku, horizon) the rate's skewness. The more uncertain a rate, the less room it has to lean toward 0."""
        error = self.error
        return 2 * error + np.maximum(self.spikiness, np.minimum(error - 2, 0))

    def take(self, rows: np.ndarray | slice) -> Demand:
        return replace(self, **{name: values[rows] for name, values in self._arrays().items()})

    def with_rows(self, rows: np.ndarray, other: Demand) -> Demand:
        """These SKUs get the demand of `other`, which has a row for each. They keep their ids and styles."""
        arrays = {name: getattr(self, name).copy() for name in (*_CELL_FIELDS, "shared", "method")}
        for name, values in arrays.items():
            values[rows] = getattr(other, name)
        return replace(self, **arrays)

    @classmethod
    def stacked(cls, parts: Sequence[Demand], order: np.ndarray | slice = slice(None)) -> Demand:
        """The SKUs of each part in turn, and then put in `order`."""
        arrays = {name: np.concatenate([getattr(part, name) for part in parts])[order] for name in _ARRAYS}
        return cls(**arrays, whole=all(part.whole for part in parts))

    @classmethod
    def joined(cls, parts: Sequence[tuple[np.ndarray, Demand]]) -> Demand:
        """From the partitions of a panel, each with its rows."""
        return cls.stacked([part for _, part in parts], np.argsort(np.concatenate([rows for rows, _ in parts])))

    def at(self, periods: np.ndarray) -> Demand:
        """These periods of the horizon, in this order. A period may come more than once."""
        return replace(self, **{name: getattr(self, name)[:, periods] for name in _CELL_FIELDS})

    def labelled(self, rows: np.ndarray, method: str | np.ndarray) -> Demand:
        methods = self.method.copy()
        methods[rows] = method
        return replace(self, method=methods)

    def scale(self, factor: np.ndarray | float) -> Demand:
        """By a number, or by an array that broadcasts to (sku, horizon)."""
        return self.with_mean(self.mean * factor)

    def with_mean(self, mean: np.ndarray) -> Demand:
        return replace(self, mean=np.broadcast_to(mean, self.mean.shape).astype(np.float64))

    def widen(self, error: np.ndarray | float, lasting: bool = True, by_style: float | None = None) -> Demand:
        """Add a further error, as a share of the mean. `by_style` of its variance is shared within each style."""
        name, kind = ("lasting", LASTING) if lasting else ("weekly", WEEKLY)
        before = getattr(self, name)
        after = np.hypot(before, np.asarray(error, dtype=np.float32))
        shared = self.shared.copy()
        if by_style is not None:
            kept = ((before**2).sum(axis=1) + _TINY) / ((after**2).sum(axis=1) + _TINY)
            shared[:, kind] *= kept[:, None]
            shared[:, kind, STYLE] += by_style * (1 - kept)
        return replace(self, **{name: after}, shared=shared)

    def shift(self, periods: np.ndarray) -> Demand:
        """Each SKU's demand starts so many periods later, with none before."""
        source = np.arange(self.horizon) - np.asarray(periods)[:, None]
        steps = source.clip(0, self.horizon - 1)
        moved: dict[str, Any] = {name: np.take_along_axis(getattr(self, name), steps, axis=1) for name in _CELL_FIELDS}
        return replace(self, **moved).scale(source >= 0)

    def quantiles(self, levels: Sequence[float] = LEVELS) -> np.ndarray:
        """(level, sku, horizon)"""
        found = np.empty((len(levels), *self.mean.shape))
        for rows in self._blocks():
            found[:, rows] = self._quantiles(levels, sums.of_cells(self.take(rows)))
        return found

    def sku_totals(self, levels: Sequence[float] = LEVELS) -> np.ndarray:
        """(level, sku) quantiles of each SKU's units over the whole horizon."""
        found = np.empty((len(levels), len(self.mean)))
        for rows in self._blocks():
            block = self.take(rows)
            found[:, rows] = block.total(levels, np.arange(len(block.mean)))
        return found

    def total(
        self, levels: Sequence[float] = LEVELS, groups: np.ndarray | None = None, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """(level, group) quantiles of the units of each group over the whole horizon.

        Args:
            levels: Chances between 0 and 1.
            groups: (sku,) numbers from 0. Without them, all SKUs are one group.
            weights: What a unit counts for, broadcast to (sku, horizon): 0 or 1 to pick periods, or a price.
        """
        are_units = weights is None or bool(np.isin(weights, (0, 1)).all())
        return self._quantiles(levels, sums.of_groups(self, groups, weights, by_period=False), are_units)[..., 0]

    def weekly_total(self, levels: Sequence[float] = LEVELS, groups: np.ndarray | None = None) -> np.ndarray:
        """(level, group, horizon)"""
        return self._quantiles(levels, sums.of_groups(self, groups, None, by_period=True))

    def sample(self, scenarios: int, periods: int | None = None) -> np.ndarray:
        """(sku, period, scenario) units, over the first `periods`.

        A SKU's scenarios depend on its id and not on its row, so those of separate calls add up to the shop's. No
        scenario falls when the mean rises.
        """
        from forecasting._demand.scenarios import draw

        return draw(self, scenarios, periods, counted=self.whole)

    def rates(self, scenarios: int, periods: int | None = None) -> np.ndarray:
        """The scenarios of `sample` before the counting noise. Each period's average is exactly its mean."""
        from forecasting._demand.scenarios import draw

        return draw(self, scenarios, periods, counted=False)

    def state(self) -> State:
        arrays = self._arrays()
        methods, names = pd.factorize(arrays.pop("method"))
        return State({"whole": self.whole, "methods": names.tolist()}, arrays | {"method": methods})

    @classmethod
    def restore(cls, state: State) -> Demand:
        methods = np.array(state.values["methods"], dtype=object)[state.arrays["method"]]
        return cls(**state.arrays | {"method": methods}, whole=state.values["whole"])

    def _quantiles(self, levels: Sequence[float], cumulants: sums.Cumulants, are_units: bool = True) -> np.ndarray:
        found = pearson.quantiles(levels, *cumulants)
        return found.round() if self.whole and are_units else found

    def _blocks(self) -> list[slice]:
        return [slice(first, first + _SKUS_AT_ONCE) for first in range(0, len(self.mean), _SKUS_AT_ONCE)]

    def _arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARRAYS}


def _hashes(kind: str, names: Sequence[object]) -> np.ndarray:
    """64 bits, from two checksums, so that no two styles of a chain are taken for one."""
    encoded = [f"{kind} {name}".encode(errors="replace") for name in names]
    return np.array([zlib.crc32(text) << 32 | zlib.crc32(text[::-1]) for text in encoded], dtype=np.uint64)
