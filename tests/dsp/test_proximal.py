import cvxpy as cp
import numpy as np
import pytest

from bss_cli.dsp.proximal import elitist_threshold, soft_threshold
from tests.twins import known_filters as twin

WEIGHTS = np.float32([0, 0.3, 2])
OPERATORS = {
    "l1": (soft_threshold, twin.soft_threshold, lambda u: cp.sum(cp.abs(u))),
    "l1,2": (elitist_threshold, twin.elitist_threshold, lambda u: cp.sum(cp.sum(cp.abs(u), 0) ** 2) / 2),
}


def values(n_points):
    """With a silent point, and one where all sources tie."""
    z = np.random.default_rng(0).standard_normal((3, 4, 2 * n_points), np.float32).view(np.complex64)
    z[..., 0], z[..., 1] = 0, [1, -1, 1j, 1]
    return z


@pytest.mark.parametrize("name", OPERATORS)
def test_operators_solve_their_defining_problem(name):
    operator, _, penalty = OPERATORS[name]
    groups = values(6)
    for z, weight, found in zip(groups, WEIGHTS, operator(groups, WEIGHTS), strict=True):
        u = cp.Variable(z.shape, complex=True)
        cost = cp.sum_squares(z.astype(complex) - u) / 2 + weight * penalty(u)
        cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
        np.testing.assert_allclose(found, u.value, atol=1e-3)


@pytest.mark.parametrize("name", OPERATORS)
def test_operators_equal_their_twins_across_tiles(name):
    operator, plain, _ = OPERATORS[name]
    groups = values(1100)
    expected = [plain(z, weight) for z, weight in zip(groups, WEIGHTS, strict=True)]
    np.testing.assert_allclose(operator(groups, WEIGHTS), expected, atol=1e-5)
