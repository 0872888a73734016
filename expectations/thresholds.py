"""Where a doubt about the data becomes a warning or a refusal. Each field is a setting of the same name."""

from dataclasses import dataclass

from forecasting.errors import UsageError


@dataclass(frozen=True)
class Thresholds:
    """Shares run from 0 to 1."""

    min_last_week_share: float = 0.25  # of the usual weekly total; less is a truncated export
    max_missing_sku_share: float = 0.5  # of the SKUs that sold steadily until now; more is a truncated export
    max_age_days: int | None = None  # from the last day of the sales to today; more is a stale export
    max_history_change: float = 0.005  # of the units in weeks that the last run also had; more is a warning
    vanished_weeks: int = 4  # without a sale, after which a steady seller is reported as vanished
    max_forecast_ratio: float = 5.0  # times the highest weekly total ever sold; more is an absurd forecast

    def __post_init__(self) -> None:
        for name in ("min_last_week_share", "max_missing_sku_share", "max_history_change"):
            if not 0 <= getattr(self, name) <= 1:
                raise UsageError(f"{name} is {getattr(self, name)}. It is a share, from 0 to 1.")
        for name in ("vanished_weeks", "max_forecast_ratio"):
            if not getattr(self, name) >= 1:
                raise UsageError(f"{name} is {getattr(self, name)}. It must be at least 1.")
        if self.max_age_days is not None and self.max_age_days < 0:
            raise UsageError(f"max_age_days is {self.max_age_days}. It must be at least 0.")
