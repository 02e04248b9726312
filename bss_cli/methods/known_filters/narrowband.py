"""N-Lasso and N-E-Lasso of Kowalski, Vincent and Gribonval (2010): a sparse fit in each STFT bin."""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.dsp.solvers import Functional
from bss_cli.dsp.whitening import adjoint
from bss_cli.methods.known_filters.lasso import ELITIST, L1, LassoConfig, Penalty, minimise
from bss_cli.methods.known_filters.models import MIN_POWER, Narrowband, history_row, longest_history


class Config(LassoConfig, frozen=True):
    taper: bool
    normalise: bool


def lasso(problem: Problem, config: Config) -> Estimate:
    return _separate(problem, config, L1)


def elitist_lasso(problem: Problem, config: Config) -> Estimate:
    return _separate(problem, config, ELITIST)


def _separate(problem: Problem, config: Config, penalty: Penalty) -> Estimate:
    """Each bin takes its own step (equation 15 without the maximum): the same solution, sooner."""
    model = Narrowband(problem, config.stft, taper=config.taper, normalise=config.normalise)
    correlations, gram = adjoint(model.mixing) @ model.mixture, adjoint(model.mixing) @ model.mixing
    lipschitz = np.maximum(np.linalg.eigvalsh(gram)[:, -1], MIN_POWER)
    units = penalty.unit(correlations, float(lipschitz.max())) / lipschitz
    step = 1 / lipschitz[:, None, None]
    sources, histories = problem.workers.map_bins(
        _solve_bins, [step * correlations, step * gram, units], config, penalty, progress=problem.progress
    )
    return model.estimate(sources, longest_history(histories))


def _solve_bins(
    correlations: Complex, gram: Complex, units: Real, config: Config, penalty: Penalty
) -> tuple[Complex, Real]:
    functional = Functional(
        gradient=lambda sources: gram @ sources - correlations,  # Equation 14.
        prox=lambda sources, weight: penalty.prox(sources, weight * units),
    )
    sources, history = minimise(functional, np.zeros_like(correlations), config)
    return sources, history_row(history, config.iterations)
