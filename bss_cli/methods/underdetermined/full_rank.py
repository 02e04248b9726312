"""Full-rank spatial covariances (Duong, Vincent and Gribonval, 2010).

Image k is Gaussian with covariance v_k(f, t) R_k(f), where v is `variances` and R is `covariances`.
Reverberation gives R its full rank.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.config import Count, NonNegative, PositiveCount, Settings
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model
from bss_cli.core.problem import MethodConfig, Problem, Stage
from bss_cli.dsp.angular_kernel import cluster
from bss_cli.dsp.images import powers_of
from bss_cli.dsp.masks import power, share_residual, shares, smooth_envelopes
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.dsp.whitening import Whitening, whiten
from bss_cli.models.full_rank_kernel import fit, wiener_filter
from bss_cli.runtime.parallel import cache_sized, slices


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


class Parameters(NamedTuple):
    covariances: Complex  # (bins, sources, components, components), of whitened data
    variances: Real  # (bins, sources, frames)


def separate(problem: Problem, config: Config) -> Estimate:
    """Take a first model from the start's images, improve it by EM, and apply its Wiener filter."""
    assert problem.start is not None
    stft = problem.stft(config.stft)
    mixture = stft.analyse(problem.audio)
    n_components = min(problem.n_channels, problem.n_sources + config.spare_channels)
    whitening = whiten(mixture, n_components, workers=problem.workers)

    first = _first_parameters(problem, whitening, powers_of(stft, problem.start.images))
    parameters, costs = _learn(problem, config, whitening.white, first, learn_covariances=True)

    images = _filter(stft, mixture, whitening, parameters)
    bare = problem.about(problem.audio[:, :0].copy())
    scene = Scene(bare, config, whitening.forward, whitening.inverse, parameters.covariances)
    return Estimate(images, len(costs), costs, separator=scene)


def _first_parameters(problem: Problem, whitening: Whitening, powers: Real) -> Parameters:
    def from_powers(white: Complex, powers: Real) -> Parameters:
        masks = shares(powers)
        return Parameters(cluster(white, masks, False, 3, 0)[1], masks * power(white)[:, None])

    return Parameters(*problem.workers.map_kernel(from_powers, [whitening.white, powers]))


def _learn(
    problem: Problem, config: Config, white: Complex, parameters: Parameters, *, learn_covariances: bool
) -> tuple[Parameters, list[float]]:
    """EM in each bin. Between rounds of it, neighbouring bins pool their variances."""
    radius = config.smoothing.bins

    def improve(before: Parameters, iterations: int, bins: slice) -> tuple[Complex, Real, Real, Indices]:
        variances = smooth_envelopes(before.variances, radius, bins) if radius else before.variances[bins]
        return fit(
            white[bins], before.covariances[bins], variances, learn_covariances, iterations, config.tolerance
        )

    history: list[float] = []
    for steps in slices(config.iterations, config.smoothing.every if radius else config.iterations):
        one_round = functools.partial(improve, parameters, steps.stop - steps.start)
        covariances, variances, costs, counts = problem.workers.map_slices(one_round, white)
        parameters = Parameters(covariances, variances)
        history += costs.mean(axis=0)[: counts.max()].tolist()
        problem.progress(steps.stop, config.iterations)
    return parameters, history


def _filter(stft: Stft, mixture: Complex, whitening: Whitening, parameters: Parameters) -> Real:
    """The Wiener filter. What lies outside the kept components is shared by power."""
    white, _, inverse = whitening
    covariances, variances = parameters
    images = np.empty((variances.shape[1], *mixture.shape), np.complex64)

    def apply(bins: slice) -> None:
        kept = wiener_filter(white[bins], covariances[bins], variances[bins], inverse[bins])
        images[:, bins] = share_residual(mixture[bins], kept) if white.shape[1] < mixture.shape[1] else kept

    stft.workers.map(apply, cache_sized(images.swapaxes(0, 1)))
    return stft.synthesise(images)


@dataclasses.dataclass(frozen=True, eq=False)
class Scene(Model):
    """The covariances hold for more audio from the same scene, so only its variances are learnt."""

    problem: Problem
    config: Config
    forward: Complex
    inverse: Complex
    covariances: Complex

    def images(self, audio: Real) -> Real:
        problem = self.problem.about(audio)
        stft = problem.stft(self.config.stft)
        mixture = stft.analyse(audio)
        whitening = Whitening(self.forward @ mixture, self.forward, self.inverse)
        even = np.repeat(power(whitening.white)[:, None] / problem.n_sources, problem.n_sources, axis=1)
        first = Parameters(self.covariances, even)
        parameters, _ = _learn(problem, self.config, whitening.white, first, learn_covariances=False)
        return _filter(stft, mixture, whitening, parameters)
