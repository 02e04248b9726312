"""Independent vector analysis by auxiliary functions (Ono, 2011).

All bins of a source are taken to be loud and quiet together. Each iteration weighs the frames by how quiet
an output is in them (the paper's G'(r) / r), and then renews the demixing rows (w) from the covariances (V)
under those weights. Spare channels hold a steady Gaussian background, as in Scheibler and Ono (2019).
"""

import functools
from typing import Literal

import numpy as np

from bss_cli.arrays import Complex
from bss_cli.config import Count
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.dsp.whitening import adjoint
from bss_cli.methods.determined import iva_kernels as kernels
from bss_cli.models.demixing import DeterminedConfig, Solution, separate_by_demixing
from bss_cli.models.sweeps import iterate, sweep
from bss_cli.runtime.lanes import COMPLEX, from_blocks, presence, to_blocks


class Config(DeterminedConfig, frozen=True):
    model: Literal["laplace", "gauss"]
    update: Literal["projection", "steering"]
    spare_channels: Count


def separate(problem: Problem, config: Config) -> Estimate:
    n_outputs = min(problem.n_channels, problem.n_sources + config.spare_channels)
    return separate_by_demixing(problem, config, functools.partial(solve, problem, config), n_outputs)


def solve(problem: Problem, config: Config, white: Complex, first_demixing: Complex) -> Solution:
    n_bins, n_sources, workers = len(white), problem.n_sources, problem.workers
    mixture, present = to_blocks(white, COMPLEX), presence(n_bins)
    demixing = to_blocks(with_background(first_demixing), COMPLEX)

    def step() -> None:
        energies = sweep(workers, kernels.frame_energies, [mixture, demixing, present], n_sources)
        power = np.sum(energies, axis=0) / n_bins
        weights = 1 / np.sqrt(power) if config.model == "laplace" else 1 / power
        sweep(workers, kernels.auxiliary_update, [mixture, demixing], weights, config.update == "steering")

    convergence = iterate(problem, step, demixing, config.iterations, config.tolerance)
    return Solution(from_blocks(demixing, n_bins)[:, :n_sources], convergence)


def with_background(demixing: Complex) -> Complex:
    """Make each matrix square, with rows orthogonal to those of the sources."""
    _, n_sources, n_channels = demixing.shape
    if n_sources == n_channels:
        return demixing
    complete = adjoint(np.linalg.qr(adjoint(demixing), "complete").Q)
    return np.concatenate([demixing, complete[:, n_sources:]], axis=1)
