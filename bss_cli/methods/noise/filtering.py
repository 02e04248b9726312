"""A Wiener filter for sources in noise, fitted at one window length."""

import numpy as np

from bss_cli.analysis.noise_floor import presence
from bss_cli.arrays import Real, f32
from bss_cli.config import Count, Fraction, PositiveCount, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import power, shares
from bss_cli.dsp.nmf import Components
from bss_cli.dsp.stft import StftSettings
from bss_cli.models.gaussians import Gaussians
from bss_cli.models.scene import Prior, Scene, first_covariances

_NOISE_LOADING = 0.02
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


def learn_scene(
    problem: Problem, settings: FilterSettings, window: StftSettings, first: Real
) -> tuple[Scene, Real]:
    """The scene and its images, from `first` images that leave the noise out."""
    prior = Prior(settings.smoothing_bins, settings.patterns, settings.pattern_share)
    scene, heard = Scene.unlearnt(problem, window, prior)
    held = _shares_of(problem, heard, first)
    weights = held * held
    noise = weights[-1] / (weights[-1].sum(axis=0) + _TINY)
    heard.covariances = first_covariances(heard, weights[:-1], noise, _NOISE_LOADING)
    scene.fit(heard, held[:-1], None, settings.iterations, learn=True)
    return scene.with_covariances(heard.covariances), heard.images(len(first))


def filter_by(scene: Scene, problem: Problem, iterations: int, first: Real | None) -> Real:
    """Other audio from the same scene. Without `first` images, the sources begin with equal shares."""
    heard = scene.hear(problem)
    if first is None:
        even = presence(heard.power.T).T / f32(scene.n_places)
        held = np.broadcast_to(even, (scene.n_places, *even.shape))
    else:
        held = _shares_of(problem, heard, first)[:-1]
    scene.fit(heard, held, None, iterations)
    return heard.images(scene.n_places)


def _shares_of(problem: Problem, heard: Gaussians, images: Real) -> Real:
    """(classes, frames, bins): how the images and what they leave share each point, at two microphones."""
    ends = images[:, [0, -1]]
    parts = np.concatenate([ends, problem.audio[None, [0, -1]] - ends.sum(axis=0)])
    held = shares(power(heard.stft.analyse(parts)).swapaxes(0, 1)).transpose(1, 2, 0)
    return np.pad(held, ((0, 0), (0, 0), (0, heard.power.shape[1] - held.shape[2])), "edge")
