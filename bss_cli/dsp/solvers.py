"""First-order solvers for a smooth data term plus a weighted penalty.

The algorithm numbers are those of Kowalski, Vincent and Gribonval (2010). A solver takes one weight per
iteration, so that the weight can fall as it runs, and yields each iterate with its imbalance.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from bss_cli.arrays import Complex, Real

T = TypeVar("T")

SolverName = Literal["fista", "ista", "nesterov"]
Iterates = Iterator[tuple[Complex, float]]

_POWER_ITERATIONS = 20
_POWER_MARGIN = 1.05  # Power iteration comes up to the eigenvalue from below.


class Functional(NamedTuple):
    """Scaled so that the gradient's Lipschitz constant, L, is at most 1."""

    gradient: Callable[[Complex], Complex]
    prox: Callable[[Complex, float], Complex]  # Of the penalty times a weight.

    def step(self, point: Complex, weight: float) -> tuple[Complex, float]:
        """A gradient step and a proximal step, and the share of the second that the first leaves over.

        That imbalance is zero at a minimum. Unlike the change in the iterate, it is not small merely because
        the weight is, so one tolerance serves every weight.
        """
        descended = point - self.gradient(point)
        result = self.prox(descended, weight)
        pull, move = energy(descended - result), energy(point - result)
        return result, math.sqrt(move / max(pull, move)) if move else 0.0


def energy(values: Real | Complex) -> float:
    return float(np.vdot(values, values).real)


def ista(functional: Functional, start: Complex, weights: Iterable[float]) -> Iterates:
    """Algorithm 1."""
    point = start
    for weight in weights:
        point, imbalance = functional.step(point, weight)
        yield point, imbalance


def fista(functional: Functional, start: Complex, weights: Iterable[float]) -> Iterates:
    """Algorithm 2: each step starts ahead of the last iterate (z), by a growing momentum (tau)."""
    previous, ahead, momentum = start, start, 1.0
    for weight in weights:
        point, imbalance = functional.step(ahead, weight)
        next_momentum = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        ahead = point - previous
        ahead *= (momentum - 1) / next_momentum
        ahead += point
        previous, momentum = point, next_momentum
        yield point, imbalance


def nesterov(functional: Functional, start: Complex, weights: Iterable[float]) -> Iterates:
    """Algorithm 3: each step starts between the last iterate and the minimum (v) of all past gradients."""
    point, gradients, total_share, total_weight = start, np.zeros_like(start), 0.0, 0.0
    for weight in weights:
        share = 1 + math.sqrt(1 + 2 * total_share)  # tau, where total_share is kappa and gamma is 2.
        anchor = functional.prox(start - gradients, total_weight)
        between: Complex = point + share / (total_share + share) * (anchor - point)
        point, imbalance = functional.step(between, weight)
        gradients += share * functional.gradient(point)
        total_share, total_weight = total_share + share, total_weight + share * weight
        yield point, imbalance


SOLVERS = {"fista": fista, "ista": ista, "nesterov": nesterov}


def continuation(first: float, last: float, n_steps: int) -> Iterator[float]:
    """Weights that fall geometrically from `first`, reach `last` after `n_steps`, and stay there."""
    yield from np.geomspace(max(first, last), last, n_steps, endpoint=False).tolist()
    while True:
        yield last


def converge(
    iterates: Iterator[tuple[T, float]],
    *,
    at_least: int = 0,
    at_most: int,
    tolerance: float,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[T, list[float]]:
    """The first iterate whose measure is below `tolerance`, and the measures up to it."""
    history: list[float] = []
    while True:
        point, measure = next(iterates)
        history.append(measure)
        if progress:
            progress(len(history), at_most)
        if len(history) >= at_most or (len(history) > at_least and measure < tolerance):
            return point, history


def largest_eigenvalue(operator: Callable[[Real], Real], start: Real) -> float:
    """Algorithm 5: power iteration on a positive semidefinite operator, rounded up for use as L."""
    vector, value = start / math.sqrt(energy(start)), 0.0
    for _ in range(_POWER_ITERATIONS):
        vector = operator(vector)
        value = math.sqrt(energy(vector))
        if not value:
            break
        vector /= value
    return _POWER_MARGIN * value
