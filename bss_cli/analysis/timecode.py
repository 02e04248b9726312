"""Linear timecode, which cameras and recorders take in on a spare audio channel.

It is a square wave of 80 bits a frame. The level flips after every bit, and in the middle of each 1.
"""

import numpy as np

from bss_cli.arrays import Flags, Real

_BIT_RATES = (1850, 2500)  # From 23.976 to 30 frames a second.
_JITTER = 0.15  # Of a bit.
_ON_TIME = 0.9  # Of the flips.
_HALF_BITS = 0.05  # The least share of them that follow half a bit. A steady tone has none.


def are_timecode(spans: Real, rate: int) -> Flags:
    """For each channel of (spans, channels, samples), whether most spans with sound hold timecode."""
    votes = np.array([[_is_biphase(channel, rate) for channel in span] for span in spans])
    return 2 * votes.sum(axis=0) > spans.any(axis=2).sum(axis=0)


def _is_biphase(signal: Real, rate: int) -> bool:
    signal = signal - signal.mean()
    flips = np.flatnonzero(np.diff(signal > 0))
    if len(flips) < max(_BIT_RATES[0] * len(signal) / rate, 80):
        return False
    intervals = np.diff(flips + signal[flips] / (signal[flips] - signal[flips + 1]))
    bit = np.median(intervals[intervals >= 0.75 * np.quantile(intervals, 0.95)])
    whole, half = (np.mean(np.abs(intervals / bit - share) < _JITTER) for share in (1, 0.5))
    return bool(_BIT_RATES[0] < rate / bit < _BIT_RATES[1] and whole + half > _ON_TIME and half > _HALF_BITS)
