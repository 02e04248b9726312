import itertools

import cvxpy as cp
import numpy as np
import pytest

from bss_cli.dsp.solvers import SOLVERS, Functional, continuation, converge, largest_eigenvalue
from tests.twins.known_filters import soft_threshold

WEIGHT = 0.02


@pytest.fixture(scope="module")
def lasso():
    """A functional, and its minimiser by an interior-point solver."""
    rng = np.random.default_rng(0)
    matrix, target = rng.standard_normal((12, 40)).view(complex), rng.standard_normal(24).view(complex)
    matrix /= np.linalg.norm(matrix, 2)
    best = cp.Variable(20, complex=True)
    cost = cp.sum_squares(matrix @ best - target) / 2 + WEIGHT * cp.norm1(best)
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    return Functional(lambda s: matrix.conj().T @ (matrix @ s - target), soft_threshold), best.value


def solve(name, functional, **limits):
    return converge(SOLVERS[name](functional, np.zeros(20, complex), itertools.repeat(WEIGHT)), **limits)


@pytest.mark.parametrize("name", SOLVERS)
def test_solvers_stop_at_the_minimum(name, lasso):
    functional, best = lasso
    found, history = solve(name, functional, at_most=50000, tolerance=1e-5)
    assert len(history) < 50000
    np.testing.assert_allclose(found, best, atol=5e-3)


@pytest.mark.parametrize("name", ["fista", "nesterov"])
def test_momentum_is_faster_than_ista(name, lasso):
    functional, best = lasso
    fast, slow = (solve(each, functional, at_most=150, tolerance=0)[0] for each in (name, "ista"))
    assert np.linalg.norm(fast - best) < np.linalg.norm(slow - best) / 3


def test_continuation_falls_geometrically_and_stays():
    weights = list(itertools.islice(continuation(1, 1e-3, 3), 5))
    assert weights == pytest.approx([1, 1e-1, 1e-2, 1e-3, 1e-3])


@pytest.mark.parametrize(("at_least", "tolerance", "expected"), [(0, 0.5, 1), (4, 0.5, 5), (0, 0, 9)])
def test_converge_keeps_to_its_limits(at_least, tolerance, expected):
    iterates = ((count, 0.0) for count in itertools.count(1))
    assert converge(iterates, at_least=at_least, at_most=9, tolerance=tolerance)[0] == expected


def test_power_iteration_bounds_the_largest_eigenvalue_closely():
    eigenvalues = np.linspace(0, 7, 1000)
    assert 7 <= largest_eigenvalue(lambda vector: eigenvalues * vector, np.ones(1000)) <= 7.4
