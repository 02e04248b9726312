"""The recording through one window: every cue to who owns a point, and the filter that follows from them."""

from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.config import NonNegative
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import image_powers, power, shares
from bss_cli.dsp.nmf import FLOOR
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.moving.covariances import Covariances
from bss_cli.methods.moving.delays import Tracks
from bss_cli.methods.moving.direct_path import Onsets, rumble_masks
from bss_cli.methods.moving.evidence import softmax, vote
from bss_cli.methods.moving.noise import SteadyNoise
from bss_cli.methods.moving.spectral_cues import SpectralCues, SpectralWeights

_ABSENT_COST = 14.0  # A source that says nothing would otherwise take the others' reverberation.
STILL = 0.03  # Of `Fits.stillness`. Seated talkers measure over 0.1, and walking ones under 0.


class Weights(SpectralWeights, frozen=True):
    onsets: NonNegative
    direction: NonNegative
    lasting_direction: NonNegative
    doubt: NonNegative


class Round(NamedTuple):
    images: Real  # (sources, channels, samples), without the noise
    stillness: Real  # (sources,)
    change: float  # The share of the points that changed hands.


class View:
    def __init__(self, problem: Problem, settings: StftSettings, tracks: Tracks, onsets: Onsets) -> None:
        self._stft = stft = problem.stft(settings)
        mixture, delays = stft.analyse(problem.audio), tracks.at(stft.times)
        self._covariances = Covariances(mixture, stft, delays, SteadyNoise.of(mixture, stft))
        self._spectral = SpectralCues(power(mixture) + f32(FLOOR), stft, problem.n_sources, problem.rng())
        self._onsets, self._absent = onsets.owned(stft), tracks.absent
        self._rumble = rumble_masks(mixture, delays, stft)
        # More microphones sharpen a likelihood faster than they make the model true.
        self._sharpness = (problem.n_channels - 1) ** -0.5

    def improve(self, images: Real, weights: Weights) -> Round:
        """From the images' masks to cues, from those to better masks, and on to better images."""
        before = shares(image_powers(self._stft.analyse(images)))
        fits = self._covariances.fits(before)
        stillness = fits.stillness()
        fixed = stillness > STILL

        scores = self._spectral.scores(before, weights)
        vote(scores, self._onsets, weights.onsets)
        for fit, weight in (
            (np.where(fixed[:, None], fits.lasting, fits.local), weights.direction),
            (fits.lasting, weights.lasting_direction),
        ):
            vote(scores, softmax(fit, self._sharpness), weight)
        # Every cue partly repeats the point's last mask. Taking that out lets a mistake be undone.
        vote(scores, before, -weights.doubt)
        scores[:, self._absent] -= _ABSENT_COST

        masks = softmax(scores, 1.0)
        masks[: len(self._rumble)] = self._rumble
        change = float(np.abs(masks - before).mean()) * len(images) / 2
        return Round(self._stft.synthesise(self._covariances.filter(masks, fixed)), stillness, change)
