import functools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from bss_cli.core.problem import Estimate, Problem
from bss_cli.errors import ConfigError
from bss_cli.methods import registry
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, images_by, make_scene, run_method

SCENE = make_scene(n_sources=3, n_channels=2, rt60=0.12)
METHODS = ("n-regu", "c-palm")


@functools.cache
def start():
    return run_method(SCENE, "n-regu")


def run(method, settings=None, **problem):
    return run_method(SCENE, method, settings, start=start() if method == "c-palm" else None, **problem)


def is_in_order(images, references):
    rows, columns = linear_sum_assignment(-np.einsum("ics,jcs->ij", images, references))
    return np.array_equal(rows, columns)


def sdr(estimate):
    return image_sdr(SCENE.images, estimate.images)


def test_n_regu_separates_three_sources_from_two_channels():
    assert sdr(start()) > 5  # The mixture itself, shared equally, scores 1.8.


@pytest.mark.parametrize("settings", [{}, {"decay": "estimate"}, {"taps": 4, "early_taps": 0}])
def test_c_palm_improves_on_its_start(settings):
    assert sdr(run("c-palm", settings)) > sdr(start()) + 0.5


def test_more_taps_suit_a_reverberant_room():
    scene = make_scene(n_sources=2, n_channels=2, seconds=8, rt60=0.4)
    rough = Estimate(0.7 * scene.images + 0.15 * scene.mixture)
    one, six = (run_method(scene, "c-palm", {"taps": taps}, start=rough).images for taps in (1, 6))
    assert image_sdr(scene.images, six) > image_sdr(scene.images, one) + 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n_sources", "n_channels"), [(2, 2), (2, 8), (8, 2), (8, 8)])
def test_a_start_keeps_its_order_at_any_size(method, n_sources, n_channels):
    scene = make_scene(n_sources, n_channels, seconds=1.5)
    rough = Estimate(0.8 * scene.images + 0.2 * scene.mixture / n_sources)
    images = run_method(scene, method, {"iterations": 20, "alignment": "none"}, start=rough).images
    np.testing.assert_allclose(images.sum(axis=0), scene.mixture, atol=1e-3)
    assert is_in_order(images, scene.images)


@pytest.mark.parametrize("method", METHODS)
def test_a_dropped_residual_grows_with_lambda(method):
    def residual(lambda_):
        images = run(method, {"residual": "drop", "lambda": lambda_, "iterations": 30}).images
        return np.std(SCENE.mixture - images.sum(axis=0))

    assert 1e-3 < residual(0.02) < residual(0.3) / 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sparsity", [0.5, 0.85])
def test_a_target_sparsity_is_reached(method, sparsity):
    details = run(method, {"sparsity": sparsity, "iterations": 40}).details
    assert details["sparsity"] == pytest.approx(sparsity, abs=0.03)


def test_a_sparsity_out_of_reach_is_reported():
    warnings = []
    silent_start = Estimate(np.zeros_like(SCENE.images))
    problem = Problem(0 * SCENE.mixture, SCENE.rate, 3, start=silent_start, warn=warnings.append)
    registry.run(problem, registry.resolve({"method": "c-palm", "sparsity": 0.3, "iterations": 2}))
    assert "out of reach" in warnings[0]


def test_the_estimated_decay_peaks_at_the_main_tap():
    decay = run("c-palm", {"decay": "estimate", "early_taps": 1}).details["decay"]
    assert decay[0] < decay[1] > decay[2] > decay[-1]


@pytest.mark.parametrize("method", METHODS)
def test_the_result_does_not_depend_on_jobs(method):
    with Workers(3) as workers:
        shared = run(method, {"iterations": 10}, workers=workers)
    np.testing.assert_array_equal(shared.images, run(method, {"iterations": 10}).images)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("flaw", ["gap", "one direction", "tone", "silence"])
def test_degenerate_mixtures_give_images_that_add_up(method, flaw):
    audio = {
        "gap": SCENE.mixture * (np.arange(SCENE.mixture.shape[1]) > 20_000),
        "one direction": SCENE.mixture[0] * [[1], [0.5]],
        "tone": np.sin(np.pi / 8 * np.arange(16_000) + [[0], [1]]),
        "silence": np.zeros((2, 8000)),
    }[flaw].astype(np.float32)
    first = Estimate(np.stack([audio, 0 * audio, 0 * audio]))
    stage = registry.resolve({"method": method, "iterations": 30})
    images = registry.run(Problem(audio, SCENE.rate, 3, start=first), stage).images
    np.testing.assert_allclose(images.sum(axis=0), audio, atol=2e-3)


def test_the_model_refines_later_audio_in_the_same_order():
    scene = make_scene(n_sources=2, n_channels=2, seconds=12, rt60=0.25)
    first, later = np.split(scene.images, 2, axis=-1)
    problem = Problem(first.sum(axis=0), scene.rate, 2)
    plain, refined = (registry.run(problem, registry.resolve({"method": m})) for m in ("full-rank", "c-palm"))
    rough, images = (images_by(estimate.model, later.sum(axis=0)) for estimate in (plain, refined))
    assert is_in_order(images, rough)
    assert image_sdr(later, images) > image_sdr(later, rough) + 0.5


@pytest.mark.parametrize(
    "change", [{"taps": 33}, {"decay": []}, {"decay": [0]}, {"inertia": 1}, {"start": None}]
)
def test_unusable_settings_are_refused_by_name(change):
    with pytest.raises(ConfigError, match=next(iter(change))):
        registry.resolve({"method": "c-palm", **change})
