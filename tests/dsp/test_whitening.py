import numpy as np
import pytest

from bss_cli.dsp.whitening import covariance, whiten


@pytest.fixture
def mixture():
    rng = np.random.default_rng(0)
    mixing, sources = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in [(5, 4, 2), (5, 2, 200)])
    return (mixing @ sources).astype(np.complex64)


@pytest.mark.parametrize("kind", ["pca", "symmetric"])
def test_two_components_are_white_and_hold_two_sources_whole(mixture, kind):
    whitening = whiten(mixture, 2, kind)
    np.testing.assert_allclose(covariance(whitening.white), np.tile(np.eye(2), (5, 1, 1)), atol=1e-4)
    np.testing.assert_allclose(whitening.inverse @ whitening.white, mixture, atol=1e-4)


@pytest.mark.parametrize("kind", ["pca", "symmetric"])
def test_missing_rank_and_silence_are_not_blown_up(mixture, kind):
    mixture[0] = 0
    power = np.einsum("fnn->f", covariance(whiten(mixture, 4, kind).white)).real
    np.testing.assert_allclose(power, [0, 2, 2, 2, 2], atol=0.01)
