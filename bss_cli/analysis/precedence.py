"""Who has the floor among close microphones, by which of them hears the sound first.

Only phases count, so the answer holds however the channels' gains move.
"""

import numpy as np

from bss_cli.arrays import Complex, Flags, Real, f32
from bss_cli.dsp.masks import average_rows

_POOLED_FRAMES = 2  # On each side.
_TOGETHER_SECONDS = 0.0006  # Microphones within 20 cm of each other hear a sound together.
CLEAR = 0.25  # The height of a peak that chance seldom reaches. Equal sounds give 1.
_RARE = 0.05  # Of the clear frames. Fewer may be echoes.


def precedence(spectrogram: Complex, rate: int, pairs: Flags) -> Real:
    """(channels, channels, frames): how clearly the column repeats what the row has just heard, from 0 to 1.

    `spectrogram` is (bins, channels, frames), with all the bins of `rate`. Only `pairs` are compared.
    """
    n_bins, n_channels, n_frames = spectrogram.shape
    phases = np.ascontiguousarray((spectrogram / (np.abs(spectrogram) + f32(1e-20))).transpose(1, 2, 0))
    size = 4 * (n_bins - 1)  # Twice the frame, so that no peak falls between two lags.
    lags = np.arange(-size // 4, size // 4) / (2 * rate)
    echoes = np.zeros((n_channels, n_channels, n_frames), f32)
    for a, b in np.argwhere(np.triu(pairs, 1)):
        correlation = np.fft.irfft(phases[a].conj() * phases[b], size)
        near = np.vstack([correlation.T[-size // 4 :], correlation.T[: size // 4]])
        heights = 2 * np.abs(average_rows(near, _POOLED_FRAMES))
        peaks = lags[heights.argmax(axis=0)][heights.max(axis=0) > CLEAR]
        if not len(peaks) or np.quantile(np.abs(peaks), 1 - _RARE) <= _TOGETHER_SECONDS:
            continue  # They share no sound, or stand together.
        late = lags - _latency(peaks)
        echoes[a, b] = heights[late > _TOGETHER_SECONDS].max(axis=0, initial=0)
        echoes[b, a] = heights[late < -_TOGETHER_SECONDS].max(axis=0, initial=0)
    return echoes


def floor_holders(echoes: Real) -> Real:
    """(channels, frames): 1 where a channel is clearly ahead of another and behind none, and else 0."""
    ahead = echoes - echoes.swapaxes(0, 1)
    is_first = (ahead.max(axis=1) > CLEAR / 3) & (ahead.min(axis=1) > -CLEAR / 6)
    return (is_first & (echoes.max(axis=1) > 0.8 * CLEAR)).astype(f32)


def _latency(peaks: Real) -> float:
    """By how much a radio link delays one channel, where that hides who is first: the middle of the lags."""
    low, high = np.quantile(peaks, [_RARE, 1 - _RARE])
    is_plain = low < -_TOGETHER_SECONDS and high > _TOGETHER_SECONDS
    return 0.0 if is_plain or high - low < 4 * _TOGETHER_SECONDS else float(low + high) / 2
