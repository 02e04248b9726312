from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from bss_cli.audio.recording import from_array
from bss_cli.delivery.balance import find_voices
from bss_cli.delivery.loudness import level, measure, survey
from tests.audio.media import needs_ffmpeg
from tests.commands import bss
from tests.delivery.results import RESULT, conversation, ebur128, listing, make_result, voice


def profile(signal, rate=16000):
    return measure(from_array(np.atleast_2d(signal), rate))


def sine(decibels, seconds, hertz=1000, rate=48000, phase=0.0):
    return 10 ** (decibels / 20) * np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate + phase)


def test_a_stereo_tone_reads_as_its_level_and_the_gates_leave_out_what_is_quiet():
    tone = np.concatenate([sine(-72, 2), sine(-40, 2), sine(-23, 20), sine(-40, 2)])
    for meter in (measure, survey):
        assert meter(from_array(np.stack([tone, tone]), 48000)).loudness() == pytest.approx(-23, abs=0.1)


def test_a_peak_between_samples_is_found():
    tone = sine(-6, 1, hertz=12000, phase=np.pi / 4) * np.hanning(48000)
    assert 20 * np.log10([np.abs(tone).max(), profile(tone, 48000).peak]) == pytest.approx([-9, -6], abs=0.05)


def test_the_limiter_touches_only_the_moment_of_a_click():
    speech = 0.02 * voice(1, 6)
    speech[48000] = 0.9
    audio = from_array(speech[None], 16000)
    levelled, reached = level(audio, measure(audio), -23, -2)
    out = levelled.whole()[0]
    assert (reached, profile(out).loudness()) == pytest.approx((-23, -23), abs=0.03)
    assert np.abs(soxr.resample(out, 1, 16)).max() <= 10 ** (-2 / 20)
    away = (np.abs(np.arange(len(out)) - 48000) > 800) & (speech != 0)
    assert np.ptp(out[away] / speech[away]) < 1e-4
    np.testing.assert_array_equal(levelled.read(slice(47993, 48100))[0], out[47993:48100])


def test_a_quiet_talker_is_a_voice_but_hiss_a_leak_and_silence_are_not():
    loud, quiet = conversation()
    hiss = 1e-3 * np.random.default_rng(0).standard_normal(len(loud))
    profiles = [profile(track) for track in (loud, 0.3 * quiet, hiss, 0.05 * loud, 0 * loud)]
    assert all(-40 < one.loudness() - profiles[0].loudness() < -20 for one in profiles[1:4])
    assert find_voices(profiles) == [True, True, False, False, False]


@needs_ffmpeg
@pytest.mark.parametrize(
    ("rate", "options", "suffix"),
    [
        (8000, "", "wav"),
        (44100, "--format flac --bits 16", "flac"),
        (16000, "--format mp3 --bitrate 64", "mp3"),
        (48000, "--format aac", "m4a"),
        (22050, "--format opus", "opus"),
    ],
)
def test_ffmpeg_reads_the_loudness_asked_for_and_no_peak_over_the_limit(workdir, rate, options, suffix):
    make_result(rate=rate)
    bss(f"export {RESULT} --loudness -16 --mixdown {options}")
    for name in ("source_2", "mixdown"):
        loudness, peak = ebur128(f"exported/{name}.{suffix}")
        assert loudness == pytest.approx(-16, abs=0.25)
        assert -3.5 < peak < -1


def test_the_mixdown_balances_the_voices_and_a_silent_track_is_not_lifted(workdir):
    tracks = [*conversation(), 3e-5 * np.random.default_rng(0).standard_normal(96000)]
    make_result(tracks)
    done = bss(f"export {RESULT} --loudness -26 --mixdown")
    assert listing("exported") == ["export.json", "mixdown.wav", *(f"source_{k}.wav" for k in (1, 2, 3))]
    assert "source_3.wav is silent" in done.stderr
    np.testing.assert_allclose(soundfile.read("exported/source_3.wav")[0], tracks[2], atol=2e-7)
    gains = np.linalg.lstsq(np.transpose(tracks[:2]), soundfile.read("exported/mixdown.wav")[0])[0]
    first, second = (profile(gain * track).loudness() for gain, track in zip(gains, tracks, strict=False))
    assert first == pytest.approx(second, abs=0.05)


def test_a_safety_copy_is_exported_but_neither_mixed_nor_cut_into_turns(workdir):
    ann, bo = conversation()
    for name, tracks, spares in [("plain", [ann, bo], []), ("copied", [ann, bo, 0.25 * ann], [3])]:
        make_result(tracks, details={"spare_sources": spares})
        bss(f"export {RESULT} -o {name} --mixdown --segments")
    assert "source_3.wav" in listing("copied")
    assert listing("copied/segments") == listing("plain/segments")
    assert Path("copied/mixdown.wav").read_bytes() == Path("plain/mixdown.wav").read_bytes()


def test_a_silent_result_gives_silent_files(workdir):
    make_result(np.zeros((2, 4000)))
    done = bss(f"export {RESULT} --loudness -16 --mixdown --segments")
    assert "nobody speaks" in done.stderr
    assert not soundfile.read("exported/mixdown.wav")[0].any()


def test_a_loudness_out_of_reach_is_a_warning(workdir):
    make_result()
    assert "reaches only" in bss(f"export {RESULT} --loudness -5").stderr
