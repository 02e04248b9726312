"""A quick test for music: notes hold their pitch, and voices do not."""

import dataclasses

import numpy as np

from bss_cli.core.facts import measured_once
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins, power
from bss_cli.dsp.stft import StftSettings

_STFT = StftSettings("128ms", "50%", "hann")
_BANDWIDTH = 2000  # Hz
_ENVELOPE_BINS = 8  # On each side.
_LAG = 3  # Frames: the first that share no samples, and one more.
_FLOOR = 0.01  # Of a bin's mean power.


@measured_once
def measure_tonality(problem: Problem) -> float:
    """The correlation of the spectrum's fine structure with itself 0.2 s later."""
    stft = dataclasses.replace(problem, bandwidth=min(problem.bandwidth, _BANDWIDTH)).stft(_STFT)
    spectra = power(stft.analyse(problem.audio[:1]))
    levels = np.log(spectra + _FLOOR * spectra.mean(axis=1, keepdims=True) + 1e-20)
    detail = levels - average_bins(levels, _ENVELOPE_BINS)
    return float(np.sum(detail[:, _LAG:] * detail[:, :-_LAG]) / (np.sum(detail**2) + 1e-20))
