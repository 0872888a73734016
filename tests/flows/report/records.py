"""Run records made without training: the forecast is a recent average, and the scores are made up."""

from dataclasses import fields, replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from flows._results.record import RunRecord
from forecasting.data.chain_demo import make_chain
from forecasting.data.panel import Panel
from forecasting.data.reading import ReadOptions, read_export
from forecasting.models.recipe import Recipe
from forecasting.planning import OrderTerms, PlanningOptions, read_planning
from forecasting.planning.value_added import value_added
from forecasting.selection.results import Evidence, Tuning, Verdict
from tests.forecasting.planning.shops import Average

MARKUP = (
    "<img src=x onerror=window.hacked=1>",
    "</script><script>window.hacked=1</script>",
    "=1+1",
    '"><a href="https://example.invalid">%{y}</a>',
    "<!--<script>",
    "<r>&</r>",
)
LOOKALIKES = ("0012", "012", "NA", "1E5", "네이비")
FIGURES = ["forecast", "p10", "p50", "p90"]


def make_panel(skus=12, weeks=120, level=40.0, styles=3, names=()):
    """`names` become the first ids, and the styles."""
    random = np.random.default_rng(0)
    season = 1 + 0.4 * np.sin(2 * np.pi * np.arange(weeks) / 52)
    units = random.poisson(level * random.lognormal(0, 0.5, (skus, 1)) * season)
    ids = [*names, *(f"SKU-{row:05}" for row in range(len(names), skus))]
    columns = {
        "style": np.resize(names or [f"Style {number}" for number in range(1, styles + 1)], skus),
        "size": np.resize(["XL", "S", "M", "XS"], skus),
    }
    return Panel.from_array(units, "2022-01-03", pd.DataFrame(columns, index=pd.Index(ids, name="sku"), dtype=object))


def forecast_table(panel, horizon=24, mean=None):
    """`mean` has a figure for each SKU, or for each SKU and week."""
    if mean is None:
        wave = 1 + 0.2 * np.sin(np.arange(horizon) / 4)
        mean = panel.units[:, -13:].mean(axis=1, keepdims=True, dtype=float) * wave
    mean = np.broadcast_to(np.reshape(mean, (len(panel.skus), -1)), (len(panel.skus), horizon)).ravel().astype(float)
    table = panel.attributes.loc[panel.skus.repeat(horizon)].reset_index()
    return table.assign(
        week=np.tile(panel.future_dates(horizon), len(panel.skus)),
        horizon=np.tile(np.arange(1, horizon + 1), len(panel.skus)),
        forecast=mean,
        p10=0.6 * mean,
        p50=0.9 * mean,
        p90=1.5 * mean,
        patchtsdd=1.05 * mean,
        method="blend",
        model_version="1",
        run_id="run-1",
    )


def totals_table(forecast, levels):
    """Its ranges are narrower than the sums of the SKUs' ranges, as real ones are."""
    parts = []
    for level in ["total", *levels]:
        table = forecast.assign(group="all" if level == "total" else forecast[level])
        weekly = table.groupby(["group", "week", "horizon"], as_index=False)["forecast"].sum()
        whole = weekly.groupby("group", as_index=False).agg({"week": "min", "horizon": "max", "forecast": "sum"})
        parts += [weekly.assign(level=level, period="week"), whole.assign(level=level, period="all")]
    totals = pd.concat(parts, ignore_index=True)
    totals = totals.assign(p10=0.85 * totals["forecast"], p50=totals["forecast"], p90=1.2 * totals["forecast"])
    return totals[["level", "group", "period", "week", "horizon", *FIGURES]]


def past_table(panel, weeks, mean=None):
    """A forecast of the last weeks, beside what they sold."""
    table = forecast_table(panel.before(panel.periods - weeks), weeks, mean)
    actual = np.where(panel.known, panel.units, np.nan)[:, -weeks:].ravel()
    return table[["sku", "week", "horizon", *FIGURES, "patchtsdd"]].assign(actual=actual)


def no_evidence():
    empty = pd.DataFrame()
    return Evidence(empty, empty, empty, empty, (), ("The history is too short for a backtest.",))


def make_evidence(panel, horizon):
    grouping = next(iter(panel.attributes), "cluster")
    leaderboard = pd.DataFrame(
        [
            ("blend", "all", 30.0, 34.0, 15.0, 9.5, 1.5, 0.80, np.nan, True),
            ("patchtsdd", grouping, 32.0, 36.0, 17.0, 10.1, -2.0, 0.85, 0.6, True),
            ("patchtsdd", "all", 33.0, 37.0, 18.0, 10.6, -3.0, 0.88, 0.0, False),
            ("moving-average", "all", 40.0, 44.0, 25.0, 12.7, 6.0, 1.0, 0.4, True),
        ],
        columns="model grouping wape mean_sku_wape total_wape mae bias score weight selected".split(),  # noqa: SIM905
    )
    steps = pd.DataFrame({"horizon": np.arange(1, horizon + 1)})
    by_horizon = leaderboard[["model", "grouping", "wape", "bias"]].merge(steps, how="cross")
    by_horizon["wape"] += by_horizon["horizon"] / 2
    origin = panel.dates[-horizon]
    backtest = past_table(panel, horizon).assign(origin=origin)
    return Evidence(leaderboard, by_horizon, steps.assign(below_p10=8.0, above_p90=11.0), backtest, (origin,))


def make_live(panel, weeks):
    rows = [("overall", "all", pd.NaT)]
    rows += [("run", f"run-{week:%F}", week) for week in panel.dates[-weeks:]]
    rows += [("horizon", str(step), pd.NaT) for step in range(1, weeks + 1)]
    rows += [(name, value, pd.NaT) for name, values in panel.attributes.items() for value in values.unique()]
    table = pd.DataFrame(rows, columns=["view", "key", "first_week"])
    return table.assign(cells=100, units=4000.0, wape=35.0, bias=-4.0, below_p10=9.0, above_p90=13.0)


def make_record(panel=None, horizon=24, live_weeks=0, **changes):
    """A first run, or with `live_weeks` one that follows so many weekly publications."""
    panel = make_panel() if panel is None else panel
    forecast = changes.pop("forecast") if "forecast" in changes else forecast_table(panel, horizon)
    trials = pd.DataFrame(
        [(0, "complete", 0.9, 4, 0.7, 0.1), (1, "pruned", 1.1, 8, 0.3, 0.2), (2, "complete", 0.8, 12, 0.5, 0.05)],
        columns=["number", "state", "score", "patch_size", "alpha", "delta"],
    )
    window = past_table(panel.take(np.arange(min(8, len(panel.skus)))), min(24, panel.periods - 1))
    values = {
        "run_id": "run-1",
        "created": datetime(2024, 4, 22, 6, tzinfo=UTC),
        "source": "sales.csv",
        "sales": panel,
        "forecast": forecast,
        "totals": changes.pop("totals") if "totals" in changes else totals_table(forecast, panel.attributes.columns),
        "tuning": Tuning({"patch_size": 12, "alpha": 0.5, "delta": 0.05}, trials),
        "evidence": make_evidence(panel, horizon) if panel.periods > 2 * horizon else no_evidence(),
        "verdict": Verdict("first", "No model was published before.", Recipe("moving-average")),
        "model_version": "1",
        "reconstruction": window.assign(noisy=window["actual"] * 1.1, reconstructed=window["forecast"]),
    }
    if live_weeks:
        values["previous"] = forecast_table(panel.before(panel.periods - 1), horizon)
        values["live"] = make_live(panel, live_weeks)
        values["outturn"] = past_table(panel, live_weeks)
    return RunRecord(**values | changes)


def planned_record(names=()):
    """A run with stock, a past and a future event, and an override. `names` also name the event and the reason."""
    panel = make_panel(names=names)
    skus, weeks = panel.skus, panel.future_dates(24)
    label = " ".join(names[:2]) or "Sale"
    planning = read_planning(
        panel,
        events=pd.DataFrame({"name": label[:50], "start": [panel.dates[-20], weeks[8]], "sku": skus[0]}),
        overrides=pd.DataFrame({"sku": skus[:1], "start": weeks[1], "end": weeks[2], "percent": 50, "reason": label}),
        stock=pd.DataFrame({"sku": skus[:3], "on_hand": [30, 9000, 400]}),
        terms=OrderTerms(lead_time_weeks=4, review_weeks=4),
    )
    tables = planning.apply(Average(24))
    later = Panel.from_array(np.hstack([panel.units, panel.units[:, -3:]]), panel.dates[0], panel.attributes)
    return record_of(planning, tables, value_added=value_added(later, [tables.overridden]))


def record_of(planning, tables, **changes):
    """A run that published these tables."""
    names = {field.name for field in fields(RunRecord)} & {field.name for field in fields(tables)}
    published = {name: getattr(tables, name) for name in names - {"forecast", "location_forecast"}}
    grid = tables.grid
    record = make_record(planning.sales, len(grid.weeks), planning=planning, **published | changes)
    return replace(record, forecast=grid, location_forecast=tables.location_grid)


def shop_record(styles=("A", "B", "C", "AB"), suppliers=("Daehan Knit", "Mekong"), ids=(), **changes):
    """Each style has four colours in five sizes. 59 SKUs need an order, and the last style ends overstocked.

    SYN-NEW is like the first style, and SYN-006 has an open order.
    """
    keys = [styles, ["Black", "Navy", "Wine", "Sand"], ["M", "XL", "XS", "L", "S"]]
    attributes = pd.MultiIndex.from_product(keys, names=["style", "color", "size"]).to_frame(index=False)
    skus = pd.Index([*ids, *(f"SYN-{row:03}" for row in range(len(ids), len(attributes)))], name="sku")
    units = np.random.default_rng(0).poisson(20 + np.arange(len(skus))[:, None], (len(skus), 70))
    panel = Panel.from_array(units, "2023-01-02", attributes.set_axis(skus))
    weeks = panel.future_dates(24)
    is_last = attributes["style"] == styles[-1]
    products = pd.DataFrame({"sku": skus, "list_price": 39.0, "cost": 9.4}).assign(
        category=np.where(is_last, "Capris", "Leggings"),
        supplier=np.where(attributes["style"] == styles[0], *suppliers),
        end_date=pd.Series(weeks[12], attributes.index).where(is_last),
    )
    products.loc[1, "cost"] = np.nan
    products = pd.concat([products, products[:1].assign(sku="SYN-NEW", supplier=suppliers[1])], ignore_index=True)
    stock = pd.DataFrame({"sku": skus, "on_hand": np.where(attributes.index < 58, 60, 9000)})
    stock.loc[6, ["on_order", "arrives"]] = 12, f"{weeks[1]:%F}"
    new = {"sku": "SYN-NEW", "style": "D", "color": "Teal", "size": "M", "like": styles[0], "like_percent": 80}
    planning = read_planning(
        panel,
        plan=pd.DataFrame([new | {"launch_date": weeks[2]}]),
        products=products,
        stock=stock,
        terms=OrderTerms(lead_time_weeks=4, review_weeks=4),
        settings=PlanningOptions(markdown_steps=(20, 30, 50)),
    )
    return record_of(planning, planning.apply(Average(24)), **changes)


def chain_record():
    """A warehouse and two shops, whose names are not plain."""
    chain = make_chain(styles=2, shops=2, weeks=60, rate=2)
    chain = replace(chain, locations=np.array(["Warehouse", "007", "Bath & <b>"], dtype=object))
    on_hand = np.tile([40, 0, 1], (len(chain.attributes), 1))
    on_hand[::3] = [0, 200, 0]
    options = ReadOptions(location_column="location")
    planning = read_planning(
        read_export(chain.sales(), options),
        stock=chain.stock(on_hand),
        products=pd.DataFrame({"sku": chain.attributes.index, "list_price": 49, "cost": 17}),
        terms=OrderTerms(lead_time_weeks=4),
        options=options,
        settings=PlanningOptions(warehouse="Warehouse", transfer_cost=1),
    )
    return record_of(planning, planning.apply(Average(24)))
