"""What the tracks alone say about who owns a point. No mask enters here, so no mistake can feed on itself."""

import numpy as np

from bss_cli.analysis.echo import echo
from bss_cli.analysis.sightings import SETTINGS, onset_weights
from bss_cli.arrays import Complex, Real, f32
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import power
from bss_cli.dsp.nmf import FLOOR
from bss_cli.dsp.stft import Stft
from bss_cli.methods.moving.delays import Tracks
from bss_cli.methods.moving.directions import bell, steering
from bss_cli.methods.moving.evidence import softmax

_SHARPNESS = 3.0
_COMPRESSION = 0.3
_LINGER_SECONDS = 0.08  # An onset speaks for the sound that follows it.
_UNCLAIMED = 0.1  # The share of every point that is left to all sources.

RUMBLE_HERTZ = 60.0  # No voice reaches lower.
_LEAST_HERTZ = 10.0  # Lower bins have no phase to speak of.
_RUMBLE_SECONDS = 5.0
_RUMBLE_SHARPNESS = 3.0


class Onsets:
    """Whose delays each onset has. Short frames catch it ahead of the room's reflections."""

    def __init__(self, problem: Problem, tracks: Tracks) -> None:
        self._stft = stft = problem.stft(SETTINGS)
        mixture = stft.analyse(problem.audio)
        owners = softmax(_agreement(mixture, tracks.at(stft.times), stft.frequencies), _SHARPNESS)
        self._level = power(mixture)[:, None] ** f32(_COMPRESSION)
        self._claimed = owners * self._level * onset_weights(mixture, stft)[:, None].astype(f32) ** 2

    def owned(self, stft: Stft) -> Real:
        """How much of each point of `stft` the onsets give to each source, (bins, sources, frames)."""
        claimed, level = self._regrid(self._claimed, stft), self._regrid(self._level, stft)
        lingering = echo(claimed, np.exp(-stft.hop / stft.rate / _LINGER_SECONDS))
        return claimed + lingering + f32(_UNCLAIMED / claimed.shape[1]) * level

    def _regrid(self, values: Real, stft: Stft) -> Real:
        """Sum the short frames under each long one, and spread each wide bin over the narrow ones."""
        short = self._stft
        offsets = np.arange(-(reach := stft.length // short.hop // 3), reach + 1)
        centres = np.rint((stft.times - short.times[0]) * short.rate / short.hop).astype(int)
        frames = np.clip(centres[:, None] + offsets, 0, short.n_frames - 1)
        taper = bell(offsets.astype(f32), np.zeros(1), stft.length / short.hop / 7)[:, 0]
        pooled = np.matmul(values[..., frames], taper)
        spread = bell(stft.frequencies, short.frequencies, 0.8 * short.rate / short.length)
        return np.tensordot(spread, pooled, 1)


def rumble_masks(mixture: Complex, delays: Real, stft: Stft) -> Real:
    """Masks (bins, sources, frames) for the bins under `RUMBLE_HERTZ`.

    A rumble does not rise and fall with the voice, so only its direction tells whose it is. The phases
    differ so little there that they have to be pooled over the band and over seconds.
    """
    frequencies = stft.frequencies[stft.frequencies < RUMBLE_HERTZ]
    low = mixture[: len(frequencies)]
    weights = (frequencies > _LEAST_HERTZ) / np.maximum(frequencies, _LEAST_HERTZ) ** 2
    departure = np.maximum(1 - _agreement(low, delays, frequencies), 0)
    misfit = np.tensordot(weights, departure * power(low)[:, None], 1)
    pooled = misfit @ bell(stft.times, stft.times, _RUMBLE_SECONDS) + FLOOR
    return np.repeat(softmax(-np.log(pooled[None], dtype=f32), _RUMBLE_SHARPNESS), len(low), axis=0)


def _agreement(mixture: Complex, delays: Real, frequencies: Real) -> Real:
    """(bins, sources, frames): over the pairs of channels, mean cosine of the phase that `delays` leave."""
    n_channels = mixture.shape[1]
    phases = (mixture / (np.abs(mixture) + f32(FLOOR))).swapaxes(0, 1)
    beams = np.stack([np.abs(np.sum(phases * steering(own, frequencies), axis=0)) for own in delays], axis=1)
    return (beams**2 - n_channels) / f32(n_channels * (n_channels - 1))
