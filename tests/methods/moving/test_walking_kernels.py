import numpy as np
import pytest
from scipy.special import softmax

from bss_cli.methods.moving import covariance_kernels as kernels
from bss_cli.methods.moving import evidence
from tests.twins import walking as twin

N_BINS, N_SOURCES, N_FRAMES = 6, 3, 40


def draw(n_channels):
    rng = np.random.default_rng(n_channels)
    mixture = rng.standard_normal((N_BINS, n_channels, N_FRAMES, 2), np.float32).view(np.complex64)[..., 0]
    weights, variances = rng.random((2, N_BINS, N_SOURCES, N_FRAMES), np.float32)
    return mixture, weights, variances, rng.uniform(-0.3, 0.3, (N_SOURCES, n_channels, N_FRAMES))


def fits_of(mixture, weights, turn):
    unit = mixture / np.sqrt(np.mean(np.abs(mixture) ** 2, axis=1, keepdims=True))
    arguments = unit, weights.copy(), turn, np.float32([0.95, 0.7]), 2, np.float32([0.5, 1, 0.3]), 0.8
    return kernels.held_out_fits(*arguments), arguments


@pytest.mark.parametrize("n_channels", [2, 3, 8])
def test_held_out_fits_match_their_twin(n_channels):
    mixture, weights, _, turns = draw(n_channels)
    fits, arguments = fits_of(mixture, weights[:, 0], turns[0])
    expected = twin.held_out_fits(*arguments, kernels.LOADING)
    np.testing.assert_allclose(fits, expected, atol=5e-4 * n_channels**2)  # The kernel has single precision.


@pytest.mark.parametrize("n_channels", [2, 3, 8])
def test_the_filter_matches_its_twin_from_any_first_bin(n_channels):
    mixture, weights, variances, turns = draw(n_channels)
    noise = 0.01 * mixture @ mixture.conj().mT
    packed = (np.tril(noise.real) + np.tril(noise.imag, -1).mT).reshape(N_BINS, -1)
    memories = np.float32([1, 0.9, 0.5])
    images = kernels.wiener_filter(
        mixture[2:], weights[2:], variances[2:], packed[2:], turns, 2, memories, 0.02
    )
    expected = twin.wiener_filter(
        mixture, weights, variances, noise, turns, memories, 0.02, kernels.FILTER_LOADING
    )
    np.testing.assert_allclose(images, expected[:, 2:], atol=1e-3)


def test_votes_and_shares_match_their_twins():
    _, scores, owned, _ = draw(2)
    expected = scores + twin.vote(owned, 0.4, evidence.DOUBT)
    evidence.vote(scores, owned, 0.4)
    np.testing.assert_allclose(scores, expected, atol=1e-5)
    np.testing.assert_allclose(evidence.softmax(scores, 3.0), softmax(3 * expected, axis=1), atol=1e-5)


@pytest.mark.parametrize("band", [(1, 3), (-4, -1), (2, 50), (-50, -9), (0, 0)])
def test_sums_over_bins_match_their_twin(band):
    values = draw(2)[1]
    np.testing.assert_allclose(evidence.sum_bins(values, *band), twin.sum_bins(values, *band), atol=1e-5)
