"""Where cancelling has failed, and the bleed must be judged by its levels alone.

A wavering clock, a call's jitter buffer or a roaming microphone leaves no filter that predicts the
bleed's waveform. It still rises and falls with its source, harmonic for harmonic.
"""

import numpy as np

from bss_cli.analysis.gains import RATE, narrow_band
from bss_cli.arrays import Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins, average_rows
from bss_cli.dsp.stft import Stft
from bss_cli.methods.close_mic.leftovers import TINY, squared

_FRAME = 256  # Samples at RATE.
_LEAD = (4.0, 1000.0)  # Times by which a rival is louder, where there is bleed that is worth cancelling.
_LOUD = 0.1  # Of the loudest channel's mean power.
_UNCANCELLED = 0.15  # The share that is left where the rival is strong. Filters that fit leave far less.
_ALIKE = 0.4  # The correlation of two frames' harmonics. Even players in harmony seldom reach it.
_ENVELOPE_BINS = 6  # On each side. What varies faster across the bins is harmonics.
_WITNESSES = 60  # Frames on each side that vote together: 4 s of another's speech.
_VOTES = (0.2, 0.4)  # From cancelling alone to levels alone.


def find_failures(problem: Problem, tracks: Real, rivals: Real) -> Real | None:
    """From 0 to 1 for each channel and sample, or None if cancelling has worked throughout.

    `tracks` are what it has left of `problem.audio`, whose channels are equally sensitive.
    """
    sounds = np.array([narrow_band(audio, problem.rate) for audio in (problem.audio, tracks)])
    stft = Stft(_FRAME, _FRAME // 2, sounds.shape[-1], RATE, "sine")
    powers = squared(stft.analyse(sounds))
    before, kept = powers[0].sum(axis=0), np.log((powers[1] + TINY) / (powers[0] + TINY))
    harmonics, every = _harmonics(powers[1]), np.arange(stft.n_frames)
    shares = np.zeros_like(before)
    for channel, source in np.argwhere(rivals):
        ours, theirs = before[channel], before[source]
        frames = np.flatnonzero(
            (np.argmax(rivals[channel, :, None] * before, axis=0) == source)
            & (theirs > _LEAD[0] * ours)
            & (theirs < _LEAD[1] * ours)
            & (theirs > _LOUD * before.max(axis=0).mean())
        )
        if len(frames) >= _WITNESSES / 2:
            likeness = np.sum(harmonics[:, channel, frames] * harmonics[:, source, frames], axis=0)
            left = np.average(kept[:, channel, frames], axis=0, weights=powers[0][:, source, frames])
            failed = (left > np.log(_UNCANCELLED)) & (likeness > _ALIKE)
            votes = np.interp(every, frames, _running_mean(failed, _WITNESSES))
            shares[channel] = np.maximum(shares[channel], np.interp(votes, _VOTES, [0, 1]))
    if not shares.any():
        return None
    times = np.arange(problem.n_samples) / problem.rate
    return np.array([np.interp(times, stft.times, row).astype(f32) for row in average_rows(shares, 2)])


def _running_mean(values: Real, reach: int) -> Real:
    sums, every = np.r_[0, np.cumsum(values)], np.arange(len(values))
    first, last = np.maximum(every - reach, 0), np.minimum(every + reach + 1, len(values))
    return (sums[last] - sums[first]) / (last - first)


def _harmonics(powers: Real) -> Real:
    """Each frame's fine structure as a unit vector, without the envelope and the room's colour."""
    fine = np.log((powers + TINY) / (average_bins(powers, _ENVELOPE_BINS) + TINY))
    fine -= fine.mean(axis=2, keepdims=True)
    fine -= fine.mean(axis=0)
    return fine / (np.linalg.norm(fine, axis=0) + TINY)
