import numpy as np
import pytest

from bss_cli.dsp import cholesky
from bss_cli.dsp.whitening import adjoint
from bss_cli.runtime.lanes import COMPLEX, WIDTH, from_blocks, to_blocks


def normal(*shape):
    return np.random.default_rng(shape).standard_normal((*shape, 2)) @ [1, 1j]


def factored(matrices, vectors, loading=0):
    (system,) = to_blocks(np.concatenate([np.tril(matrices), adjoint(vectors)], axis=1), COMPLEX)
    cholesky.factor(system, matrices.shape[1], np.float32(loading))
    return system


@pytest.mark.parametrize("size", [1, 2, 5, 16])
def test_it_solves_and_inverts_as_numpy_does(size):
    frames, vectors = normal(WIDTH, size, 3 * size), normal(WIDTH, size, 2)
    matrices = frames @ adjoint(frames) + np.eye(size)
    system = factored(matrices, vectors)
    inverse_pivots = np.einsum("fii->fi", from_blocks(system[None], WIDTH)[:, :size]).real
    np.testing.assert_allclose(-2 * np.log(inverse_pivots).sum(axis=1), np.linalg.slogdet(matrices)[1], 1e-5)

    cholesky.substitute(system, size)
    cholesky.invert(system, size)
    inverse, solved = np.split(from_blocks(system[None], WIDTH), [size], axis=1)
    np.testing.assert_allclose(adjoint(solved), np.linalg.solve(matrices, vectors), atol=1e-6)
    np.testing.assert_allclose(inverse, np.tril(np.linalg.inv(matrices)), atol=1e-6)


def test_loading_bounds_the_answer_for_a_singular_matrix():
    direction = normal(WIDTH, 4, 1)
    system = factored(direction @ adjoint(direction), direction, loading=1e-5)
    cholesky.substitute(system, 4)
    fit = from_blocks(system[None], WIDTH)[:, 4:] @ direction
    np.testing.assert_allclose(fit, 1, atol=1e-2)
