"""How the time in one file runs against the time in another."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bss_cli.arrays import Real

MAX_DRIFT = 1500e-6  # The 0.1% between film and video speeds, and two clocks that err in opposite ways.
MAX_TRAVEL = 0.06  # Seconds: microphones 20 m apart.


@dataclass(frozen=True, eq=False)
class Clock:
    """What the reference has at `times`, the file has at `times + lags`. All are in seconds.

    The lag runs straight from each time to the next, and straight on beyond the ends.
    """

    times: Real
    lags: Real

    @classmethod
    def steady(cls, lag: float, drift: float = 0.0) -> Self:
        return cls(np.array([0.0, 1.0]), np.array([lag, lag + drift]))

    def lag(self, times: Real) -> Real:
        before = np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.times) - 2)
        slopes = np.diff(self.lags) / np.diff(self.times)
        return self.lags[before] + slopes[before] * (times - self.times[before])

    def __call__(self, times: Real) -> Real:
        """The file's times for the reference's `times`."""
        return times + self.lag(times)

    def shifted(self, seconds: float) -> "Clock":
        return Clock(self.times, self.lags + seconds)

    def inverse(self) -> "Clock":
        return Clock(self.times + self.lags, -self.lags)

    def then(self, other: "Clock") -> "Clock":
        """The clock of a third file, given `other`: its clock against this one's file."""
        # Times that differ by rounding alone would give a slope made of that rounding.
        times = np.unique(np.round([*self.times, *self.inverse()(other.times)], 2))
        return Clock(times, other(self(times)) - times)

    def mean_drift(self, start: float, stop: float) -> float:
        """Seconds that the file gains per second of the reference."""
        first, last = self.lag(np.array([start, stop]))
        return float((last - first) / (stop - start))
