"""The Gaussian model of `gaussians`, where every source sounds throughout and there is no noise.

Then each bin can be fitted by itself and stop when it has settled, as in the paper. Short windows leave many
frames, so its kernels vectorise over those.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.config import Count, NonNegative, PositiveCount, Settings
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial, check_shapes
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import power, share_residual, smooth_envelopes
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.dsp.whitening import Whitening, adjoint
from bss_cli.models.full_rank_kernel import fit, wiener_filter
from bss_cli.runtime.parallel import cache_sized, slices


class Smoothing(Settings, frozen=True):
    bins: Count
    every: PositiveCount


class Schedule(Settings, frozen=True):
    iterations: PositiveCount
    tolerance: NonNegative
    smoothing: Smoothing


class Parameters(NamedTuple):
    covariances: Complex  # (bins, sources, components, components), of whitened data
    variances: Real  # (bins, sources, frames)


def improved(
    problem: Problem, schedule: Schedule, white: Complex, parameters: Parameters, *, learn_covariances: bool
) -> tuple[Parameters, list[float]]:
    """EM in each bin. Between rounds of it, neighbouring bins pool their variances."""
    radius, tolerance = schedule.smoothing.bins, schedule.tolerance

    def improve(before: Parameters, iterations: int, bins: slice) -> tuple[Complex, Real, Real, Indices]:
        variances = smooth_envelopes(before.variances, radius, bins) if radius else before.variances[bins]
        return fit(white[bins], before.covariances[bins], variances, learn_covariances, iterations, tolerance)

    history: list[float] = []
    for steps in slices(schedule.iterations, schedule.smoothing.every if radius else schedule.iterations):
        one_round = functools.partial(improve, parameters, steps.stop - steps.start)
        covariances, variances, costs, counts = problem.workers.map_slices(one_round, white)
        parameters = Parameters(covariances, variances)
        history += costs.mean(axis=0)[: counts.max()].tolist()
        problem.progress(steps.stop, schedule.iterations)
    return parameters, history


def filtered(stft: Stft, mixture: Complex, whitening: Whitening, parameters: Parameters) -> Real:
    """The Wiener filter. What lies outside the kept components is shared by power."""
    white, _, inverse = whitening
    covariances, variances = parameters
    images = np.empty((variances.shape[1], *mixture.shape), np.complex64)

    def apply(bins: slice) -> None:
        kept = wiener_filter(white[bins], covariances[bins], variances[bins], inverse[bins])
        images[:, bins] = share_residual(mixture[bins], kept) if white.shape[1] < mixture.shape[1] else kept

    stft.workers.map(apply, cache_sized(images.swapaxes(0, 1)))
    return stft.synthesise(images)


@dataclass(frozen=True, eq=False)
class FullRank(Model):
    """The covariances hold for more audio from the same scene, so only its variances are learnt."""

    stft: StftSettings
    schedule: Schedule
    forward: Complex
    inverse: Complex
    covariances: Complex

    def __post_init__(self) -> None:
        n_bins, size, n_channels = self.forward.shape
        check_shapes(
            (self.inverse, (n_bins, n_channels, size)),
            (self.covariances, (n_bins, self.covariances.shape[1], size, size)),
        )

    def apply(self, problem: Problem) -> Estimate:
        stft, n_sources = problem.stft(self.stft), self.covariances.shape[1]
        mixture = stft.analyse(problem.audio)
        whitening = Whitening(self.forward @ mixture, self.forward, self.inverse)
        even = np.repeat(power(whitening.white)[:, None] / n_sources, n_sources, axis=1)
        first = Parameters(self.covariances, even)
        parameters, _ = improved(problem, self.schedule, whitening.white, first, learn_covariances=False)
        return Estimate(filtered(stft, mixture, whitening, parameters))

    def spatial(self) -> Spatial:
        inverse = self.inverse[:, None]
        return Spatial(self.stft, None, inverse @ self.covariances @ adjoint(inverse))
