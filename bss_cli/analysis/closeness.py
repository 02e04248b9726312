"""Whether each microphone has a source of its own, judged by how far the levels swing between them."""

import dataclasses
import itertools

import numpy as np

from bss_cli.arrays import Real
from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import StftSettings

_STFT = StftSettings("64ms", "75%", "sine")
# Cells are wide and long, so that a room's resonances and echoes average out.
_BAND_EDGES = (60, 400, 1200, 4000)  # Hz
_FRAMES_PER_CELL = 8
_LOUD = 0.5  # The share of cells that count as sound and not as background.
_DEPTH_DB = 25.0  # Nor do those that lie further below the loudest, as in a long pause.
_RARE = 0.03  # A source must lead in this share of them to be noticed.


def level_ranges(problem: Problem) -> tuple[Real, Real]:
    """The middle and the width of the range over which each channel stands above each other one, in dB.

    The range runs from where one's source sounds to where the other's does. If both do sound, its middle is
    the difference in gain. Both are (channels, channels).
    """
    powers = _cell_powers(problem)
    middles, widths = np.zeros((2, len(powers), len(powers)))
    for a, b in itertools.combinations(range(len(powers)), 2):
        heard = (powers[a] > 0) & (powers[b] > 0)  # A recorder may have been off for a while.
        if heard.any():
            ours, theirs = 10 * np.log10(powers[[a, b]][:, heard])
            levels = (ours + theirs) / 2
            loud = levels >= max(np.quantile(levels, 1 - _LOUD), np.quantile(levels, 1 - _RARE) - _DEPTH_DB)
            low, high = np.quantile((ours - theirs)[loud], [_RARE, 1 - _RARE])
            middles[a, b], widths[a, b] = (low + high) / 2, high - low
    return middles - middles.T, widths + widths.T


def measure_closeness(problem: Problem) -> float:
    """By how many dB a microphone typically stands above another while its own source sounds.

    It is under 7 for arrays, spaced pairs and dummy heads, and over 9 for a microphone per source.
    """
    widths = level_ranges(problem)[1][np.triu_indices(problem.n_channels, 1)]
    return float(np.median(widths) / 2) if len(widths) else 0.0


def _cell_powers(problem: Problem) -> Real:
    """(channels, cells)."""
    stft = dataclasses.replace(problem.stft(_STFT), bandwidth=_BAND_EDGES[-1])
    bands = np.searchsorted(stft.frequencies, [edge for edge in _BAND_EDGES[:-1] if edge < problem.rate / 2])
    powers = np.add.reduceat(np.abs(stft.analyse(problem.audio)) ** 2, bands)
    cells = np.add.reduceat(powers, np.arange(0, stft.n_frames, _FRAMES_PER_CELL), axis=2)
    return cells.swapaxes(0, 1).reshape(problem.n_channels, -1)
