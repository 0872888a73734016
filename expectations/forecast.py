"""The suites that a forecast must pass before it is published."""

from collections.abc import Callable
from itertools import pairwise

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd

from expectations.suites import Check, Suite, run_suites
from expectations.thresholds import Thresholds
from expectations.verdict import Validation
from forecasting.data.panel import Panel
from forecasting.wording import counted, listed, named, quoted

_QUANTILES = ("p10", "p50", "p90")
_NUMBERS = ("forecast", *_QUANTILES)
_COLUMNS = ("sku", "week", "horizon", *_NUMBERS)
_LARGEST = 1e15
_UNITS_OF_ANY_SKU = 0.1  # a period, which even one that never sold may be given
_DYING_OUT = 0.5  # of the last quarter's mean; a last period below it sets no floor
_FEWEST_PERIODS = 8
_FEWEST_UNITS = 20  # in the worst period, for it to set a floor


def validate_forecast(
    table: pd.DataFrame, panel: Panel, horizon: int, thresholds: Thresholds | None = None
) -> Validation:
    """Check that a forecast is complete, ordered and of a believable size.

    Args:
        table: The table to be published, with a row for each SKU and horizon.
        panel: The sales that it follows.
        horizon: How many periods each SKU must have.
        thresholds: Its `max_forecast_ratio` says which totals are absurd.

    Returns:
        The outcome of every check. A refusal raises nothing until `raise_if_refused` is called.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from forecasting.data.panel import Panel
        >>> sales = Panel.from_array(np.full((1, 20), 30.0))
        >>> row = {"sku": sales.skus, "week": sales.future_dates(1), "horizon": 1, "p10": 25, "p50": 30, "p90": 35}
        >>> validate_forecast(pd.DataFrame(row | {"forecast": 3000}), sales, 1).passed
        False
    """
    if absent := [name for name in _COLUMNS if name not in table]:
        check = Check(
            "the columns are there",
            "refusal",
            gxe.ExpectTableColumnsToMatchSet(column_set=list(_COLUMNS)),
            lambda: f"The forecast lacks the columns {named(absent)}.",
        )
        return run_suites(
            "forecast", [Suite("columns", pd.DataFrame(columns=table.columns.intersection(_COLUMNS)), [check])]
        )
    sku = panel.skus.get_indexer(table["sku"])
    step = pd.Index(range(1, horizon + 1)).get_indexer(table["horizon"])
    rows = _rows(table, panel, horizon, sku, step)
    placed = (sku >= 0) & (step >= 0)
    cell = sku[placed] * horizon + step[placed]
    count = np.bincount(cell, minlength=len(panel.skus) * horizon).reshape(-1, horizon)
    values = rows.frame["forecast"].to_numpy()[placed]
    units = np.bincount(cell, np.where(np.isfinite(values), values, 0), count.size).reshape(-1, horizon)
    return run_suites("forecast", [rows, _skus(panel, count), _totals(panel, units, thresholds or Thresholds())])


def _rows(table: pd.DataFrame, panel: Panel, horizon: int, sku: np.ndarray, step: np.ndarray) -> Suite:
    numbers = [name for name in (*_NUMBERS, "patchtsdd") if name in table]
    columns = {name: pd.to_numeric(table[name], errors="coerce").to_numpy("float64") for name in numbers}
    frame = pd.DataFrame(columns, copy=False)
    weeks = pd.to_datetime(table["week"], errors="coerce").to_numpy()
    is_misdated = weeks != panel.future_dates(horizon).to_numpy()[step]
    frame["out_of_place"] = ((sku < 0) | (step < 0) | is_misdated).astype(np.int8)

    def about(problem: str, wrong: pd.Series) -> Callable[[], str]:
        def message() -> str:
            first = table[wrong.to_numpy()].head(5)
            places = [f"{quoted(id)} at horizon {at}" for id, at in zip(first["sku"], first["horizon"], strict=True)]
            return f"The forecast has {problem} in {counted(wrong.sum(), 'row')}: {listed(places, 5, wrong.sum())}."

        return message

    checks = [
        Check(
            "each row is a known SKU and week",
            "refusal",
            gxe.ExpectColumnSumToBeBetween(column="out_of_place", max_value=0),
            about("an unknown SKU, a wrong horizon or a wrong date", frame["out_of_place"] > 0),
        )
    ]
    for name in _NUMBERS:
        present = gxe.ExpectColumnValuesToNotBeNull(column=name)
        checks.append(
            Check(f"{name} is a number", "refusal", present, about(f"no number for {name}", frame[name].isna()))
        )
    for name in numbers:
        bounded = gxe.ExpectColumnValuesToBeBetween(column=name, min_value=0, max_value=_LARGEST)
        message = about(f"a negative or infinite {name}", (frame[name] < 0) | (frame[name] > _LARGEST))
        checks.append(Check(f"{name} is finite and not negative", "refusal", bounded, message))
    for lower, upper in pairwise(_QUANTILES):
        ordered = gxe.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=upper, column_B=lower, or_equal=True, ignore_row_if="either_value_is_missing"
        )
        message = about(f"{lower} above {upper}", frame[lower] > frame[upper])
        checks.append(Check(f"{lower} is at most {upper}", "refusal", ordered, message))
    return Suite("rows", frame, checks)


def _skus(panel: Panel, count: np.ndarray) -> Suite:
    frame = pd.DataFrame({"weeks_missing": (count == 0).sum(axis=1), "weeks_repeated": (count > 1).sum(axis=1)})

    def check(name: str, column: str, verb: str) -> Check:
        skus = panel.skus[frame[column].to_numpy() > 0]
        message = f"The forecast {verb} weeks of {counted(len(skus), 'SKU')}: {named(skus)}."
        return Check(name, "refusal", gxe.ExpectColumnSumToBeBetween(column=column, max_value=0), lambda: message)

    checks = [
        check("no week is missing", "weeks_missing", "lacks"),
        check("no week is repeated", "weeks_repeated", "repeats"),
    ]
    return Suite("skus", frame, checks)


def _totals(panel: Panel, units: np.ndarray, limits: Thresholds) -> Suite:
    sold = panel.units.sum(axis=0, dtype=np.float64)
    totals = units.sum(axis=0)
    ratio = limits.max_forecast_ratio
    period = panel.frequency
    # New products add to the peak in proportion, and a floor lets a model be a little unsure about nothing.
    with_new = len(panel.skus) / max(1, (panel.launch < panel.periods).sum())
    most = ratio * (sold.max() * with_new + 1) + _UNITS_OF_ANY_SKU * len(panel.skus)
    least = _lowest_level(panel, sold) / (4 * ratio)
    checks = [
        Check(
            "no total is absurdly high",
            "refusal",
            gxe.ExpectColumnMaxToBeBetween(column="total", max_value=float(most)),
            lambda: (
                f"The forecast totals {totals.max():,.0f} units at horizon {totals.argmax() + 1}, and the best "
                f"{period} so far sold {sold.max():,.0f}. If that is plausible, raise max_forecast_ratio."
            ),
        ),
        Check(
            "the total is not absurdly low",
            "refusal",
            gxe.ExpectColumnMeanToBeBetween(column="total", min_value=float(least)),
            lambda: (
                f"The forecast averages {totals.mean():,.1f} units a {period}, and the last {period} sold "
                f"{sold[-1]:,.0f}. If that is plausible, raise max_forecast_ratio."
            ),
        ),
    ]
    return Suite("totals", pd.DataFrame({"total": totals}), checks)


def _lowest_level(panel: Panel, sold: np.ndarray) -> float:
    """The worst week of the last year. It is 0 for sales that are short, small or dying out."""
    year = sold[panel.observed.any(axis=0)][-panel.frequency.year :]
    if len(year) < _FEWEST_PERIODS or year[-1] < _DYING_OUT * year[-13:].mean() or year.min() < _FEWEST_UNITS:
        return 0.0
    return float(year.min())
