"""A Wiener filter for sources in noise, fitted at one window length."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bss_cli.analysis.noise_floor import presence
from bss_cli.arrays import Real, f32
from bss_cli.config import Count, Fraction, NonNegative, PositiveCount, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import power, shares
from bss_cli.dsp.nmf import Components
from bss_cli.dsp.stft import StftSettings
from bss_cli.models.gaussians import Gaussians, mean_eigenvalues
from bss_cli.models.scene import Prior, Scene, first_covariances

_NOISE_LOADING = 0.02
_NOISE_WEIGHT = f32(2.3)  # The variance of a voice takes up some of the noise, which this makes good.
_TINY = f32(1e-9)


class FilterSettings(Settings, frozen=True):
    windows: list[StftSettings]
    iterations: PositiveCount
    smoothing_bins: Count
    patterns: Components
    pattern_share: Fraction
    noise_patterns: Components
    level_seconds: NonNegative | None

    def __post_init__(self) -> None:
        if not self.windows:
            raise ValueError("'windows' is empty; list at least one")


class First(NamedTuple):
    """Rough images that leave the noise out."""

    images: Real
    is_speech: bool  # Only then can noise that moves, or has a place, be told from a source.


def learn_scene(
    problem: Problem, settings: FilterSettings, window: StftSettings, first: First
) -> tuple[Scene, Real]:
    """The scene, and its sources' images."""
    prior = Prior(settings.smoothing_bins, settings.patterns, settings.pattern_share)
    scene, heard = Scene.unlearnt(problem, window, prior)
    if first.is_speech:
        noise_prior = Prior(0, settings.noise_patterns, 1)
        scene = replace(scene, level_seconds=settings.level_seconds, noise_prior=noise_prior)

    held = _shares_of(problem, scene, heard, first)
    weights = held * held
    noise = weights[-1] / (weights[-1].sum(axis=0) + _TINY)
    level = _level(scene, heard, weights[-1], np.sum(noise * heard.power, axis=0))
    heard.covariances = first_covariances(heard, weights[:-1], noise / level, _NOISE_LOADING)
    scene.fit(heard, held[:-1], None, settings.iterations, learn=True, level=level)
    return scene.with_covariances(heard.covariances), _images(scene, heard, len(first.images))


def filter_by(scene: Scene, problem: Problem, iterations: int, first: Real | None) -> Real:
    """Other audio from the same scene. Without `first` images, the places begin with equal shares."""
    heard = scene.hear(problem)
    if first is None:
        sounding = presence(heard.power.T).T
        held = np.stack([*[sounding / f32(scene.n_places)] * scene.n_places, 1 - sounding])
    else:
        held = _shares_of(problem, scene, heard, First(first, scene.noise_prior is not None))
    level = _level(scene, heard, held[-1] ** 2, mean_eigenvalues(heard.covariances)[-1])
    scene.fit(heard, held[:-1], None, iterations, level=level)
    return _images(scene, heard, scene.n_sources)


def _images(scene: Scene, heard: Gaussians, n_sources: int) -> Real:
    if scene.noise_prior:
        heard.variances[n_sources:] *= _NOISE_WEIGHT
    return heard.images(n_sources)


def _level(scene: Scene, heard: Gaussians, weights: Real, usual: Real) -> Real | float:
    """The background's first level, from how far each point is noise, and its `usual` power in each bin."""
    if scene.level_seconds is None:
        return 1.0
    return scene.pooled_ratio(heard, weights * heard.power / (usual + _TINY), weights) + _TINY


def _shares_of(problem: Problem, scene: Scene, heard: Gaussians, first: First) -> Real:
    """(classes, frames, bins): how the images and what they leave share each point, at two microphones."""
    ends = first.images[:, [0, -1]]
    parts = np.concatenate([ends, problem.audio[None, [0, -1]] - ends.sum(axis=0)])
    powers = power(heard.stft.analyse(parts)).swapaxes(0, 1)
    if scene.noise_prior:
        powers = np.concatenate([powers, powers[:, -1:]], axis=1)
        powers[:, -2:] /= 3  # The noise's place and the background begin alike, and modestly.
    held = shares(powers).transpose(1, 2, 0)
    return np.pad(held, ((0, 0), (0, 0), (0, heard.power.shape[1] - held.shape[2])), "edge")
