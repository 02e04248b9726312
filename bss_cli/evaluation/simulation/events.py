"""What happens during a recording: heads sway, people change seats, and channels fail."""

import itertools
from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import NonNegative, Positive, Settings

_SWAY_SECONDS = 14.0  # To one side, to the other and back.
_JUMP_SECONDS = 0.01


class Fault(Settings, frozen=True):
    """Some channels give silence for a time or, with a `slip`, are that many seconds late."""

    channels: Annotated[tuple[Annotated[int, msgspec.Meta(ge=1)], ...], msgspec.Meta(min_length=1)]
    start: NonNegative = 0
    end: Positive | None = None
    slip: Annotated[float, msgspec.Meta(ge=-1, le=1)] | None = None

    def __post_init__(self) -> None:
        if self.end is not None and self.end <= self.start:
            raise ValueError("a fault must end after it starts")

    def spoil(self, signal: Real, rate: int) -> None:
        """Of (..., channels, samples), in place."""
        span = slice(round(self.start * rate), None if self.end is None else round(self.end * rate))
        for channel in set(self.channels):
            row = signal[..., channel - 1, :]
            row[..., span] = 0 if self.slip is None else np.roll(row, round(self.slip * rate), -1)[..., span]


def course(
    seats: Sequence[Real], changes: Sequence[float], seconds: float, sway: float, step: float
) -> tuple[Real, Real]:
    """Moments from 0 to 1, and the positions then, of someone who leaves each seat at the time of a change.

    The head swings by `sway` to each side, among points that are `step` apart.
    """
    n_steps = int(np.ceil(sway / step))
    pace = _SWAY_SECONDS / max(4 * n_steps, 1)
    times, positions = [], []
    for seat, (start, end) in zip(seats, itertools.pairwise([0, *changes, seconds]), strict=True):
        moments = np.append(
            np.arange(start, end - 2 * _JUMP_SECONDS, pace if sway else seconds), end - _JUMP_SECONDS
        )
        # Each seat has a phase and a heading of its own, so that no two people swing together.
        own = np.arange(len(moments)) + round(100 * seat.sum())
        offsets = (np.abs(own % max(4 * n_steps, 1) - 2 * n_steps) - n_steps) * sway / max(n_steps, 1)
        times.append(moments)
        positions.append(seat + np.outer(offsets, [np.cos(7 * seat[0]), np.sin(7 * seat[0]), 0]))
    return np.concatenate(times) / seconds, np.concatenate(positions)
