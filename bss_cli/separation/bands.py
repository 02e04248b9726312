"""The band that a blind method works in.

Empty bins whiten into noise that misleads every method, and above 8 kHz there is too little energy to tell
whose a bin is. So the method separates the band below, and its result guides the band above.
"""

import numpy as np

from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import power
from bss_cli.dsp.stft import StftSettings

_SURVEY_STFT = StftSettings("64ms", "50%", "hann")  # Its leakage falls fast enough to show an empty band.
_CORE_BAND = 4000  # Hz
_EMPTY = 10 ** (-40 / 10)  # Power, against the median bin of the core band.
_LEAST_BANDWIDTH = 2000  # Hz


def working_bandwidth(problem: Problem, limit: float | None) -> float:
    """The top of the occupied band or `limit`, in Hz. Infinite if that leaves next to nothing out."""
    if limit is None:
        return np.inf
    stft = problem.stft(_SURVEY_STFT)
    spectra = stft.analyse(problem.audio[:1])
    spectrum = power(spectra).sum(axis=1)
    core = np.sort(spectrum[stft.frequencies <= _CORE_BAND])
    occupied = stft.frequencies[spectrum >= _EMPTY * core[len(core) // 2]][-1]
    if occupied > 0.9 * min(limit, problem.rate / 2):
        occupied = np.inf
    bandwidth = min(max(occupied, _LEAST_BANDWIDTH), limit)
    return float(bandwidth) if bandwidth < problem.rate / 2 else np.inf
