"""Clipping: samples pile up at a channel's peak, at whatever level that now lies."""

import numpy as np

from bss_cli.arrays import Real

_TOP, _SHOULDER = 0.995, 0.95  # Of the peak.
_PILED_UP = 1.5  # Samples at the top for each on the shoulder. A sine wave has 0.5.
_LEAST_SHARE, _LEAST_COUNT = 3e-4, 20


class ClippingMeter:
    """Takes a recording a piece at a time."""

    def __init__(self) -> None:
        self._pieces: list[Real] = []  # Each (3, channels): the peak, and the counts at top and shoulder.
        self._n_samples = 0

    def add(self, audio: Real) -> None:
        size = np.abs(audio)
        peak = size.max(axis=1, keepdims=True)
        top, near = (np.count_nonzero(size > share * peak, axis=1) for share in (_TOP, _SHOULDER))
        self._pieces.append(np.array([peak[:, 0], top, near - top]))
        self._n_samples += audio.shape[1]

    def shares(self) -> Real:
        """Of each channel's samples. A square wave, such as timecode, has no shoulder and does not count."""
        peaks, *counts = np.stack(self._pieces, axis=1)
        top, shoulder = np.sum(counts * (peaks > _TOP * peaks.max(axis=0)), axis=1)
        is_clipped = (shoulder > 0) & (top > np.maximum(_PILED_UP * shoulder, _LEAST_COUNT))
        return top / self._n_samples * (is_clipped & (top > _LEAST_SHARE * self._n_samples))
