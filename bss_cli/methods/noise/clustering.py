"""A first separation in noise: clustering by direction, with a class that begins at the quiet points."""

from typing import Literal

import numpy as np

from bss_cli.analysis.noise_floor import QUIET_SHARE, presence, quiet_points
from bss_cli.arrays import Complex, Real
from bss_cli.config import PositiveCount, Settings
from bss_cli.core.problem import Problem
from bss_cli.dsp.alignment import order_by_activity, reorder
from bss_cli.dsp.angular_kernel import cluster
from bss_cli.dsp.images import masked_images
from bss_cli.dsp.masks import power, shares
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import adjoint, covariance, whiten
from bss_cli.models.coupling import Coupling, couple
from bss_cli.runtime.parallel import Workers

_SPARE_COMPONENTS = 4  # Noise fills every direction, so it takes more of them than a source would.
_NOISE_LOADING = 0.05
_TOLERANCE = 1e-3
_TINY = 1e-20


class View(Settings, frozen=True):
    stft: StftSettings
    components: Literal["loudest", "clearest"]


class ClusteringSettings(Settings, frozen=True):
    views: list[View]
    iterations: PositiveCount
    coupling: Coupling

    def __post_init__(self) -> None:
        if not self.views:
            raise ValueError("'views' is empty; list at least one")


def cluster_in_noise(problem: Problem, settings: ClusteringSettings, view: View) -> Real:
    """The sources' images by one view."""
    stft = problem.stft(view.stft)
    mixture = stft.analyse(problem.audio)
    seen = _against_noise(mixture, problem.workers) if view.components == "clearest" else mixture
    n_components = min(problem.n_channels, problem.n_sources + _SPARE_COMPONENTS)
    white = whiten(seen, n_components, workers=problem.workers).white
    loudness = power(seen)[:, None]

    sounding = presence(loudness[:, 0])[:, None]
    chance = problem.rng(0).random((len(white), problem.n_sources, stft.n_frames), np.float32)
    masks = np.concatenate([shares(chance**3) * sounding, 1 - sounding], axis=1)
    if problem.n_sources > 1:
        masks, _, _ = problem.workers.map_bins(cluster, [white, masks], True, settings.iterations, _TOLERANCE)
        masks = _noise_last(masks, loudness)
        order = order_by_activity(masks[:, :-1] * loudness, stft.rate / stft.length, workers=problem.workers)
        masks[:, :-1] = reorder(masks, order)
    masks = couple(stft, white, masks, loudness, settings.coupling, _TOLERANCE)
    return masked_images(stft, masks[:, :-1], mixture)


def _against_noise(mixture: Complex, workers: Workers) -> Complex:
    """The mixture with its noise made white, so that a direction is as loud as it is clear."""
    return workers.map_chunks(_whitened_by, mixture, quiet_points(power(mixture).T, QUIET_SHARE).T)


def _whitened_by(mixture: Complex, weights: Real) -> Complex:
    strengths, directions = np.linalg.eigh(covariance(mixture * np.sqrt(weights)[:, None]))
    strengths += _NOISE_LOADING * strengths.mean(axis=1, keepdims=True) + _TINY
    return adjoint(directions / np.sqrt(strengths * mixture.shape[2])[:, None]).astype(np.complex64) @ mixture


def _noise_last(masks: Real, loudness: Real) -> Real:
    """In each bin, the class whose points are quietest is the noise."""
    levels = np.sum(masks * loudness, axis=2) / (masks.sum(axis=2) + _TINY)
    return reorder(masks, np.argsort(-levels, axis=1))
