"""Bleed as the levels alone predict it. Arrays are powers, and no phase need hold."""

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.masks import average_bins
from bss_cli.methods.close_mic.leftovers import TINY, blur_frames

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
