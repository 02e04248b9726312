import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import bss_cli
from bss_cli.analysis.closeness import measure_closeness
from bss_cli.core.problem import Problem
from bss_cli.methods import registry
from bss_cli.methods.close_mic import filters
from bss_cli.runtime.parallel import Workers
from tests.close_scenes import TURN_SECONDS, make_table, own_voices
from tests.synthetic import make_scene

RATE = 8000


@pytest.fixture(scope="module")
def table():
    return make_table(3)


def run(audio, rate=RATE, settings=None, **problem):
    stage = registry.resolve({"method": "close-mic", **(settings or {})})
    problem = Problem(np.asarray(audio, np.float32), rate, len(audio), **{"denoise": True} | problem)
    images = registry.run(problem, stage).images
    return images[:, 0] if images.shape[1] == 1 else images


def decibels(signal, against):
    return 10 * np.log10(np.sum(signal**2, axis=-1) / np.sum(against**2, axis=-1) + 1e-30)


def sdr(truth, estimate):
    return -decibels(estimate - truth, truth)


@pytest.mark.parametrize("gains", [(1, 1, 1), (4, 1, 0.25)])
def test_each_track_keeps_its_own_voice_at_its_own_level(table, gains):
    gains = np.array(gains)[:, None]
    assert sdr(own_voices(table), table.mixture).max() < 12
    assert sdr(gains * own_voices(table), run(gains * table.mixture)).min() > 27


def test_a_voice_that_sounds_alone_is_left_as_it_was(table):
    alone = slice(round(0.4 * TURN_SECONDS * RATE), round(TURN_SECONDS * RATE))
    assert sdr(table.mixture[0, alone], run(table.mixture)[0, alone]) > 35


@pytest.mark.parametrize("n_talking", [1, 2])
def test_someone_who_never_speaks_gets_silence(table, n_talking):
    mixture = table.images[:n_talking].sum(axis=0) * np.array([[1], [1], [4]])
    tracks = run(mixture)
    assert sdr(own_voices(table)[:n_talking], tracks[:n_talking]).min() > 30
    assert decibels(tracks[2], mixture[2]) < -30


def test_dead_and_repeated_channels_do_no_harm(table):
    tracks = run([*table.mixture, 0 * table.mixture[0], table.mixture[1]])
    assert sdr(own_voices(table)[[0, 1, 2, 1]], tracks[[0, 1, 2, 4]]).min() > 27
    assert not tracks[3].any()


def test_a_recorder_that_stops_early_stays_silent_and_spoils_nothing():
    scene, stop = make_table(2, seconds=20), 12 * RATE
    mixture = scene.mixture
    mixture[1, stop:] = 0
    tracks = run(mixture)
    assert sdr(own_voices(scene)[:, : stop - RATE], tracks[:, : stop - RATE]).min() > 27
    assert not tracks[1, stop + RATE :].any()


def test_sources_that_never_pause_are_cleaned():
    scene = make_table(3, overlap=3)
    assert np.min(sdr(own_voices(scene), run(scene.mixture)) - sdr(own_voices(scene), scene.mixture)) > 10


def test_filters_follow_heads_that_move():
    here, there = make_table(2, seconds=30, overlap=0.7), make_table(2, seconds=30, seed=1)
    place = 0.5 + 0.5 * np.sin(np.arange(30 * RATE) / RATE)
    moved = [
        np.convolve(here.dry[1 - k], there.filters[1 - k, k])[: 30 * RATE]
        * here.filters.max()
        / there.filters.max()
        for k in range(2)
    ]
    voices = own_voices(here)
    mixture = place * here.mixture + (1 - place) * (voices + moved)
    fixed = run(mixture, settings={"canceller": {"movements": 0}})
    assert np.min(sdr(voices, run(mixture)) - sdr(voices, fixed)) > 3


def test_the_band_above_speech_is_cleaned_too():
    scene = make_table(2, seconds=8, rate=48000)
    treble = butter(8, 12000, "high", fs=48000, output="sos")
    voices, tracks = sosfilt(treble, own_voices(scene)), sosfilt(treble, run(scene.mixture, 48000))
    assert sdr(voices, tracks).min() > 22


def test_noise_is_taken_out_or_kept(table):
    noise = 0.05 * np.random.default_rng(0).standard_normal(table.mixture.shape)
    silent = slice(round(1.5 * TURN_SECONDS * RATE), round(2.9 * TURN_SECONDS * RATE))
    without, kept = (run(table.mixture + noise, denoise=flag)[0, silent] for flag in (True, False))
    assert decibels(without, noise[0, silent]) < -20
    assert abs(decibels(kept, noise[0, silent])) < 1.5


def test_full_images_add_up_and_hold_the_same_voices(table):
    images = run(table.mixture, settings={"images": True}, denoise=False)
    assert np.allclose(images.sum(axis=0), table.mixture, atol=1e-4)
    assert np.allclose(np.einsum("kkt->kt", images), run(table.mixture), atol=1e-5)
    assert sdr(table.images, images).min() > 12


def test_the_result_does_not_depend_on_the_number_of_jobs(table):
    with Workers(3) as workers:
        assert np.array_equal(run(table.mixture, workers=workers), run(table.mixture))


@pytest.mark.parametrize("n_samples", [1, 300, 4000])
def test_a_scrap_of_audio_gives_finite_tracks(table, n_samples):
    assert np.isfinite(run(table.mixture[:, RATE : RATE + n_samples])).all()


def test_a_long_recording_is_cleaned_in_stretches():
    scene = make_table(2, seconds=50)
    config = {
        "stretch_seconds": 20,
        "recording": {"whole_seconds": 10, "excerpt_seconds": 5, "block_seconds": 6},
    }
    result = bss_cli.separate(scene.mixture.T, RATE, "close-mic", config=config)
    assert sdr(own_voices(scene), result.sources.reshape(2, -1)).min() > 30


def test_an_array_is_told_from_close_microphones(table):
    array, said = make_scene(2, 2, seconds=8).mixture, []
    assert (
        measure_closeness(Problem(array, RATE, 2))
        < 7
        < 9
        < measure_closeness(Problem(table.mixture, RATE, 3))
    )
    run(table.mixture, warn=said.append)
    assert not said
    run(array, warn=said.append)
    assert "--method auto" in said[0]


def test_known_filters_and_a_known_pose_are_fitted_back():
    rng = np.random.default_rng(0)
    voice, true = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in ((40, 200), (40, 2, 2, 2)))
    pose = np.array([np.ones(200), np.sin(np.arange(200) / 20)], np.float32)
    delayed, true = filters.delay(voice, 2), true.astype(np.complex64)
    inputs, weights = filters.regressors(delayed, pose), np.full((40, 2, 200), 1e3, np.float32)
    bleed = filters.predict(true, inputs)
    assert np.allclose(filters.filter_step(0 * true, inputs, bleed, weights), true, atol=0.05)
    still = pose * np.float32([[1], [0]])
    errors = bleed - filters.predict(true, filters.regressors(delayed, still))
    assert np.allclose(filters.better_pose(still, true, delayed, errors, weights), pose, atol=0.05)
