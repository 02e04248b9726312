"""C-PALM (Feng and Kowalski 2019, Algorithm 2): sparse sources under short filters along time in each bin.

Each whitened bin X is fitted by minimising |X - H * alpha|^2 / 2 + lambda |alpha|_1 + P(H) over filters of
unit norm (equation 21). `filters` is H, `sources` is alpha, `taps` is L and `decay` is rho.
`weights` is not in the paper: it raises lambda wherever the start gives a source little of the power.
"""

import dataclasses
from typing import Annotated, Literal

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.config import Count
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.dsp.masks import power, shares
from bss_cli.methods.refined import refined_model
from bss_cli.methods.underdetermined import sparse_kernels
from bss_cli.methods.underdetermined.convolution import MAX_TAPS
from bss_cli.methods.underdetermined.sparse import Bins, SparseConfig, assemble, choose_lambda, start_images
from bss_cli.methods.underdetermined.sparse_bins import (
    Solution,
    iterate,
    rank_one,
    restore,
    whiten_for,
)

_LEAST_SHARE = 0.003  # Bounds the weights, so that a source can still win a point that the start denied it.
_LEAST_POWER = 1e-6

Profile = Annotated[list[Annotated[float, msgspec.Meta(ge=1e-3)]], msgspec.Meta(min_length=1)]


class Config(SparseConfig, frozen=True):
    taps: Annotated[int, msgspec.Meta(ge=1, le=MAX_TAPS)]
    early_taps: Count
    decay: Profile | Literal["estimate"]
    guidance: Annotated[float, msgspec.Meta(ge=0, le=2)]
    inertia: Annotated[float, msgspec.Meta(ge=0, lt=1)]
    start: Stage

    @property
    def main_tap(self) -> int:
        return min(self.early_taps, self.taps - 1)


def separate(problem: Problem, config: Config) -> Estimate:
    in_order = msgspec.structs.replace(config, alignment="none")
    return dataclasses.replace(_refine(problem, config), model=refined_model(problem, "c-palm", in_order))


def _refine(problem: Problem, config: Config) -> Estimate:
    stft = problem.stft(config.stft)
    images = start_images(problem, stft)
    bins = Bins(problem, solve, [stft.analyse(problem.audio), images])
    decay = _estimate_decay(bins, config) if config.decay == "estimate" else _given_decay(config)
    lambda_ = choose_lambda(bins, config, decay)
    estimate = assemble(problem, config, bins.solve(config, lambda_, decay, into=images), lambda_)
    return dataclasses.replace(estimate, details=estimate.details | {"decay": decay.round(3).tolist()})


def solve(mixture: Complex, images: Complex, config: Config, lambda_: float, decay: Real) -> Solution:
    """Solve a chunk of bins. The main direction of each of the start's `images` becomes the main tap."""
    whitening = whiten_for(mixture, images.shape[1], config.whitening_strength)
    mixing, sources = rank_one(whitening.forward[:, None] @ images)
    around = (config.main_tap, config.taps - 1 - config.main_tap)
    filters = np.pad(mixing[..., None], ((0, 0), (0, 0), (0, 0), around))
    white = np.pad(whitening.white, ((0, 0), (0, 0), around))
    weights = (shares(power(images)) + f32(_LEAST_SHARE)) ** f32(-config.guidance)

    schedule, extras = config.schedule(lambda_), ((decay**-2).astype(f32), f32(config.inertia))
    fitted = iterate(sparse_kernels.c_palm, white, filters, sources, weights, schedule, *extras)
    return restore(mixture, whitening, fitted, config.main_tap, config.residual)


def _given_decay(config: Config) -> Real:
    distance = np.abs(np.arange(config.taps) - config.main_tap)
    return np.array(config.decay)[np.minimum(distance, len(config.decay) - 1)]


def _estimate_decay(bins: Bins, config: Config) -> Real:
    """Each tap's size over that of the misfit, in a trial without the penalty: an empirical Bayes prior."""
    trial = bins.solve_sample(config, config.lambda_, np.full(config.taps, np.inf))
    tap_power = np.maximum(trial.tap_power.mean(axis=0, dtype=float), _LEAST_POWER)
    return np.sqrt(tap_power / max(trial.misfit.mean(), _LEAST_POWER))
