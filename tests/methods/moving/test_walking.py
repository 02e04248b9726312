import numpy as np
import pytest

import bss_cli
from bss_cli.methods.moving.delays import follow_sources
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, make_scene, run_method
from tests.walking import make_walk

CROSSING = [[-0.8, 0.8], [0.7, -0.7]]
ONE_SEATED = [[-0.9, 0.9], [0.3, 0.3]]


def in_line(paths, n_channels):
    return [np.multiply(paths, k / (n_channels - 1)) for k in range(1, n_channels)]


@pytest.mark.parametrize(("paths", "n_channels"), [(CROSSING, 2), (ONE_SEATED, 2), (CROSSING, 4)])
def test_it_improves_on_its_first_masks_and_adds_up(paths, n_channels):
    scene = make_walk(*in_line(paths, n_channels), seconds=3)
    estimate = run_method(scene, "walking")
    first = image_sdr(scene.images, run_method(scene, "track-mask").images)
    assert image_sdr(scene.images, estimate.images) > first + 1
    np.testing.assert_allclose(estimate.images.sum(axis=0), scene.mixture, atol=1e-3)
    assert estimate.noise is None


def test_eight_microphones_part_three_talkers_better_than_two():
    paths = [*CROSSING, [1.2, 1.2]]
    scenes = (make_walk(*in_line(paths, n_channels), seconds=2) for n_channels in (2, 8))
    two, eight = (image_sdr(scene.images, run_method(scene, "walking").images) for scene in scenes)
    assert eight > two + 1


def test_it_tells_walkers_from_seated_talkers():
    scenes = make_scene(rt60=0.2), make_walk(ONE_SEATED), make_walk(CROSSING)
    assert [run_method(scene, "walking").details["n_moving"] for scene in scenes] == [0, 1, 2]


def test_noise_is_kept_out_of_the_images_on_request():
    scene = make_walk(*in_line(CROSSING, 3), seconds=3)
    noise = 0.3 * np.random.default_rng(1).standard_normal(scene.mixture.shape, np.float32)
    noisy = scene._replace(images=scene.images + noise / 2)
    shared, clean = (run_method(noisy, "walking", denoise=denoise) for denoise in (False, True))
    assert image_sdr(scene.images, clean.images) > image_sdr(scene.images, shared.images) + 2.5
    assert np.mean((clean.noise - noise) ** 2) < 0.3 * np.mean(noise**2)
    np.testing.assert_allclose(clean.images.sum(axis=0) + clean.noise, noisy.mixture, atol=1e-3)
    np.testing.assert_allclose(shared.images.sum(axis=0), noisy.mixture, atol=1e-3)


def worst_stretch(scene, result, seconds):
    """The lowest SDR of any talker in any stretch, under one assignment. A swap gives less than 0 dB."""
    found = result.sources.swapaxes(1, 2)
    found = min(found, found[::-1], key=lambda images: np.sum((images - scene.images) ** 2))
    talk, error = (
        np.square(x).reshape(2, 2, -1, seconds * scene.rate).sum(axis=(1, 3))
        for x in (scene.images, found - scene.images)
    )
    return 10 * np.log10(np.min(talk / error))


def test_each_talker_of_a_long_recording_stays_in_one_file():
    """They change sides twice, so the order by direction differs from block to block."""
    scene = make_walk([[-0.9, 0.9, -0.9], [0.8, -0.8, 0.8]], seconds=16)
    blocks = {"recording.whole_seconds": 5, "recording.excerpt_seconds": 5, "recording.block_seconds": 5}
    result = bss_cli.separate(scene.mixture.T, scene.rate, method="walking", n_sources=2, config=blocks)
    assert worst_stretch(scene, result, seconds=2) > 6
    assert result.details["tracks"]["seconds"][-1] > 15.5


def test_auto_follows_talkers_who_pace_for_over_a_minute_and_solves_each_block_once(monkeypatch):
    solved = []

    def spy(problem, max_delay_ms):
        solved.append(problem.n_samples)
        return follow_sources(problem, max_delay_ms)

    monkeypatch.setattr("bss_cli.methods.moving.walking.follow_sources", spy)
    scene = make_walk([[-0.9, 0.9] * 3, [0.8, -0.8] * 3], seconds=64)
    result = bss_cli.separate(scene.mixture.T, scene.rate, n_sources=2)
    assert result.details["route"] == "moving"
    assert len(solved) == result.details["blocks"] > 2
    assert worst_stretch(scene, result, seconds=4) > 6
    assert result.blind["overall_quality_db"] > 8
    # The verdict can take a talker who paces for two. Nothing else is amiss.
    assert all("more than one voice" in warning for warning in result.warnings)


def test_the_result_does_not_depend_on_the_jobs():
    scene = make_walk(CROSSING, seconds=1)
    with Workers(3) as workers:
        shared = run_method(scene, "walking", workers=workers)
    np.testing.assert_array_equal(shared.images, run_method(scene, "walking").images)
