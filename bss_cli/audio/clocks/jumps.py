"""Where a clock jumps, because a recorder was paused or lost samples, or a file was edited.

A lag also steps whenever another talker starts, and across a wide table by more than a lost buffer. But each
seat has its own echoes. So the frames are gathered into *runs* of one lag, and

- a seat that is next heard at the same lag shows that nothing jumped in between,
- seats that are heard again at other lags, all shifted alike, give the jump.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.audio.clocks.clock import MAX_TRAVEL, Clock
from bss_cli.audio.clocks.lags import Lags
from bss_cli.audio.clocks.paths import PATH_WIDTH, find_paths

_RUN_SECONDS, _RUN_FRAMES = 4.0, 3  # At most, and at least.
_MEMORY = 150  # Runs that are compared with each one: some ten minutes.
_SOON = 12.0  # Seconds within which a lag that comes back needs little likeness to count.
_ALIKE = 0.3  # The cosine between two runs' echoes. Other seats stay under 0.2.
_SAME_BALANCE = 10.0  # dB. In a dry room all echoes are alike, and only levels tell the seats apart.
_SMALLEST = 0.007  # Seconds. A talker who leans or a microphone that is moved explains less.
_DRIFT_ERROR = 5e-6  # Of the first clock.
_FEWEST_FRAMES = 5  # Between two jumps.
_ORDER_SLACK = 1.0  # Seconds by which the frames on the two sides of a jump may overlap.


class Jump(NamedTuple):
    before: float  # The last frame before it, and the first after it, in the reference's time.
    after: float
    seconds: float  # By which the lag rises. Positive if the reference lacks sound, and else the other file.


class _Runs(NamedTuple):
    """In order of time."""

    starts: Real
    stops: Real
    travels: Real  # The lag, less the smooth clock's.
    balances: Real
    n_frames: Indices
    echoes: Real  # Unit vectors.

    def likeness(self, early: Indices, late: Indices) -> Real:
        """(early, late): from 0 for different seats to 1."""
        cosines = self.echoes[early] @ self.echoes[late].T
        is_level = np.abs(self.balances[early, None] - self.balances[late]) < _SAME_BALANCE
        return cosines * (cosines > _ALIKE) * is_level


def find_jumps(found: Lags, clock: Clock) -> list[Jump]:
    """`clock` is smooth, and has the right drift to within a few ppm."""
    runs = _gather_runs(found, clock)
    parts = _in_order(runs, _unbroken_parts(runs)) if runs else []
    if not runs or len(parts) < 2:
        return []
    offsets = _offsets(runs, parts)
    return [
        Jump(float(runs.stops[early].max()), float(runs.starts[late[0]]), float(step))
        for (early, late), step in zip(pairwise(parts), np.diff(offsets), strict=True)
        if step
    ]


def _gather_runs(found: Lags, clock: Clock) -> _Runs | None:
    labels = find_paths(found, clock, _RUN_SECONDS, _RUN_FRAMES)
    if labels.max() < 1:
        return None
    order = np.argsort(labels, kind="stable")[np.count_nonzero(labels < 0) :]
    groups = sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=lambda group: group[0])
    travels = found.lags - clock.lag(found.times)
    echoes = np.array([found.echoes[group].sum(axis=0) for group in groups])
    return _Runs(
        found.times[[group[0] for group in groups]],
        found.times[[group[-1] for group in groups]],
        np.array([travels[group].mean() for group in groups]),
        np.array([found.balances[group].mean() for group in groups]),
        np.array([len(group) for group in groups]),
        echoes / (np.linalg.norm(echoes, axis=1, keepdims=True) + 1e-30),
    )


def _unbroken_parts(runs: _Runs) -> list[Indices]:
    """Split the runs wherever no seat is heard at one lag on both sides."""
    every = np.arange(len(runs.starts))
    reach = every.copy()  # The last run that is known to be in one part with each.
    for run in every[:-1]:
        later = every[run + 1 : run + _MEMORY]
        elapsed = runs.starts[later] - runs.stops[run]
        is_same = np.abs(runs.travels[later] - runs.travels[run]) < _tolerance(elapsed)
        is_alike = runs.likeness(every[[run]], later)[0] > 0
        is_next = is_alike & (np.cumsum(is_alike) == 1)
        is_soon = (elapsed < _SOON) & (runs.echoes[later] @ runs.echoes[run] > _ALIKE / 2)
        reach[run] = later[is_same & (is_next | is_soon)].max(initial=run)
    return np.split(every, 1 + np.flatnonzero(np.maximum.accumulate(reach) == every)[:-1])


def _in_order(runs: _Runs, parts: list[Indices]) -> list[Indices]:
    """The longest parts that both files hold in one order. Others are sound that repeats, or was moved."""
    starts, stops = runs.starts + runs.travels, runs.stops + runs.travels
    spans = np.array([(starts[part].min() + _ORDER_SLACK, stops[part].max()) for part in parts])
    sizes = np.array([runs.n_frames[part].sum() for part in parts])
    kept = np.zeros(len(parts), bool)
    for k in np.argsort(-sizes)[: np.count_nonzero(sizes >= _FEWEST_FRAMES)]:
        follows, precedes = spans[:k, 1] <= spans[k, 0], spans[k:, 0] >= spans[k, 1]
        kept[k] = follows[kept[:k]].all() and precedes[kept[k:]].all()
    return [part for part, is_kept in zip(parts, kept, strict=True) if is_kept]


def _offsets(runs: _Runs, parts: list[Indices]) -> Real:
    """Of each part's clock, worked outwards from the longest part."""
    longest = int(np.argmax([len(part) for part in parts]))
    offsets, travels = np.zeros(len(parts)), runs.travels.copy()
    for way in range(longest + 1, len(parts)), range(longest - 1, -1, -1):
        guessed: list[int] = []  # Parts since a jump that no known seat has measured yet.
        for k in way:
            # Both are listed from the place where they meet.
            between = range(k - way.step, longest - way.step, -way.step)
            settled = np.concatenate([parts[j][:: -way.step] for j in between if j not in guessed])
            part, offsets[k] = parts[k][:: way.step], offsets[k - way.step]
            travels[part] -= offsets[k]
            step = _step(runs._replace(travels=travels), settled[:_MEMORY], part[:_MEMORY])
            moved = [k] if step.is_jump else [*guessed, k] if guessed and step.is_measured else []
            for j in moved:
                travels[parts[j]] -= step.seconds
                offsets[j] += step.seconds
            guessed = [] if step.is_measured else [*guessed, k] if guessed or step.is_jump else []
    return offsets


class _Step(NamedTuple):
    seconds: float
    is_jump: bool
    is_measured: bool


def _step(runs: _Runs, settled: Indices, part: Indices) -> _Step:
    """The shift on which most pairs of runs from one seat agree."""
    shifts = runs.travels[part] - runs.travels[settled, None]
    elapsed = np.abs(runs.starts[part] - runs.starts[settled, None])
    weights = runs.likeness(settled, part) ** 2 / _tolerance(elapsed) ** 2
    if not weights.any():  # A new talker, unless no room is so large.
        return _Step(float(np.median(shifts)), np.abs(shifts).min() > 2 * MAX_TRAVEL, False)
    best = np.argsort(-weights, axis=None)[:_MEMORY]
    shifts, elapsed, weights = (values.ravel()[best] for values in (shifts, elapsed, weights))
    agreeing = weights * (np.abs(shifts[:, None] - shifts) < _tolerance(elapsed))
    votes = agreeing[agreeing.sum(axis=1).argmax()]
    step = float(np.average(shifts, weights=votes))
    return _Step(step, bool(abs(step) > _SMALLEST + np.average(_tolerance(elapsed), weights=votes)), True)


def _tolerance(elapsed: Real) -> Real:
    """By how much one seat's lag may change in so many seconds."""
    return 2 * PATH_WIDTH + _DRIFT_ERROR * np.abs(elapsed)
