from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

import bss_cli
from tests.commands import bss, save, sources
from tests.conversations import make_talk
from tests.synthetic import image_sdr, make_scene

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 8000


def in_hall(n_sources=1, seconds=10, rt60=0.8):
    """The images of the first 50 ms, and the mixture, in a room whose echo is as loud as the direct sound."""
    scene = make_scene(n_sources, 4, seconds, rt60=rt60)
    filters = scene.filters * np.where(np.arange(scene.filters.shape[-1]) < 0.012 * RATE, 1, 3)
    early, whole = (
        0.02 * fftconvolve(scene.dry[:, None], part, axes=-1)[..., : seconds * RATE]
        for part in (filters[..., : round(0.055 * RATE)], filters)
    )
    return early, whole.sum(axis=0)


def run(mixture, n_sources=1, **options):
    result = bss_cli.separate(mixture.T, RATE, n_sources=n_sources, dereverb=True, jobs=1, **options)
    return result.sources.swapaxes(1, 2)


def test_the_echo_goes_to_the_noise_and_the_early_sound_keeps_its_level_and_timing(workdir):
    early, mixture = in_hall()
    save("hall.wav", mixture, RATE)
    bss("separate hall.wav -n 1 --dereverb -o out -j 1")
    folder = Path("out/auto/hall")
    dry = sources(folder)
    assert image_sdr(early, dry) > image_sdr(early, mixture[None]) + 5
    assert np.sum(dry * early) / np.sum(early**2) == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(dry[0] + soundfile.read(folder / "noise.wav")[0].T, mixture, atol=1e-6)


def test_two_talkers_come_apart_better_without_their_echo():
    early, mixture = in_hall(2)
    plain = bss_cli.separate(mixture.T, RATE, "auxiva", n_sources=2, jobs=1).sources.swapaxes(1, 2)
    assert image_sdr(early, run(mixture, 2, method="auxiva")) > image_sdr(early, plain) + 3


def test_the_second_pass_takes_out_what_the_first_left_in_each_source():
    early, mixture = in_hall(2, seconds=20, rt60=1.5)
    first_only = run(mixture, 2, method="auxiva", config={"dereverberation.per_source": None})
    assert image_sdr(early, run(mixture, 2, method="auxiva")) > image_sdr(early, first_only) + 0.3


def test_a_meeting_keeps_its_talkers_and_their_silences_and_loses_its_echo():
    talk = make_talk([0, 1] * 4, rt60=0.8, snr_db=40)
    wet, dry = (
        bss_cli.separate(talk.mixture.T, RATE, "meeting", dereverb=dereverb, jobs=1).sources.swapaxes(1, 2)
        for dereverb in (False, True)
    )
    assert len(dry) == 2
    assert np.sum(dry[wet == 0] ** 2) < 1e-6 * np.sum(dry**2)
    times = np.arange(dry.shape[-1]) / RATE
    tails = talk.turns.shifted(0.4).active(times, 2) & ~talk.turns.shifted(0.1).active(times, 2)
    tails &= ~talk.turns.active(times, 2)
    assert np.sum(dry[:, 0][tails] ** 2) < 0.5 * np.sum(wet[:, 0][tails] ** 2)


def test_blocks_join_without_a_seam():
    early, mixture = in_hall(seconds=30)
    dry = run(mixture, config={"dereverberation.block_seconds": 10})
    for start in range(0, 30 * RATE, 2 * RATE):
        truth, before, after = (one[..., start : start + 2 * RATE] for one in (early, mixture[None], dry))
        assert image_sdr(truth, after) > image_sdr(truth, before) + 2


@pytest.mark.parametrize("seconds", [2, 10])
def test_a_dry_recording_is_left_nearly_as_it_was(seconds):
    scene = make_scene(1, 4, seconds, rt60=0.02)
    assert image_sdr(scene.images, run(scene.mixture)) > 18


def test_a_clip_too_short_for_any_tap_is_refused(workdir):
    save("blip.wav", 0.03 * make_scene(1, 8, 0.6).mixture, RATE)
    said = bss("separate blip.wav -m hva -n 1 --dereverb -o out -j 1", status=1).stderr
    assert "blip.wav" in said
    assert "drop --dereverb" in said
