"""The band that a blind method works in, and what becomes of the band above it.

Empty bins whiten into noise that misleads every method, and above 8 kHz there is too little energy to tell
whose a bin is. So the method separates the band below, and its result guides the band above.
"""

import dataclasses

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.problem import Problem

_STFT = StftSettings("64ms", "50%", "sine")
_CORE_BAND = 4000  # Hz
_EMPTY = 10 ** (-40 / 10)  # Power, against the median bin of the core band.
_LEAST_BANDWIDTH = 2000  # Hz
_SKIRT = 100  # Hz below the band's edge that a method's window may have left unclaimed.


def working_bandwidth(problem: Problem, limit: float | None) -> float:
    """The top of the occupied band or `limit`, in Hz. Infinite if that leaves next to nothing out."""
    stft = problem.stft(_STFT)
    stft = dataclasses.replace(stft, window="hann")  # Its leakage falls fast enough to show an empty band.
    spectra = stft.analyse(problem.audio[:1])
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=(1, 2))
    core = np.sort(power[stft.frequencies <= _CORE_BAND])
    occupied = stft.frequencies[power >= _EMPTY * core[len(core) // 2]][-1]
    if occupied > 0.9 * min(limit or np.inf, problem.rate / 2):
        occupied = np.inf
    bandwidth = min(max(occupied, _LEAST_BANDWIDTH), limit or np.inf)
    return float(bandwidth) if bandwidth < problem.rate / 2 else np.inf


def add_upper_band(problem: Problem, images: Real) -> Real:
    """Share what lies above `problem.bandwidth` among `images`."""
    if problem.bandwidth == np.inf:
        return images
    stft = dataclasses.replace(problem, bandwidth=np.inf).stft(_STFT)
    upper = stft.frequencies > problem.bandwidth - _SKIRT
    top_octave = ~upper & (stft.frequencies > problem.bandwidth / 2)
    activity = np.stack(
        [np.sum(np.abs(stft.analyse(image[:1])[top_octave]) ** 2, axis=(0, 1)) for image in images]
    )
    activity += 1e-9 * activity.mean() + 1e-30
    rest = stft.analyse(problem.audio - images.sum(axis=0)) * upper[:, None, None]
    return images + np.stack([stft.synthesise(rest * share) for share in activity / activity.sum(axis=0)])
