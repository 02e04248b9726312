"""Clustering the bins again once they are in one order, with the other bins' verdict as the prior."""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Positive, PositiveCount, Settings
from bss_cli.dsp.angular_kernel import cluster
from bss_cli.dsp.masks import average_bins, shares
from bss_cli.dsp.stft import Stft
from bss_cli.runtime.parallel import Workers, slices

_NEAR_BINS = 3
_BAND_SHARE = 0.25
_PARTS = 2  # Of the frames, for threads. Shorter rows would be slow to average.
_TINY = 1e-30


class Coupling(Settings, frozen=True):
    widths_hz: list[Positive]
    iterations: PositiveCount


def couple(
    stft: Stft, white: Complex, masks: Real, loudness: Real, rounds: Coupling, tolerance: float
) -> Real:
    """New masks (bins, classes, frames). `loudness` is the mixture's power, (bins, 1, frames)."""
    emphasis = np.sqrt(loudness / (loudness.mean(axis=2, keepdims=True) + _TINY))
    for width in rounds.widths_hz:
        prior = _prior(masks, emphasis, round(min(width / 2 / stft.rate, 1) * stft.length), stft.workers)
        masks, _, _ = stft.workers.map_kernel(cluster, [white, prior], False, rounds.iterations, tolerance)
    return masks


def _prior(masks: Real, emphasis: Real, radius: int, workers: Workers) -> Real:
    """Who holds each point, as its band, its near neighbours and its overtones have it.

    The band alone would hand a quiet talker's harmonics to a louder one.
    """
    prior, n_low = np.empty_like(masks), len(masks) // 3

    def fill(frames: slice) -> None:
        held = masks[..., frames]
        near = shares(average_bins(held * emphasis[..., frames], _NEAR_BINS))
        near[:n_low] = (2 * near[:n_low] + near[: 2 * n_low : 2] + near[: 3 * n_low : 3]) / 4
        prior[..., frames] = near + _BAND_SHARE * (average_bins(held, radius) - near)

    workers.map(fill, slices(masks.shape[2], -(-masks.shape[2] // _PARTS)))
    return prior
