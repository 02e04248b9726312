import numpy as np
import pytest

import bss_cli
from tests.commands import bss, metrics, save
from tests.spoken import spoken_talk
from tests.synthetic import image_sdr, make_scene


def separate(scene, method, **options):
    return bss_cli.separate(scene.mixture.T, scene.rate, method, **options)


def test_a_good_result_is_estimated_as_such_and_draws_no_warning():
    scene = make_scene(seconds=6)
    result = separate(scene, "auxiva")
    assert image_sdr(scene.images, result.sources.swapaxes(1, 2)) > 12
    assert min(result.blind["quality_db"]) > 10 and not result.warnings
    assert result.blind["overall_quality_db"] == pytest.approx(np.mean(result.blind["quality_db"]), abs=0.1)


def test_a_failure_draws_a_warning_with_the_remedies_that_fit():
    scene = make_scene()
    noise = np.random.default_rng(0).standard_normal(scene.images.shape, np.float32)
    with pytest.warns(UserWarning) as caught:
        separate(scene._replace(images=scene.images + noise / 2), "auxiva")
    (message,) = (str(one.message) for one in caught if "probably failed" in str(one.message))
    assert "try --method auto, or --denoise" in message and "more microphones" not in message


@pytest.fixture(scope="module")
def talk():
    return spoken_talk([0, 1, 0, 1, 0, 1, 2])


def said(audio, rate, *arguments, **options):
    """The verdict, and all the warnings as one text."""
    with pytest.warns(UserWarning):
        result = bss_cli.separate(audio.T, rate, *arguments, jobs=1, **options)
    return result.blind, "\n".join(result.warnings)


def test_turns_that_stop_early_are_named_with_the_time_of_the_speech_they_leave_out(talk, workdir):
    save("talk.wav", talk.mixture, talk.rate)
    (workdir / "turns.txt").write_text("1\t3.7\tAnn\n4\t6.7\tBo\n7\t9.7\tAnn\n10\t12.7\tBo\n13\t15.7\tAnn\n")
    errors = bss("separate talk.wav -m meeting --rttm turns.txt -o out -j 1").stderr
    blind = metrics("out/meeting/talk")["blind"]
    lost = [doubt for doubt in blind["doubts"] if doubt["cause"] == "lost_speech"]
    assert [min(one["start"] for one in lost), max(one["end"] for one in lost)] == pytest.approx(
        [16, 22], abs=1
    )
    assert blind["grade"] in ("poor", "uneven") and "Listen at 0:1" in blind["verdict"]
    assert "speech is in no track" in errors and "the given turns" in errors


def test_a_stranger_to_a_saved_model_is_reported(talk):
    model = bss_cli.fit(talk.mixture[:, : 19 * talk.rate].T, talk.rate, "meeting", jobs=1)
    blind, text = said(talk.mixture, talk.rate, model=model)
    assert blind["worst_quality_db"] < 8 and "saved model" in text + blind["verdict"]
    assert (blind["doubts"][0]["start"], blind["doubts"][0]["end"]) == pytest.approx((19, 22), abs=1)


def test_advice_names_no_option_that_was_given_or_cannot_help(talk):
    blind, text = said(talk.mixture[:2], talk.rate, "close-mic", denoise=True)
    (failure,) = (line for line in text.splitlines() if "probably failed" in line)
    assert blind["grade"] == "poor" and "--method auto" in failure
    assert not any(option in failure for option in ("--denoise", "-n ", "close-mic"))


def test_too_few_tracks_are_told_with_the_number_to_ask_for():
    talk = spoken_talk([0, 1, 2, 0, 1, 2, 0])
    blind, text = said(talk.mixture, talk.rate, "meeting", n_sources=2)
    assert blind["worst_quality_db"] == 0 and "try -n 3" in text + blind["verdict"]


def test_dual_mono_gets_no_figure(talk):
    blind, text = said(talk.mixture[[0, 0], : 8 * talk.rate], talk.rate, "meeting")
    assert blind["overall_quality_db"] is None and set(blind["quality_db"]) == {None}
    assert "cannot be told" in blind["verdict"] and "dB" not in blind["verdict"] and "cannot be told" in text


def test_clipping_is_mentioned():
    scene = make_scene()
    audio = np.stack([scene.mixture[0], np.clip(scene.mixture[1], -2, 2)])
    assert "channel 2 is clipped" in said(audio, scene.rate, "auxiva")[1]


def test_one_microphone_that_is_only_cleaned_gets_a_figure(talk):
    noisy = (talk.images[0] + 6 * talk.noise)[:1, : 10 * talk.rate]
    result = bss_cli.separate(noisy.T, talk.rate, n_sources=1, denoise=True, jobs=1)
    true = image_sdr(talk.images[:1, :1, : 10 * talk.rate], result.sources.swapaxes(1, 2))
    assert result.blind["overall_quality_db"] == pytest.approx(true, abs=6)
