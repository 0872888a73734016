"""The one data type: sales as a dense SKU x period array, with what is known about each cell."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.archive import State
from forecasting.data._known_ahead import Blanks, known_ahead, meaning_of_blanks
from forecasting.data.calendar import Frequency
from forecasting.data.reading.columns.price_roles import attribute_amounts, cost_columns, find_roles
from forecasting.data.roles import NOT_YET_GUESSED, Role, Roles


@dataclass(frozen=True, eq=False)
class Panel:
    """Sales of many SKUs over consecutive periods. Its arrays are shared between cuts: never write to them.

    A SKU with no observed cell is a new product. One that is observed and never sold is a product that does not sell.
    `read_sales` makes one from a file or a DataFrame, and `from_array` from numbers.

    Example:
        >>> sales = Panel.from_array([[3, 5, 4, 4], [0, 0, 2, 1]], first="2025-01-06")
        >>> sales.before(3).units.tolist()
        [[3.0, 5.0, 4.0], [0.0, 0.0, 2.0]]
    """

    units: np.ndarray  # (sku, period) float32, at least 0; 0 where not observed
    observed: np.ndarray  # (sku, period) bool; False before a SKU's first row, for blanks and for absent periods
    dates: pd.DatetimeIndex
    attributes: pd.DataFrame  # text columns, indexed by the SKUs' ids in the order of the rows
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)  # (sku, period) float32, NaN if unknown
    in_stock: np.ndarray | None = None  # (sku, period) bool
    plan: Mapping[str, np.ndarray] = field(default_factory=dict)  # covariates ahead: (sku, future period), or NaN
    frequency: Frequency = Frequency.WEEK
    country: str | None = None  # whose holidays apply
    roles: Roles = NOT_YET_GUESSED  # which columns are prices; guessed from their names and values unless given

    def __post_init__(self) -> None:
        shape = (len(self.attributes), len(self.dates))
        cells = {"units": self.units, "observed": self.observed, "in_stock": self.in_stock}
        for name, array in [*cells.items(), *self.covariates.items()]:
            if array is not None and array.shape != shape:
                raise ValueError(f"{name} has shape {array.shape}, but the SKUs and dates make {shape}.")
        if unknown := set(self.plan) - set(self.covariates):
            raise ValueError(f"The plan has {sorted(unknown)}, of which there is no history.")
        names = frozenset([*self.covariates, *self.attributes])
        roles = self.roles
        if roles.guessed_from is not None and not names <= roles.guessed_from:
            roles = replace(find_roles(self.units, self.covariates, self.attributes)[0], guessed_from=names)
        object.__setattr__(self, "roles", roles.among(names))

    @classmethod
    def from_array(
        cls,
        units: np.ndarray,
        first: str | pd.Timestamp = "2020-01-06",
        attributes: pd.DataFrame | None = None,
        frequency: Frequency = Frequency.WEEK,
    ) -> Panel:
        """A panel from a (sku, period) array in which NaN is unknown."""
        values = np.asarray(units, dtype=np.float32)
        if attributes is None:
            attributes = pd.DataFrame(index=pd.Index([f"sku{row:05}" for row in range(len(values))], name="sku"))
        dates = frequency.dates(pd.Timestamp(first), values.shape[1])
        return cls(np.nan_to_num(values).clip(min=0), ~np.isnan(values), dates, attributes, frequency=frequency)

    @property
    def skus(self) -> pd.Index:
        return self.attributes.index

    @property
    def periods(self) -> int:
        return len(self.dates)

    @cached_property
    def launch(self) -> np.ndarray:
        """Each SKU's first period with a sale; `periods` if it never sold."""
        sold = self.units > 0
        return np.where(sold.any(axis=1), sold.argmax(axis=1), self.periods)

    @cached_property
    def known(self) -> np.ndarray:
        """The cells whose sales show demand: observed and in stock. Forecasts are scored on these."""
        return self.observed if self.in_stock is None else self.observed & self.in_stock

    @cached_property
    def usable(self) -> np.ndarray:
        """The cells to learn from: known, and not among the zeros that exports write before a launch."""
        return self.known & (np.arange(self.periods) >= self.launch[:, None])

    @property
    def demand(self) -> np.ndarray:
        """The units, with NaN in every cell that is not usable. Each call makes a new array."""
        return np.where(self.usable, self.units, np.float32(np.nan))

    @property
    def never_sold(self) -> np.ndarray:
        """The SKUs that have a history, all of it zeros."""
        return self.observed.any(axis=1) & (self.launch == self.periods)

    def role(self, role: Role) -> np.ndarray | None:
        """(sku, period) the column that plays a role; NaN where unknown. A discount is in `roles.discount_unit`."""
        if (name := getattr(self.roles, role)) is None:
            return None
        if name in self.covariates:
            return _unsigned(role, self.covariates[name])
        return np.broadcast_to(_unsigned(role, attribute_amounts(self.attributes[name]))[:, None], self.units.shape)

    def planned(self, role: Role) -> np.ndarray | None:
        """(sku, future period) what the plan says of a role; NaN where it says nothing, and None if it lacks it."""
        name = getattr(self.roles, role)
        return _unsigned(role, self.plan[name]) if name in self.plan else None

    def without_costs(self) -> Panel:
        """The panel as a model may see and store it."""
        costs = cost_columns([*self.covariates, *self.attributes], self.roles)
        if not costs:
            return self
        return replace(
            self,
            attributes=self.attributes.drop(columns=costs, errors="ignore"),
            covariates={name: values for name, values in self.covariates.items() if name not in costs},
            plan={name: values for name, values in self.plan.items() if name not in costs},
        )

    @cached_property
    def whole(self) -> bool:
        """Whether the last year's sales are counts."""
        return bool((self.units[:, -self.frequency.year :] % 1 == 0).all())

    def future_dates(self, horizon: int) -> pd.DatetimeIndex:
        return self.frequency.dates(self.dates[-1], horizon + 1)[1:]

    def before(self, origin: int, horizon: int = 0) -> Panel:
        """The first `origin` periods. Planned covariates, and only they, stay known for `horizon` periods more.

        One that is recorded only when something sells, as the prices of an order export are, does not stay known.
        """
        plan = {}
        for name, ahead in self.plan.items():
            held_out = known_ahead(self.covariates[name], self._blanks[name], origin, horizon)
            plan[name] = np.concatenate([held_out, ahead], axis=1)[:, :horizon]
        return replace(
            self,
            units=self.units[:, :origin],
            observed=self.observed[:, :origin],
            dates=self.dates[:origin],
            covariates={name: values[:, :origin] for name, values in self.covariates.items()},
            in_stock=None if self.in_stock is None else self.in_stock[:, :origin],
            plan=plan,
        )

    @cached_property
    def _blanks(self) -> dict[str, Blanks]:
        return {name: meaning_of_blanks(self.covariates[name], self.units) for name in self.plan}

    def take(self, rows: np.ndarray) -> Panel:
        """The SKUs that an array of row numbers, or a mask, picks."""
        return replace(
            self,
            units=self.units[rows],
            observed=self.observed[rows],
            attributes=self.attributes.iloc[rows],
            covariates={name: values[rows] for name, values in self.covariates.items()},
            in_stock=None if self.in_stock is None else self.in_stock[rows],
            plan={name: values[rows] for name, values in self.plan.items()},
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that a model can see."""
        state = self.state()
        digest = hashlib.sha256(json.dumps(state.values, sort_keys=True).encode())
        for name, array in sorted(state.arrays.items()):
            digest.update(f"{name}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def state(self) -> State:
        arrays = {"units": self.units, "observed": self.observed}
        if self.in_stock is not None:
            arrays["in_stock"] = self.in_stock
        arrays |= {f"covariate:{name}": values for name, values in self.covariates.items()}
        arrays |= {f"plan:{name}": values for name, values in self.plan.items()}
        values = {
            "first": self.dates[0].date().isoformat(),
            "frequency": self.frequency.value,
            "country": self.country,
            "skus": self.skus.tolist(),
            "attributes": {name: column.tolist() for name, column in self.attributes.items()},
        }
        if self.covariates or self.roles.columns:
            values["roles"] = self.roles.as_json()
        return State(values, arrays)

    @classmethod
    def restore(cls, state: State) -> Panel:
        def named(prefix: str) -> dict[str, np.ndarray]:
            return {name.removeprefix(prefix): array for name, array in state.arrays.items() if name.startswith(prefix)}

        values = state.values
        arrays = state.arrays
        frequency = Frequency(values["frequency"])
        return cls(
            units=arrays["units"],
            observed=arrays["observed"],
            dates=frequency.dates(pd.Timestamp(values["first"]), arrays["units"].shape[1]),
            attributes=pd.DataFrame(values["attributes"], index=pd.Index(values["skus"], name="sku")),
            covariates=named("covariate:"),
            in_stock=arrays.get("in_stock"),
            plan=named("plan:"),
            frequency=frequency,
            country=values["country"],
            roles=Roles(**values["roles"]) if "roles" in values else NOT_YET_GUESSED,
        )


def _unsigned(role: Role, values: np.ndarray) -> np.ndarray:
    """Accounts write a discount as a negative figure. Among positive ones, a negative discount is a surcharge."""
    return -values if role == "discount" and (values < 0).any() and not (values > 0).any() else values
