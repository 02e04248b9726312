"""Which frames' lags belong together.

A frame's lag is the clock's lag plus the extra way that its sound travelled, which changes with each talker.
So the lags lie on parallel curves, one for each *path*.
"""

import numpy as np

from bss_cli.arrays import Indices
from bss_cli.audio.clocks.clock import MAX_DRIFT, Clock
from bss_cli.audio.clocks.lags import Lags

STEADY_SECONDS = 30.0  # Over which a drift is as good as constant.
PATH_WIDTH = 150e-6  # Seconds either way: 5 cm of sway.
_DRIFT_STEP = 2e-6


def integrate_local_drifts(found: Lags) -> Clock:
    """A first clock, up to a constant. Each pair of nearby frames votes for the slope between them."""
    knots = np.arange(found.times[0], found.times[-1] + STEADY_SECONDS / 2, STEADY_SECONDS / 2)
    edges = np.arange(-MAX_DRIFT, MAX_DRIFT + _DRIFT_STEP, _DRIFT_STEP) - _DRIFT_STEP / 2
    votes = np.zeros((len(knots) - 1, len(edges) - 1))
    for row, middle in zip(votes, (knots[:-1] + knots[1:]) / 2, strict=True):
        near = np.flatnonzero(np.abs(found.times - middle) < STEADY_SECONDS / 2)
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


def find_paths(found: Lags, clock: Clock, horizon: float, min_frames: int) -> Indices:
    """Number the crowds of equal travel time within each horizon. A frame in none gets -1."""
    travel = found.lags - clock.lag(found.times)
    periods = (found.times - found.times[0]) // horizon
    paths, n_paths = np.full(len(travel), -1), 0
    for period in np.unique(periods):
        free = np.flatnonzero(periods == period)
        free = free[np.argsort(travel[free])]
        while len(free):
            low, high = (np.searchsorted(travel[free], travel[free] + s * PATH_WIDTH / 2) for s in (-1, 1))
            densest = np.argmax(high - low)
            if high[densest] - low[densest] < min_frames:
                break
            members = (
                np.abs(travel[free] - np.median(travel[free[low[densest] : high[densest]]])) < PATH_WIDTH
            )
            paths[free[members]] = n_paths
            free, n_paths = free[~members], n_paths + 1
    return paths
