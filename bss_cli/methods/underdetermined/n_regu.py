"""N-Regu (Feng and Kowalski 2019, Algorithm 1): sparse sources under one mixing matrix per bin.

Each whitened bin X is fitted by minimising |X - A alpha|^2 / 2 + lambda |alpha|_1 over unit columns of A
(equation 6). `mixing` is A, and `sources` is alpha.
"""

import numpy as np

from bss_cli.arrays import Complex
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem, Stage
from bss_cli.methods.underdetermined import sparse_kernels
from bss_cli.methods.underdetermined.sparse import Bins, SparseConfig, assemble, choose_lambda, start_images
from bss_cli.methods.underdetermined.sparse_bins import (
    Solution,
    iterate,
    rank_one,
    restore,
    whiten_for,
)


class Config(SparseConfig, frozen=True):
    start: Stage | None


def separate(problem: Problem, config: Config) -> Estimate:
    stft = problem.stft(config.stft)
    mixture = stft.analyse(problem.audio)
    if problem.start:
        images = start_images(problem, stft)
        bins = Bins(problem, solve_from_images, [mixture, images])
    else:
        images = np.empty((len(mixture), problem.n_sources, *mixture.shape[1:]), np.complex64)
        draws = problem.rng().standard_normal((len(mixture), problem.n_channels, problem.n_sources, 2))
        bins = Bins(problem, solve_from_mixing, [mixture, draws @ [1, 1j]])
    lambda_ = choose_lambda(bins, config)
    return assemble(problem, config, bins.solve(config, lambda_, into=images), lambda_)


def solve_from_mixing(mixture: Complex, mixing: Complex, config: Config, lambda_: float) -> Solution:
    """Solve a chunk of bins, from silent sources and a whitened `mixing` (bins, channels, sources)."""
    n_bins, _, n_sources = mixing.shape
    whitening = whiten_for(mixture, n_sources, config.whitening_strength)
    mixing = mixing[:, : whitening.white.shape[1]]
    filters = (mixing / np.linalg.norm(mixing, axis=1, keepdims=True))[..., None]
    sources = np.zeros((n_bins, n_sources, mixture.shape[-1]), np.complex64)
    weights = np.ones(sources.shape, np.float32)
    fitted = iterate(
        sparse_kernels.n_regu, whitening.white, filters, sources, weights, config.schedule(lambda_)
    )
    return restore(mixture, whitening, fitted, 0, config.residual)


def solve_from_images(mixture: Complex, images: Complex, config: Config, lambda_: float) -> Solution:
    """The same, from the main direction of each of `images` (bins, sources, channels, frames)."""
    whitening = whiten_for(mixture, images.shape[1], config.whitening_strength)
    mixing, _ = rank_one(whitening.forward[:, None] @ images)
    return solve_from_mixing(mixture, mixing, config, lambda_)
