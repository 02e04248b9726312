"""Determined reverberant blind source separation (Yang et al., 2023, Algorithm 1).

It seeks the unitary demixing matrices W that minimise E[G(r)] (equation 6), where r is an output's energy
over all bins of a frame. The step is the Newton step that follows from equation 11. Equation 14 prints it
with a stray lambda on its first term, and then does not separate. The mixture is whitened first, as
equation 9 assumes, and equation 15 is read as symmetric decorrelation.
"""

import functools
from typing import Literal

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Fraction
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods.determined import iva_kernels as kernels
from bss_cli.models.demixing import DeterminedConfig, Solution, separate_by_demixing
from bss_cli.models.sweeps import iterate, sweep
from bss_cli.runtime.lanes import COMPLEX, from_blocks, presence, to_blocks

Contrast = Literal["sqrt", "fourth-root", "log"]

# Up to scale, G'(r) = r^(p - 1).
_EXPONENTS: dict[Contrast, float] = {"sqrt": 0.5, "fourth-root": 0.25, "log": 0.0}


class Config(DeterminedConfig, frozen=True):
    contrast: Contrast
    epsilon: Fraction


def separate(problem: Problem, config: Config) -> Estimate:
    return separate_by_demixing(problem, config, functools.partial(solve, problem, config))


def solve(problem: Problem, config: Config, white: Complex, first_demixing: Complex) -> Solution:
    n_bins, workers = len(white), problem.workers
    mixture, demixing, present = (
        to_blocks(white, COMPLEX),
        to_blocks(first_demixing, COMPLEX),
        presence(n_bins),
    )

    def step() -> None:
        energies = sweep(workers, kernels.frame_energies, [mixture, demixing, present], problem.n_sources)
        energy = np.sum(energies, axis=0) + config.epsilon * n_bins  # The mean energy is `n_bins`.
        slope, curvature = _derivatives(config.contrast, energy)
        sweep(workers, kernels.newton_update, [mixture, demixing], slope, curvature)

    convergence = iterate(problem, step, demixing, config.iterations, config.tolerance)
    return Solution(from_blocks(demixing, n_bins), convergence)


def _derivatives(contrast: Contrast, energy: Real) -> tuple[Real, Real]:
    """G' and G''."""
    exponent = _EXPONENTS[contrast]
    slope = energy ** (exponent - 1)
    return slope, (exponent - 1) * slope / energy
