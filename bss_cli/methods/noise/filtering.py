"""A Wiener filter for sources in noise, fitted at one window length.

The noise has a full-rank covariance and a variance that never changes, so it cannot take up a source. The
sources' variances are drawn toward a few spectral patterns, which the noise's chance peaks do not fit.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bss_cli.analysis.noise_floor import presence
from bss_cli.arrays import Real, f32
from bss_cli.config import Count, Fraction, PositiveCount, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_rows, power, shares
from bss_cli.dsp.nmf import Components, Spectra
from bss_cli.dsp.stft import StftSettings
from bss_cli.models.gaussians import Basis, Gaussians, mean_eigenvalues, mix_covariances, normalised
from bss_cli.runtime.lanes import Blocks

_MOST_COMPONENTS = 8
_SOURCE_LOADING, _NOISE_LOADING = 1e-3, 0.02
_PATTERN_STEPS = 10
_TINY = f32(1e-9)


class FilterSettings(Settings, frozen=True):
    windows: list[StftSettings]
    iterations: PositiveCount
    smoothing_bins: Count
    patterns: Components
    pattern_share: Fraction

    def __post_init__(self) -> None:
        if not self.windows:
            raise ValueError("'windows' is empty; list at least one")


@dataclass(frozen=True, eq=False)
class Filter:
    """The last class is the noise."""

    settings: FilterSettings
    window: StftSettings
    basis: Basis
    covariances: Blocks

    @classmethod
    def learn(
        cls, problem: Problem, settings: FilterSettings, window: StftSettings, first: Real
    ) -> tuple[Self, Real]:
        """The filter and its images, from `first` images that leave the noise out."""
        stft = problem.stft(window)
        mixture = stft.analyse(problem.audio)
        basis = Basis.of(mixture, _MOST_COMPONENTS, problem.workers)
        model = Gaussians(mixture, stft, basis)
        held = _shares_of(problem, model, first)

        weights = held * held
        noise = model.scatter(weights[-1:] / (weights[-1].sum(axis=0) + _TINY))
        floor = mean_eigenvalues(noise)
        sources = model.scatter(weights[:-1] / np.sqrt(model.power + 3 * floor + _TINY))
        noise = mix_covariances((floor + _TINY, normalised(noise, _NOISE_LOADING)))
        model.covariances = np.concatenate([normalised(sources, _SOURCE_LOADING), noise], axis=1)

        _fit(problem, model, held, settings, learn_covariances=True)
        return cls(settings, window, basis, model.covariances), model.images(problem.n_sources)

    def images(self, problem: Problem, first: Real | None) -> Real:
        """Of other audio from the same scene. Without `first` images, the sources begin with equal shares."""
        stft = problem.stft(self.window)
        model = Gaussians(stft.analyse(problem.audio), stft, self.basis)
        model.covariances = self.covariances
        if first is None:
            even = presence(model.power.T).T / f32(problem.n_sources)
            held = np.broadcast_to(even, (problem.n_sources + 1, *even.shape))
        else:
            held = _shares_of(problem, model, first)
        _fit(problem, model, held, self.settings, learn_covariances=False)
        return model.images(problem.n_sources)


def _shares_of(problem: Problem, model: Gaussians, images: Real) -> Real:
    """(classes, frames, bins): how the images and what they leave share each point, at two microphones."""
    ends = images[:, [0, -1]]
    parts = np.concatenate([ends, problem.audio[None, [0, -1]] - ends.sum(axis=0)])
    held = shares(power(model.stft.analyse(parts)).swapaxes(0, 1)).transpose(1, 2, 0)
    return np.pad(held, ((0, 0), (0, 0), (0, model.power.shape[1] - held.shape[2])), "edge")


def _fit(
    problem: Problem, model: Gaussians, held: Real, settings: FilterSettings, *, learn_covariances: bool
) -> None:
    model.active = np.tile(model.power.any(axis=1), (len(held), 1))
    model.variances = held * model.power + _TINY
    model.variances[-1] = 1
    for iteration in range(settings.iterations):
        rise, fall = model.measure(float(learn_covariances and iteration > 0))
        free = model.variances[:-1] * rise[:-1] / fall[:-1]
        model.variances[:-1] = problem.workers.map(lambda one: _patterned(one, settings), list(free))


def _patterned(variance: Real, settings: FilterSettings) -> Real:
    """One source's variance (frames, bins), pooled over neighbouring bins and drawn toward its patterns."""
    amplitude = average_rows(np.sqrt(variance), settings.smoothing_bins)
    level = amplitude.mean(axis=0) + _TINY
    amplitude /= level
    patterns = Spectra.random(amplitude.shape, settings.patterns, np.random.default_rng(0))
    patterns.fit(amplitude, _PATTERN_STEPS)
    share = f32(settings.pattern_share)
    return (level * amplitude ** (1 - share) * patterns.values**share) ** 2 + _TINY
