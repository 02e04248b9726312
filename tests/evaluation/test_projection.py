import numpy as np
import pytest

from bss_cli.evaluation.metrics.projection import correlate, projected_energy
from tests.twins import bss_eval as twin


@pytest.mark.parametrize("n_samples", [50, 1024, 70_000])
def test_correlation_by_blocks_equals_the_sum(n_samples):
    leading, lagging = np.split(np.random.default_rng(0).standard_normal((5, n_samples)), [2])
    expected = np.stack([leading[:, : n_samples - lag] @ lagging[:, lag:].T for lag in range(9)], axis=1)
    np.testing.assert_allclose(correlate(leading, lagging, 9), expected, atol=1e-9)


@pytest.mark.parametrize("n_lags", [1, 24])
@pytest.mark.parametrize("second", ["independent", "silent", "panned", "delayed", "faint"])
def test_energy_equals_least_squares_even_on_a_dependent_basis(second, n_lags):
    rng = np.random.default_rng(1)
    basis = np.pad(rng.standard_normal((3, 900)).cumsum(axis=1), [(0, 0), (0, 5)])
    basis[1] = {
        "independent": basis[1],
        "silent": 0,
        "panned": 0.3 * basis[0],
        "delayed": np.roll(basis[0], 3),
        "faint": 1e-5 * basis[1],
    }[second]
    targets = basis[:2] + 5 * rng.standard_normal((2, 905))
    energy = projected_energy(correlate(basis, basis, n_lags), correlate(basis, targets, n_lags))
    np.testing.assert_allclose(energy, twin.projected_energy(basis, targets, n_lags), rtol=1e-5)
