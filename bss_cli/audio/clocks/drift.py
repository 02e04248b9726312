"""The smooth clock behind the lags of single frames. It is the common shape of all the paths:

    lag = clock(time) + the jumps so far + travel[path] + sway

Paths are first told apart within half a minute, where a rough drift will do, and then over longer and
longer horizons as the clock gets better.
"""

from dataclasses import dataclass, replace

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.audio.clocks.clock import Clock
from bss_cli.audio.clocks.jumps import Jump, find_jumps
from bss_cli.audio.clocks.lags import Lags
from bss_cli.audio.clocks.paths import STEADY_SECONDS, find_paths, integrate_local_drifts
from bss_cli.audio.clocks.smoothing import fit_parallel_curves

_HORIZON_GROWTH = 3
_MIN_FRAMES = 4  # Fewer than this on a path may be chance.
_MIN_SHARE = 0.2  # Of the clear peaks, those on paths. Unrelated clicks give peaks, but anywhere.
_MINOR_PATH = 0.05  # Of the strongest path's weight. A weaker one is an echo or a cough.
_SAME_TALKER = 3.0  # Paths whose balances are within so many dB.


@dataclass(frozen=True, eq=False)
class Link:
    """The clock of one file against another, and how well it is known."""

    clock: Clock  # As it would run without the jumps.
    start: float  # The shared sound, in the reference's time.
    stop: float
    drift_error: float  # The standard error of the mean drift.
    evidence: float  # The summed heights of the peaks that agree.
    gain_over_steady: float  # How many times closer the lags crowd than on a clock without drift.
    jumps: tuple[Jump, ...]

    @property
    def drift(self) -> float:
        return self.clock.mean_drift(self.start, self.stop)


def fit_link(found: Lags) -> Link | None:
    """None if the lags follow no clock."""
    min_frames = max(min(_MIN_FRAMES, found.n_frames // 2), 2)
    if len(found.times) < min_frames:
        return None
    clock = integrate_local_drifts(found)
    jumps = find_jumps(found, clock)
    breaks, steps = np.array([jump.after for jump in jumps]), np.array([jump.seconds for jump in jumps])
    parts, measured = np.searchsorted(breaks, found.times, "right"), found.lags
    for horizon in _horizons(found.times[-1] - found.times[0]):
        found = replace(found, lags=measured - np.r_[0, np.cumsum(steps)][parts])
        paths = find_paths(found, clock, horizon, min_frames)
        on_path = paths >= 0
        if on_path.mean() < _MIN_SHARE:
            return None
        times, heights = found.times[on_path], found.heights[on_path]
        clock, corrections, drift_error = fit_parallel_curves(
            times, found.lags[on_path], heights**2, paths[on_path], breaks
        )
        steps = steps + corrections
    centred = clock.shifted(_middle_travel(found, clock, paths))
    steady_paths = find_paths(found, Clock.steady(0), np.inf, min_frames)
    gain = _crowding(paths) / max(_crowding(steady_paths), 1)
    refined = tuple(jump._replace(seconds=float(step)) for jump, step in zip(jumps, steps, strict=True))
    return Link(centred, times[0], times[-1], drift_error, heights.sum(), gain, refined)


def _crowding(paths: Indices) -> int:
    """The number of pairs of frames that share a path."""
    return int(np.sum(np.bincount(paths[paths >= 0]) ** 2))


def _horizons(seconds: float) -> list[float]:
    horizons = [STEADY_SECONDS]
    while horizons[-1] * _HORIZON_GROWTH < seconds:
        horizons.append(horizons[-1] * _HORIZON_GROWTH)
    return [*horizons, np.inf, np.inf]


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
