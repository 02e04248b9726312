"""Counting by three microphones at once. In a triangle, each pair can have two of three sources in line."""

import numpy as np

from bss_cli.analysis.sightings import onset_weights
from bss_cli.arrays import Complex
from bss_cli.dsp.stft import Stft

_STEPS_PER_MS, _REACH_MS = 64, 2
_MOST_SOURCES = 6
_LEAST_SHARE, _LEAST_OF_FIRST = 0.03, 0.08  # Of all onsets. Echoes and noise explain up to 0.028.
_SHARPNESS = 2


def count_in_triangle(spectra: Complex, stft: Stft) -> int:
    """The sources that surely are in (bins, 3, frames). Faint ones are missed.

    Each is the pair of delays that explains most of the onsets, which are then set aside with its echoes.
    """
    crosses = (spectra[:, second] * spectra[:, first].conj() for first, second in ((0, 1), (1, 2), (0, 2)))
    phases = [cross / (np.abs(cross) + np.float32(1e-20)) for cross in crosses]
    reach = _STEPS_PER_MS * _REACH_MS
    delays = np.arange(-2 * reach, 2 * reach + 1) / (1000 * _STEPS_PER_MS)
    steering = np.exp(2j * np.pi * delays[:, None] * stft.frequencies).astype(np.complex64)
    near = np.arange(reach, 3 * reach + 1)
    weights = onset_weights(spectra, stft)
    total, least = 3 * weights.sum() + 1, _LEAST_SHARE
    for count in range(_MOST_SOURCES):
        a, b, across = ((steering @ np.sum(phase * weights, axis=1)).real / total for phase in phases)
        shares = a[near, None] + b[near] + across[near[:, None] + near - 2 * reach]
        if shares.max() < least:
            return count
        least = max(least, _LEAST_OF_FIRST * shares.max())
        i, j = near[list(np.unravel_index(shares.argmax(), shares.shape))]
        rows = zip(phases, steering[[i, j, i + j - 2 * reach]], strict=True)
        fit = sum((phase * row[:, None]).real for phase, row in rows) / 3
        weights = weights * (1 - np.exp(_SHARPNESS * (fit - 1))) ** 2
    return _MOST_SOURCES
