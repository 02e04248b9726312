"""The smooth clock behind the lags of single frames.

A frame's lag is the clock's lag plus the extra way that its sound travelled, which jumps with each talker.
So the lags lie on parallel curves, one for each *path*. Their common shape is the clock:

    lag = clock(time) + travel[path] + sway

Paths are first told apart within half a minute, where a rough drift will do, and then over longer and
longer horizons as the clock gets better.
"""

from dataclasses import dataclass

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.audio.clocks.clock import MAX_DRIFT, Clock
from bss_cli.audio.clocks.lags import Lags
from bss_cli.audio.clocks.smoothing import fit_parallel_curves

_FIRST_HORIZON = 30.0  # Seconds over which a drift is as good as constant.
_HORIZON_GROWTH = 3
_DRIFT_STEP = 2e-6
_PATH_WIDTH = 150e-6  # Seconds either way: 5 cm of sway.
_MIN_FRAMES = 4  # Fewer than this on a path may be chance.
_MIN_SHARE = 0.2  # Of the clear peaks, those on paths. Unrelated clicks give peaks, but anywhere.
_MINOR_PATH = 0.05  # Of the strongest path's weight. A weaker one is an echo or a cough.
_SAME_TALKER = 3.0  # Paths whose balances are within so many dB.


@dataclass(frozen=True, eq=False)
class Link:
    """The clock of one file against another, and how well it is known."""

    clock: Clock
    start: float  # The shared sound, in the reference's time.
    stop: float
    drift_error: float  # The standard error of the mean drift.
    evidence: float  # The summed heights of the peaks that agree.
    gain_over_steady: float  # How many times closer the lags crowd than on a clock without drift.

    @property
    def drift(self) -> float:
        return self.clock.mean_drift(self.start, self.stop)


def fit_link(found: Lags) -> Link | None:
    """None if the lags follow no clock."""
    min_frames = max(min(_MIN_FRAMES, found.n_frames // 2), 2)
    if len(found.times) < min_frames:
        return None
    clock = _integrate_local_drifts(found)
    for horizon in _horizons(found.times[-1] - found.times[0]):
        paths = _find_paths(found, clock, horizon, min_frames)
        on_path = paths >= 0
        if on_path.mean() < _MIN_SHARE:
            return None
        times, heights = found.times[on_path], found.heights[on_path]
        clock, drift_error = fit_parallel_curves(times, found.lags[on_path], heights**2, paths[on_path])
    centred = Clock(clock.times, clock.lags + _middle_travel(found, clock, paths))
    steady_paths = _find_paths(found, Clock.steady(0), np.inf, min_frames)
    gain = _crowding(paths) / max(_crowding(steady_paths), 1)
    return Link(centred, times[0], times[-1], drift_error, heights.sum(), gain)


def _crowding(paths: Indices) -> int:
    """The number of pairs of frames that share a path."""
    return int(np.sum(np.bincount(paths[paths >= 0]) ** 2))


def _horizons(seconds: float) -> list[float]:
    horizons = [_FIRST_HORIZON]
    while horizons[-1] * _HORIZON_GROWTH < seconds:
        horizons.append(horizons[-1] * _HORIZON_GROWTH)
    return [*horizons, np.inf, np.inf]


def _integrate_local_drifts(found: Lags) -> Clock:
    """A first clock, up to a constant. Each pair of nearby frames votes for the slope between them."""
    knots = np.arange(found.times[0], found.times[-1] + _FIRST_HORIZON / 2, _FIRST_HORIZON / 2)
    edges = np.arange(-MAX_DRIFT, MAX_DRIFT + _DRIFT_STEP, _DRIFT_STEP) - _DRIFT_STEP / 2
    votes = np.zeros((len(knots) - 1, len(edges) - 1))
    for row, middle in zip(votes, (knots[:-1] + knots[1:]) / 2, strict=True):
        near = np.flatnonzero(np.abs(found.times - middle) < _FIRST_HORIZON / 2)
        early, late = (near[side] for side in np.triu_indices(len(near), 1))
        slopes = (found.lags[late] - found.lags[early]) / (found.times[late] - found.times[early])
        counts = np.histogram(slopes, edges, weights=found.heights[early] * found.heights[late])[0]
        row[:] = np.convolve(counts, np.hanning(9), "same")
    # Neighbours help out where a stretch has little sound, or two talkers who happen to line up.
    pooled = np.array([votes[max(index - 2, 0) : index + 3].sum(axis=0) for index in range(len(votes))])
    heard = np.flatnonzero(pooled.any(axis=1))
    if not len(heard):
        return Clock.steady(0)
    drifts = np.interp(np.arange(len(votes)), heard, edges[pooled[heard].argmax(axis=1)] + _DRIFT_STEP / 2)
    return Clock(knots, np.r_[0, np.cumsum(drifts * np.diff(knots))])


def _find_paths(found: Lags, clock: Clock, horizon: float, min_frames: int) -> Indices:
    """Number the crowds of equal travel time within each horizon. A frame in none gets -1."""
    travel = found.lags - clock.lag(found.times)
    periods = (found.times - found.times[0]) // horizon
    paths, n_paths = np.full(len(travel), -1), 0
    for period in np.unique(periods):
        free = np.flatnonzero(periods == period)
        free = free[np.argsort(travel[free])]
        while len(free):
            low, high = (np.searchsorted(travel[free], travel[free] + s * _PATH_WIDTH / 2) for s in (-1, 1))
            densest = np.argmax(high - low)
            if high[densest] - low[densest] < min_frames:
                break
            members = (
                np.abs(travel[free] - np.median(travel[free[low[densest] : high[densest]]])) < _PATH_WIDTH
            )
            paths[free[members]] = n_paths
            free, n_paths = free[~members], n_paths + 1
    return paths


def _middle_travel(found: Lags, clock: Clock, paths: Indices) -> float:
    """Halfway between the talker nearest to one microphone and the talker nearest to the other.

    Sound takes as long one way as the other, so this is where the true clock lies.
    """
    on_path = paths >= 0
    paths, weights = paths[on_path], found.heights[on_path] ** 2
    totals = np.bincount(paths, weights)
    travels, balances = (
        np.bincount(paths, weights * values[on_path]) / totals
        for values in (found.lags - clock.lag(found.times), found.balances)
    )
    major = totals >= _MINOR_PATH * totals.max()

    def strongest_near(balance: Real) -> int:
        return int(np.argmax(totals * major * (np.abs(balances - balance) <= _SAME_TALKER)))

    return float(
        travels[[strongest_near(balances[major].min()), strongest_near(balances[major].max())]].mean()
    )
