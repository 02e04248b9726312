from collections import Counter

import numpy as np
import pytest
from scipy.signal import correlate, csd, fftconvolve

from bss_cli.errors import ConfigError
from bss_cli.evaluation.simulation.dynamics import channel_gains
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


def test_a_ring_has_its_radius():
    positions = scene("microphones={count: 6, radius: 0.2, spacing: null}").microphone_positions()
    assert np.linalg.norm(positions - np.roll(positions, 1, axis=0), axis=1) == pytest.approx([0.2] * 6)
    assert positions.mean(axis=0) == pytest.approx([2.2, 1.5, 1.4])


@pytest.mark.parametrize("kind", ["steady", "murmur"])
def test_diffuse_noise_has_its_snr_and_the_coherence_of_a_diffuse_field(kind):
    room = scene("seconds=8", "microphones.spacing=0.1", f"noise={{snr: 7, kind: {kind}}}")
    rng = np.random.default_rng(0)
    recording = Simulator(room).record(rng.standard_normal((2, 8 * RATE)), rng)
    clean = recording.images.sum(axis=0)
    left, right = noise = recording.mixture - clean
    assert decibels(clean) - decibels(noise) == pytest.approx(7, abs=0.01)
    hertz, cross = csd(left, right, RATE)
    coherence = cross / np.sqrt(csd(left, left, RATE)[1] * csd(right, right, RATE)[1])
    assert np.abs(coherence - np.sinc(2 * hertz * 0.1 / 343)).mean() < 0.05


def noise_of(settings, seconds=8):
    rng = np.random.default_rng(0)
    room = scene(f"seconds={seconds}", "microphones.spacing=0.1", f"noise={settings}")
    recording = Simulator(room).record(rng.standard_normal((2, seconds * RATE)), rng)
    return recording.mixture - recording.images.sum(axis=0), recording.images.sum(axis=0)


@pytest.mark.parametrize(
    ("kind", "moves"), [("traffic", True), ("wind", True), ("clatter", True), ("hum", False)]
)
def test_a_noise_has_its_snr_and_moves_if_its_kind_does(kind, moves):
    noise, clean = noise_of(f"{{snr: 3, kind: {kind}}}")
    assert decibels(clean) - decibels(noise) == pytest.approx(3, abs=0.05)
    levels = [decibels(moment) for moment in noise[0].reshape(80, -1)[2:-2]]
    assert np.ptp(levels) > 15 if moves else np.ptp(levels) < 1


def test_noises_add_up_and_one_may_come_late_from_a_place():
    late = "{snr: 0, kind: music, start: 2, position: {azimuth: 90, distance: 1}}"
    noise, clean = noise_of(f"[{{snr: 30}}, {late}]", seconds=4)
    assert decibels(clean) - decibels(noise[:, : 2 * RATE]) == pytest.approx(30, abs=1)
    cross = np.fft.rfft(noise[0]) * np.fft.rfft(noise[1]).conj()
    assert np.fft.irfft(cross / np.abs(cross) ** 0.5).argmax() == pytest.approx(0.1 / 343 * RATE, abs=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("{snr: 0, start: 9}", "has ended"),
        ("{snr: 0, position: [1, 1, 9]}", "noise 1 is outside"),
        ("{snr: 0, kind: wind, position: [1, 1, 1]}", "remove its position"),
    ],
)
def test_a_noise_that_cannot_be_is_refused(settings, message):
    with pytest.raises(ConfigError, match=message):
        noise_of(settings)


def test_an_early_image_is_the_response_up_to_its_time_after_the_direct_sound():
    click = np.eye(1, RATE, 1000)[0]
    room = scene("early=0.02", "microphones.count=1", "sources=[{position: {azimuth: 0, distance: 1.715}}]")
    recording = Simulator(room).record([click], np.random.default_rng(0))
    (whole,), (early,) = recording.images[0], recording.early[0]
    end = 1000 + 40 + round((1.715 / 343 + 0.02) * RATE)  # pyroomacoustics adds 40 samples.
    np.testing.assert_allclose(early[: end - 2], whole[: end - 2], atol=1e-6)
    assert np.abs(early[end + 2 :]).max() < 1e-6 < 1e-3 < np.abs(whole[end + 2 :]).max()


def converse(settings, n_sources=4, seed=0):
    """Two minutes of voices that never pause, so the turns are those that were drawn."""
    changes = ["rate=4000", "seconds=120", "room.rt60=0", "microphones.count=1", "noise=null", "early=null"]
    room = load_scene(find_scene("meeting"), [*changes, f"conversation={settings}"], n_sources)
    rng = np.random.default_rng(seed)
    return Simulator(room).record(rng.standard_normal((n_sources, 30_000)), rng)


@pytest.mark.parametrize(("overlap", "most_at_once"), [(0, 1), (0.5, 2), (1, 2)])
def test_the_turns_of_a_conversation_are_when_its_talkers_sound(overlap, most_at_once):
    recording = converse(f"{{overlap: {overlap}}}")
    active = recording.turns.active(np.arange(480_000) / 4000, 4)
    assert np.mean(active != (recording.dry != 0)) < 0.01
    assert np.count_nonzero(recording.dry, axis=0).max() == most_at_once
    assert Counter(turn.source for turn in recording.turns.spans)[3] == 2
    assert min(recording.turns.talking_seconds(4)[:3]) > 20


def test_a_brief_talker_says_four_words_and_listeners_murmur():
    def words(settings):
        return Counter(k for k, start, end in converse(settings).turns.spans if end - start < 0.5)

    assert words("{rare: [], brief: [2]}") == {1: 4}
    assert set(words("{rare: [], overlap: 0, assent: 1}")) == {0, 1, 2, 3}


def lag(image, start):
    span = slice(round(start * RATE), round((start + 0.3) * RATE))
    return correlate(image[1, span], image[0, span]).argmax() - (span.stop - span.start - 1)


def test_a_move_takes_a_source_to_its_new_seat():
    left, right = "{azimuth: -30, distance: 1}", "{azimuth: 30, distance: 1}"
    sources = f"sources=[{{position: {left}, moves: [{{at: 0.5, position: {right}}}]}}]"
    (image,) = record("room.rt60=0", sources).images
    assert lag(image, 0.1) == -lag(image, 0.6) != 0


def test_a_head_sways_about_its_seat():
    room = scene("seconds=30", "sources=[{position: [2, 2, 1], sway: 0.2}]")
    moments, positions = room.trajectory(room.sources[0])
    assert (np.diff(moments) > 0).all()
    assert np.linalg.norm(positions - [2, 2, 1], axis=1).max() == pytest.approx(0.2)
    assert np.linalg.norm(np.diff(positions, axis=0), axis=1).max() < 0.021


def test_faults_spoil_the_mixture_and_the_images_alike():
    plain = record()
    spoilt = record(
        "faults=[{channels: [2], start: 0.5, slip: 0.004}, {channels: [1], start: 0.2, end: 0.3}]"
    )
    scale = spoilt.mixture[0, 100] / plain.mixture[0, 100]
    np.testing.assert_allclose(spoilt.mixture[1, 8000:], scale * plain.mixture[1, 8000 - 64 : -64])
    assert np.flatnonzero(spoilt.mixture[0, 1000:] == 0).tolist() == list(range(2200, 3800))
    np.testing.assert_allclose(spoilt.images.sum(axis=0), spoilt.mixture, atol=1e-9)


@pytest.mark.parametrize(("kind", "step_db"), [("compressor", 8.75), ("automatic-gain", 0), ("gate", 45)])
def test_dynamics_change_a_step_of_20_db(kind, step_db):
    signal = np.random.default_rng(0).standard_normal(8 * RATE) * np.repeat([0.1, 1], 4 * RATE)
    quiet, loud = (signal * channel_gains([kind], signal[None], RATE)[0]).reshape(2, -1)[:, 3 * RATE :]
    assert decibels(loud) - decibels(quiet) == pytest.approx(step_db, abs=0.5)


def test_dynamics_change_their_own_channel_in_the_mixture_and_the_images_alike():
    plain, processed = record(), record("dynamics=[null, compressor]")
    spreads = (processed.mixture / plain.mixture)[:, 100:].std(axis=1)
    assert spreads[0] < 1e-9 < 1e-3 < spreads[1]
    np.testing.assert_allclose(processed.images.sum(axis=0), processed.mixture, atol=1e-9)
    assert processed.filters is None
    with pytest.raises(ConfigError, match="needs 2 entries"):
        scene("dynamics=[gate]")


def test_levels_are_drawn_within_their_spread():
    def gap(seed):
        recording = converse("{level_spread: 5}", 2, seed)
        first, second = (
            decibels(x) - 10 * np.log10(n) for x, n in zip(recording.images, recording.played, strict=True)
        )
        return abs(first - second)

    assert 3 < max(map(gap, range(5))) < 10


def test_one_talker_makes_a_monologue():
    assert 90 < converse("{}", 1).turns.talking_seconds(1)[0] < 120
