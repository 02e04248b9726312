"""Each kind of evidence, on true images that are mixed up as a method might."""

import numpy as np
import pytest
from scipy.signal import fftconvolve, resample_poly

from bss_cli.analysis.verdict.grading import judge
from bss_cli.analysis.verdict.listening import Listener
from bss_cli.runtime.parallel import Workers
from tests.spoken import spoken_talk

RATE = 16000


@pytest.fixture(scope="module")
def talk():
    """Turn K lasts from 1 + 3 K to 4 + 3 K seconds."""
    return spoken_talk([0, 1, 0, 1, 0, 1, 0, 1])


@pytest.fixture(scope="module")
def tracks(talk):
    return talk.images + 0.2 * talk.noise


def verdict_of(mixture, images, rate=RATE, **options):
    listener = Listener(rate, **options)
    listener.add(np.float32(mixture), np.float32(images))
    return judge(listener.heard())


def during(start, end, signal):
    time = np.arange(signal.shape[-1]) / RATE
    return signal * ((start <= time) & (time < end))


def doubted(verdict, cause):
    """The whole seconds that lie in a doubt of this cause."""
    doubts = [doubt for doubt in verdict.doubts if doubt.cause == cause]
    return {second for second in range(30) if any(one.start <= second + 0.5 < one.end for one in doubts)}


def test_clean_tracks_are_good_and_silent_spares_do_not_count(talk, tracks):
    clean = verdict_of(talk.mixture, tracks)
    assert clean.grade == "good" and clean.worst > 17 and not clean.doubts
    spared = verdict_of(talk.mixture, np.pad(tracks, [(1, 2), (0, 0), (0, 0)]))
    assert spared.is_spare.tolist() == [True, False, False, True, True]
    assert spared.mean == pytest.approx(clean.mean, abs=0.5)


def test_the_estimate_follows_the_bleed(talk, tracks):
    verdicts = [
        verdict_of(talk.mixture, (1 - share) * tracks + share * tracks[::-1]) for share in (0.1, 0.2, 0.4)
    ]
    assert [verdict.mean for verdict in verdicts] == pytest.approx([17, 11, 5], abs=6)
    assert (verdicts[-1].grade, verdicts[-1].cause) == ("poor", "bleed")


def test_two_people_in_one_track(talk, tracks):
    verdict = verdict_of(talk.mixture, tracks.sum(axis=0, keepdims=True))
    assert (verdict.grade, verdict.cause, verdict.n_unplaced) == ("poor", "two_voices", 1)


def test_voices_that_trade_tracks(talk, tracks):
    verdict = verdict_of(talk.mixture, during(0, 19, tracks) + during(19, 99, tracks[::-1]))
    assert verdict.grade == "poor"
    assert {20, 23} <= doubted(verdict, "two_voices") <= set(range(18, 26))


def test_one_voice_in_two_tracks(talk, tracks):
    verdict = verdict_of(talk.mixture, [during(0, 17, tracks[0]), tracks[1], during(17, 99, tracks[0])])
    assert (verdict.grade, verdict.cause) == ("uneven", "split_voice")
    assert verdict.is_spare.tolist() == [False, False, True]
    assert (verdict.doubts[0].track, verdict.doubts[0].other) == (0, 2)
    assert {19, 20} <= doubted(verdict, "split_voice") <= set(range(18, 23))


def test_a_turn_that_is_left_with_the_noise(talk, tracks):
    verdict = verdict_of(talk.mixture, [tracks[0], tracks[1] - during(9, 14, tracks[1])])
    assert {10, 11} <= doubted(verdict, "lost_speech") <= set(range(9, 14))
    assert verdict.doubts[0].track == 1 and verdict.sdr[1] < 10 < verdict.sdr[0]


def test_a_talker_who_is_left_with_the_noise_while_another_talks(talk):
    images = np.stack([talk.images[0], np.roll(talk.images[1], -3 * RATE, axis=-1)])
    verdict = verdict_of(images.sum(axis=0) + talk.noise, images[:1])
    assert (verdict.worst, verdict.cause) == (0, "lost_speech")


def test_knocks_count_in_a_track_and_not_in_the_noise(talk, tracks):
    rng = np.random.default_rng(0)
    strikes = np.isin(np.arange(talk.noise.shape[1]), np.arange(4.5, 6.5, 0.5) * RATE)
    knocks = fftconvolve(strikes, np.exp(-np.arange(3000) / 600))[: len(strikes)]
    knocks = 0.3 * knocks * rng.standard_normal(talk.noise.shape)
    assert not doubted(verdict_of(talk.mixture + knocks, tracks), "lost_speech")
    verdict = verdict_of(talk.mixture + knocks, [tracks[0] + knocks, tracks[1]])
    assert verdict.sdr[0] < verdict.sdr[1] - 5 and verdict.doubts[0].track == 0
    assert {5} <= doubted(verdict, "noise") <= set(range(3, 8))


def close_microphones(talk, bleed):
    own = talk.images[[0, 1], [0, 1]]
    return own + bleed * talk.images[[1, 0], [0, 1]] + 0.1 * talk.noise[:2], own[:, None]


def test_a_track_that_falls_out_of_step(talk):
    mixture, own = close_microphones(talk, 0.3)
    assert verdict_of(mixture, own).grade == "good"
    for signal in mixture[1], own[1, 0]:
        signal[9 * RATE :] = np.roll(signal, -RATE // 4)[9 * RATE :]
    verdict = verdict_of(mixture, own)
    assert (verdict.cause, verdict.doubts[0].track) == ("out_of_step", 1) and verdict.sdr[1] < 8
    assert {11, 17, 23} <= doubted(verdict, "out_of_step") <= set(range(8, 27))


@pytest.mark.parametrize(("bleed", "grade"), [(0, "unchanged"), (0.8, "poor")])
def test_the_recording_itself_is_never_good(talk, bleed, grade):
    mixture, _ = close_microphones(talk, bleed)
    verdict = verdict_of(mixture, mixture[:, None])
    assert verdict.is_untouched and verdict.grade == grade


@pytest.mark.parametrize(
    "part", [np.s_[..., [0, 0], :], np.s_[..., RATE : RATE + 8000]], ids=["mono", "a scrap"]
)
def test_no_figure_is_given_where_it_cannot_tell(talk, tracks, part):
    verdict = verdict_of(talk.mixture[part], tracks[part])
    assert (verdict.grade, verdict.mean, verdict.worst, verdict.doubts) == ("unknown", None, None, [])


def test_level_rate_silence_threads_and_pieces_change_little(talk, tracks):
    images = np.stack([tracks[0], tracks[1] - during(9, 14, tracks[1])])
    plain = verdict_of(talk.mixture, images)
    mixture, images = (
        np.float32(1e-12 * np.insert(resample_poly(signal, 3, 2, axis=-1), [24000] * 120000, 0, axis=-1))
        for signal in (talk.mixture, images)
    )
    with Workers(2) as workers:
        listener = Listener(24000, workers)
        for piece in np.s_[..., :200001], np.s_[..., 200001:]:
            listener.add(mixture[piece], images[piece])
    changed = judge(listener.heard())
    assert changed.sdr == pytest.approx(plain.sdr, abs=2)
    assert changed.doubts[0].start == pytest.approx(plain.doubts[0].start + 5, abs=0.8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_samples", [1, 300, 8193, 20000])
@pytest.mark.parametrize("rate", [4000, 44100])
def test_any_length_and_silent_tracks_give_finite_figures(n_samples, rate):
    mixture = np.random.default_rng(0).standard_normal((2, n_samples))
    for images in [mixture, 0 * mixture], [0 * mixture], mixture[:, None]:
        verdict = verdict_of(mixture, images, rate)
        assert np.isfinite(verdict.sdr).all() and verdict.grade != "good"


def test_the_echo_that_drying_leaves_is_no_lost_speech(talk, tracks):
    echo = 0.8 * np.roll(talk.images.sum(axis=0), RATE // 12, axis=-1)
    listener = Listener(RATE)
    listener.add(talk.mixture + echo, tracks)
    wet, dried = (judge(listener.heard(), is_dried=is_dried) for is_dried in (False, True))
    assert doubted(wet, "lost_speech") and not doubted(dried, "lost_speech")
