"""The lags between two files throughout, also where a pause or an edit has moved the sound far off.

Wherever no frames bear a lag out, the onsets are matched again, in ever shorter windows.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Flags
from bss_cli.audio.clocks.clock import MAX_DRIFT, Clock
from bss_cli.audio.clocks.lags import Lags, join_lags, measure_lags
from bss_cli.audio.clocks.onsets import Span, match_stretch
from bss_cli.audio.clocks.paths import PATH_WIDTH
from bss_cli.audio.clocks.sketch import Sketch

_SEARCHES = ((40.0, np.inf), (12.0, 120.0), (3.5, 30.0))  # Seconds in a window, and how far off it may lie.
_SHORTEST_GAP = 2.0  # Seconds.
_SAME_LAG = 0.06  # Seconds. Frames that were measured so near a match need no second look.
_NEIGHBOURS = 3  # Frames on each side, of which two must agree with one.


class _Gap(NamedTuple):
    """A span of each file between frames that agree."""

    ours: Span
    theirs: Span
    lags: list[float]  # At its ends, but for those of the files.


def search_lags(reference: Sketch, other: Sketch, rough: Clock) -> Lags:
    found = measure_lags(reference, other, rough)
    for seconds, reach in _SEARCHES:
        more, kept = [], np.ones(len(found.times), bool)
        for gap in _gaps(found, reference, other, max(seconds / 4, _SHORTEST_GAP)):
            for window, lag in _matches(reference, other, gap, seconds, reach):
                if np.abs(rough.lag(np.array(window)) - lag).max() > _SAME_LAG:
                    lags = measure_lags(reference, other, Clock.steady(lag), window)
                    if _are_confirmed(lags).any():
                        more.append(lags)
                        kept &= (found.times < window[0]) | (found.times > window[1])
        found = join_lags([found.where(kept), *more])
    return found


def _are_confirmed(found: Lags) -> Flags:
    n_agreeing = np.zeros(len(found.times), int)
    for shift in range(1, _NEIGHBOURS + 1):
        elapsed, slid = (values[shift:] - values[:-shift] for values in (found.times, found.lags))
        agree = (np.abs(slid) < PATH_WIDTH + MAX_DRIFT * elapsed) & (elapsed < _SHORTEST_GAP)
        n_agreeing[shift:] += agree
        n_agreeing[:-shift] += agree
    return n_agreeing >= 2


def _gaps(found: Lags, reference: Sketch, other: Sketch, shortest: float) -> Iterator[_Gap]:
    sure = found.where(_are_confirmed(found))
    if len(sure.times):
        ours, theirs = (
            np.r_[0, sure.times, reference.seconds],
            np.r_[0, sure.times + sure.lags, other.seconds],
        )
        for k in np.flatnonzero((np.diff(ours) > shortest) & (np.diff(theirs) > shortest)):
            lags = sure.lags[max(k - 1, 0) : k + 1].tolist()
            yield _Gap((ours[k], ours[k + 1]), (max(theirs[k], 0), theirs[k + 1]), lags)


def _matches(
    reference: Sketch, other: Sketch, gap: _Gap, seconds: float, reach: float
) -> Iterator[tuple[Span, float]]:
    n_windows = max(round(np.ptp(gap.ours) / seconds), 1)
    for start, stop in pairwise(np.linspace(*gap.ours, n_windows + 1)):
        first, last = np.clip([start + min(gap.lags) - reach, stop + max(gap.lags) + reach], *gap.theirs)
        if last - first >= _SHORTEST_GAP:
            lag = match_stretch(reference, other, (start, stop), (first, last), gap.lags)
            if lag is not None:
                yield (start, stop), lag
