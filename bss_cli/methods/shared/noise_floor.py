"""The background of a recording, judged from the quietest moments of each bin. It needs no pause."""

import dataclasses

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.dsp.masks import average_bins, power
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.problem import Problem
from bss_cli.methods.shared.gaussians import quiet_points

QUIET_SHARE = 0.15
_EVEN_ODDS = 3  # Times the noise's power. Quiet points underrate the noise, and its own peaks reach this.
_STFT = StftSettings("64ms", "50%", "hann")
_BAND = (100, 4000)  # Hz
_TINY = f32(1e-20)


def presence(loudness: Real) -> Real:
    """How likely each point of a power (bins, frames) is to hold more than the background."""
    floor = np.sum(quiet_points(loudness.T, QUIET_SHARE).T * loudness, axis=1, keepdims=True)
    excess = np.minimum(average_bins(loudness / (floor + _TINY), 1), 1e6) ** 2
    return excess / (excess + _EVEN_ODDS**2)


def measure_snr(problem: Problem) -> float:
    """By how many dB the sound stands above its background."""
    stft = dataclasses.replace(problem, bandwidth=min(problem.bandwidth, _BAND[1])).stft(_STFT)
    inside = (stft.times > stft.length / 2 / stft.rate) & (
        stft.times < stft.times[-1] - stft.length / stft.rate
    )
    rows = power(stft.analyse(problem.audio[[0, -1]]))[stft.frequencies >= _BAND[0]].T
    rows = rows[inside] if inside.any() else rows
    floor = np.sum(quiet_points(rows, QUIET_SHARE) * rows)
    return float(10 * np.log10((rows.mean(axis=0).sum() + _TINY) / (floor + _TINY)))


def share_evenly(problem: Problem, images: Real) -> Real:
    """Images that add up to the mixture again. Equal and steady shares of the noise cannot pump."""
    return images + (problem.in_band(problem.audio) - images.sum(axis=0)) / f32(len(images))
