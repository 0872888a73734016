"""The suites that sales must pass before anything is trained on them."""

from collections.abc import Callable
from datetime import date

import great_expectations.expectations as gxe
import pandas as pd

from expectations import signs
from expectations.suites import Check, Suite, run_suites
from expectations.thresholds import Thresholds
from expectations.verdict import Validation
from forecasting.data.panel import Panel
from forecasting.data.reading.result import Reading
from forecasting.wording import counted, named, quoted

_REDATED_DAYS = 7  # by which another reading of one export may move its last week
_MOST_PERIODS_LOST = 0.1  # of the last run's history


def validate_sales(
    reading: Reading,
    thresholds: Thresholds | None = None,
    *,
    previous: Panel | None = None,
    published_last: pd.Timestamp | None = None,
    today: date | None = None,
    force: bool = False,
    reread: bool = False,
) -> Validation:
    """Check that sales are whole and recent, and that they agree with those of the last run.

    Args:
        reading: What `read_export` gave.
        thresholds: Where a doubt becomes a warning or a refusal.
        previous: The sales of the last run.
        published_last: The last week of the sales behind the published forecast.
        today: The day from which the sales' age is counted.
        force: Turn the refusal of a truncated or stale export into a warning.
        reread: An older reader read `previous`, so that a difference from it may be a correction.

    Returns:
        The outcome of every check. A refusal raises nothing until `raise_if_refused` is called.

    Example:
        >>> import pandas as pd
        >>> from forecasting.data.reading import read_export
        >>> weeks = pd.date_range("2024-01-01", periods=6, freq="7D")
        >>> frame = pd.DataFrame({"sku": "A", "week": weeks, "units": [50, 60, 55, 52, 58, 2]})
        >>> validate_sales(read_export(frame)).passed
        False
    """
    limits = thresholds or Thresholds()
    export = _Export(reading.source, force)
    if reread and previous is not None:
        export.correction = _correction(reading, previous, limits)
    _check_truncation(export, reading.panel, limits)
    _check_age(export, reading, limits, published_last, pd.Timestamp(today or date.today()))
    if previous is not None:
        _check_history(export, reading.panel, previous, limits)
    if previous is not None and export.correction and signs.has_other_ids(reading.panel, previous):
        previous = None  # its SKUs have not vanished, and the present ones are not new
    suites = [export.suite(), _periods(reading), _skus(reading.panel, previous, limits)]
    return run_suites("sales", suites, reading.notes)


def unreadable(error: Exception) -> Validation:
    """The verdict on an export that was refused while it was being read."""
    none = gxe.ExpectColumnMaxToBeBetween(column="reading_errors", max_value=0)
    check = Check("the export can be read", "refusal", none, lambda: str(error))
    return run_suites("sales", [Suite("export", pd.DataFrame({"reading_errors": [1]}), [check])])


def _correction(reading: Reading, previous: Panel, limits: Thresholds) -> str:
    """Why the sales may differ from those that an older reader saw; empty if they do not differ."""
    panel = reading.panel
    restated = signs.restated(panel, previous)[1] > limits.max_history_change
    redated = panel.dates[0].weekday() != previous.dates[0].weekday()
    if not restated and not redated and not signs.has_other_ids(panel, previous):
        return ""
    taken = ", ".join(f"{role} = {quoted(name)}" for role, name in reading.columns.items())
    return (
        " An earlier version of hemcast read the last run's sales, and may have misread them. "
        f"This one reads {taken}. The reconciliation shows what it leaves out."
    )


class _Export:
    """Measures of the export as a whole, each with its bounds."""

    def __init__(self, source: str, force: bool) -> None:
        self.source = source
        self.force = force
        self.correction = ""  # added to what is said of a difference from the last run
        self.measures: dict[str, float] = {}
        self.checks: list[Check] = []

    def warn(self, name: str, column: str, value: float, most: float, message: Callable[[], str]) -> None:
        self.measures[column] = value
        expectation = gxe.ExpectColumnMaxToBeBetween(column=column, max_value=most)
        self.checks.append(Check(name, "warning", expectation, message))

    def refuse(
        self,
        name: str,
        column: str,
        value: float,
        bounds: tuple[float | None, float | None],
        problem: str,
        setting: str,
    ) -> None:
        self.measures[column] = value
        expectation = gxe.ExpectColumnMaxToBeBetween(column=column, min_value=bounds[0], max_value=bounds[1])
        way_on = f"If it is right, go on with --force{f', or change {setting}' if setting else ''}."
        message = f"{self.source} looks {problem} {'Going on because of --force.' if self.force else way_on}"
        self.checks.append(Check(name, "warning" if self.force else "refusal", expectation, lambda: message))

    def suite(self) -> Suite:
        return Suite("export", pd.DataFrame([self.measures]), self.checks)


def _check_truncation(export: _Export, panel: Panel, limits: Thresholds) -> None:
    last = f"the last {panel.frequency}, {panel.dates[-1].date()},"
    fall = signs.deepest_fall(panel)
    since = f"each {panel.frequency} from {panel.dates[fall.start].date()} has at most"
    low = f"{last} has" if fall.start == panel.periods - 1 else since
    export.refuse(
        "the last week is whole",
        "last_week_share_of_usual",
        fall.share,
        (limits.min_last_week_share, None),
        f"truncated: {low} {fall.units:,.0f} units, {fall.share:.0%} of the usual {fall.usual:,.0f}.",
        "min_last_week_share",
    )
    silent, share = signs.silent_skus(panel)
    export.refuse(
        "the steady sellers are in the last week",
        "steady_skus_missing_share",
        share,
        (None, limits.max_missing_sku_share),
        f"truncated: {last} is missing the sales of {counted(int(silent.sum()), 'SKU')} that sold steadily "
        f"until then: {named(panel.skus[silent])}.",
        "max_missing_sku_share",
    )


def _check_age(
    export: _Export, reading: Reading, limits: Thresholds, published_last: pd.Timestamp | None, today: pd.Timestamp
) -> None:
    last = reading.panel.dates[-1]
    period = reading.panel.frequency
    age = (today - reading.last_day).days
    export.warn(
        "the last week is over",
        "days_still_to_come",
        max(0, -age),
        0,
        lambda: (
            f"The last {period}, {last.date()}, is not over on {today.date()}, so its sales may be incomplete. "
            "To leave it out, give --as-of. If the dates are the last days of their weeks, give --week-ending."
        ),
    )
    if limits.max_age_days is not None:
        problem = f"stale: its sales end on {reading.last_day.date()}, {counted(age, 'day')} before {today.date()}."
        export.refuse("the export is recent", "age_days", age, (None, limits.max_age_days), problem, "max_age_days")
    if published_last is not None:
        published = pd.Timestamp(published_last)
        behind = (published - last).days
        measure = ("the export is no older than the published forecast", "days_behind_published", behind)
        older = f"last {period} is {last.date()}, older than the {published.date()} of the published forecast."
        if export.correction and behind <= _REDATED_DAYS:
            export.warn(*measure, 0, lambda: f"The {older}{export.correction}")
        else:
            export.refuse(*measure, (None, 0), f"stale: its {older}", "")


def _check_history(export: _Export, panel: Panel, previous: Panel, limits: Thresholds) -> None:
    dropped, share = signs.dropped_skus(panel, previous)
    measure = ("the last run's SKUs are in the export", "previous_skus_missing_share", share)
    missing = f"{share:.0%} of the SKUs that were selling at the last run are missing"
    if export.correction and signs.has_other_ids(panel, previous):
        # The old ids are not quoted: a misread may have made SKUs of customers.
        export.warn(*measure, 0, lambda: f"The ids have changed: {missing}.{export.correction}")
    else:
        bounds = (None, limits.max_missing_sku_share)
        export.refuse(*measure, bounds, f"truncated: {missing}: {named(dropped)}.", "max_missing_sku_share")
    change, changed = signs.restated(panel, previous)
    export.warn(
        "history is unchanged",
        "history_changed_share",
        changed,
        limits.max_history_change,
        lambda: (
            f"History changed since the last run by {change.sum():,.0f} units ({changed:.1%}), "
            f"in {counted(len(change), 'SKU')}: {named(change.index)}.{export.correction}"
        ),
    )
    export.warn(
        "history is no shorter",
        "weeks_lost_share",
        max(0.0, 1 - panel.periods / previous.periods),
        _MOST_PERIODS_LOST,
        lambda: (
            f"History shrank from {previous.periods} to {counted(panel.periods, panel.frequency)} since the last run."
        ),
    )
    export.warn(
        "the weekday is unchanged",
        "weekday_shift_days",
        (panel.dates[0] - previous.dates[0]).days % 7 if panel.frequency == "week" else 0,
        0,
        lambda: (
            f"Weeks are now dated on {panel.dates[0].day_name()}s, and were on {previous.dates[0].day_name()}s "
            f"at the last run, so the two cannot be compared.{export.correction}"
        ),
    )


def _periods(reading: Reading) -> Suite:
    found = reading.findings
    frame = reading.counts.assign(units=reading.panel.units.sum(axis=0, dtype="float64"))
    checks = [
        Check(
            "no gaps", "warning", gxe.ExpectColumnValuesToBeBetween(column="rows", min_value=1), lambda: found["gaps"]
        ),
        Check(
            "no returns",
            "warning",
            gxe.ExpectColumnSumToBeBetween(column="returns", max_value=0),
            lambda: found["returns"],
        ),
        Check(
            "no blanks",
            "warning",
            gxe.ExpectColumnSumToBeBetween(column="blanks", max_value=0),
            lambda: found["blanks"],
        ),
        Check(
            "something was sold",
            "warning",
            gxe.ExpectColumnSumToBeBetween(column="units", min_value=0, strict_min=True),
            lambda: "Nothing was sold in any week, so every forecast will be 0.",
        ),
    ]
    return Suite("weeks", frame, checks)


def _skus(panel: Panel, previous: Panel | None, limits: Thresholds) -> Suite:
    quiet = limits.vanished_weeks
    stopped = signs.steady_sellers(panel, panel.periods - quiet) & ~panel.units[:, -quiet:].any(axis=1)
    if panel.in_stock is not None:
        stopped &= panel.in_stock[:, -quiet:].any(axis=1)
    vanished = panel.skus[stopped]
    new = panel.skus[:0]
    since = "the last run"
    if previous is not None:
        vanished = vanished.union(signs.dropped_skus(panel, previous)[0])
        new = panel.skus.difference(previous.skus)
    elif panel.periods > 2 * quiet:
        new = panel.skus[(panel.launch >= panel.periods - quiet) & (panel.launch < panel.periods)]
        since = str(panel.dates[-quiet].date())
    every = panel.skus.union(vanished)
    frame = pd.DataFrame({"new": every.isin(new), "vanished": every.isin(vanished)}).astype(int)
    checks = [
        Check(
            "no new SKUs",
            "warning",
            gxe.ExpectColumnSumToBeBetween(column="new", max_value=0),
            lambda: f"{counted(len(new), 'new SKU')} since {since}: {named(new)}.",
        ),
        Check(
            "no vanished SKUs",
            "warning",
            gxe.ExpectColumnSumToBeBetween(column="vanished", max_value=0),
            lambda: (
                f"{counted(len(vanished), 'SKU')} that used to sell vanished, with no sale in the last "
                f"{counted(quiet, panel.frequency)} of this export: {named(vanished)}."
            ),
        ),
    ]
    return Suite("skus", frame, checks)
