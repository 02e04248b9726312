"""The spatial model of each talker and of the noise, and the Wiener filter that follows from it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bss_cli.analysis.noise_floor import quiet_points
from bss_cli.arrays import Real, f32
from bss_cli.config import Count, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_rows
from bss_cli.dsp.stft import StftSettings
from bss_cli.models.gaussians import (
    Basis,
    Gaussians,
    mean_eigenvalues,
    mix_covariances,
    normalised,
)
from bss_cli.runtime.lanes import Blocks
from bss_cli.turns import Turns

_MOST_COMPONENTS = 8
_TAIL_SECONDS = 0.35  # For which a turn's echoes still matter to the others.
_REACH = 0.3  # Of a window, on each side of its centre: beyond that it barely hears a turn.
_OVERLAP_WEIGHT = 0.02  # Of a frame that a talker shares, against one alone, in the first covariances.
_VOICE_LOADING, _NOISE_LOADING = 1e-3, 0.1  # Few frames are quiet, so the noise's first covariance is rough.
_QUIET_SHARE = 0.05
_SMOOTHING_BINS = 2
_LEAST_VARIANCE = f32(1e-7)


class VoiceSettings(Settings, frozen=True):
    stft: StftSettings
    learning_iterations: Count
    iterations: Count


@dataclass(frozen=True, eq=False)
class Voices:
    """The last class is the noise. Each block's covariances count as much as the frames behind them."""

    settings: VoiceSettings
    basis: Basis
    covariances: Blocks | None = None
    n_frames: Real | float = 0.0

    @classmethod
    def unlearnt(cls, problem: Problem, settings: VoiceSettings) -> Self:
        mixture = problem.stft(settings.stft).analyse(problem.audio)
        return cls(settings, Basis.of(mixture, _MOST_COMPONENTS, problem.workers))

    def learn(self, block: Problem, turns: Turns) -> "Voices":
        """Add what one more block shows: start from the frames that each talker has alone, then run EM."""
        model = self._listen(block, turns)
        talking = model.active[:-1]
        noise = model.scatter(quiet_points(model.power, _QUIET_SHARE)[None])
        noise_level = mean_eigenvalues(noise)
        weights = (talking * np.where(talking.sum(axis=0) == 1, 1, _OVERLAP_WEIGHT)).astype(f32)
        voices = model.scatter(weights[..., None] / np.sqrt(model.power + 3 * noise_level + f32(1e-9)))
        n_frames = np.append(weights.sum(axis=1), model.active[-1].sum()) + 1e-6

        noise = mix_covariances((noise_level, normalised(noise, _NOISE_LOADING)))
        first = np.concatenate([normalised(voices, _VOICE_LOADING), noise], axis=1)
        model.covariances = self._pooled(first, n_frames)
        _fit(model, self.settings.learning_iterations, learn_covariances=True)
        model.covariances[:, :-1] = normalised(model.covariances)[:, :-1]
        pooled = self._pooled(model.covariances, n_frames)
        return replace(self, covariances=pooled, n_frames=self.n_frames + n_frames)

    def images(self, block: Problem, turns: Turns) -> Real:
        assert self.covariances is not None
        model = self._listen(block, turns)
        model.covariances = self.covariances
        _fit(model, self.settings.iterations, learn_covariances=False)
        return model.images(block.n_sources)

    def _pooled(self, covariances: Blocks, n_frames: Real) -> Blocks:
        if self.covariances is None:
            return covariances
        share = n_frames / (self.n_frames + n_frames)
        return mix_covariances((share, covariances), (1 - share, self.covariances))

    def _listen(self, block: Problem, turns: Turns) -> Gaussians:
        """The block under the model. Those who are active share each point equally at first."""
        stft = block.stft(self.settings.stft)
        model = Gaussians(stft.analyse(block.audio), stft, self.basis)
        margin = _TAIL_SECONDS / 2 + _REACH * stft.length / stft.rate
        talking = turns.shifted(_TAIL_SECONDS / 2).active(stft.times, block.n_sources, margin)
        model.active = np.vstack([talking, model.power.any(axis=1)])
        shares = (talking / np.maximum(talking.sum(axis=0), 1)).astype(f32)
        model.variances = np.concatenate([shares[..., None] * model.power, np.ones_like(model.power)[None]])
        return model


def _fit(model: Gaussians, iterations: int, *, learn_covariances: bool) -> None:
    """The noise's variance stays fixed. Neighbouring bins pool the talkers', but for the last step."""
    for iteration in range(iterations):
        rise, fall = model.measure(float(learn_covariances and iteration > 0))

        def update(
            k: int, rise: Real = rise, fall: Real = fall, pool: bool = iteration < iterations - 1
        ) -> None:
            frames = model.active[k]
            variances = model.variances[k, frames] * rise[k, frames] / fall[k, frames]
            if pool:
                variances = average_rows(np.sqrt(variances), _SMOOTHING_BINS) ** 2
            model.variances[k, frames] = variances + _LEAST_VARIANCE

        model.stft.workers.map(update, range(len(model.active) - 1))
