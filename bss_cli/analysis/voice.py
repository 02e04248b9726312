"""Telling voices apart with no trained model, by the mean shape of their spectra.

A stretch of speech is described by its mean cepstrum. That is measured in units of how the cepstrum varies
from sound to sound within one voice, so that what was said counts for little and who said it for much.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bss_cli.arrays import Flags, Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import power
from bss_cli.dsp.stft import StftSettings

N_CEPSTRA = 40
FRAME_SECONDS = 0.032

_STFT = StftSettings("48ms", f"{1000 * FRAME_SECONDS:g}ms", "hann")
_N_BANDS, _BAND_HZ, _KNEE_HZ = 64, (80, 7600), 500  # The low bands resolve harmonics, and so hold the pitch.
_MOST_CHANNELS = 3  # Their mean power has less of the room's ripple than any one.
_LOUD = 0.5  # Of the mean amplitude. Fainter frames are mostly echo and noise.
_LOADING = 0.03
_TINY = f32(1e-10)

# Variances of a mean cepstrum, in those units.
BETWEEN_PEOPLE = 0.6 * np.exp(-np.arange(N_CEPSTRA) / 24)
_WORDS_SECONDS = 0.22  # Over the seconds that were heard: what was said.
SAME_SEAT, OTHER_SEAT = 0.025, 0.04
_ROUGHNESS = 0.1  # Of those figures. No cepstrum is trusted as if it were finer than this.
_SPREAD = 0.5  # Of the log of a distance. People also shout, murmur and laugh.


class Cepstra(NamedTuple):
    times: Real
    values: Real  # (frames, cepstra)
    level: Real

    @classmethod
    def of(cls, problem: Problem, top_hz: float = np.inf) -> Self:
        stft = replace(problem, bandwidth=min(problem.bandwidth, _BAND_HZ[1], top_hz)).stft(_STFT)
        channels = np.unique(np.linspace(0, problem.n_channels - 1, _MOST_CHANNELS).round().astype(int))
        bands = power(stft.analyse(problem.audio[channels])).T @ _triangles(stft.frequencies)
        phases = np.outer(np.arange(_N_BANDS) + 0.5, np.arange(1, N_CEPSTRA + 1)) * (np.pi / _N_BANDS)
        values = np.log(bands + f32(1e-4) * bands.mean(axis=0) + _TINY) @ np.cos(phases, dtype=f32)
        return cls(stft.times, values, np.sqrt(bands).sum(axis=1))

    def at(self, frames: Flags) -> "Cepstra":
        return Cepstra(*(part[frames] for part in self))

    def sample(self, frames: Flags | slice = slice(None)) -> "Sample":
        """Of the louder of these frames."""
        level = self.level[frames]
        values = self.values[frames][level > _LOUD * level.sum() / max(len(level), 1)].astype(float)
        mean = values.sum(axis=0) / max(len(values), 1)
        seconds = len(values) * FRAME_SECONDS
        return Sample(seconds, mean, (values - mean).T @ (values - mean), max(len(values) - 1, 0))


class Sample(NamedTuple):
    """Some speech of one voice."""

    seconds: float
    mean: Real
    scatter: Real  # About the mean,
    freedom: int  # with so many degrees of freedom.


def whitening(scatter: Real, freedom: int) -> Real:
    """What takes cepstra, as rows, to the units of their variation within a voice."""
    within = scatter / max(freedom, 1)
    loading = _LOADING + N_CEPSTRA / (N_CEPSTRA + freedom)
    within = (within + np.diag(loading * np.diag(within) + _TINY)) / (1 + loading)
    return np.linalg.inv(np.linalg.cholesky(within)).T


@dataclass(frozen=True, eq=False)
class Print:
    """What is known of a voice, or of several along the first axes."""

    mean: Real  # (..., cepstra), whitened.
    doubt: Real  # (..., 1): the variance of each.

    @classmethod
    def of(cls, mean: Real, seconds: Real | float, seat: float) -> Self:
        """`seat` is the variance that the way to the microphones adds."""
        return cls(mean, seat + _WORDS_SECONDS / (np.asarray(seconds)[..., None] + 1e-3))

    def pooled(self) -> "Print":
        """One voice from its prints along the first axis."""
        doubt = 1 / np.sum(1 / self.doubt, axis=0)
        return Print(doubt * np.sum(self.mean / self.doubt, axis=0), doubt)

    def __getitem__(self, index: object) -> "Print":
        return Print(self.mean[index], self.doubt[index])  # type: ignore[call-overload]


def likeness(one: Print, other: Print, room: Real | float = 0.0) -> Real:
    """The log of the odds that two prints are one voice. `room` is a further variance between them.

    Their distance is taken to be log-normal, about what one voice would give or what two would.
    """
    doubt = one.doubt + other.doubt + room
    weights = BETWEEN_PEOPLE / (doubt + BETWEEN_PEOPLE) / (doubt + _ROUGHNESS)
    found, alone, apart = (
        np.log(np.sum(weights * squares, axis=-1) + _TINY)
        for squares in ((one.mean - other.mean) ** 2, doubt, doubt + 2 * BETWEEN_PEOPLE)
    )
    return (apart - alone) * ((apart + alone) / 2 - np.maximum(found, alone - _SPREAD)) / _SPREAD**2


def _triangles(frequencies: Real) -> Real:
    """(bins, bands), evenly spaced on a scale like the ear's."""
    low, high = np.log1p(np.array([_BAND_HZ[0], frequencies[-1]]) / _KNEE_HZ)
    centres, step = np.linspace(low, high, _N_BANDS + 2, retstep=True)
    distance = np.abs(np.log1p(frequencies / _KNEE_HZ)[:, None] - centres[1:-1])
    least = 1.5 * frequencies[1] / (_KNEE_HZ * np.exp(centres[1:-1]))  # No band falls between two bins.
    return np.maximum(1 - distance / np.maximum(step, least), 0).astype(f32)
