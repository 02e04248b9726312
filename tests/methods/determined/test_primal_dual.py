import functools

import numpy as np
import pytest

from bss_cli.core.problem import Problem
from bss_cli.dsp.whitening import whiten
from bss_cli.methods import registry
from bss_cli.methods.determined import hva, primal_dual
from bss_cli.methods.determined.log_det_prox import log_det_prox
from bss_cli.runtime.lanes import COMPLEX, from_blocks, to_blocks
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, images_by, make_scene, run_method
from tests.twins import primal_dual as twin


def random_complex(*shape):
    return (np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]).astype(np.complex64)


def prox(matrices, step):
    blocks, size = to_blocks(matrices, COMPLEX), matrices.shape[1]
    for block in blocks:
        log_det_prox(block, np.float32(step), np.empty((size + 1, size), COMPLEX))
    return from_blocks(blocks, len(matrices))


@pytest.mark.parametrize("size", [2, 3, 6, 16])
@pytest.mark.parametrize("step", [0.1, 1.0])
def test_log_det_prox_matches_the_svd(size, step):
    matrices = random_complex(300, size, size)
    matrices[0] = np.eye(size)  # Equal singular values.
    np.testing.assert_allclose(prox(matrices, step), twin.log_det_prox(matrices, step), atol=1e-4)


@pytest.mark.parametrize("size", [2, 3])
def test_log_det_prox_is_bounded_on_singular_matrices(size):
    assert np.abs(prox(np.stack([np.zeros((size, size)), np.ones((size, size))]), 1.0)).max() < 2 * size


@pytest.mark.parametrize(
    ("n_channels", "solver", "mask"),
    [
        (2, {}, {}),
        (2, {"primal_step": 2.0, "dual_step": 0.5, "relaxation": 1.4}, {"gamma": 0.8, "kappa": 1}),
        (3, {"relaxation": 0.7}, {"epsilon": 0.01}),
        (3, {}, {"gamma": 0.6}),
        (6, {}, {}),
        (9, {}, {}),
    ],
)
@pytest.mark.parametrize("n_quefrencies", [129, 144])
def test_hva_matches_its_twin(n_channels, solver, mask, n_quefrencies):
    white = whiten(random_complex(129, n_channels, 50) ** 3).white
    settings = {"iterations": 8, "lambda": 0.08, "pad_cepstrum": n_quefrencies > 129, **solver, **mask}
    paper = {"method": "hva", "tolerance": 0, "primal_step": 1, "dual_step": 1, "relaxation": 1}
    config = registry.find("hva").configure(registry.resolve(paper | settings))
    identity = np.tile(np.eye(n_channels, dtype=np.complex64), (129, 1, 1))

    problem = Problem(np.zeros((n_channels, 1)), 8000, n_channels)
    ours = primal_dual.solve(
        problem, config, functools.partial(hva.harmonic_mask, config), False, white, identity
    )

    plain_mask = functools.partial(twin.harmonic_mask, n_quefrencies=n_quefrencies, **mask)
    np.testing.assert_allclose(ours.demixing, twin.solve(white, plain_mask, 8, **solver), atol=2e-3)


@pytest.mark.parametrize(("n_sources", "n_channels"), [(2, 2), (3, 3), (2, 5)])
def test_hva_recovers_a_known_mixture(n_sources, n_channels):
    def gain(scene):
        estimate = run_method(scene, "hva", {"stft": {"length": "128ms"}})  # The toy room is small.
        unseparated = [scene.mixture / n_sources] * n_sources
        return image_sdr(scene.images, estimate.images) - image_sdr(scene.images, unseparated)

    assert np.mean([gain(make_scene(n_sources, n_channels, seconds=6, seed=seed)) for seed in range(3)]) > 6


def test_images_add_up_to_the_mixture():
    scene = make_scene(3, 3)
    np.testing.assert_allclose(run_method(scene, "hva").images.sum(axis=0), scene.mixture, atol=1e-3)


def test_tolerance_stops_early():
    estimate = run_method(make_scene(), "hva", {"iterations": 500, "tolerance": 0.01})
    assert estimate.iterations < 500
    assert estimate.convergence[-1] < 0.01 <= estimate.convergence[-2]


def test_result_does_not_depend_on_the_jobs():
    scene = make_scene()
    with Workers(3) as workers:
        shared = run_method(scene, "hva", workers=workers)
    np.testing.assert_array_equal(shared.images, run_method(scene, "hva").images)


def test_a_start_is_carried_on():
    scene = make_scene(seconds=6)
    settings = {"iterations": 0, "alignment": "none"}
    cold = image_sdr(scene.images, run_method(scene, "hva", settings).images)
    warm = image_sdr(scene.images, run_method(scene, "hva", settings | {"start": "hva"}).images)
    assert warm > cold + 6


def test_model_repeats_the_images():
    scene = make_scene()
    estimate = run_method(scene, "hva")
    np.testing.assert_allclose(images_by(estimate.model, scene.mixture), estimate.images, atol=1e-3)
