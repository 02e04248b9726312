import numpy as np
import pytest

from bss_cli.dsp.angular_kernel import LOADING, cluster
from bss_cli.models.full_rank_kernel import fit, wiener_filter
from tests.twins import clustering as twin

SHAPES = pytest.mark.parametrize(("size", "n_sources"), [(2, 3), (3, 2), (6, 4)])


def draw_bin(size, n_sources, n_frames=203, spread=0.3):
    """One bin in which each frame belongs to one source. Returns the bin, the owners and random masks."""
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j]

    owners = rng.integers(n_sources, size=n_frames)
    white = normal(size, n_sources)[:, owners] * normal(n_frames) + spread * normal(size, n_frames)
    masks = rng.dirichlet(np.ones(n_sources), n_frames).T
    return white[None].astype(np.complex64), owners, masks[None].astype(np.float32)


@SHAPES
@pytest.mark.parametrize("adapt_prior", [True, False])
def test_clustering_equals_its_twin(size, n_sources, adapt_prior):
    white, _, first = draw_bin(size, n_sources)
    masks, shapes, _ = cluster(white, first, adapt_prior, 5, 0)
    twin_masks, twin_shapes = twin.cluster(white[0], first[0], adapt_prior, 5, LOADING)
    np.testing.assert_allclose(masks[0], twin_masks, atol=2e-3)
    np.testing.assert_allclose(shapes[0], twin_shapes, atol=1e-3)


def test_clustering_finds_who_owns_each_frame_and_then_stops():
    white, owners, first = draw_bin(3, 2, spread=0.05)
    masks, _, changes = cluster(white, first, True, 100, 1e-4)
    agreement = np.mean(masks[0].argmax(axis=0) == owners)
    assert max(agreement, 1 - agreement) > 0.97
    assert changes[0, 0] > 0 == changes[0, -1]


def test_silent_frames_leave_the_clusters_alone():
    white, _, first = draw_bin(2, 3)
    padding = ((0, 0), (0, 0), (0, 50))
    masks, _, _ = cluster(np.pad(white, padding), np.pad(first, padding, mode="edge"), True, 5, 0)
    np.testing.assert_allclose(masks[..., :-50], cluster(white, first, True, 5, 0)[0], atol=1e-4)


@SHAPES
def test_full_rank_equals_its_twin(size, n_sources):
    white, _, masks = draw_bin(size, n_sources)
    first = cluster(white, masks, False, 1, 0)[1]
    covariances, variances, _, _ = fit(white, first, masks, True, 4, 0)
    twin_covariances, twin_variances = twin.full_rank(white[0], first[0].astype(complex), masks[0], 4)
    np.testing.assert_allclose(covariances[0], twin_covariances, atol=2e-3)
    np.testing.assert_allclose(variances[0], twin_variances, rtol=5e-3)

    images = wiener_filter(white, covariances, variances, np.eye(size, dtype=np.complex64)[None])
    expected = twin.wiener_filter(white[0], covariances[0], variances[0])
    np.testing.assert_allclose(images[:, 0], expected, atol=1e-3)


@SHAPES
@pytest.mark.parametrize("learn_covariances", [True, False])
def test_the_full_rank_cost_never_rises(size, n_sources, learn_covariances):
    white, _, masks = draw_bin(size, n_sources)
    first = cluster(white, masks, False, 1, 0)[1]
    covariances, _, costs, _ = fit(white, first, masks, learn_covariances, 15, 0)
    assert (np.diff(costs[0]) < 1e-4).all()
    assert costs[0, -1] < costs[0, 0] - 0.1
    assert np.array_equal(covariances, first) != learn_covariances
