"""statsforecast's methods. Each is fitted to one SKU at a time, when it is asked for a forecast."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from statsforecast import models as library

from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.base import Context, Forecast
from forecasting.models.baselines import Rule
from forecasting.models.history import forecast_each, require_periods
from forecasting.models.least_squares_arima import LeastSquaresArima, check_orders
from forecasting.models.recipe import Recipe

_LONGEST_SEARCHED_SEASON = 24  # a search over 52 seasonal states takes seconds per SKU


@dataclass(frozen=True)
class StatisticalSettings:
    history: int = 520  # only the latest periods are fitted, which bounds the cost
    log: bool = False  # fit log(1 + units)

    def __post_init__(self) -> None:
        if self.history < 8:
            raise UsageError(f"history must be at least 8 periods, not {self.history}.")


@dataclass(frozen=True)
class EtsSettings(StatisticalSettings):
    form: str = "ZZZ"  # error, trend and season: Additive, Multiplicative, None, or Z to choose

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.form) != 3 or self.form[0] == "N" or set(self.form) - set("AMNZ"):
            raise UsageError(f"form must be three letters such as ANN, AAA or ZZZ, not {self.form!r}.")


@dataclass(frozen=True)
class ArimaSettings(StatisticalSettings):
    order: list[int] | None = None  # p, d, q; searched for if absent
    seasonal_order: list[int] | None = None  # P, D, Q, beside a given order

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(self.order, self.seasonal_order)


def try_forecast(method: Any, series: np.ndarray, horizon: int, fitted: bool = False) -> dict[str, np.ndarray]:
    """The method's `mean` and `fitted` values, which are NaN if it cannot fit this series."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            return method.forecast(y=series, h=horizon, fitted=fitted)
        except Exception:  # statsforecast raises the bare class when no model fits
            return {"mean": np.full(horizon, np.nan), "fitted": np.full(len(series), np.nan)}


class Statistical(Rule):
    settings_class: ClassVar[type[StatisticalSettings]] = StatisticalSettings
    least: ClassVar[int] = 8  # usable periods that a SKU needs

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        recipe.configure(cls.settings_class)
        require_periods(recipe.model, panel, cls.least)
        return cls(recipe)

    @abstractmethod
    def method(self, settings: Any, season: int) -> Any:
        """The statsforecast model; `season` is 1 for a series shorter than two cycles."""

    def predict(self, panel: Panel) -> Forecast:
        settings = self.recipe.configure(self.settings_class)
        season = panel.frequency.season

        def forecast(series: np.ndarray, usable: np.ndarray) -> np.ndarray:
            series = series[-settings.history :]
            method = self.method(settings, season if len(series) >= 2 * season else 1)
            mean = try_forecast(method, np.log1p(series) if settings.log else series, self.recipe.horizon)["mean"]
            return np.expm1(mean) if settings.log else mean

        return Forecast(forecast_each(panel, self.recipe.horizon, self.least, forecast))


class Arima(Statistical):
    settings_class = ArimaSettings

    def method(self, settings: ArimaSettings, season: int) -> Any:
        if settings.order is not None:
            return LeastSquaresArima(settings.order, settings.seasonal_order if season > 1 else None, season)
        season = season if season <= _LONGEST_SEARCHED_SEASON else 1
        return library.AutoARIMA(
            max_p=2, max_q=2, max_P=1, max_Q=1, max_d=1, nmodels=12, approximation=True, season_length=season
        )


class Ets(Statistical):
    settings_class = EtsSettings

    def method(self, settings: EtsSettings, season: int) -> Any:
        if 1 < season <= _LONGEST_SEARCHED_SEASON:
            return library.AutoETS(season, settings.form)
        return library.AutoETS(1, settings.form[:2] + "N")


class Theta(Statistical):
    def method(self, settings: StatisticalSettings, season: int) -> Any:
        return library.Theta(season)


class Croston(Statistical):
    least = 2

    def method(self, settings: StatisticalSettings, season: int) -> Any:
        return library.CrostonClassic()


class Imapa(Statistical):
    least = 2

    def method(self, settings: StatisticalSettings, season: int) -> Any:
        return library.IMAPA()
