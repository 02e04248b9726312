"""Compressed streams with gaps, damage or changes of format, and files with several streams."""

import shutil
import struct
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from bss_cli.audio.recording import Spool
from bss_cli.audio.timeline import Timeline
from bss_cli.errors import BssError
from tests.audio.media import ffmpeg, needs_ffmpeg, pitches, read, tones
from tests.commands import save, shell

pytestmark = needs_ffmpeg

RATE = 48000
PITCHES = [300, 500, 700]
AUDIO = tones(PITCHES, 3, RATE)


@pytest.fixture(autouse=True)
def wav_files(workdir):
    for name, audio in {"a": AUDIO[:1], "b": AUDIO[1:2], "c": AUDIO[2:], "ab": AUDIO[:2]}.items():
        save(f"{name}.wav", audio, RATE, "PCM_16")


@pytest.mark.parametrize(
    "target", ["-c:a pcm_s16le a.mkv", "a.webm", "a.m4a", "-c:a aac -pes_payload_size 0 a.ts"]
)
def test_sound_after_a_gap_stays_in_its_place(target):
    ffmpeg(f"-i ab.wav -af \"aselect='not(between(t,1,2))'\" {target}")
    found = read(target.split()[-1])
    assert found.recording.seconds == pytest.approx(3, abs=0.06)
    assert not found.audio[:, round(1.1 * RATE) : round(1.9 * RATE)].any()
    assert found.audio[:, round(2.1 * RATE) : round(2.2 * RATE)].std() > 0.15
    assert len(found.warnings) == 1
    assert "missing, in a gap at 1.0 s" in found.warnings[0]


def on_timeline(timestamps):
    warnings = []
    with ExitStack() as stack:
        timeline = Timeline(Spool(stack), warnings.append)
        for timestamp in timestamps:
            timeline.add(np.ones((1, 20), np.float32), 1000, timestamp)
        return timeline.finish().n_samples, warnings


def test_frames_that_are_merely_late_leave_no_gap():
    jitter = np.random.default_rng(0).uniform(0, 0.03, 500)
    assert on_timeline(0.02 * np.arange(500) + jitter) == (10_000, [])


def test_a_clock_that_is_set_forward_adds_no_hours_of_silence():
    n_samples, (warning,) = on_timeline(0.02 * np.arange(100) + 7200 * (np.arange(100) >= 50))
    assert (n_samples, warning) == (2000, "the timestamps jump by 7200 s at 1.0 s; that gap is closed")


def test_sound_after_damage_stays_in_its_place():
    ffmpeg("-i ab.wav a.flac")
    raw = bytearray(Path("a.flac").read_bytes())
    raw[len(raw) // 2 : len(raw) // 2 + 20_000] = bytes(20_000)
    found = read("a.flac", raw)
    np.testing.assert_array_equal(found.audio[:, 2 * RATE :], AUDIO[:2, 2 * RATE :])
    assert "missing" in found.warnings[-1]


@pytest.mark.parametrize("form", ["adts", "mp3", "ogg", "mpegts", "ac3"])
def test_a_change_of_rate_and_layout_keeps_pitch_and_length(form):
    found = read("file", ffmpeg(f"-i c.wav -ar 32000 -f {form} -") + ffmpeg(f"-i ab.wav -f {form} -"))
    assert (found.recording.rate, found.recording.seconds) == (RATE, pytest.approx(6, abs=0.15))
    np.testing.assert_allclose(pitches(found.audio[:, : 2 * RATE], RATE), [700, 0], atol=2)
    np.testing.assert_allclose(pitches(found.audio[:, -2 * RATE :], RATE), [300, 500], atol=2)
    assert ["changes midway" in warning for warning in found.warnings] == [True, True]


@pytest.mark.parametrize("name", ["a.mp3", "a.aac", "a.wv", "a.flac", "a.aiff", "a.m4a"])
def test_tags_are_neither_sound_nor_damage(name):
    ffmpeg(f"-i ab.wav {name}")
    picture = np.random.default_rng(0).bytes(30_000)
    header, footer = (struct.pack("<8s4I8x", b"APETAGEX", 2000, 30_032, 1, f << 29) for f in (5, 4))
    front, back = b"ID3\3\0\0\0\0\2\0" + bytes(256), header + picture + footer + b"TAG".ljust(128)
    found = read("tagged", front + Path(name).read_bytes() + back)
    np.testing.assert_array_equal(found.audio, read(name).audio)
    assert not found.warnings


@pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")
@pytest.mark.parametrize("kind", ["wav", "aiff", "au", "caf", "w64", "sph"])
def test_what_sox_writes_to_a_pipe(kind):
    shell(f"sox ab.wav -t s16 - | sox -t s16 -r {RATE} -c 2 - -t {kind} - | cat > piped", check=True)
    found = read("piped")
    np.testing.assert_array_equal(found.audio, AUDIO[:2])
    assert not found.warnings


def test_more_channels_than_any_layout_names():
    many = np.arange(300, 1500, 100)
    save("many.wav", tones(many, 1, RATE), RATE, "PCM_16")
    ffmpeg("-i many.wav -mapping_family 255 many.opus many.ogg")
    for name in ("many.opus", "many.ogg"):
        np.testing.assert_allclose(pitches(read(name).audio, RATE), many, atol=2)


def refuse_mono(_rate, n_channels):
    if n_channels == 1:
        raise BssError("mono")


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "a.m4a", "a.ogg"])
def test_a_file_is_refused_before_any_of_it_is_held(name, monkeypatch):
    ffmpeg(f"-i a.wav {name}")
    monkeypatch.setattr(Spool, "append", lambda *_: pytest.fail("it was decoded"))
    with pytest.raises(BssError, match="mono"):
        read(name, admit=refuse_mono)


def test_a_stream_that_only_opens_in_mono_is_not_refused():
    joined = ffmpeg("-stream_loop 3 -i a.wav -c:a mp2 -f mpegts -") + ffmpeg("-i ab.wav -c:a mp2 -f mpegts -")
    assert len(read("a.ts", joined, admit=refuse_mono).audio) == 2


def test_mono_streams_are_the_channels_of_one_recording():
    titles = "-metadata:s:0 title=Zoe -metadata:s:1 title=Bo"
    ffmpeg(f"-i a.wav -itsoffset 0.5 -i b.wav -map 0 -map 1 {titles} -c copy a.mka")
    found = read("a.mka", Path("a.mka").read_bytes().replace(b"Zoe", "Zoë".encode("latin-1")))
    np.testing.assert_array_equal(found.audio[0], np.pad(AUDIO[0], (0, RATE // 2)))
    np.testing.assert_array_equal(found.audio[1], np.pad(AUDIO[1], (RATE // 2, 0)))
    assert (found.recording.names, found.warnings) == (("Zoë", "Bo"), [])


def test_tracks_are_picked_in_the_order_given():
    ffmpeg("-i ab.wav -i c.wav -map 0 -map 1 -metadata:s:1 title=Boom -c copy a.mka")
    first = read("a.mka")
    np.testing.assert_array_equal(first.audio, AUDIO[:2])
    assert "--track from: 1 (2 channels), 2 (mono, 'Boom')" in first.warnings[0]
    picked = read("a.mka", tracks=(2, 1))
    np.testing.assert_array_equal(picked.audio, AUDIO[[2, 0, 1]])
    assert (picked.recording.names, picked.warnings) == (("Boom", "", ""), [])
    for name in ("a.mka", "ab.wav"):
        with pytest.raises(BssError, match="no audio stream 3"):
            read(name, tracks=(3,))


def test_a_video_without_sound():
    ffmpeg("-f lavfi -i color=s=16x16:d=1 -c:v mpeg4 a.mp4")
    with pytest.raises(BssError, match="no audio stream"):
        read("a.mp4")
