"""The source models of Yatabe and Kitamura's sections II and IV, each a mask for the primal-dual solver.

Thresholds are relative to the level of the whitened data, so that one value suits any length and window.
"""

from typing import Annotated

import msgspec
import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.config import NonNegative, Positive
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.dsp.images import powers_of
from bss_cli.methods.determined.mask_kernels import local_mean, shrinkage_gains, soft_gains
from bss_cli.methods.determined.primal_dual import PrimalDualConfig, Span, separate_with_mask


class ThresholdConfig(PrimalDualConfig, frozen=True):
    lambda_: Positive = msgspec.field(name="lambda")

    def threshold(self, problem: Problem) -> np.float32:
        """Lambda / mu_2 on the scale of z, whose entries have a power of 1 / frames."""
        return f32(self.lambda_ / self.dual_step / np.sqrt(problem.stft(self.stft).n_frames))


class SparseIvaConfig(ThresholdConfig, frozen=True):
    sparsity: NonNegative  # lambda_2 / lambda_1


class PShrinkageConfig(ThresholdConfig, frozen=True):
    p: Annotated[float, msgspec.Meta(ge=-8, le=1)]


class SocialConfig(ThresholdConfig, frozen=True):
    neighbourhood_ms: NonNegative
    neighbourhood_hz: NonNegative


class ModelIvaConfig(ThresholdConfig, frozen=True):
    start: Stage


def fdica(problem: Problem, config: ThresholdConfig) -> Estimate:
    """The l1 norm: equation 38."""
    threshold = config.threshold(problem)
    return separate_with_mask(problem, config, lambda span: soft_gains(span.power, threshold))


def iva(problem: Problem, config: ThresholdConfig) -> Estimate:
    """The l2,1 norm: equation 39."""
    threshold = config.threshold(problem)

    def mask(span: Span) -> None:
        span.power[:] = _frame_gains(span.power, span.n_bins, threshold)

    return separate_with_mask(problem, config, mask)


def sparse_iva(problem: Problem, config: SparseIvaConfig) -> Estimate:
    """The sum of both norms, whose proximal step is one after the other: equation 34."""
    threshold = config.threshold(problem)

    def mask(span: Span) -> None:
        gains = span.power.copy()
        soft_gains(gains, f32(config.sparsity * threshold))
        span.power[:] = gains * _frame_gains(gains * gains * span.power, span.n_bins, threshold)

    return separate_with_mask(problem, config, mask)


def p_shrinkage(problem: Problem, config: PShrinkageConfig) -> Estimate:
    """Equation 35. Below p = 1 it shrinks large values less than the soft threshold does."""
    threshold, exponent = config.threshold(problem), f32(2 - config.p)
    return separate_with_mask(problem, config, lambda span: shrinkage_gains(span.power, threshold, exponent))


def social(problem: Problem, config: SocialConfig) -> Estimate:
    """Equation 36, with a flat kernel h: a point is kept if its neighbourhood is loud."""
    threshold, stft = config.threshold(problem), problem.stft(config.stft)
    frame_reach = min(int(config.neighbourhood_ms / 2000 * stft.rate / stft.hop), stft.n_frames)
    bin_reach = min(int(config.neighbourhood_hz / 2 * stft.length / stft.rate), stft.length)

    def mask(span: Span) -> None:
        span.power[..., : span.n_bins] = local_mean(span.power, span.n_bins, frame_reach, bin_reach)
        soft_gains(span.power, threshold)

    return separate_with_mask(problem, config, mask, needs_all_frames=frame_reach > 0)


def model_iva(problem: Problem, config: ModelIvaConfig) -> Estimate:
    """Equation 42: a fixed mask, from the variances of the start's sources."""
    assert problem.start
    variance = powers_of(problem.stft(config.stft), problem.start.images)
    variance /= variance.mean(axis=-1, keepdims=True) + f32(1e-30)  # As whitening scales each bin.
    gains = (variance / (variance + f32(config.lambda_ / config.dual_step))).T.copy()

    def mask(span: Span) -> None:
        span.power[..., : span.n_bins] = gains[span.frames]

    return separate_with_mask(problem, config, mask)


def _frame_gains(power: Real, n_bins: int, threshold: np.float32) -> Real:
    gains = power.sum(axis=-1, keepdims=True) / f32(n_bins)
    soft_gains(gains, threshold)
    return gains
