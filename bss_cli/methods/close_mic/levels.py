"""Bleed as the levels alone predict it. Arrays are powers, and no phase need hold."""

from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.masks import average_bins
from bss_cli.methods.close_mic.leftovers import TINY, blur_frames

_FLOOR_LEAD = 2.0  # Over all other channels together.
_LOUD = 0.97  # A quantile.
_USUAL_LEAK = f32(0.04)
_ECHO = (0.6, 0.24, 0.1, 0.04, 0.02)  # How a source's power spreads over the next frames, in a room.


def first_guess(powers: Real, rivals: Real) -> tuple[Real, Real]:
    """Each channel's own source (bins, channels, frames), and when it is silent: whoever is louder has it."""

    def lead(power: Real) -> Real:
        ours = (power / (power.max(axis=-2, keepdims=True) + TINY)) ** 2
        return ours / (ours + rivals @ ours + TINY)

    return powers * lead(average_bins(powers, 2)), (1 - lead(powers.sum(axis=0))) ** 4


def bleed_by_levels(power: Real, voices: Real, rivals: Real, absence: Real) -> Real:
    """The bleed in one channel's `power` (bins, frames), from all channels' `voices` and its row of `rivals`.

    Each rival's share in each bin is measured while it sounds alone, and the channel's source is absent.
    """
    bleed, totals = np.zeros_like(power), voices.sum(axis=0)
    for source in np.flatnonzero(rivals):
        blurred = blur_frames(voices[:, source])
        spread = f32(_ECHO[0]) * blurred
        for late, share in enumerate(_ECHO[1:], 1):
            spread[:, late:] += f32(share) * blurred[:, :-late]
        weights = (absence * totals[source] / (rivals @ totals + TINY))[:, None] ** 4
        ours, theirs = (average_bins(values @ weights, 2) for values in (power, spread))
        bleed += spread * (ours / (theirs + f32(1e-9)))
    return bleed


class Unheard(NamedTuple):
    """Sources whose microphones are off for a while. All the others still hear them, and all faintly."""

    is_off: Real  # (sources, frames), from 0 to 1.
    leaks: Real  # (channels, sources): the power of each one's bleed.
    loud: Real  # (sources,): the power of a frame as loud as each ever gets.

    def bleed(self, channel: int, powers: Real, rivals: Real) -> Real:
        """(bins, frames). The source is no stronger than any third channel allows, nor than it ever was."""
        bleed = np.zeros_like(powers[:, channel])
        for source in np.flatnonzero(rivals[channel] * self.is_off.any(axis=1)):
            frames, thirds = np.flatnonzero(self.is_off[source]), rivals[channel] * rivals[:, source] > 0
            heard = average_bins(powers[..., frames][:, thirds], 1) / self.leaks[thirds, source, None]
            least = np.min(heard, axis=1, initial=np.inf, where=self.is_off[thirds][:, frames] == 0)
            least[np.isinf(least)] = 0
            belief = self.is_off[source, frames] / (1 + (least.sum(axis=0) / self.loud[source]) ** 2)
            bleed[:, frames] += self.leaks[channel, source] * belief * least
        return bleed


def find_unheard(levels: Real, is_off: Real) -> Unheard:
    """`levels` (channels, frames) are as recorded. Leaks are measured while a source has the floor."""
    has_floor = (levels > _FLOOR_LEAD * (levels.sum(axis=0) - levels)) & (is_off == 0).all(axis=0)
    usual = np.quantile(levels.max(axis=0), _LOUD) + TINY
    loud = [
        np.quantile(row[own], _LOUD) if own.any() else usual
        for row, own in zip(levels, has_floor, strict=True)
    ]
    sums = levels @ has_floor.T + usual * np.maximum(np.eye(len(levels), dtype=f32), _USUAL_LEAK)
    return Unheard(is_off, sums / np.diag(sums), 2 * np.array(loud))
