"""Recorders that move their own gain: compressors, automatic gain and noise gates."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from bss_cli.arrays import Real

Dynamics = Literal["compressor", "automatic-gain", "gate"]

_LOUD_PERCENTILE = 90  # Of a channel's levels: its own talker, whom its user set the device up for.
_COMPRESSOR_DB, _RATIO, _COMPRESSOR_SECONDS = -15, 4, 0.04
_MOST_GAIN_DB, _AUTOMATIC_SECONDS = 20, 0.6
_GATE_DB, _GATE_DEPTH_DB, _GATE_SECONDS, _HOLD_SECONDS = -10, 25, 0.01, 0.25


def channel_gains(dynamics: Sequence[Dynamics | None], mixture: Real, rate: int) -> Real:
    """(channels, samples), from 0 to 1."""
    gains = np.ones_like(mixture)
    for channel, kind in enumerate(dynamics):
        if kind:
            gains[channel] = 10 ** (_gain_db(kind, mixture[channel], rate) / 20)
    return gains


def _gain_db(kind: Dynamics, signal: Real, rate: int) -> Real:
    if kind == "compressor":
        excess = _level_db(signal, _COMPRESSOR_SECONDS * rate) - _COMPRESSOR_DB
        return -np.maximum(excess, 0) * (1 - 1 / _RATIO)
    if kind == "automatic-gain":
        return -np.maximum(_level_db(signal, _AUTOMATIC_SECONDS * rate) + _MOST_GAIN_DB, 0)
    hold = round(_HOLD_SECONDS * rate)
    held = maximum_filter1d(_level_db(signal, _GATE_SECONDS * rate), hold, origin=(hold - 1) // 2)
    return -_GATE_DEPTH_DB * uniform_filter1d((held < _GATE_DB).astype(float), round(_GATE_SECONDS * rate))


def _level_db(signal: Real, memory: float) -> Real:
    """The power of the last `memory` samples or so, against that of the loud passages."""
    level = 10 * np.log10(lfilter([1 / memory], [1, 1 / memory - 1], signal**2) + np.finfo(float).tiny)
    return level - np.percentile(level, _LOUD_PERCENTILE)
