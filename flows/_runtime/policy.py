"""Whether a run has anything to do, and whether it searches anew or reuses the tuned settings."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from flows._results import accuracy as _accuracy
from flows.publishing.history import History
from flows.publishing.pointer import Pointer
from flows.settings import Settings
from forecasting.data.panel import Panel
from forecasting.selection.results import Tuning

_SEARCHED_UNDER = ("effort", "horizon", "trials", "steps")
_SHAPING = (*_SEARCHED_UNDER, "seed", "group_by", "models", "origins", "margin", "time_limit_minutes")
RECENT_WEEKS = _accuracy.FEWEST_USUAL_WEEKS
FEWEST_WEEKS = _accuracy.FEWEST_WEEKS
USUAL_WEEKS = _accuracy.USUAL_WEEKS


@dataclass(frozen=True, eq=False)
class Search:
    """Tuned settings, and where they come from."""

    tuning: Tuning
    reason: str
    searched: bool  # by this run
    last_week: str | None  # of the sales that they were searched on; None if they never were
    under: dict[str, Any]  # the settings of that search
    key: str | None = None  # the same for a search that would repeat it; None if it was cut short

    def to_manifest(self) -> dict[str, Any]:
        return {
            "searched": self.searched,
            "reason": self.reason,
            "last_week": self.last_week,
            "under": self.under,
            "key": self.key,
            "settings": dict(self.tuning.settings),
            "trials": self.tuning.trials.to_dict("records"),
        }

    @classmethod
    def made(cls, tuning: Tuning, reason: str, sales: Panel, settings: Settings, key: str | None = None) -> Search:
        last_week = sales.dates[-1].date().isoformat()
        is_whole = len(tuning.trials) > 0 and not tuning.notes
        return cls(tuning, reason, True, last_week, _chosen(settings, _SEARCHED_UNDER), key if is_whole else None)

    @classmethod
    def reused(cls, history: History) -> Search:
        stored = history.manifest.get("tuning")
        if not stored or stored["last_week"] is None:
            return cls(Tuning({}), "search is never, so PatchTSDD has its default settings", False, None, {})
        reason = f"the settings tuned on the sales to {stored['last_week']} were reused"
        tuning = Tuning(stored["settings"], pd.DataFrame(stored["trials"]), (f"No search this run: {reason}.",))
        return cls(tuning, reason, False, stored["last_week"], stored["under"], stored.get("key"))

    @classmethod
    def left_out(cls, history: History) -> Search:
        """An instant run's. It passes earlier tuned settings on, for the next ordinary run."""
        last = cls.reused(history)
        return replace(last, tuning=replace(last.tuning, notes=()), reason="the effort is instant")

    @classmethod
    def not_repeated(cls, history: History, cause: str, settings: Settings) -> Search:
        """In the place of a search that was due because of `cause`."""
        last = cls.reused(history)
        reason = f"{cause}, but it would repeat the search on the sales to {last.last_week}, whose result was reused"
        tuning = replace(last.tuning, notes=(f"No search this run: {reason}.",))
        return replace(last, tuning=tuning, reason=reason, under=_chosen(settings, _SEARCHED_UNDER))


def content_key(sales: Panel, settings: Settings, planning: str = "") -> str:
    """Equal for two runs that would publish the same. How the file was spelt, or where it lay, plays no part.

    `planning` is the fingerprint of the planner's files, if there are any.
    """
    parts = [sales.fingerprint, _chosen(settings, _SHAPING), *([planning] if planning else [])]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def reason_to_skip(pointer: Pointer | None, content: str, settings: Settings, registered: bool = True) -> str | None:
    """`registered` is False if the registry has lost the published model, which a new run then replaces."""
    if pointer is None:
        return None
    current = pointer.current
    for run in pointer.history[pointer.history.index(current) + 1 :]:
        if run.content == content:
            return (
                f"No new data: these sales and settings made run {run.run_id}, which was rolled back. "
                f"Run {current.run_id} stays published."
            )
    is_search_due = settings.search == "always" and settings.effort != "instant" and not current.searched
    if current.content != content or not registered or is_search_due:
        return None
    return f"No new data: run {current.run_id} was made from these sales (to {current.last_week}) and settings."


def reason_to_search(history: History, settings: Settings) -> str | None:
    if settings.search != "auto":
        return "a search was asked for" if settings.search == "always" else None
    stored = history.manifest.get("tuning")
    if not stored:
        return "this is the first run"
    if not any(trial["state"] == "complete" for trial in stored["trials"]):
        return "no earlier search finished a trial"
    if changed := [name for name, value in stored["under"].items() if getattr(settings, name) != value]:
        return f"{changed[0]} has changed since the last search"
    backtest = history.manifest["selection"].get("wape")
    return fall_in_accuracy(history.live.outturn, stored["last_week"], backtest, settings.max_live_error_rise)


def fall_in_accuracy(outturn: pd.DataFrame, searched_to: str, backtest_wape: float | None, rise: float) -> str | None:
    """A fall that still stands, once the last search has had two weeks in which to mend it."""
    fall = _accuracy.ongoing_fall(outturn, backtest_wape, rise)
    if fall is None or sum(week.start > pd.Timestamp(searched_to) for week in fall.weeks) < FEWEST_WEEKS:
        return None
    return str(fall)


def last_search_key(manifest: dict[str, Any]) -> str | None:
    return manifest.get("tuning", {}).get("key")


def fall_in_history(history: History, settings: Settings) -> _accuracy.Fall | None:
    backtest = history.manifest.get("selection", {}).get("wape")
    return _accuracy.ongoing_fall(history.live.outturn, backtest, settings.max_live_error_rise)


def _chosen(settings: Settings, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in names}
