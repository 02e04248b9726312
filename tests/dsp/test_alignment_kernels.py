"""On features with no true order, each choice hangs on every term, so equal orders mean equal sums."""

import numpy as np
import pytest

from bss_cli.dsp import alignment_kernels as kernels
from tests.twins import alignment as twin

f32 = np.float32
sizes = pytest.mark.parametrize(("n_bins", "n_sources"), [(2, 2), (60, 2), (60, 3), (45, 4)])


def draw(n_bins, n_sources):
    """Two sets of features with rows of unit length, an order and a bias."""
    rng = np.random.default_rng(0)
    features = rng.standard_normal((2, n_bins, n_sources, 12), f32)
    features /= np.linalg.norm(features, axis=-1, keepdims=True)
    order = rng.random((n_bins, n_sources)).argsort(axis=1)
    return *features, order, 0.1 * rng.standard_normal((n_bins, n_sources, n_sources), f32)


@sizes
@pytest.mark.parametrize("start", [0, 0.4])
def test_the_sweep_equals_its_twin(n_bins, n_sources, start):
    arguments = draw(n_bins, n_sources)[0], int(start * n_bins), f32(0.8)
    np.testing.assert_array_equal(kernels.sweep(*arguments), twin.sweep(*arguments))


@sizes
def test_the_refinement_equals_its_twin(n_bins, n_sources):
    features, _, order, bias = draw(n_bins, n_sources)
    arguments = features, order, bias, np.array([3, 10, n_bins]), f32([0.3, 1, 0.5]), 2
    expected, fit = twin.refine(*arguments)
    assert kernels.refine(*arguments) == pytest.approx(fit, rel=1e-4)
    np.testing.assert_array_equal(order, expected)


@sizes
@pytest.mark.parametrize("reach", [0, 3])
def test_the_descent_equals_its_twin(n_bins, n_sources, reach):
    activity, amplitude, order, bias = draw(n_bins, n_sources)
    bins, offsets = np.arange(n_bins // 2 + 1), np.array([4, 9, 17, 40])
    expected = twin.descend(activity, amplitude, order, bias, bins[-1], offsets, reach)
    witnesses = np.minimum(bins[:, None] + offsets, n_bins - 1)
    testimony = kernels.hear_witnesses(activity, bins, witnesses)
    kernels.descend(activity, amplitude, order, bias, witnesses, testimony, reach)
    np.testing.assert_array_equal(order, expected)
