"""Variational EM for moving sources (Kounades-Bastian et al. 2016, Algorithm 1).

In each bin the mixing vector takes a Gaussian random walk, which a Kalman smoother infers.
`model.run_em` holds the loop and the steps for the sources; `RandomWalk` holds the rest.
"""

import numpy as np

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods.moving import smoother
from bss_cli.methods.moving.model import State
from bss_cli.methods.moving.refinement import RefinementConfig, Scale, refine
from bss_cli.methods.moving.source_kernels import estimate_noise
from bss_cli.runtime.lanes import DOUBLE_COMPLEX, DOUBLE_REAL, Blocks, from_blocks, to_blocks, zeros

EVOLUTION_FLOOR = 1e-7  # Section IV-6.


class Config(RefinementConfig, frozen=True):
    uncertainty: Scale
    evolution: Scale


def separate(problem: Problem, config: Config) -> Estimate:
    stft, size = problem.stft(config.stft), problem.n_sources * problem.n_channels
    walk = RandomWalk(len(stft.frequencies), stft.n_frames, size, config.evolution)
    return refine(problem, config, walk, config.uncertainty)


class RandomWalk:
    """The E-A, M-V and M-A steps. `evolution` is the paper's Sigma^a, the covariance of one step."""

    def __init__(self, n_bins: int, n_frames: int, size: int, evolution: float) -> None:
        self._n_frames = n_frames
        self.evolution = np.tile(evolution * np.eye(size, dtype=complex), (n_bins, 1, 1))
        self._stiffness = to_blocks(np.linalg.inv(self.evolution), DOUBLE_COMPLEX)
        self._steps = zeros((len(self._stiffness), 1, size, size), DOUBLE_COMPLEX)
        self._entropy = zeros((len(self._stiffness), 1), DOUBLE_REAL)

    def update(self, index: int, block: State, moments: Blocks) -> None:
        mixture, mixing, gram, noise, noise_floor, sources = block
        stiffness = self._stiffness[index]
        covariance, gain = zeros((2, self._n_frames, *stiffness.shape), DOUBLE_COMPLEX)
        origin = mixing[0].copy()  # Equation 34.
        smoother.filter_forward(
            mixture,
            sources,
            moments,
            noise,
            origin,
            stiffness,
            mixing,
            covariance,
            gain,
            self._entropy[index],
        )
        smoother.smooth_backward(gain, np.empty_like(stiffness), mixing, covariance, self._steps[index])
        smoother.expect_gram(mixing, covariance, gram)
        estimate_noise(mixture, mixing, gram, sources, moments, noise_floor, noise)

    def finish_iteration(self) -> float:
        """Equation 37. Returns minus the divergence of the walk's posterior from its prior."""
        n_bins, size, _ = self.evolution.shape
        mean_step = from_blocks(self._steps, n_bins)[:, 0] / self._n_frames
        self.evolution = mean_step + EVOLUTION_FLOOR * np.eye(size)
        stiffness = np.linalg.inv(self.evolution)
        self._stiffness = to_blocks(stiffness, DOUBLE_COMPLEX)

        misfit = np.einsum("fmn,fnm->f", stiffness, mean_step).real - size
        per_frame = np.linalg.slogdet(self.evolution)[1] + misfit
        return float(from_blocks(self._entropy, n_bins).sum() - self._n_frames * per_frame.sum())
