import numpy as np
import pytest

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.methods import registry
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, images_by, make_scene, run_method

METHODS = pytest.mark.parametrize("method", ["binwise", "full-rank"])
SHORT = {"stft": {"length": "64ms"}}


def run(scene, method, settings=None, **problem):
    start = {"start": SHORT} if method == "full-rank" else {}
    return run_method(scene, method, SHORT | start | (settings or {}), **problem)


@METHODS
@pytest.mark.parametrize(("n_sources", "n_channels", "least"), [(3, 2, 8), (2, 8, 10), (8, 8, 2.5)])
def test_sources_are_separated_and_add_up_to_the_mixture(method, n_sources, n_channels, least):
    scene = make_scene(n_sources, n_channels)
    images = run(scene, method).images
    assert image_sdr(scene.images, images) > least
    np.testing.assert_allclose(images.sum(axis=0), scene.mixture, atol=0.02)


@METHODS
def test_eight_images_of_two_channels_still_add_up(method):
    scene = make_scene(8, 2, seconds=2)
    np.testing.assert_allclose(run(scene, method).images.sum(axis=0), scene.mixture, atol=0.02)


@METHODS
def test_the_result_does_not_depend_on_the_jobs(method):
    scene = make_scene(3, 2, seconds=2)
    with Workers(3) as workers:
        assert np.array_equal(run(scene, method, workers=workers).images, run(scene, method).images)


@METHODS
def test_silence_and_a_repeated_channel_give_finite_images(method):
    scene = make_scene(2, 2, seconds=2)
    images = scene.images[:, [0, 1, 1]]
    images[..., 4000:12000] = 0
    found = run(scene._replace(images=images), method).images
    assert image_sdr(images, found) > 3
    assert np.abs(found[..., 6000:10000]).max() < 1e-6


def test_each_step_of_binwise_earns_its_place():
    scene = make_scene(3, 2)
    independent = {"coupling": {"widths_hz": []}}
    steps = [independent | {"alignment": "none"}, independent | {"mask": "binary"}, independent, {}]
    scores = [image_sdr(scene.images, run(scene, "binwise", settings).images) for settings in steps]
    assert scores == sorted(scores)


def test_a_learnt_model_splits_unheard_audio_in_the_same_order():
    scene = make_scene(3, 2, seconds=12)
    heard, unheard = np.split(scene.images, [8 * scene.rate], axis=-1)
    problem = Problem(heard.sum(axis=0), scene.rate, 3, modeller=registry.resolve({"method": "full-rank"}))
    found = images_by(registry.model_of(problem, Estimate(heard)), unheard.sum(axis=0))
    assert (np.sum((found - unheard) ** 2, axis=(1, 2)) < 0.3 * np.sum(unheard**2, axis=(1, 2))).all()
