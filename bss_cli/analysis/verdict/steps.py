"""Microphones that are out of step: they hear the same onsets as the first, but not at the same time."""

import numpy as np

from bss_cli.analysis.quality.signs import squared
from bss_cli.arrays import Complex, Real, f32
from bss_cli.dsp.stft import fast_length

_BINS_PER_BAND = 3
_FLOOR = f32(1e-3)  # Of a band's mean power.
_IN_STEP_SECONDS = 0.08  # Sound crosses a hall in less.
_SHORTEST_SECONDS = 3
_CLEAR = 0.12  # Correlation. Unrelated voices reach about 0.05.
_LEAD = 2  # Times the correlation in step. Music that repeats has both.


def lags_behind_first(spectra: Complex, hop_seconds: float) -> Real:
    """In seconds, for each of (channels, bins, frames). 0 where it is in step, or shares no sound."""
    n_frames = spectra.shape[-1]
    if n_frames * hop_seconds < _SHORTEST_SECONDS:
        return np.zeros(len(spectra))
    bands = np.add.reduceat(squared(spectra), np.arange(0, spectra.shape[1], _BINS_PER_BAND), axis=1)
    rises = np.diff(np.log(bands + _FLOOR * bands.mean(axis=2, keepdims=True)), axis=2)
    rises -= rises.mean(axis=1, keepdims=True)  # What all bands share, any two talkers may share by chance.
    rises /= np.linalg.norm(rises, axis=(1, 2), keepdims=True) + f32(1e-12)

    size = fast_length(2 * n_frames)
    courses = np.fft.rfft(rises, size)
    correlation = np.fft.irfft((courses * courses[0].conj()).sum(axis=1), size)
    lags = np.fft.fftfreq(size, 1 / size) * hop_seconds
    in_step, best = correlation[:, np.abs(lags) < _IN_STEP_SECONDS].max(axis=1), correlation.max(axis=1)
    return lags[correlation.argmax(axis=1)] * (best > np.maximum(_CLEAR, _LEAD * in_step))
