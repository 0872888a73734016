"""Cuts the windows that end at a weekly panel's last week."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting.data.panel import Panel
from forecasting.models._pretrained import facts, track_record
from forecasting.models._pretrained.channels import channels_of, shop_channels
from forecasting.models._pretrained.history import History, Prices
from forecasting.models._pretrained.profiles import LAST_YEAR, USUAL_YEAR, profiles_of
from forecasting.models._pretrained.windows import LARGEST, LOOKBACK, SHORT_HORIZON, Windows, to_log
from forecasting.training.series import mean

ROWS_AT_ONCE = 128  # windows, whose activations fit a processor's cache

_SAMPLE_SIZE = 128
_VOLUME_POWER = 0.7
_SILENT_WEIGHT = 0.4  # in the sample, of a SKU with no sale for half a year
_MOVEMENTS = slice(54, 114)  # of the facts
_OF_GROUPS = slice(3, None)  # of the movements: the style's and the shop's
_ANOMALY_WEIGHT = 2.0


class _Measures(NamedTuple):
    """What is worked out both for a window and for the shop's sample."""

    sales: np.ndarray
    profiles: np.ndarray
    record: np.ndarray  # how well each profile has done
    variograms: np.ndarray


class FeatureBuilder:
    def __init__(
        self, panel: Panel, horizon: int, sample_size: int = _SAMPLE_SIZE, prices: Prices | None = None
    ) -> None:
        """`prices` stands in for the panel's own response to price."""
        self._history = History(panel, horizon, prices or Prices.of(panel, horizon))
        self._sample_size = sample_size

    @cached_property
    def sample(self) -> np.ndarray:
        """A sample of the SKUs that have sold, large and live ones most often. It speaks for the shop."""
        units = self._history.units
        rows = np.flatnonzero(units.any(axis=1))
        is_live = units[rows, -SHORT_HORIZON:].any(axis=1)
        weights = self._history.scale[rows] ** _VOLUME_POWER * np.where(is_live, 1, _SILENT_WEIGHT)
        waits = np.random.default_rng(0).exponential(size=len(rows))
        return rows[np.argsort(waits / weights)[: self._sample_size]]

    def chunks(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, Windows]]:
        for start in range(0, len(rows), ROWS_AT_ONCE):
            yield rows[start : start + ROWS_AT_ONCE], self.windows(rows[start : start + ROWS_AT_ONCE])

    def windows(self, rows: np.ndarray) -> Windows:
        history = self._history
        sales, profiles, record, variograms = self._sample_measures if rows is self.sample else self._measure(rows)
        own = [
            facts.level_facts(history, rows, sales),
            track_record.skill(record),
            facts.movement_facts(history, rows, sales, profiles),
            facts.long_run_facts(history, rows),
            track_record.variogram_shape(variograms[:, :2]),
        ]
        shared = np.broadcast_to(self._shop_facts, (len(rows), len(self._shop_facts)))
        all_facts = np.concatenate([*(each.reshape(len(rows), -1) for each in own), shared], axis=1, dtype=np.float32)
        channels = channels_of(history, rows, sales, self._shop_channels)
        return Windows(sales, profiles, channels, all_facts, history.scale[rows], history.lift_ahead[rows])

    def _measure(self, rows: np.ndarray) -> _Measures:
        history = self._history
        sales = (history.demand[rows, -LOOKBACK:] / history.scale[rows, None]).clip(max=LARGEST)
        profiles = profiles_of(history, rows)
        record = track_record.track_record(sales, profiles[:, :, :LOOKBACK])
        return _Measures(sales, profiles, record, facts.variograms_of(history, rows))

    @cached_property
    def _sample_measures(self) -> _Measures:
        return self._measure(self.sample)

    @cached_property
    def _shop_channels(self) -> np.ndarray:
        return shop_channels(self._history)

    @cached_property
    def _shop_facts(self) -> np.ndarray:
        history = self._history
        sales, _, record, variograms = self._sample_measures
        pooled = np.exp(mean(np.log(variograms + track_record.LEAST_VARIANCE).transpose(1, 2, 0)))
        whole = track_record.variogram(np.sqrt(history.curves.assortment.shape * history.is_open))
        return np.concatenate(
            [
                facts.shop_facts(history, sales),
                2 * track_record.skill(record.mean(axis=0)),
                track_record.variogram_shape(np.concatenate([pooled, whole])).ravel(),
                facts.survival_facts(history),
            ]
        )


def salience(windows: Windows) -> np.ndarray:
    """(window,) from 0 to 1: how clearly the style or the shop has changed level, or last year was an odd one."""
    moves = windows.facts[:, _MOVEMENTS].reshape(len(windows.facts), -1, track_record.MOVEMENTS)
    shift = np.abs(moves[:, _OF_GROUPS, track_record.CLEAR_STEP]).max(axis=1)
    last_year, usual_year = to_log(windows.profiles[:, [LAST_YEAR[-1], USUAL_YEAR], LOOKBACK:]).swapaxes(0, 1)
    anomaly = _ANOMALY_WEIGHT * mean(np.abs(last_year - usual_year), 0.0)
    return np.maximum(shift, anomaly).clip(max=1)
