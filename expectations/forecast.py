"""The suites that a forecast must pass before it is published."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd

from expectations._cells import NUMBERS, QUANTILES, Cells, cells_of_grid, cells_of_table
from expectations.suites import Check, Suite, run_suites
from expectations.thresholds import Thresholds
from expectations.verdict import Outcome, Validation
from forecasting.data.grid import ForecastGrid
from forecasting.data.panel import Panel
from forecasting.wording import counted, listed, named, quoted

_KEYS = ("sku", "week", "horizon")
_COLUMNS = (*_KEYS, *NUMBERS)
_ROWS_AT_ONCE = 2_000_000  # Great Expectations copies what it checks
_PLACES_NAMED = 5
_NEVER_ABSURD_ORDER = 1_000_000  # units of one SKU; a minimum order can be years of a small shop's sales
_LARGEST = 1e15
_UNITS_OF_ANY_SKU = 0.1  # a period, which even one that never sold may be given
_DYING_OUT = 0.5  # of the last quarter's mean; a last period below it sets no floor
_FEWEST_PERIODS = 8
_FEWEST_UNITS = 20  # in the worst period, for it to set a floor


def validate_forecast(
    table: pd.DataFrame | ForecastGrid,
    panel: Panel,
    horizon: int,
    thresholds: Thresholds | None = None,
    *,
    model_totals: np.ndarray | None = None,
    orders: pd.DataFrame | None = None,
) -> Validation:
    """Check that a forecast is complete, ordered and of a believable size.

    Args:
        table: The table to be published, with a row for each SKU and horizon.
        panel: The sales that it follows.
        horizon: How many periods each SKU must have.
        thresholds: Its `max_forecast_ratio` says which totals are absurd.
        model_totals: Each period's total before the planner's files changed it. A planner may end every SKU, so it is
            these that must not be too low. Neither they nor the table's may be too high.
        orders: The orders to be published, if there are any.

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
    present = (*_KEYS, *table.columns) if isinstance(table, ForecastGrid) else tuple(table.columns)
    if absent := [name for name in _COLUMNS if name not in present]:
        check = Check(
            "the columns are there",
            "refusal",
            gxe.ExpectTableColumnsToMatchSet(column_set=list(_COLUMNS)),
            lambda: f"The forecast lacks the columns {named(absent)}.",
        )
        found = pd.DataFrame(columns=[name for name in _COLUMNS if name in present])
        return run_suites("forecast", [Suite("columns", found, [check])])
    cells = (cells_of_grid if isinstance(table, ForecastGrid) else cells_of_table)(table, panel, horizon)
    ratio = (thresholds or Thresholds()).max_forecast_ratio
    suites = [*_rows(cells), _skus(panel, cells), _totals(panel, cells, model_totals, ratio)]
    if orders is not None and len(orders):
        suites.append(_orders(panel, orders, ratio))
    return _with_each_check_once(run_suites("forecast", suites))


def _with_each_check_once(validation: Validation) -> Validation:
    """A check that was made on each part of the rows has failed if it failed on any."""
    outcomes: dict[str, Outcome] = {}
    for outcome in validation.outcomes:
        if outcome.name not in outcomes or not outcome.success:
            outcomes[outcome.name] = outcome
    return replace(validation, outcomes=tuple(outcomes.values()))


def _rows(cells: Cells) -> Iterator[Suite]:
    starts = range(0, max(len(cells.frame), 1), _ROWS_AT_ONCE)
    for number, first in enumerate(starts, 1):
        name = "rows" if len(starts) == 1 else f"rows, part {number} of {len(starts)}"
        yield Suite(name, cells.frame.iloc[first : first + _ROWS_AT_ONCE], list(_row_checks(cells)))


def _row_checks(cells: Cells) -> Iterator[Check]:
    """Their messages are about the whole table."""
    frame = cells.frame

    def about(problem: str, is_wrong: Callable[..., pd.Series], *names: str) -> Callable[[], str]:
        def message() -> str:
            rows = np.flatnonzero(is_wrong(*(frame[name] for name in names)))
            places = [f"{quoted(sku)} at horizon {step}" for sku, step in map(cells.place, rows[:_PLACES_NAMED])]
            where = listed(places, _PLACES_NAMED, len(rows))
            return f"The forecast has {problem} in {counted(len(rows), 'row')}: {where}."

        return message

    yield Check(
        "each row is a known SKU and week",
        "refusal",
        gxe.ExpectColumnSumToBeBetween(column="out_of_place", max_value=0),
        about("an unknown SKU, a wrong horizon or a wrong date", lambda flags: flags > 0, "out_of_place"),
    )
    for name in NUMBERS:
        present = gxe.ExpectColumnValuesToNotBeNull(column=name)
        yield Check(f"{name} is a number", "refusal", present, about(f"no number for {name}", pd.isna, name))
    for name in frame.columns.drop("out_of_place"):
        bounded = gxe.ExpectColumnValuesToBeBetween(column=name, min_value=0, max_value=_LARGEST)
        message = about(f"a negative or infinite {name}", lambda units: (units < 0) | (units > _LARGEST), name)
        yield Check(f"{name} is finite and not negative", "refusal", bounded, message)
    for lower, upper in pairwise(QUANTILES):
        ordered = gxe.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=upper, column_B=lower, or_equal=True, ignore_row_if="either_value_is_missing"
        )
        message = about(f"{lower} above {upper}", pd.Series.gt, lower, upper)
        yield Check(f"{lower} is at most {upper}", "refusal", ordered, message)


def _skus(panel: Panel, cells: Cells) -> Suite:
    frame = pd.DataFrame({"weeks_missing": cells.weeks_missing, "weeks_repeated": cells.weeks_repeated})

    def check(name: str, column: str, verb: str) -> Check:
        skus = panel.skus[frame[column].to_numpy() > 0]
        message = f"The forecast {verb} weeks of {counted(len(skus), 'SKU')}: {named(skus)}."
        return Check(name, "refusal", gxe.ExpectColumnSumToBeBetween(column=column, max_value=0), lambda: message)

    checks = [
        check("no week is missing", "weeks_missing", "lacks"),
        check("no week is repeated", "weeks_repeated", "repeats"),
    ]
    return Suite("skus", frame, checks)


def _totals(panel: Panel, cells: Cells, model_totals: np.ndarray | None, ratio: float) -> Suite:
    sold = panel.units.sum(axis=0, dtype=np.float64)
    own = cells.totals if model_totals is None else np.asarray(model_totals, dtype=np.float64)
    highest = np.maximum(cells.totals, own)
    period = panel.frequency
    # New products add to the peak in proportion, and a floor lets a model be a little unsure about nothing.
    with_new = len(panel.skus) / max(1, (panel.launch < panel.periods).sum())
    most = ratio * (sold.max() * with_new + 1) + _UNITS_OF_ANY_SKU * len(panel.skus)
    least = _lowest_level(panel, sold) / (4 * ratio)

    def too_high() -> str:
        found = (
            f"The forecast totals {highest.max():,.0f} units at horizon {highest.argmax() + 1}, and the best "
            f"{period} so far sold {sold.max():,.0f}."
        )
        if own.max() <= most:
            sku, _ = cells.place(int(cells.frame["forecast"].argmax()))
            found += f" The model's own was not so high: look at the overrides, likes and events of {quoted(sku)}."
        return f"{found} If that is plausible, raise max_forecast_ratio."

    checks = [
        Check(
            "no total is absurdly high",
            "refusal",
            gxe.ExpectColumnMaxToBeBetween(column="total", max_value=float(most)),
            too_high,
        ),
        Check(
            "the total is not absurdly low",
            "refusal",
            gxe.ExpectColumnMeanToBeBetween(column="model_total", min_value=float(least)),
            lambda: (
                f"The forecast averages {own.mean():,.1f} units a {period}, and the last {period} sold "
                f"{sold[-1]:,.0f}. If that is plausible, raise max_forecast_ratio."
            ),
        ),
    ]
    return Suite("totals", pd.DataFrame({"total": highest, "model_total": own}), checks)


def _orders(panel: Panel, orders: pd.DataFrame, ratio: float) -> Suite:
    """A slip in a pack, a minimum or a stock count changes no forecast, so orders have a check of their own."""
    sold = float(panel.units.sum(dtype=np.float64))
    most = max(ratio * sold, _NEVER_ABSURD_ORDER)
    units = orders["order"].astype(float).fillna(np.inf)

    def message() -> str:
        first = int(np.argmax(~units.between(0, most)))
        return (
            f"The order for {quoted(orders['sku'].iloc[first])} is {units.iloc[first]:,.0f} units, and all SKUs "
            f"together have sold {sold:,.0f}. Look at its stock, pack and minimum, or raise max_forecast_ratio."
        )

    bounded = gxe.ExpectColumnValuesToBeBetween(column="order", min_value=0, max_value=float(most))
    return Suite("orders", units.to_frame("order"), [Check("no order is absurd", "refusal", bounded, message)])


def _lowest_level(panel: Panel, sold: np.ndarray) -> float:
    """The worst week of the last year. It is 0 for sales that are short, small or dying out."""
    year = sold[panel.observed.any(axis=0)][-panel.frequency.year :]
    if len(year) < _FEWEST_PERIODS or year[-1] < _DYING_OUT * year[-13:].mean() or year.min() < _FEWEST_UNITS:
        return 0.0
    return float(year.min())
