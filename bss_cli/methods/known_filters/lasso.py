"""What the four Lasso methods share: their settings, their penalties and the solver's schedule."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Count, NonNegative, PositiveCount
from bss_cli.core.problem import MethodConfig
from bss_cli.dsp.proximal import elitist_threshold, soft_threshold
from bss_cli.dsp.solvers import SOLVERS, Functional, SolverName, continuation, converge
from bss_cli.dsp.stft import StftSettings

_FIRST_LAMBDA = 0.1


class LassoConfig(MethodConfig, frozen=True):
    stft: StftSettings
    lambda_: Annotated[float, msgspec.Meta(ge=1e-12, le=1000)] = msgspec.field(name="lambda")
    solver: SolverName
    continuation: Count
    iterations: PositiveCount
    tolerance: NonNegative


class Penalty(NamedTuple):
    """The l1 norm of all coefficients, or half the sum of its squares at each point (equation 10)."""

    squared: bool

    def prox(self, values: Complex, weights: Real) -> Complex:
        return (elitist_threshold if self.squared else soft_threshold)(values, weights)

    def unit(self, correlations: Complex, lipschitz: float) -> float:
        """What lambda is relative to, given A^H x and L.

        For a norm, it is the least weight that silences every source. A squared norm grows with the mixture
        just as the data term does, so there the mixture plays no part.
        """
        return lipschitz if self.squared else float(np.abs(correlations).max())


L1 = Penalty(squared=False)
ELITIST = Penalty(squared=True)


def minimise(
    functional: Functional,
    start: Complex,
    config: LassoConfig,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[Complex, list[float]]:
    """Lower lambda to its setting, then go on until the solver converges.

    A short run spends all its iterations on the descent, so that it still ends at the lambda asked for.
    """
    n_steps = min(config.continuation, config.iterations - 1)
    iterates = SOLVERS[config.solver](functional, start, continuation(_FIRST_LAMBDA, config.lambda_, n_steps))
    return converge(
        iterates, at_least=n_steps, at_most=config.iterations, tolerance=config.tolerance, progress=progress
    )
