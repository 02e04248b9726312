import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soxr
from scipy.signal import correlate

from tests.audio.media import ffmpeg, needs_ffmpeg, read
from tests.commands import QUICK, bss, save
from tests.delivery.results import RESULT, add_transcript, conversation, ebur128, listing, make_result

pytestmark = needs_ffmpeg

PICTURE = "-f lavfi -i testsrc=64x48:30000/1001:duration=6"
SPEECH = conversation(48000).sum(axis=0)


def film(
    name, codecs="-c:v libx264 -c:a aac", sound_late=0.0, picture_late=0.0, sound=SPEECH[None], rate=48000
):
    save("sound.wav", sound, rate)
    ffmpeg(
        f"-itsoffset {picture_late} {PICTURE} -itsoffset {sound_late} -i sound.wav "
        f"-vsync passthrough {codecs} {name}"
    )
    return name


def separated(name, **entries):
    """A result whose one source is the file's sound, as bss reads it."""
    decoded = read(name)
    return make_result(decoded.audio[:1], decoded.recording.rate, source=name, **entries)


def probe(name, *arguments):
    command = ["ffprobe", "-v", "error", "-of", "json", *arguments, name]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def speech_after_picture(name, speech=SPEECH):
    """In seconds, as ffmpeg's own programs play the file."""

    def start(kind):
        frames = probe(name, "-select_streams", kind, "-show_frames", "-read_intervals", "%+#24")["frames"]
        return float(frames[0]["best_effort_timestamp_time"])

    sound = np.frombuffer(ffmpeg(f"-i {name} -vn -ac 1 -ar 48000 -f f32le -"), np.float32)
    return start("a") - start("v") + (correlate(sound, speech).argmax() - len(speech) + 1) / 48000


def packets(name):
    found = probe(name, "-select_streams", "v", "-show_packets", "-show_data_hash", "md5")["packets"]
    return [
        (packet["data_hash"], round(float(packet["pts_time"]) - float(found[0]["pts_time"]), 5))
        for packet in found
    ]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", {"sound_late": 0.5}),
        ("a.mp4", {"picture_late": 0.3, "rate": 44100, "sound": soxr.resample(SPEECH, 48000, 44100)[None]}),
        ("a.mov", {"sound_late": 0.2137, "codecs": "-c:v mjpeg -c:a pcm_s16le"}),
        ("a.mkv", {"sound_late": 0.5}),
        ("a.mkv", {"picture_late": 0.3, "codecs": "-c:v libx264 -c:a libopus"}),
        ("a.webm", {"codecs": "-c:v libvpx -deadline realtime -c:a libopus"}),
    ],
)
def test_the_picture_is_untouched_and_the_sound_where_it_was(workdir, name, options):
    separated(film(name, **options))
    bss(f"export {RESULT} --video")
    assert packets(f"exported/{name}") == packets(name)
    assert speech_after_picture(f"exported/{name}") == pytest.approx(speech_after_picture(name), abs=1e-3)


def test_a_video_that_was_trimmed_between_key_frames_stays_so(workdir):
    ffmpeg(f"-ss 0.37 -i {film('b.mp4', sound_late=0.2)} -c copy a.mp4")
    separated("a.mp4")
    bss(f"export {RESULT} --video")
    assert packets("exported/a.mp4") == packets("a.mp4")
    assert speech_after_picture("exported/a.mp4") == pytest.approx(speech_after_picture("a.mp4"), abs=1e-3)


def test_a_camcorders_stream_goes_into_matroska(workdir):
    separated(film("a.mts", "-c:v libx264 -c:a ac3", sound_late=0.25))
    bss(f"export {RESULT} --video")
    assert speech_after_picture("exported/a.mkv") == pytest.approx(speech_after_picture("a.mts"), abs=1e-3)


def test_a_video_merged_after_a_recorder_gets_the_sound_in_step(workdir):
    room = (
        0.05
        * np.random.default_rng(0).standard_normal(48000 * 14)
        * np.resize(np.abs(SPEECH) * 9, 48000 * 14)
    )
    room[48000 * 6 :] = room[: 48000 * 8][::-1]
    save("recorder.wav", room[None], 48000)
    film("a.mov", "-c:v mjpeg -c:a pcm_s16le", sound_late=0.1, sound=room[None, 48000 : 48000 * 13])
    bss(f"separate recorder.wav a.mov --merge {QUICK} --mono")
    bss("export separated/hva/recorder --video --join 1,2")
    assert speech_after_picture("exported/a.mov", room) == pytest.approx(-0.9, abs=1e-3)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_subtitles_are_named_and_on_the_pictures_clock(workdir, name):
    separated(film(name, "-c:v libx264 -c:a alac", sound_late=0.5))
    add_transcript((1, 3, 1, "Ça va?"), (2, 4, 1, "Oui."))
    bss(f"export {RESULT} --video --names Ann --loudness -16")
    assert (
        Path("exported/a.srt")
        .read_text("utf-8")
        .startswith("1\n00:00:01,500 --> 00:00:03,500\nAnn: Ça va?\n\n2\n")
    )
    embedded = ffmpeg(f"-i exported/{name} -c:s text -f srt -").decode().replace("\r", "")
    assert "00:00:02,500 --> 00:00:03,500\nAnn: Ça va?\nAnn: Oui.\n" in embedded
    loudness, peak = ebur128(f"exported/{name}")
    assert (loudness, peak < -1) == (pytest.approx(-16, abs=0.25), True)


def test_rotation_timecode_chapters_and_apples_tag_stay(workdir):
    Path("chapters.txt").write_text(
        ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=2000\ntitle=Intro\n"
    )
    film("b.mov", "-c:v libx265 -preset ultrafast -x265-params log-level=none -tag:v hvc1 -c:a aac")
    ffmpeg(
        "-i b.mov -i chapters.txt -map_chapters 1 -c copy -timecode 10:00:00:05 -metadata:s:v rotate=90 a.mov"
    )
    separated("a.mov")
    bss(f"export {RESULT} --video")
    old, new = (probe(name, "-show_streams", "-show_chapters") for name in ("a.mov", "exported/a.mov"))
    assert new["streams"][0].get("side_data_list") == old["streams"][0].get("side_data_list")
    assert (new["streams"][0]["tags"]["timecode"], new["streams"][0]["codec_tag_string"]) == (
        "10:00:00:05",
        "hvc1",
    )
    assert [chapter["tags"]["title"] for chapter in new["chapters"]] == ["Intro"]


def test_an_input_that_has_moved_changed_or_no_picture_is_named(workdir):
    separated(film("a.mp4"), input_digest="0" * 64)
    assert "has changed" in bss(f"export {RESULT} --video", 1).stderr
    Path("a.mp4").rename("b.mp4")
    assert "--picture" in bss(f"export {RESULT} --video", 1).stderr
    assert "has no picture" in bss(f"export {RESULT} --video --picture sound.wav", 1).stderr
    bss(f"export {RESULT} --video --picture b.mp4")
    assert "b.mp4" in listing("exported")


def test_each_camera_gets_its_sound_and_one_that_was_paused_stays_in_step(workdir):
    paused = np.delete(SPEECH, np.s_[2 * 48000 : 2 * 48000 + 24123])
    film("a.mov", "-c:v mjpeg -c:a pcm_s16le")
    film("b.mov", "-c:v mjpeg -c:a pcm_s16le", sound=paused[None])
    timing = {"status": "moved", "offset_seconds": 0, "drift_ppm": 0}
    hole = {"seconds": 2, "length_seconds": 24123 / 48000}
    sync = {"lead_seconds": 0, "files": [timing, timing | {"holes": [hole]}]}
    editing = {"markers": [{"seconds": 4, "label": "Late"}]}
    separated("a.mov", sync=sync, options={"merged": ["a.mov", "b.mov"]}, editing=editing)
    add_transcript((3, 4, 1, "Later."))
    assert "b.mov lacks 0.50 s" in bss(f"export {RESULT} --video").stderr
    for name, sound in [("a.mov", SPEECH), ("b.mov", paused)]:
        for start in (0.5, 3):
            part = sound[round(start * 48000) :][:48000]
            assert speech_after_picture(f"exported/{name}", part) == pytest.approx(start, abs=1e-4)
    assert "00:00:02,497 --> 00:00:03,497" in Path("exported/b.srt").read_text()
    assert float(probe("exported/b.mov", "-show_chapters")["chapters"][1]["start_time"]) == 3.497


@pytest.mark.parametrize(
    ("name", "suffix"), [("wav", "wav"), ("flac", "flac"), ("mp3", "mp3"), ("aac", "m4a"), ("opus", "opus")]
)
def test_the_start_time_and_the_markers_stay_in_every_format(workdir, name, suffix):
    markers = [{"seconds": 0.75, "label": "Café"}, {"seconds": 1.5, "label": "Cut"}]
    make_result(SPEECH[None, :96000], 48000, start_seconds=36000.5, editing={"markers": markers})
    bss(f"export {RESULT} --format {name} --mixdown")
    for stem in ("source_1", "mixdown"):
        found = probe(f"exported/{stem}.{suffix}", "-show_chapters", "-show_format", "-show_streams")
        chapters = [(float(one["start_time"]), one.get("tags", {}).get("title")) for one in found["chapters"]]
        assert chapters[-2:] == [(0.75, "Café"), (1.5, "Cut")]
        tags = found["format"].get("tags", {}) | found["streams"][0].get("tags", {})
        assert {key.lower(): value for key, value in tags.items()}["time_reference"] == str(1728024000)
