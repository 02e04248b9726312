"""The background of a recording, judged from the quietest moments of each bin. It needs no pause."""

import dataclasses
from typing import Self

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.core.facts import measured_once
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins, average_rows, power
from bss_cli.dsp.stft import Stft, StftSettings

QUIET_SHARE = 0.15
_QUIET_BINS = 8  # On each side. Picking points by their own power would underrate the noise.
_EVEN_ODDS = 3  # Times the noise's power. Quiet points underrate the noise, and its own peaks reach this.
_STFT = StftSettings("64ms", "50%", "hann")
_SPEECH_HZ = 2000
_BAND_BINS, _NEAR_BANDS, _END_FRAMES = 12, 2, 16
_QUANTILES = (0.02, 0.3)
_QUIET_DB = 37  # Of headroom. With less, noise is surely there, and each band may hold more of it.
_MUTED = 0.003  # Of the power of the quiet moments.
_MOST_NOISE = 15  # Times the floor. A small crowd reaches this, and a fan stays under 5.
_TINY = f32(1e-20)


def quiet_points(power: Real, share: float) -> Real:
    """Weights (frames, bins) that average the quietest `share` of each bin's frames: a first noise."""
    level = average_rows(power, _QUIET_BINS)
    level[~power.any(axis=1)] = np.inf  # Digital silence says nothing of the noise.
    n_quiet = max(round(share * len(level)), min(3, len(level)))
    quiet = level <= np.partition(level, n_quiet - 1, axis=0)[n_quiet - 1]
    return quiet / quiet.sum(axis=0, dtype=f32)


def presence(loudness: Real) -> Real:
    """How likely each point of a power (bins, frames) is to hold more than the background."""
    floor = np.sum(quiet_points(loudness.T, QUIET_SHARE).T * loudness, axis=1, keepdims=True)
    excess = np.minimum(average_bins(loudness / (floor + _TINY), 1), 1e6) ** 2
    return excess / (excess + _EVEN_ODDS**2)


@measured_once
def measure_headroom(problem: Problem) -> float:
    """How many dB the level of a typical band can fall below its mean before it meets a floor.

    Noise alone measures under 5. Talkers measure 10 to 35 in noise that is 5 to 15 dB down, and more without.
    """
    stft = dataclasses.replace(problem, bandwidth=min(problem.bandwidth, _SPEECH_HZ)).stft(_STFT)
    powers = _band_powers(stft, problem.audio)
    return float(10 * np.log10(np.median(powers.mean(axis=1) / _floor(powers))))


@dataclasses.dataclass(frozen=True, eq=False)
class Excess:
    """In each band, the share of what was taken for noise that the recording's floor cannot account for.

    A model with a class for noise fills it even in a quiet room, with echoes and with what it fits badly.
    """

    shares: Real

    @classmethod
    def of(cls, problem: Problem, noise: Real) -> Self:
        stft = problem.stft(_STFT)
        trust = 10 ** (max(_QUIET_DB - measure_headroom(problem), 0) / 10)
        most = trust * _MOST_NOISE * _floor(_band_powers(stft, problem.audio))
        surplus = average_bins(np.log(_band_powers(stft, noise).mean(axis=1) / most), _NEAR_BANDS)
        return cls(1 - np.exp(-np.maximum(surplus, 0)))  # A Wiener gain.

    def within(self, problem: Problem, noise: Real) -> Real:
        stft = problem.stft(_STFT)
        centres = _BAND_BINS * (np.arange(len(self.shares)) + 0.5)
        gains = np.interp(np.arange(len(stft.frequencies)), centres, self.shares).astype(f32)
        return stft.synthesise(stft.analyse(noise) * gains[:, None, None])


def _band_powers(stft: Stft, audio: Real) -> Real:
    """(bands, moments), without muted stretches or the ends, where a recording may fade."""
    powers = power(stft.analyse(audio[[0, -1]]))
    powers = np.add.reduceat(powers, np.arange(0, len(powers), _BAND_BINS))
    if (levels := powers.sum(axis=0)).any():
        powers = powers[:, levels > _MUTED * np.quantile(levels[levels > 0], _QUANTILES[1])]
    end = min(_END_FRAMES, powers.shape[1] // 8)
    return (powers + np.roll(powers, 1, axis=1))[:, end : powers.shape[1] - end].astype(float) + _TINY


def _floor(powers: Real) -> Real:
    """As far below the quietest moments as they lie below the quiet ones. In noise, those two are close."""
    quietest, quiet = np.quantile(powers, _QUANTILES, axis=1)
    return quietest * quietest / quiet


def share_evenly(problem: Problem, images: Real) -> Real:
    """Images that add up to the mixture again. Equal and steady shares of the noise cannot pump."""
    return images + (problem.in_band(problem.audio) - images.sum(axis=0)) / f32(len(images))
