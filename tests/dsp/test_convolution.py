import numpy as np
import pytest
from scipy.signal import fftconvolve

from bss_cli.dsp.convolution import Convolver, adjoint_response, ridge_inverse
from bss_cli.runtime.parallel import Workers


def normal(*shape):
    return np.random.default_rng(shape).standard_normal(shape, np.float32)


@pytest.mark.parametrize("period", [135, 160])
def test_a_long_enough_period_gives_linear_convolution(period):
    filters, signals, convolver = normal(2, 5, 30), normal(5, 100), Convolver(period, Workers())
    expected = convolver.pad(fftconvolve(filters, signals[None], axes=-1).sum(axis=1))
    np.testing.assert_allclose(convolver.apply(convolver.response(filters), signals), expected, atol=1e-4)


def test_the_adjoint_response_is_the_adjoint():
    sources, mixture, convolver = normal(3, 128), normal(2, 128), Convolver(128, Workers())
    response = convolver.response(normal(2, 3, 30))
    assert np.sum(convolver.apply(response, sources) * mixture) == pytest.approx(
        np.sum(sources * convolver.apply(adjoint_response(response), mixture)), 1e-4
    )


def test_the_inverse_gives_sources_that_fit():
    mixture, convolver = normal(2, 10000), Convolver(10000, Workers())
    response = convolver.response(normal(2, 4, 30))
    sources = convolver.apply(convolver.invert(response, 1e-6), mixture)
    np.testing.assert_allclose(convolver.apply(response, sources), mixture, atol=1e-4)


def test_the_ridge_inverse_nears_the_pseudo_inverse_at_any_rank():
    matrices = normal(3, 2, 8).view(np.complex64)
    matrices[1, 1], matrices[2] = matrices[1, 0], 0
    inverse = ridge_inverse(matrices.transpose(1, 2, 0), 1e-6).transpose(2, 0, 1)
    np.testing.assert_allclose(inverse, np.linalg.pinv(matrices, 1e-5), atol=1e-5)


def test_the_leftover_is_a_share_of_what_the_product_misses():
    with Workers(2) as workers:
        convolver = Convolver(40000, workers)
        response, spectra = convolver.response(normal(2, 3, 30)), convolver.spectra(normal(3, 40000))
        wanted, share = convolver.spectra(normal(2, 40000)), normal(20001)
        missed = wanted - np.einsum("oif,if->of", response, spectra)
        np.testing.assert_allclose(
            convolver.leftover(wanted, response, spectra, share), share * missed, atol=1e-4
        )
