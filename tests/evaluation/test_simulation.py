import numpy as np
import pytest
from scipy.signal import correlate, fftconvolve

from bss_cli.errors import ConfigError
from bss_cli.evaluation.simulation.scene import SCENE_FOLDER, find_scene, load_scene
from bss_cli.evaluation.simulation.simulator import Simulator

pyroomacoustics = pytest.importorskip("pyroomacoustics")
RATE = 16000


def scene(*changes):
    return load_scene(find_scene("hva"), ["seconds=1", "room.rt60=0.1", *changes])


def record(*changes):
    room, rng = scene(*changes), np.random.default_rng(0)
    return Simulator(room).record([rng.standard_normal(RATE) for _ in room.sources], rng)


def decibels(signal):
    return 10 * np.log10(np.mean(signal**2))


@pytest.mark.parametrize("path", sorted(SCENE_FOLDER.glob("*.yaml")), ids=lambda path: path.stem)
def test_bundled_scenes_load(path):
    assert len(load_scene(path).sources) >= 2


def test_filters_turn_dry_sources_into_images_that_add_up_to_the_mixture():
    recording = record()
    for dry, response, image in zip(recording.dry, recording.filters, recording.images, strict=True):
        np.testing.assert_allclose(fftconvolve(dry[None], response)[:, :RATE], image, atol=1e-5)
    np.testing.assert_allclose(recording.images.sum(axis=0), recording.mixture, atol=1e-12)


@pytest.mark.parametrize("rt60", [0.13, 0.3])
def test_responses_decay_in_the_reverberation_time(rt60):
    response = record(f"room.rt60={rt60}").filters[0][0]
    assert pyroomacoustics.experimental.measure_rt60(response, RATE, decay_db=20) == pytest.approx(
        rt60, rel=0.1
    )


def test_noise_is_at_the_snr():
    recording = record("snr=12")
    clean = recording.images.sum(axis=0)
    assert decibels(clean) - decibels(recording.mixture - clean) == pytest.approx(12, abs=0.2)


def test_talkers_take_turns_at_their_levels():
    turns = "{position: [1, 2, 1], active: [[0, 0.4]]}, {position: [3, 3, 1], active: [[0.6, 1]], level: -6}"
    first, second = record(f"sources=[{turns}]").images
    assert np.abs(first[:, 9600:]).max() < 1e-6
    assert np.abs(second[:, :9600]).max() < 1e-6
    assert decibels(first) - decibels(second) == pytest.approx(6, abs=0.1)


def test_a_moving_source_has_the_delay_of_its_place():
    path = "[{azimuth: -30, distance: 1.5}, {azimuth: 30, distance: 1.5}]"
    recording = record("room.rt60=0", "microphones.spacing=0.3", f"sources=[{{path: {path}}}]")
    assert recording.filters is None
    for moment in (0.1, 0.5, 0.9):
        left, right = recording.images[0][:, round(moment * RATE) - 200 :][:, :400]
        expected = 0.3 * np.sin(np.radians(60 * moment - 30)) / 343 * RATE
        assert correlate(left, right).argmax() - 399 == pytest.approx(expected, abs=1)


def test_a_path_that_stands_still_equals_a_position():
    fixed = record("sources=[{position: [1, 2, 1]}]")
    still = record("sources=[{path: [[1, 2, 1], [1, 2, 1], [1, 2, 1]]}]")
    np.testing.assert_allclose(still.images, fixed.images, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("microphones.spacing=9", "microphone 1 is outside"),
        ("sources=[{path: [[1, 1, 1], [1, 9, 1]]}]", "source 1 is outside"),
        ("sources=[{position: [1.7, 1.5, 1.4]}]", "of a microphone"),
        ("sources=[{level: 3}]", "position or a path"),
        ("sources=[{position: [1, 1, 1], active: [[2, 1]]}]", "rising order"),
        ("room.rt6=1", "Did you mean 'rt60'"),
        ("room.rt60=4", "too many reflections"),
        ("room={rt60: 0.03, absorption: sabine}", "cannot decay faster"),
    ],
)
def test_impossible_scenes_are_explained(change, message):
    with pytest.raises(ConfigError, match=message):
        Simulator(scene(change))
