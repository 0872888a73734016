"""Small backtests inside a window, from which the network can tell what has been worth trusting in this shop."""

import numpy as np

from forecasting.training.series import best_step, centred, mean

MOVEMENTS = 10
CLEAR_STEP = 2  # the movement that is a step's size times the share of the variation that it explains
LEAST_VARIANCE = 1e-4

_LAGS = (1, 2, 4, 8, 13, 26, 39, 52, 78, 104)  # weeks
_LEAST_PAIRS = 4
_QUARTER = 13
_QUARTERS = 5
_FLOOR = np.float32(0.05)  # in scales
_MEMORIES = (4, 13, 52)  # weeks
_SILENCE = 6  # weeks
_RECENT_WEEKS = (3, 7, 13, 26, 52)


def track_record(sales: np.ndarray, profiles: np.ndarray) -> np.ndarray:
    """(window, 2, test): each test's error, and the error that it is held against.

    `sales` is (window, past) and `profiles` is (window, profile, past), with NaN where unknown.
    """
    return np.concatenate([_of_profiles(sales, profiles), _of_memories(sales)], axis=2)


def skill(record: np.ndarray) -> np.ndarray:
    """The log ratio of each test's two errors; 0 where there was nothing to test."""
    return np.log((record[..., 0, :] + _FLOOR / 4) / (record[..., 1, :] + _FLOOR / 4))


def _of_profiles(sales: np.ndarray, profiles: np.ndarray) -> np.ndarray:
    """Each profile against a flat line: on the weeks within a quarter, and on the move from one to the next."""
    shape = (len(sales), -1, _QUARTERS, _QUARTER)
    sales = sales[:, None, -_QUARTERS * _QUARTER :].reshape(shape)
    profiles = profiles[:, :, -_QUARTERS * _QUARTER :].reshape(shape)
    both = ~np.isnan(sales + profiles)
    sales = np.where(both, sales, 0)
    profiles = np.where(both, profiles, 0)
    known = both.astype(np.float32)
    weeks = _by_quarter(known)
    sold = _by_quarter(sales) / weeks.clip(min=1)
    foreseen = _by_quarter(profiles) / weeks.clip(min=1)
    ratio = (sold + _FLOOR) / (foreseen + _FLOOR)

    weekly = _by_quarter(np.abs(sales - profiles * ratio[..., None])).mean(axis=2) / _QUARTER
    weekly_flat = _by_quarter(np.abs(sales - known * sold[..., None])).mean(axis=2) / _QUARTER
    tested = np.minimum(weeks[:, :, 1:], weeks[:, :, :-1]) / _QUARTER
    moves = (np.abs(sold[:, :, 1:] - foreseen[:, :, 1:] * ratio[:, :, :-1]).clip(max=4) * tested).mean(axis=2)
    moves_flat = (np.abs(np.diff(sold)).clip(max=4) * tested).mean(axis=2)
    return np.concatenate([np.stack([weekly, weekly_flat], axis=1), np.stack([moves, moves_flat], axis=1)], axis=2)


def _by_quarter(values: np.ndarray) -> np.ndarray:
    return (values.reshape(-1, _QUARTER) @ np.ones(_QUARTER, np.float32)).reshape(values.shape[:-1])


def _of_memories(sales: np.ndarray) -> np.ndarray:
    """Short and long means against a quarter's, as forecasts of the next quarter; then that quarter's own growth."""
    ends = sales.shape[1] - _QUARTER * np.arange(1, _QUARTERS)
    came = np.stack([mean(sales[:, end : end + _QUARTER]) for end in ends], axis=1)
    short, quarter, long = (np.stack([mean(sales[:, end - weeks : end]) for end in ends], 1) for weeks in _MEMORIES)
    tested = ~np.isnan(came + short)
    usual = np.abs(came - quarter)
    tests = [(np.abs(came - short), usual), (np.abs(came - long), usual), (usual, quarter), (came, quarter)]
    return np.where(tested, tests, 0).mean(axis=3).transpose(2, 1, 0)


def variogram(series: np.ndarray) -> np.ndarray:
    """(..., lag) the mean squared change over each lag; NaN where too few weeks show it.

    It levels off where sales come back to a usual level, keeps rising where they drift, and dips at a year in a season.
    """
    known = (~np.isnan(series)).astype(np.float32)
    values = np.where(np.isnan(series), 0, series)
    found = []
    for lag in _LAGS:
        both = known[..., lag:] * known[..., :-lag]
        change = (values[..., lag:] - values[..., :-lag]) * both
        pairs = both.sum(axis=-1)
        found.append(np.where(pairs >= _LEAST_PAIRS, np.vecdot(change, change) / np.maximum(pairs, 1), np.nan))
    return np.stack(found, axis=-1)


def variogram_shape(variograms: np.ndarray) -> np.ndarray:
    """(..., lag) the log at the first lag, and the others' logs against it; 0 where unknown."""
    logs = np.log(variograms + LEAST_VARIANCE)
    return np.nan_to_num(np.concatenate([logs[..., :1] / 3 + 1, logs[..., 1:] - logs[..., :1]], axis=-1))


def movements(logs: np.ndarray) -> np.ndarray:
    """(..., movement) how log series moved over their last year: the best single step, the slope, recent means."""
    logs = logs[..., -_QUARTER * 4 :]
    known = ~np.isnan(logs)
    recent = [mean(logs[..., -weeks:], 0.0) for weeks in _RECENT_WEEKS]
    step, explained, since = best_step(logs)

    weeks = np.where(known, np.arange(logs.shape[-1], dtype=np.float32), np.nan)[..., -2 * _QUARTER :]
    weeks = np.nan_to_num(weeks - mean(weeks, 0.0)[..., None])[..., ::-1]
    slope = (weeks * centred(logs)[..., : 2 * _QUARTER]).sum(axis=-1) / (np.square(weeks).sum(axis=-1) + 20)
    found = [step, 2 * explained, 2 * step * explained, np.log1p(since) / 2 - 1, 2 * _QUARTER * slope]
    return np.stack([*found, *recent], axis=-1)


def comebacks(units: np.ndarray, usable: np.ndarray) -> list[float]:
    """What SKUs that fell silent went on to sell, as a share of their former rate; and how many showed it."""
    blocks = units.shape[1] // _SILENCE
    sold, weeks = (
        each[:, -blocks * _SILENCE :].reshape(len(units), blocks, -1).sum(axis=2) for each in (units, usable)
    )
    fell_silent = (sold[:, :-4] >= _SILENCE) & (sold[:, 1:-3] == 0) & (weeks[:, 1:-3] == _SILENCE)
    after = (sold[:, 2:-2] + sold[:, 3:-1] + sold[:, 4:]) / 3
    shares = (after[fell_silent] / sold[:, :-4][fell_silent]).clip(max=1)
    return [3 * (shares - 0.3).sum() / (len(shares) + 3), np.log1p(10 * len(shares) / len(units))]
