"""What an editor needs comes through to the outputs."""

import struct
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile

from bss_cli.audio import writing
from bss_cli.audio.chunks import wav_chunk
from bss_cli.audio.editing import Editing, Marker
from bss_cli.audio.reading import open_named
from bss_cli.audio.writing import Encoding, write_audio
from tests.audio.recorders import RATE, as_is, merge, microphones
from tests.commands import bss, metrics

pytestmark = pytest.mark.usefixtures("workdir")

SOUND = 0.05 * microphones()[:2, : 2 * RATE + 1]
EDITING = Editing(
    frame_rate=30000 / 1001,
    drop_frame=True,
    scene="12A <Küche & Flur>",
    take="3",
    markers=(Marker(0.5, label="Räuspern"), Marker(1.25, 0.5, "again")),
)


def opened(path):
    with ExitStack() as stack:
        recording = open_named(Path(path), stack, None)
        return recording, recording.whole()


def video(path, delay, timecode=None, frame_rate=25):
    with av.open(path, "w") as file:
        picture = file.add_stream("mpeg4", frame_rate, width=32, height=32)
        sound = file.add_stream("pcm_s16le", RATE, layout="stereo")
        if timecode:
            file.metadata["timecode"] = timecode
        for _ in range(10):
            file.mux(picture.encode(av.VideoFrame(32, 32, "yuv420p")))
        frame = av.AudioFrame.from_ndarray(np.int16(2**15 * SOUND.T).reshape(1, -1), "s16", "stereo")
        frame.rate, frame.pts = RATE, round(delay * RATE)
        file.mux([*picture.encode(), *sound.encode(frame)])


@pytest.mark.parametrize("most_bytes", [2**31, 100], ids=["wav", "rf64"])
def test_a_wav_keeps_markers_and_slate(monkeypatch, most_bytes):
    monkeypatch.setattr(writing, "MAX_WAV_BYTES", most_bytes)
    write_audio(
        [(Path("a.wav"), 1)], [SOUND[:1]], RATE, SOUND.shape[1], Encoding(bits="24"), 60, None, EDITING
    )
    recording, audio = opened("a.wav")
    assert (recording.editing, recording.start_seconds) == (EDITING, 60)
    assert np.allclose(audio[0], SOUND[0], atol=1e-6) and len(soundfile.read("a.wav")[0]) == SOUND.shape[1]


@pytest.mark.parametrize("ending", ["wav", "flac"])
def test_ffmpeg_finds_the_markers(ending):
    path = Path(f"a.{ending}")
    write_audio([(path, 2)], [SOUND], RATE, SOUND.shape[1], Encoding(ending, "16"), editing=EDITING)
    with av.open(path) as file:
        found = [(one["start"] * one["time_base"], one["metadata"]["title"]) for one in file.chapters()]
    assert found == [(0.5, "Räuspern"), (1.25, "again")]
    assert opened(path)[0].editing.scene == EDITING.scene


def test_broken_markers_do_not_stop_the_sound():
    soundfile.write("a.wav", SOUND.T, RATE)
    cue = wav_chunk(b"cue ", struct.pack("<III4s8xI", 2**31, 1, 0, b"data", 4000) + b"cut")
    body = Path("a.wav").read_bytes()[8:] + cue + wav_chunk(b"LIST", b"adtllabl\xff\xff\xff\x7f\x01")
    Path("a.wav").write_bytes(wav_chunk(b"RIFF", body))
    assert opened("a.wav")[0].editing.markers == (Marker(0.5),)


@pytest.mark.parametrize(
    ("timecode", "frame_rate", "seconds"),
    [
        ("10:00:00:05", 25, 36000.2),
        ("01:00:00:00", 24000 / 1001, 3603.6),
        ("00:10:00;00", 30000 / 1001, 599.9994),
    ],
)
def test_timecode_gives_the_time_of_day(timecode, frame_rate, seconds):
    editing = Editing(timecode=timecode, frame_rate=frame_rate, drop_frame=";" in timecode)
    assert editing.start_seconds == pytest.approx(seconds, abs=1e-4)


@pytest.mark.parametrize(("timecode", "start"), [(None, 1.5), ("10:00:00:05", 36001.7)])
def test_the_sources_of_a_video_know_their_place_against_the_picture(timecode, start):
    video("a.mkv", 1.5, timecode)
    bss("separate a.mkv -m close-mic")
    found = metrics("separated/close-mic/a")
    assert (found["editing"]["picture_offset_seconds"], found["editing"]["timecode"]) == (1.5, timecode)
    assert "the sound starts 1.500 s after the picture" in found["notes"]
    assert opened("separated/close-mic/a/source_1.wav")[0].start_seconds == pytest.approx(start)


def test_markers_and_the_picture_move_with_their_file():
    table = microphones()
    camera = as_is(np.delete(table[1], np.s_[14 * RATE : 16 * RATE])[3 * RATE :])
    noted = Editing(
        picture_offset_seconds=0.0, take="2", markers=(Marker(1, label="a"), Marker(20, label="b"))
    )
    first = replace(as_is(table[0]), editing=Editing(scene="7", markers=(Marker(4, label="a"),)))
    editing = merge(first, replace(camera, editing=noted))[0].recording.editing
    assert editing == Editing(-3, scene="7", take="2", markers=(Marker(4, label="a"), Marker(25, label="b")))
