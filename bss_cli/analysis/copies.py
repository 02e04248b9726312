"""Channels that repeat others by wire, and so are in phase with them, which sound through air is not.

Spectrograms are (bins, channels, frames), with frames of about half a second.
"""

import itertools

import numpy as np

from bss_cli.arrays import Complex, Flags, Real, f32

# Mean cosines between the phases of two channels.
_IN_PHASE = 0.7  # Of a copy, be it clipped or noisy.
_APART = 0.1  # The most for two close microphones.
_MIXED_IN = 0.12  # What being part of a mix adds, even for a microphone whose talker says little.

# The range within which a level stays, against that of what it repeats.
_COPY_DB = 6.0
_FADER_DB = 20.0


def find_copies(spectrogram: Complex) -> Flags:
    """(channels, channels): which are one microphone twice, as in dual mono or with a safety track."""
    powers = np.sum(np.abs(spectrogram) ** 2, axis=0)
    copies = np.eye(len(powers), dtype=bool)
    for a, b in np.argwhere(np.triu(np.abs(_cosines(spectrogram)) > _IN_PHASE, 1)):
        copies[a, b] = copies[b, a] = _swing(powers[a], powers[b]) < _COPY_DB
    return copies


def find_mixes(spectrogram: Complex) -> list[int]:
    """Among close microphones: in phase with two that are not with each other, however the faders move."""
    cosines = np.abs(_cosines(spectrogram))
    np.fill_diagonal(cosines, 0)
    is_mix = np.zeros(len(cosines), bool)
    for a, b in itertools.combinations(range(len(cosines)), 2):
        if cosines[a, b] < _APART:
            is_mix |= np.minimum(cosines[a], cosines[b]) > cosines[a, b] + _MIXED_IN
    parts, powers = (cosines > _MIXED_IN) & ~is_mix, np.sum(np.abs(spectrogram) ** 2, axis=0)
    likely = np.flatnonzero(is_mix & (np.sum(cosines * parts, axis=1) > _IN_PHASE))
    return [int(k) for k in likely if _swing(powers[k], parts[k] @ powers) < _FADER_DB]


def _swing(ours: Real, theirs: Real) -> float:
    """The range in dB of one power against another, over the louder frames."""
    both = np.array([ours, theirs])[:, (ours > 0) & (theirs > 0)]
    levels = 10 * np.log10(both[:, both.sum(axis=0) >= np.median(both.sum(axis=0))])
    return float(np.ptp(np.quantile(levels[0] - levels[1], [0.03, 0.97])))


def _cosines(spectrogram: Complex) -> Real:
    """(channels, channels), over the points at which both have sound."""
    points = np.moveaxis(spectrogram, 1, 0).reshape(spectrogram.shape[1], -1)
    phases, heard = points / (np.abs(points) + f32(1e-20)), (points != 0).astype(f32)
    return (phases.conj() @ phases.T).real / np.maximum(heard @ heard.T, 1)
