"""What N-Regu and C-PALM share across bins: the choice of lambda, and the way from bins to an estimate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Fraction, NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem
from bss_cli.dsp.alignment import reorder
from bss_cli.dsp.masks import Residual, power
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.methods.underdetermined.sparse_bins import Schedule, Solution
from bss_cli.models.alignment import Alignment, source_order
from bss_cli.runtime.parallel import BINS_PER_CHUNK, slices

_LEAST_LAMBDA, _MOST_LAMBDA = 1e-4, 10.0  # On whitened bins, these zero next to nothing and everything.
_SEARCH_STEPS = 9
_SAMPLE_BINS = 64
_SPARSITY_SLACK = 0.05

Lambda = Annotated[float, msgspec.Meta(ge=_LEAST_LAMBDA, le=_MOST_LAMBDA)]


class SparseConfig(MethodConfig, frozen=True):
    stft: StftSettings
    iterations: PositiveCount
    tolerance: NonNegative
    lambda_: Lambda = msgspec.field(name="lambda")
    first_lambda: Lambda | None
    sparsity: Annotated[float, msgspec.Meta(gt=0, lt=1)] | None
    whitening_strength: Fraction
    alignment: Alignment
    residual: Residual

    @property
    def oracle(self) -> bool:
        return self.alignment == "oracle"

    def schedule(self, lambda_: float) -> Schedule:
        """Continuation: lambda falls geometrically to `lambda_` over the first half of the iterations."""
        lambdas = np.full(self.iterations, lambda_, np.float32)
        n_falling = self.iterations // 2
        first = max(self.first_lambda or lambda_, lambda_)
        lambdas[:n_falling] *= np.geomspace(first / lambda_, 1, n_falling, endpoint=False)
        return Schedule(lambdas, self.tolerance)


@dataclass(frozen=True)
class Bins:
    """All the bins of a mixture. `solver(*arrays, *shared)` solves a chunk of them."""

    problem: Problem
    solver: Callable[..., Solution]
    arrays: Sequence[Complex | Real]

    def solve(self, *shared: Any, into: Complex) -> Solution:
        """`into` takes the images. It may be one of the arrays."""
        workers, progress = self.problem.workers, self.problem.progress
        return Solution(*workers.map_bins(self.solver, self.arrays, *shared, progress=progress, into=into))

    def solve_sample(self, *shared: Any) -> Solution:
        """A trial on bins spread evenly over the spectrum."""
        stride = max(len(self.arrays[0]) // _SAMPLE_BINS, 1)
        sample = [array[stride // 2 :: stride] for array in self.arrays]
        return Solution(*self.problem.workers.map_bins(self.solver, sample, *shared))


def choose_lambda(bins: Bins, config: SparseConfig, *shared: Any) -> float:
    """The configured lambda or, by bisection, the one that gives the configured sparsity.

    The solver's shared arguments are `config`, lambda, then `shared`.
    """
    if config.sparsity is None:
        return config.lambda_
    low, high = _LEAST_LAMBDA, _MOST_LAMBDA
    for _ in range(_SEARCH_STEPS):
        middle = (low * high) ** 0.5
        reached = bins.solve_sample(config, middle, *shared).sparsity.mean()
        low, high = (middle, high) if reached < config.sparsity else (low, middle)
    if abs(reached - config.sparsity) > _SPARSITY_SLACK:
        bins.problem.warn(
            f"a sparsity of {config.sparsity} is out of reach; the nearest is about {reached:.2f}"
        )
    return (low * high) ** 0.5


def start_images(problem: Problem, stft: Stft) -> Complex:
    """The start's images as (bins, sources, channels, frames)."""
    assert problem.start is not None
    return stft.analyse(problem.start.images).swapaxes(0, 1)


def assemble(problem: Problem, config: SparseConfig, solution: Solution, lambda_: float) -> Estimate:
    """Align the bins, and return to the time domain."""
    stft, images = problem.stft(config.stft), solution.images
    if config.alignment != "none":
        order = source_order(problem, stft, config.alignment, power(images), solution.steering)
        for chunk in slices(len(images), BINS_PER_CHUNK):  # In place, to spare a copy.
            images[chunk] = reorder(images[chunk], order[chunk])
    return Estimate(
        stft.synthesise(images.swapaxes(0, 1)),
        iterations=int(solution.counts.max()),
        convergence=(solution.costs.mean(axis=0)[: solution.counts.max()] / stft.n_frames).tolist(),
        details={"lambda": float(f"{lambda_:.4g}"), "sparsity": round(float(solution.sparsity.mean()), 3)},
    )
