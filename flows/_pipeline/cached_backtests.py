"""Cached backtests that are reused although the export has rolled on, or late returns have corrected it a little.

Either changes every cell's place or value, and so every job's key. So the history that was first seen at an origin is
kept, and is used again for as long as today's is near it. The refit always reads today's sales.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from forecasting.archive import pack, unpack
from forecasting.data.panel import Panel
from forecasting.errors import HemcastError
from forecasting.models.base import Forecast
from forecasting.models.jobs import Fit, Job, Runner

_MOST_CHANGED = 0.01  # of the units, and of the cells of each flag, covariate and plan
_MOST_DROPPED = 0.25  # of the weeks
_HISTORIES_KEPT = 64
_KIND = "panel"


class CachedBacktests:
    """A runner that hands `run` the kept history in place of one that is near it."""

    def __init__(self, run: Runner, folder: Path) -> None:
        self._run = run
        self._folder = folder
        self._chosen: dict[Panel, Panel] = {}

    def __call__(self, jobs: Sequence[Job]) -> list[Fit]:
        sent = [replace(job, panel=self._history_for(job)) for job in jobs]
        fits = self._run(sent)
        return [_for_skus(fit, ran.panel, job.panel) for fit, ran, job in zip(fits, sent, jobs, strict=True)]

    def _history_for(self, job: Job) -> Panel:
        today = job.panel
        if today not in self._chosen:
            path = self._folder / f"{today.dates[-1]:%Y%m%d}-{job.purpose}.history"
            kept = _read(path)
            if kept is None or not is_near(kept, today):
                _write(path, today)
                kept = today
            self._chosen[today] = kept
        return self._chosen[today]


def is_near(kept: Panel, today: Panel) -> bool:
    """Whether a backtest on `kept` may stand for one on `today`. Both end at the same origin."""
    dropped = kept.periods - today.periods
    rows = kept.skus.get_indexer(today.skus)
    if _layout(kept) != _layout(today) or (rows < 0).any() or not 0 <= dropped <= _MOST_DROPPED * kept.periods:
        return False
    if not np.array_equal(kept.attributes.iloc[rows], today.attributes):
        return False

    shared = np.s_[rows, dropped:]
    units_of_skus_gone = np.delete(kept.units[:, dropped:], rows, axis=0).sum()
    if np.abs(kept.units[shared] - today.units).sum() + units_of_skus_gone > _MOST_CHANGED * today.units.sum():
        return False
    pairs = [(kept.known[shared], today.known)]
    pairs += [(kept.covariates[name][shared], values) for name, values in today.covariates.items()]
    pairs += [(kept.plan[name][rows], values) for name, values in today.plan.items()]
    return all((~np.isclose(old, new, equal_nan=True)).sum() <= _MOST_CHANGED * new.size for old, new in pairs)


def _layout(panel: Panel) -> tuple[object, ...]:
    plan = {name: values.shape[1] for name, values in panel.plan.items()}
    return panel.frequency, panel.country, list(panel.attributes), set(panel.covariates), plan


def _for_skus(fit: Fit, ran: Panel, wanted: Panel) -> Fit:
    if fit.forecast is None or ran.skus.equals(wanted.skus):
        return fit
    rows = ran.skus.get_indexer(wanted.skus)
    quantiles = None if fit.forecast.quantiles is None else fit.forecast.quantiles[:, rows]
    return replace(fit, forecast=Forecast(fit.forecast.mean[rows], quantiles))


def _read(path: Path) -> Panel | None:
    """None if the file is missing or damaged: it only saves time."""
    with suppress(OSError, HemcastError):
        data, _, checksum = path.read_bytes().rpartition(b"\n")
        if checksum == _checksum(data):
            path.touch()
            return Panel.restore(unpack(_KIND, data))
    return None


def _write(path: Path, history: Panel) -> None:
    data = pack(_KIND, history.state())
    with suppress(OSError):  # a full disk is reported when the first fit is kept
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data + b"\n" + _checksum(data))
        newest_first = sorted(path.parent.glob("*.history"), key=lambda each: each.stat().st_mtime, reverse=True)
        for old in newest_first[_HISTORIES_KEPT:]:
            old.unlink()


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()
