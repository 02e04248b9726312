"""The kernels take other step sizes than the paper, and must still end where its algorithms do."""

import numpy as np
import pytest

from bss_cli.methods import registry
from bss_cli.methods.published import published_config
from bss_cli.methods.underdetermined import c_palm, n_regu
from bss_cli.methods.underdetermined.sparse_bins import rank_one, whiten_for
from bss_cli.separation.request import Request, resolve_config
from tests.twins import as_printed

LAMBDA = 0.3
N_FRAMES = 24


def draw(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j]


def one_bin(taps, seed):
    """The images (1, sources, channels, frames) of three sparse sources, and their mixing vectors."""
    rng = np.random.default_rng(seed)
    sources = draw(rng, 3, N_FRAMES) * (rng.permutation(N_FRAMES) % 3 == np.arange(3)[:, None])
    mixing = np.array([[1, 1, 1], np.exp(2j * np.pi * np.arange(3) / 3)])
    filters = mixing[..., None] * taps + 0.1 * draw(rng, 2, 3, len(taps))
    images = [[np.convolve(h, source)[:N_FRAMES] for h in filters[:, n]] for n, source in enumerate(sources)]
    return np.complex64(images)[None], mixing


def settings(method):
    changes = {"iterations": 3000, "tolerance": 0, "first_lambda": None}
    stage = Request(resolve_config(method, published_config(method), changes)).stage
    return registry.find(method).configure(stage)


@pytest.mark.parametrize("seed", range(3))
def test_n_regu_ends_where_algorithm_1_does(seed):
    images, mixing = one_bin([1], seed)
    mixture = images.sum(axis=1)
    found = n_regu.solve_from_mixing(mixture, mixing[None], settings("n-regu"), LAMBDA)

    white, _, inverse = whiten_for(mixture, 3, 1.0)
    mixing, sources = as_printed.n_regu(white[0], mixing / 2**0.5, LAMBDA, 1000)
    np.testing.assert_allclose(
        found.images[0], (inverse[0] @ mixing).T[..., None] * sources[:, None], atol=0.01
    )


# The paper's profile is so flat that any power of it would pass. The steep one pins the square.
@pytest.mark.parametrize("decay", [[1.75, 1.73, 1.72], [2, 0.7, 0.4]])
def test_c_palm_ends_where_algorithm_2_does(decay):
    images, _ = one_bin([1, 0.5, 0.3], 0)
    mixture, decay = images.sum(axis=1), np.array(decay)
    found = c_palm.solve(mixture, images, settings("c-palm"), LAMBDA, decay)

    white, forward, inverse = whiten_for(mixture, 3, 1.0)
    mixing, sources = rank_one(forward[:, None] @ images)
    filters, sources, cost = as_printed.c_palm(
        np.pad(white[0], [(0, 0), (0, 2)]), mixing[0][..., None] * [1, 0, 0], sources[0], LAMBDA, decay, 700
    )
    expected = [
        [np.convolve(taps, source)[:N_FRAMES] for taps in inverse[0] @ filters[:, n]]
        for n, source in enumerate(sources)
    ]
    assert found.costs[0, -1] == pytest.approx(cost, rel=1e-3)
    np.testing.assert_allclose(found.tap_power[0], np.mean(np.abs(filters) ** 2, axis=(0, 1)), rtol=0.02)
    np.testing.assert_allclose(found.images[0], expected, atol=0.02)
