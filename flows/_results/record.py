"""Everything that one run knows by the time it writes its report and workbook."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import pandas as pd

from flows._results.alarm import Alarm
from forecasting.data.grid import ForecastGrid
from forecasting.data.panel import Panel
from forecasting.planning import Demand, Planning
from forecasting.selection.results import Evidence, Tuning, Verdict


@dataclass(frozen=True, eq=False)
class RunRecord:
    run_id: str
    created: datetime
    source: str  # as shown to people: no secret in it
    sales: Panel
    forecast: pd.DataFrame | ForecastGrid  # the published table; read it through `grid`
    totals: pd.DataFrame  # as `Outlook.totals`
    tuning: Tuning
    evidence: Evidence
    verdict: Verdict
    model_version: str
    synthetic: bool = False
    warnings: tuple[str, ...] = ()  # about the data
    previous: pd.DataFrame | None = None  # the table that this run replaces
    # Earlier publications against the sales since, in percent: view ("overall", "run", "horizon" or an attribute),
    # key (the run's id, the horizon or the group, as text), first_week (of a run), cells, units, wape, bias,
    # below_p10, above_p90
    live: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The latest published forecast of each week that has since been sold: sku, week, actual, forecast, p10, p50, p90
    outturn: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The autoencoder on the last window of the best sellers: sku, week, actual, noisy, reconstructed
    reconstruction: pd.DataFrame = field(default_factory=pd.DataFrame)
    alarms: tuple[Alarm, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)  # as `Reading.account`
    planning: Planning | None = None  # what the planner's files say
    # As in `forecasting.planning.Tables`
    sku_totals: pd.DataFrame | None = None
    size_curves: pd.DataFrame | None = None
    orders: pd.DataFrame | None = None
    overridden: pd.DataFrame | None = None
    # Earlier overrides against the sales since: reason, cells, units, baseline, forecast, and in percent of the units
    # baseline_wape, wape and value_added
    value_added: pd.DataFrame = field(default_factory=pd.DataFrame)
    # As in `forecasting.planning.Tables`
    purchase_orders: pd.DataFrame | None = None
    money: pd.DataFrame | None = None
    markdowns: pd.DataFrame | None = None
    transfers: pd.DataFrame | None = None
    location_forecast: pd.DataFrame | ForecastGrid | None = None
    explanations: Mapping[str, str] = field(default_factory=dict)
    event_lifts: Mapping[tuple[str, int], float] = field(default_factory=dict)
    effort: str = "standard"
    demand: Demand | None = None  # for the ranges of groups that have no published totals

    @cached_property
    def grid(self) -> ForecastGrid:
        return self.forecast if isinstance(self.forecast, ForecastGrid) else ForecastGrid.of(self.forecast)


def selection_scores(leaderboard: pd.DataFrame) -> dict[str, Any]:
    """The published forecast beside the 13-week average, on weeks that took part in choosing it."""
    if leaderboard.empty:
        return {}
    rows = leaderboard.drop_duplicates("model").set_index("model")
    scores: dict[str, Any] = {
        f"{prefix}{measure}": float(rows.loc[model, measure])
        for prefix, model in (("", "blend"), ("average_", "moving-average"))
        for measure in ("wape", "total_wape", "bias")
        if model in rows.index
    }
    members = leaderboard[(leaderboard["model"] != "blend") & (leaderboard["weight"] > 0)]
    ordered = members.sort_values("weight", ascending=False)
    return scores | {"members": ordered[["model", "grouping", "weight"]].to_dict("records")}
