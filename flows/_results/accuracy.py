"""The alarms that a run's own figures raise. Each is worked out anew from what is published, so no run resets it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from flows._results.alarm import Alarm

FEWEST_WEEKS = 2  # one bad week is noise, and so is one good week
USUAL_WEEKS = 13
FEWEST_USUAL_WEEKS = 4  # with fewer, the backtest says what is usual
_DEVIATIONS = 3  # how far outside the usual weeks' own scatter a week must lie
_MEDIAN_TO_DEVIATION = 1.48  # a normal distribution's deviation, in median absolute deviations
_BLEND_MARGIN = 0.02  # by which the blend must trail the average to raise the alarm; it clears once it no longer trails


class _Week(NamedTuple):
    start: pd.Timestamp
    units: float
    error: float  # of p50, absolute
    forecast: float

    @property
    def wape(self) -> float:
        return 100 * self.error / max(self.units, 1)

    @property
    def log_ratio(self) -> float:
        return float(np.log1p(self.forecast) - np.log1p(self.units))


class _Usual(NamedTuple):
    wape: float
    basis: str
    wape_limit: float
    log_ratio_limit: float

    def is_exceeded_by(self, week: _Week) -> bool:
        return week.wape > self.wape_limit or abs(week.log_ratio) > self.log_ratio_limit


@dataclass(frozen=True)
class Fall:
    """A fall in live accuracy from which the forecasts have not recovered."""

    weeks: Sequence[_Week]  # since it began
    usual: _Usual

    def __str__(self) -> str:
        recent = self.weeks[-USUAL_WEEKS:]
        units = max(sum(week.units for week in recent), 1)
        wape = 100 * sum(week.error for week in recent) / units
        bias = 100 * (sum(week.forecast for week in recent) / units - 1)
        return (
            f"live WAPE was {wape:.1f} % over the last {len(recent)} weeks, against {self.usual.wape:.1f} % "
            f"{self.usual.basis}, and the forecast was {abs(bias):.0f} % too {'high' if bias > 0 else 'low'}"
        )


def ongoing_fall(outturn: pd.DataFrame, backtest_wape: float | None, rise: float) -> Fall | None:
    """It begins with two bad weeks in a row and ends with two good ones. Its weeks never count as usual.

    A week is bad if its WAPE is above the usual by more than the share `rise`, or its total is missed by more than
    that share. WAPE alone would miss a rise in demand, which swells its denominator too.
    """
    calm: list[_Week] = []
    bad: list[_Week] = []  # the weeks since the first of a run of bad ones
    usual = None
    for week in _weeks(outturn):
        usual = usual if bad else _usual(calm[-USUAL_WEEKS:], backtest_wape, rise)
        bad.append(week)
        latest = bad[-FEWEST_WEEKS:] if len(bad) > FEWEST_WEEKS else [week]
        if usual is None or not any(map(usual.is_exceeded_by, latest)):
            calm += bad[-FEWEST_WEEKS:]
            bad = []
    return Fall(bad, usual) if usual is not None and len(bad) >= FEWEST_WEEKS else None


def accuracy_alarm(fall: Fall | None) -> Alarm | None:
    if fall is None:
        return None
    advice = "Check the latest sales, and give what has changed as an event, a plan or an override."
    return Alarm("accuracy", fall.weeks[0].start.date().isoformat(), f"The {fall}. {advice}")


def blend_alarm(leaderboard: pd.DataFrame, last_week: str, before: Sequence[Alarm]) -> Alarm | None:
    """`before` are the alarms of the run that this one replaces."""
    if leaderboard.empty:
        return None
    scores = leaderboard.drop_duplicates("model").set_index("model")["score"]
    blend = scores.get("blend", np.nan)
    average = scores.get("moving-average", np.nan)
    standing = next((alarm for alarm in before if alarm.kind == "blend"), None)
    if not (average > 0 and blend > average * (1 if standing else 1 + _BLEND_MARGIN)):
        return None
    return Alarm(
        "blend",
        standing.since if standing else last_week,
        f"In the backtests it has {100 * (blend / average - 1):.1f} % more error than the 13-week average. "
        "Compare the two before ordering, and look for stock-outs or one-off weeks that the sales do not mark.",
    )


def _weeks(outturn: pd.DataFrame) -> list[_Week]:
    if outturn.empty:
        return []
    terms = {
        "units": outturn["actual"],
        "error": (outturn["p50"] - outturn["actual"]).abs(),
        "forecast": outturn.get("forecast", outturn["p50"]),
    }
    return [_Week(*row) for row in pd.DataFrame(terms).groupby(outturn["week"]).sum().itertuples()]


def _usual(weeks: Sequence[_Week], backtest_wape: float | None, rise: float) -> _Usual | None:
    if len(weeks) < FEWEST_USUAL_WEEKS:
        if backtest_wape is None:
            return None
        return _Usual(backtest_wape, "in the backtest", backtest_wape * (1 + rise), np.inf)
    wapes = np.array([week.wape for week in weeks])
    wape = float(np.median(wapes))
    wape_limit = wape + max(wape * rise, _scatter(wapes - wape))
    log_ratio_limit = max(float(np.log1p(rise)), _scatter(np.array([week.log_ratio for week in weeks])))
    return _Usual(wape, f"over the {len(weeks)} weeks before", wape_limit, log_ratio_limit)


def _scatter(deviations: np.ndarray) -> float:
    return _DEVIATIONS * _MEDIAN_TO_DEVIATION * float(np.median(np.abs(deviations)))
