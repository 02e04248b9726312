"""Spectrograms for people to look at."""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.stft import fast_length

WINDOW_SECONDS = 0.048
TOP_HZ = 8000
RANGE_DB = 70
MAX_FRAMES_PER_COLUMN = 8
COLOUR_MAP = "magma"


def levels(signals: Real, rate: int, n_columns: int) -> Real:
    """(signals, bins, columns) from 0 Hz to `top_frequency`, in dB below the loud points of them all.

    A column averages a bounded number of frames, so an hour of audio costs no more than a minute.
    """
    length = fast_length(round(WINDOW_SECONDS * rate))
    n_bins = int(top_frequency(rate) * length / rate) + 1
    n_samples = signals.shape[1]
    per_column = int(np.clip(2 * n_samples // (length * n_columns), 1, MAX_FRAMES_PER_COLUMN))
    centres = np.linspace(0, n_samples - 1, n_columns * per_column).astype(int)
    indices = centres[:, None] + np.arange(length) - length // 2
    window = np.hanning(length).astype(np.float32) * ((indices >= 0) & (indices < n_samples))

    tiny = np.finfo(np.float32).tiny
    peak = max(signals.max(), -signals.min(), tiny)
    power = np.empty((len(signals), n_bins, n_columns), np.float32)
    for signal, picture in zip(signals, power, strict=True):
        spectra = np.fft.rfft(signal.take(indices, mode="clip") / peak * window, norm="ortho")[:, :n_bins]
        picture[:] = (np.abs(spectra) ** 2).reshape(n_columns, per_column, n_bins).mean(axis=1).T
    loud = max(np.percentile(power, 99.9), 1e-4 * power.max(), tiny)
    return 10 * np.log10(np.clip(power / loud, 10 ** (-RANGE_DB / 10), 1))


def top_frequency(rate: int) -> float:
    return min(rate / 2, TOP_HZ)
