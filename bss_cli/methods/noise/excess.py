"""Giving back what was taken for noise, but belongs to the sources.

A model with a class for noise fills it even in a quiet room, with echoes and with what it fits badly.
True noise shows in one of two ways: as a floor, or by sounding where the voices do not.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.analysis.echo import echo
from bss_cli.analysis.noise_floor import BAND_BINS, BAND_STFT, in_bands, measure_headroom, most_steady_noise
from bss_cli.analysis.speech import is_talking, speech_score
from bss_cli.arrays import Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_rows, power

_QUIET_DB = 37  # Of headroom. Talkers with less are surely in noise, and each band may hold more of it.
_PLAINLY_SPEECH = 0.7
_LEAD_FRAMES, _RING = 2, 0.75  # A long window smears a voice ahead, and a room keeps this much of each frame.
_AROUND_FRAMES = 125  # 4 s on each side, twice over: too slow to be heard as pumping.
_STANDS_OUT = f32(0.013)  # Of the voices' power. A quiet room has under 0.005, and a noisy one over 0.025.
_SURELY_APART = 30  # Times the voices' shadow.
_COMFORT_FRAMES, _MOST_COMFORT = 3, f32(0.3)  # Faint noise still falls by 10 dB.
_TINY = f32(1e-20)


@dataclass(frozen=True, eq=False)
class Excess:
    most: Real  # In each band, the power that a steady noise could have.
    beside_voices: bool  # Among other sounds, one that was fitted badly would pass for a noise that moves.
    comfort_db: float | None = None  # Noise is left this far below the voices, so that they do not gate it.

    @classmethod
    def of(cls, problem: Problem, *, beside_voices: bool, comfort_db: float | None = None) -> Self:
        trust = 10 ** (max(_QUIET_DB - measure_headroom(problem), 0) / 10) if beside_voices else 1
        return cls(f32(trust) * most_steady_noise(problem), beside_voices, comfort_db)

    @classmethod
    def none(cls) -> Self:
        return cls(np.full(1, 1e30, f32), beside_voices=False)

    def within(self, problem: Problem, noise: Real) -> Real:
        stft = problem.stft(BAND_STFT)
        spectra = stft.analyse(noise)
        powers = in_bands(power(spectra[:, :1]))
        taken = np.maximum(average_rows(powers, 1), powers.mean(axis=1, keepdims=True))
        gains = 1 - 1 / np.maximum(taken / (self.most[:, None] + _TINY), 1)  # A Wiener gain.
        if self.beside_voices:
            voices = in_bands(power(stft.analyse(problem.audio[:1] - noise[:1])))
            gains *= _in_shadow(powers, voices)
            if self.comfort_db is not None:
                levels = voices.mean(
                    axis=1, keepdims=True
                )  # The loudest bands have no faint sounds to spare.
                left = f32(10 ** (-self.comfort_db / 10)) * np.minimum(levels, 2 * levels.mean())
                heard = np.maximum(average_rows(powers, _COMFORT_FRAMES), left / _MOST_COMFORT**2)
                gains = np.maximum(gains, np.sqrt(left / (heard + _TINY)))
        place = np.clip(np.arange(len(spectra)) / BAND_BINS - 0.5, 0, len(gains) - 1)
        spreading = np.maximum(1 - np.abs(place[:, None] - np.arange(len(gains))), 0).astype(f32)
        spectra *= (spreading @ gains)[:, None]
        return stft.synthesise(spectra)


def is_part_of_a_voice(problem: Problem, noise: Real) -> bool:
    """In a quiet room the place for noise has nothing to hold, and may take some of a talker."""
    if measure_headroom(problem) < _QUIET_DB:
        return False
    return speech_score(noise[0], problem.rate) > _PLAINLY_SPEECH and is_talking(noise[0], problem.rate)


def _in_shadow(noise: Real, voices: Real) -> Real:
    """From 0 to 1, for powers (bands, frames): how far the noise could be the voices' own echo or error."""
    ahead = sliding_window_view(np.pad(voices, ((0, 0), (0, _LEAD_FRAMES))), _LEAD_FRAMES + 1, axis=1)
    shadow = np.maximum(ahead.max(axis=-1), echo(voices, _RING))
    totals = np.stack([np.maximum(noise - shadow, 0).sum(axis=0), voices.sum(axis=0)])
    apart, voiced = np.maximum(average_rows(average_rows(totals, _AROUND_FRAMES), _AROUND_FRAMES), 0)
    return _below(apart, _STANDS_OUT * voiced) * _below(noise, _SURELY_APART * shadow)


def _below(values: Real, limits: Real) -> Real:
    """A soft step from 1 to 0."""
    return 1 / (1 + (values / np.maximum(limits, f32(1e-3) * values + _TINY)) ** 4)
