"""Full-rank spatial covariances (Duong, Vincent and Gribonval, 2010).

Image k is Gaussian with covariance v_k(f, t) R_k(f), where v is `variances` and R is `covariances`.
Reverberation gives R its full rank.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Count, NonNegative, PositiveCount, Settings
from bss_cli.dsp.masks import apply_masks, image_powers, power, shares, smooth_envelopes
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import Whitening, whiten
from bss_cli.methods import registry
from bss_cli.methods.problem import Estimate, MethodConfig, Problem, Separator, Stage, ignore
from bss_cli.methods.shared.angular_kernel import cluster
from bss_cli.methods.shared.full_rank_kernel import fit, wiener_filter
from bss_cli.parallel import slices


class Smoothing(Settings, frozen=True):
    bins: Count
    every: PositiveCount


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    iterations: PositiveCount
    tolerance: NonNegative
    smoothing: Smoothing
    spare_channels: Count
    start: Stage


class Model(NamedTuple):
    covariances: Complex  # (bins, sources, components, components), of whitened data
    variances: Real  # (bins, sources, frames)


def separate(problem: Problem, config: Config) -> Estimate:
    """Take a first model from the start's images, improve it by EM, and apply its Wiener filter."""
    assert problem.start is not None
    stft = problem.stft(config.stft)
    mixture = stft.analyse(problem.audio)
    whitening = whiten(mixture, min(problem.n_channels, problem.n_sources + config.spare_channels))

    first = _first_model(whitening, stft.analyse(problem.start.images))
    model, costs = _learn(problem, config, whitening.white, first, learn_covariances=True)

    images = stft.synthesise(_filter(mixture, whitening, model))
    scene = whitening.forward, whitening.inverse, model.covariances
    return Estimate(images, len(costs), costs, separator=functools.partial(_apply, problem, config, *scene))


def learn_separator(problem: Problem, images: Real) -> Separator:
    """For long recordings: learn the scene from any method's `images`. Their order is kept."""
    stage = registry.resolve({"method": "full-rank"})
    separator = registry.run(dataclasses.replace(problem, start=Estimate(images)), stage).separator
    assert separator is not None
    return separator


def _first_model(whitening: Whitening, images: Complex) -> Model:
    masks = shares(image_powers(images))
    _, covariances, _ = cluster(whitening.white, masks, False, 3, 0)
    return Model(covariances, masks * power(whitening.white)[:, None])


def _learn(
    problem: Problem, config: Config, white: Complex, model: Model, *, learn_covariances: bool
) -> tuple[Model, list[float]]:
    """EM in each bin. Between rounds of it, neighbouring bins pool their variances."""
    covariances, variances = model
    radius = config.smoothing.bins
    rounds = slices(config.iterations, config.smoothing.every if radius else config.iterations)
    history: list[float] = []
    for steps in rounds:
        covariances, variances, costs, counts = problem.workers.map_bins(
            fit,
            [white, covariances, smooth_envelopes(variances, radius) if radius else variances],
            learn_covariances,
            steps.stop - steps.start,
            config.tolerance,
        )
        history += costs.mean(axis=0)[: counts.max()].tolist()
        problem.progress(steps.stop, config.iterations)
    return Model(covariances, variances), history


def _filter(mixture: Complex, whitening: Whitening, model: Model) -> Complex:
    """The Wiener filter. What lies outside the kept components is shared by power."""
    images = wiener_filter(whitening.white, *model, whitening.inverse)
    if whitening.white.shape[1] < mixture.shape[1]:
        images += apply_masks(shares(image_powers(images)), mixture - images.sum(axis=0))
    return images


def _apply(
    problem: Problem, config: Config, forward: Complex, inverse: Complex, covariances: Complex, audio: Real
) -> Real:
    """Separate more audio from the same scene: the covariances stay, and only variances are learnt."""
    problem = dataclasses.replace(problem, audio=audio, progress=ignore)
    stft = problem.stft(config.stft)
    mixture = stft.analyse(audio)
    whitening = Whitening(forward @ mixture, forward, inverse)
    even = np.repeat(power(whitening.white)[:, None] / problem.n_sources, problem.n_sources, axis=1)
    model, _ = _learn(problem, config, whitening.white, Model(covariances, even), learn_covariances=False)
    return stft.synthesise(_filter(mixture, whitening, model))
