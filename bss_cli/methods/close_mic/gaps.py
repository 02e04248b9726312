"""When a channel hears nothing of the room: its gate is shut, its recorder off or its battery flat."""

from dataclasses import dataclass

import numpy as np

from bss_cli.analysis.gains import RATE, Gains
from bss_cli.analysis.outages import CELL_SECONDS, only_hiss
from bss_cli.arrays import Flags, Real, f32
from bss_cli.dsp.masks import average_rows

_FRAME = 32  # Samples at RATE.
_FRAME_RATE = RATE / _FRAME
_LOUD = 0.95  # The quantile of a channel's power that stands for its own source.
_SHUT = 1e-4  # Of the loudest channel's power. Bleed that is worth cancelling is stronger.
_CHOPPY = 0.3  # Times a second that a gate shuts, at least.
_MOSTLY = 0.03  # The share of the time for which it does.
_CELL = round(CELL_SECONDS * _FRAME_RATE)


@dataclass(frozen=True, eq=False)
class Gaps:
    """Arrays are (channels, frames)."""

    closed: Flags
    dead: Flags  # Closed for long, but for hiss.
    others: Real  # The power in the other channels.

    @property
    def are_choppy(self) -> bool:
        """As a gate leaves them."""
        closed = self.closed & ~self.dead
        is_often = np.diff(closed).sum(axis=1) / 2 > _CHOPPY * closed.shape[1] / _FRAME_RATE
        return bool(np.any(is_often & (closed.mean(axis=1) > _MOSTLY)))

    @property
    def are_turns(self) -> bool:
        """Whether a channel is off for much of the others' sound and comes back, as a caller's is."""
        returns = np.sum(self.closed[:, :-1] & ~self.closed[:, 1:], axis=1) > 1
        missed = np.sum(self.others * self.closed, axis=1) > _MOSTLY * self.others.sum(axis=1)
        return bool(np.any(returns & missed))

    def deaths(self, sound: Real, gains: Gains) -> Real:
        """Seconds from which each channel gives only hiss, if it heard the others until then. Else infinity.

        Silence is no hiss, but a file that has ended.
        """
        deaths = np.full(len(sound), np.inf)
        for channel in np.flatnonzero(self.dead[:, -1] & sound[:, -_CELL * _FRAME :].any(axis=1)):
            n_alive = len(np.trim_zeros(~self.dead[channel], "b"))
            had_bleed = gains.listening[channel, gains.times < n_alive / _FRAME_RATE - 1].any()
            if had_bleed and self.closed[channel, :n_alive].mean() < _MOSTLY:
                deaths[channel] = n_alive / _FRAME_RATE
        return deaths

    def open_shares(self, times: Real) -> Real:
        """How much of the others' sound each channel heard, in frames that are centred on even `times`."""
        reach = (times[1] - times[0]) if len(times) > 1 else np.inf
        first, last = (
            np.clip((times + side) * _FRAME_RATE, 0, self.closed.shape[1]).astype(int)
            for side in (-reach, reach)
        )
        missed, total = (
            np.pad(np.cumsum(power, axis=1, dtype=float), ((0, 0), (1, 0)))
            for power in (self.others * self.closed, self.others)
        )
        missed, total = (sums[:, last] - sums[:, first] for sums in (missed, total))
        return np.clip(1 - missed / (total + 1e-12), 0, 1).astype(f32)

    def off_at(self, times: Real) -> Real:
        """How much of each frame a channel has missed. Behind a gate, there was no source to miss."""
        if self.are_choppy or not self.closed.any():
            return np.zeros((len(self.closed), len(times)), f32)
        return 1 - self.open_shares(times)

    def per_sample(self, n_samples: int, rate: int) -> Real:
        """1 in a gap and 0 outside it, with a short fade between."""
        centres = (np.arange(self.closed.shape[1]) + 0.5) * rate / _FRAME_RATE
        return np.array([np.interp(np.arange(n_samples), centres, row).astype(f32) for row in self.closed])

    def without_dead(self, audio: Real, rate: int) -> Real:
        """`audio` with silence for the hiss."""
        if not self.dead.any():
            return audio
        return audio * (1 - Gaps(self.dead, self.dead, self.others).per_sample(audio.shape[1], rate))


def find_gaps(sound: Real) -> Gaps:
    """`sound` is the narrow band of at least two channels."""
    power = average_rows(np.add.reduceat(sound**2, np.arange(0, sound.shape[1], _FRAME), axis=1), 1)
    power = np.maximum(power, 0)
    power /= np.maximum(np.quantile(power, _LOUD, axis=1), _SHUT * power.max(axis=1))[:, None] + f32(1e-20)
    others = np.maximum(power.sum(axis=0) - power, 0)
    dead = _only_hiss(power, others)
    return Gaps(dead | (power < _SHUT * power.max(axis=0)), dead, others)


def _only_hiss(power: Real, others: Real) -> Flags:
    n_cells, n_left = divmod(power.shape[1], _CELL)
    if not n_cells:
        return np.zeros(power.shape, bool)
    cells = (
        rows[:, : n_cells * _CELL].reshape(len(rows), -1, _CELL).mean(axis=2) for rows in (power, others)
    )
    return np.pad(only_hiss(*cells).repeat(_CELL, axis=1), ((0, 0), (0, n_left)), "edge")
