import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli.analysis.echo import echo
from bss_cli.analysis.motion import measure_motion
from bss_cli.config import CONFIG_FOLDER, read_yaml
from bss_cli.core.problem import Problem
from bss_cli.errors import ConfigError
from bss_cli.methods import registry
from bss_cli.methods.moving.delays import follow_sources
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, make_scene, run_method
from tests.walking import along, make_walk

METHODS = ["track-mask", "vem", "block-mnmf"]
CROSSING = [[-0.8, 0.8], [0.7, -0.7]]
MOVING = read_yaml(CONFIG_FOLDER / "auto.yaml")["thresholds"]["motion"]
PATHS = {
    "crossing": CROSSING,
    "turning back": [[-0.9, -0.2, -0.9], [0.2, 0.9, 0.2]],
    "three abreast": [[-0.9, -0.1], [-0.4, 0.4], [0.1, 0.9]],
    "one standing": [[-0.9, 0.9], [0.3, 0.3]],
    "a metre apart": [[-2.5, -0.5], [2.6, 1.0]],
}


def track_error(scene, *channels):
    """The largest mean error, in ms, of any source at any channel."""
    tracks = follow_sources(Problem(scene.mixture, scene.rate, len(scene.images)), 4.0)
    shares = np.linspace(0.05, 0.95, 50)
    truth = np.stack([along(paths, shares) for paths in channels], axis=1)
    found = tracks.at(shares * scene.mixture.shape[1] / scene.rate)[:, 1:]
    return np.abs(truth[:, None] - found).mean(axis=-1).max(axis=-1).min(axis=1).max()


@pytest.mark.parametrize("name", PATHS)
def test_tracks_follow_the_paths(name):
    assert track_error(make_walk(PATHS[name]), PATHS[name]) < 0.05


def test_a_track_survives_a_pause_during_a_crossing():
    assert track_error(make_walk(CROSSING, seconds=6, pause=(2, 4)), CROSSING) < 0.05


def test_tracks_reach_microphones_that_are_not_in_line():
    channels = [[0.3, 0.1], [-0.1, 0.3]], CROSSING, [[-0.2, 0.2], [0.2, -0.2]]
    assert track_error(make_walk(*channels), *channels) < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_crossing_talkers_are_separated_and_add_up(method):
    scene = make_walk(CROSSING)
    images = run_method(scene, method).images
    assert image_sdr(scene.images, images) > 10
    np.testing.assert_allclose(images.sum(axis=0), scene.mixture, atol=1e-3)


def test_vem_improves_on_a_binary_mask_and_on_its_baseline():
    scene = make_walk(PATHS["three abreast"], seconds=2)
    mask = {"method": "track-mask", "iterations": 0, "binary": True}
    settings = {"start": mask, "blend": 0}
    vem, baseline = (image_sdr(scene.images, run_method(scene, m, settings).images) for m in METHODS[1:])
    assert vem > image_sdr(scene.images, run_method(scene, "track-mask", mask).images)
    assert vem > baseline


@pytest.mark.parametrize("side", [1, -1])
def test_the_tracks_are_reported_in_the_order_of_the_outputs(side):
    paths = side * np.array(PATHS["one standing"])
    scene = make_walk(paths)
    result = bss_cli.separate(scene.mixture.T, scene.rate, method="vem", n_sources=2)
    tracks = result.details["tracks"]
    truth = along(paths, np.array(tracks["seconds"]) / 4)
    for output, delays in zip(result.sources, tracks["delay_ms"], strict=True):
        source = np.argmin([np.sum((image.T - output) ** 2) for image in scene.images])
        assert np.abs(delays - truth[source]).mean() < 0.05


@pytest.mark.parametrize("mixing", ["ones", "oracle"])
def test_a_semi_blind_start_is_an_oracle_and_gains_from_cleaner_references(mixing):
    scene = make_walk(PATHS["three abreast"], seconds=2)
    scores = []
    for snr in (0, 20):
        settings = {"reference_snr": snr, "mixing": mixing, "start": None, "blend": 1}
        assert registry.is_oracle(registry.resolve({"method": "vem", **settings}))
        scores.append(
            image_sdr(scene.images, run_method(scene, "vem", settings, references=scene.images).images)
        )
    assert scores[0] + 3 < scores[1] < 19  # At 20 dB the start itself would have leaked into the output.


@pytest.mark.parametrize(
    ("settings", "remedy"), [({"start": None}, "set start"), ({"mixing": "oracle"}, "set reference_snr")]
)
def test_incomplete_starts_are_refused(settings, remedy):
    with pytest.raises(ConfigError, match=remedy):
        registry.resolve({"method": "vem", **settings})


@pytest.mark.parametrize("method", [*METHODS, "walking"])
@pytest.mark.parametrize("flaw", ["silence", "same channels", "tone", "noise", "brief"])
def test_awkward_audio_gives_finite_images(method, flaw):
    scene = make_walk(CROSSING, [[0.1, 0.2], [0.3, 0.1]], seconds=1)
    time = np.arange(8000)
    images = {
        "silence": scene.images * (np.abs(time - 4000) > 2500),
        "same channels": scene.images[:, [0, 0, 0]],
        "tone": np.sin(0.3 * time + np.arange(6).reshape(2, 3, 1)),
        "noise": np.random.default_rng(0).standard_normal(scene.images.shape),
        "brief": scene.images[..., 2000:2400],
    }[flaw]
    scene = scene._replace(images=images.astype(np.float32))
    found = run_method(scene, method).images
    np.testing.assert_allclose(found.sum(axis=0), scene.mixture, atol=1e-2)


def test_the_result_does_not_depend_on_the_jobs():
    scene = make_walk(CROSSING, seconds=1)
    with Workers(3) as workers:
        shared = run_method(scene, "vem", workers=workers)
    np.testing.assert_array_equal(shared.images, run_method(scene, "vem").images)


def test_echo_is_an_exponential_mean_of_the_past():
    powers = np.random.default_rng(0).random((2, 3, 20))
    age = np.arange(20) - np.arange(20)[:, None] - 1
    np.testing.assert_allclose(echo(powers, 0.6), powers @ ((age >= 0) * 0.4 * 0.6**age), rtol=1e-5)


@pytest.mark.parametrize("name", PATHS)
def test_motion_is_noticed(name):
    scene = make_walk(PATHS[name])
    assert measure_motion(Problem(scene.mixture, scene.rate, len(scene.images)), 4) > MOVING


@pytest.mark.parametrize(("n_talkers", "n_asked"), [(2, 2), (3, 3), (3, 2), (2, 4)])
def test_talkers_who_stay_put_raise_no_alarm(n_talkers, n_asked):
    scene = make_scene(n_talkers, rt60=0.3)
    assert measure_motion(Problem(scene.mixture, scene.rate, n_asked), 4) < MOVING


def test_three_recorded_talkers_are_separated(shared_data):
    paths = sorted((shared_data / "moving").glob("head_3talkers_2s_1_sim_*.wav"))
    images = np.stack([soundfile.read(path)[0] for path in paths])
    result = bss_cli.separate(images.sum(axis=0), 16000, method="vem", n_sources=3)
    assert image_sdr(images, result.sources) > 8


def test_an_inverted_microphone_changes_only_the_sign_of_its_channel():
    scene, signs = make_walk(CROSSING), np.float32([1, -1])
    upright, inverted = (
        bss_cli.separate(scene.mixture.T * factor, scene.rate, "track-mask", jobs=1) for factor in (1, signs)
    )
    # The order of the tracks may differ.
    np.testing.assert_array_equal(np.sort(inverted.sources * signs, axis=0), np.sort(upright.sources, axis=0))
