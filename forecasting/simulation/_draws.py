"""The random draws that shops are made of. Arrays are (row, week)."""

import numpy as np
from scipy.signal import lfilter

YEAR = 52.18  # weeks
_EVENTFULNESS = (0.2, 1.1)
_CALM_SHOPS = 0.26
_EVENTFULNESS_WHEN_CALM = 1.7


class Draws:
    def __init__(self, seed: int, weeks: int) -> None:
        self.random = np.random.default_rng(seed)
        self.weeks = weeks
        # Demand hardly drifts in a calm shop, so an event stands out and has most to teach. It gets more of them.
        self.calm = self.happens(_CALM_SHOPS)
        self._eventful = _EVENTFULNESS_WHEN_CALM if self.calm else self.between(*_EVENTFULNESS)
        self.turning_points: list[int] = []  # the weeks in which something befell the whole shop

    @property
    def week(self) -> np.ndarray:
        return np.arange(self.weeks)

    def happens(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def between(self, low: float, high: float) -> float:
        """A positive number whose logarithm is uniform."""
        return float(low * (high / low) ** self.random.random())

    def sometimes(self, probability: float, low: float, high: float) -> float:
        """`between`, or else 0."""
        return self.between(low, high) if self.happens(probability) else 0.0

    def event_rate(self, probability: float, low: float, high: float) -> float:
        """`sometimes`, but less often in an orderly shop. The network must learn to tell which kind it has met."""
        return self.sometimes(probability * self._eventful, low, high)

    def some(self, rows: int, share: float) -> np.ndarray:
        """(row, 1) bool."""
        return self.random.random((rows, 1)) < share

    def uniform(self, rows: int, low: float, high: float) -> np.ndarray:
        return self.random.uniform(low, high, (rows, 1))

    def around(self, rows: int, spread: float) -> np.ndarray:
        """(row, 1) factors whose median is 1."""
        return self.random.lognormal(0, spread, (rows, 1)).astype(np.float32)

    def noise(self, rows: int) -> np.ndarray:
        return self.random.standard_normal((rows, self.weeks), dtype=np.float32)

    def wander(self, rows: int, memory: float) -> np.ndarray:
        """Noise of spread 1 that forgets its past in about `memory` weeks."""
        keep = np.exp(-1 / memory)
        start = keep * self.random.standard_normal((rows, 1))
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], self.noise(rows), zi=start)[0].astype(np.float32)

    def spells(self, rows: int, per_year: float, shortest: int, longest: int) -> list[tuple[int, slice]]:
        """Runs of weeks at random times: each one's row and weeks."""
        count = self.random.poisson(rows * per_year * self.weeks / YEAR)
        starts = self.random.integers(self.weeks, size=count)
        lengths = (shortest * ((longest + 1) / shortest) ** self.random.random(count)).astype(int)
        owners = self.random.integers(rows, size=count)
        return [(row, slice(start, start + length)) for row, start, length in zip(owners, starts, lengths, strict=True)]
