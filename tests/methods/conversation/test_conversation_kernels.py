import numpy as np
import pytest

from bss_cli.dsp.angular_kernel import classify, sum_directions
from bss_cli.dsp.stft import Stft
from bss_cli.models.gaussians import Basis, Gaussians
from bss_cli.runtime.lanes import COMPLEX, from_blocks, to_blocks
from tests.twins import gaussians as twin
from tests.twins.clustering import outer, wiener_filter

N_CLASSES = 3
STFT = Stft(36, 18, 900, 8000, "sine")
sizes = pytest.mark.parametrize("size", [2, 3, 8])


def draw(size):
    """A mixture, and for each bin the classes' covariances and variances. The last class never pauses."""
    rng = np.random.default_rng(size)
    mixture = STFT.analyse(rng.standard_normal((size, STFT.n_samples), np.float32))
    roots = rng.standard_normal((len(mixture), N_CLASSES, size, 2 * size, 2)).view(complex)[..., 0]
    active = rng.random((N_CLASSES, STFT.n_frames)) < [[0.5], [0.5], [1]]
    variances = rng.uniform(0.2, 2, (len(mixture), *active.shape)) * active
    return mixture, roots @ roots.conj().mT / size, variances


def posed(mixture, covariances, variances):
    identity = to_blocks(np.tile(np.eye(mixture.shape[1], dtype=complex), (len(mixture), 1, 1)), COMPLEX)
    model = Gaussians(mixture, STFT, Basis(identity, identity))
    padding = model.power.shape[1] - len(mixture)
    model.covariances, model.active = to_blocks(covariances, COMPLEX), variances[0] > 0
    model.variances = np.pad(variances.transpose(1, 2, 0), ((0, 0), (0, 0), (0, padding)), "edge")
    model.variances = np.ascontiguousarray(model.variances, np.float32)
    return model


def by_bin(function, *arrays):
    return np.stack([function(*one) for one in zip(*arrays, strict=True)])


def packed(matrices):
    return (np.tril(matrices.real) + np.tril(matrices.imag, -1).mT).reshape(*matrices.shape[:-2], -1)


@sizes
def test_the_slopes_and_the_costs_match_their_twins(size):
    drawn = draw(size)
    model, n_bins, active = posed(*drawn), len(drawn[0]), drawn[2][0] > 0
    found = np.stack(model.measure())[..., :n_bins].transpose(3, 0, 1, 2)
    np.testing.assert_allclose(found[..., active], by_bin(twin.slopes, *drawn)[..., active], rtol=2e-3)
    np.testing.assert_allclose(model.costs().T[:n_bins], by_bin(twin.costs, *drawn), rtol=1e-3, atol=1e-3)


@sizes
def test_a_whole_step_of_the_covariances_is_ems(size):
    drawn = draw(size)
    model, expected = posed(*drawn), by_bin(twin.next_covariances, *drawn)
    model.measure(1.0)
    found = from_blocks(model.covariances, len(expected))
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


@sizes
def test_the_images_are_wieners(size):
    drawn = draw(size)
    expected = STFT.synthesise(by_bin(wiener_filter, *drawn).swapaxes(0, 1).astype(np.complex64))
    np.testing.assert_allclose(posed(*drawn).images(N_CLASSES), expected, atol=1e-3)


@sizes
def test_sorting_by_place_matches_its_twin(size):
    white, shapes, variances = draw(size)
    weights, prior = variances[:, -1].astype(np.float32), (variances[0] + 0.1).astype(np.float32)
    expected = [twin.classify(*one, prior) for one in zip(white, weights, shapes, strict=True)]
    _, sums, claimed = classify(white, weights, packed(shapes), prior)
    np.testing.assert_allclose(claimed[0], sum(one[0] for one in expected), rtol=0.02, atol=0.02)
    np.testing.assert_allclose(sums, packed(np.stack([one[1] for one in expected])), rtol=0.02, atol=0.05)


@sizes
def test_sums_of_directions_match_their_definition(size):
    white, _, variances = draw(size)
    weights = variances[:, -1].astype(np.float32)
    directions = by_bin(outer, white / np.linalg.norm(white, axis=1, keepdims=True))
    terms = packed(weights[..., None, None] * directions)[:, : STFT.n_frames // 4 * 4]
    expected = terms.reshape(len(white), -1, 4, size * size).sum(axis=2)
    np.testing.assert_allclose(sum_directions(white, weights, 4), expected, atol=1e-4)
