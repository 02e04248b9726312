"""When a channel hears nothing of the room: its recorder is off, its cable out or its battery flat."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Flags, Indices, Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.runs import bridge_gaps, runs_holding, widen
from bss_cli.turns import Turns

CELL_SECONDS = 0.064

# Hiss keeps its level for seconds on end, while speech in the others comes and goes.
_CELLS = 32
_HISS_SWING, _SPEECH_SWING = 2.0, 30.0  # Ratios of power.
_HISS = 3e-3  # Of a channel's loud moments.
_LOUD, _FAINTEST = 0.95, 1e-4  # The quantile that stands for those, and the least that it is of the peak.
_ZERO = 1e-7  # Below this is only rounding.
_RETURN_CELLS = 8  # A shorter sign of life is a click.
# Channels that shut this often in a minute, and not together, have gates and are working.
_GATED, _MOST_SETS = 5, 3


class Outage(NamedTuple):
    channel: int
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Outages:
    spans: tuple[Outage, ...]
    n_channels: int

    @classmethod
    def of(cls, blocks: Iterable[Problem]) -> Self:
        """From consecutive blocks, which are all of a recording."""
        levels, starts = [], []
        for block in blocks:
            size = round(CELL_SECONDS * block.rate)
            cells = block.audio[:, : block.n_samples // size * size].reshape(block.n_channels, -1, size)
            levels.append([row.var(axis=1) for row in cells])
            starts.append((block.first_sample + size * np.arange(cells.shape[1])) / block.rate)
        edges = np.concatenate([*starts, [(block.first_sample + block.n_samples) / block.rate]])
        dead = _dead(np.hstack(levels))
        if np.unique(dead, axis=1).shape[1] > _MOST_SETS:
            dead[np.diff(dead).sum(axis=1) / 2 > _GATED * max(edges[-1] / 60, 1)] = False
        runs = Turns.from_activity(dead, 1).spans
        spans = (Outage(channel, *edges[[int(first), int(last)]].tolist()) for channel, first, last in runs)
        return cls(tuple(spans), len(dead))

    @property
    def steady(self) -> Indices:
        """The channels that never fail, or all if too few are left to tell places apart."""
        steady = np.setdiff1d(np.arange(self.n_channels), [span.channel for span in self.spans])
        return steady if len(steady) > 1 else np.arange(self.n_channels)

    @property
    def edges(self) -> list[float]:
        return sorted({time for span in self.spans for time in span[1:]})

    @property
    def with_one_channel(self) -> list[tuple[float, float]]:
        return [ends for ends in itertools.pairwise(self.edges) if len(self.working(sum(ends) / 2)) == 1]

    def working(self, time: float) -> tuple[int, ...]:
        out = {channel for channel, start, end in self.spans if start <= time < end}
        return tuple(channel for channel in range(self.n_channels) if channel not in out)


def only_hiss(power: Real, others: Real) -> Flags:
    """For each channel and cell, from its power and that of the others, each relative to its loud moments."""
    if power.shape[1] < _CELLS:
        return np.zeros(power.shape, bool)
    ours, theirs = (sliding_window_view(rows, _CELLS, 1) for rows in (power, others))
    highest = ours.max(axis=2)
    is_flat = (highest <= _HISS_SWING * ours.min(axis=2)) & (highest < _HISS)
    starts = runs_holding(is_flat, is_flat & (theirs.max(axis=2) > _SPEECH_SWING * theirs.min(axis=2)))
    return widen(np.pad(starts, ((0, 0), (0, _CELLS - 1))), 0, _CELLS - 1)


def _dead(power: Real) -> Flags:
    if not power.size:
        return power > 0
    loud = np.maximum(np.quantile(power, _LOUD, axis=1), _FAINTEST * power.max(axis=1))
    power = power / (loud[:, None] + f32(1e-20))
    power[power < _ZERO] = 0
    dead = bridge_gaps(only_hiss(power, power.sum(axis=0) - power) | (power == 0), _RETURN_CELLS)
    dead = runs_holding(dead, dead & ~dead.all(axis=0))
    # The channels of one recorder fail together, and a moment with only some of them teaches nothing.
    changes = np.flatnonzero(np.diff(dead).any(axis=0)) + 1
    for first, last in itertools.pairwise([0, *changes, dead.shape[1]]):
        if last - first < _RETURN_CELLS:
            beside = dead[:, max(first - 1, 0)] | dead[:, min(last, dead.shape[1] - 1)]
            dead[:, first:last] = beside[:, None]
    return dead
