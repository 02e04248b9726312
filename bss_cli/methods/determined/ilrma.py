"""Independent low-rank matrix analysis (Kitamura et al., 2016).

Each output's spectrogram is modelled as a few spectra that come and go, which ties its bins together.
The paper's T and V are the `basis` and `activation` of `low_rank`, and its W is `demixing`.
"""

import functools

import numpy as np

from bss_cli.arrays import Complex
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.models.demixing import DeterminedConfig, Solution, separate_by_demixing
from bss_cli.models.low_rank import ComponentCount, LowRankModel, random_spectra
from bss_cli.models.sweeps import iterate
from bss_cli.runtime.lanes import from_blocks


class Config(DeterminedConfig, frozen=True):
    components: ComponentCount


def separate(problem: Problem, config: Config) -> Estimate:
    return separate_by_demixing(problem, config, functools.partial(solve, problem, config))


def solve(problem: Problem, config: Config, white: Complex, first_demixing: Complex) -> Solution:
    spectra = random_spectra(problem.rng(), white.shape, config.components)
    model = LowRankModel(white, first_demixing, np.eye(problem.n_sources), spectra, problem.workers)
    if problem.start:  # Random spectra would undo a good start.
        model.fit_spectra()

    def step() -> None:
        model.update_spectra()
        model.update_demixing()

    convergence = iterate(problem, step, model.demixing, config.iterations, config.tolerance)
    return Solution(from_blocks(model.demixing, len(white)), convergence)
