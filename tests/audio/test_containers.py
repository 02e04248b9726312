"""Random audio through ffmpeg's containers and codecs: whole, piped, joined and cut short."""

import functools
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from bss_cli.errors import BssError
from tests.audio.media import ffmpeg, needs_ffmpeg, pitches, read, tones
from tests.commands import save

pytestmark = needs_ffmpeg

LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "4.0", 8: "7.1"}
PADDING = 0.25  # Seconds that a lossy codec may add or hold back.
LOSSLESS = ("pcm_s16", "pcm_s24", "pcm_s32", "pcm_s64", "pcm_f", "flac", "alac", "tta", "wavpack")


class Kind(NamedTuple):
    container: str
    codec: str
    channels: tuple[int, ...] = (2,)
    rates: tuple[int, ...] = (44100, 48000)
    options: str = ""
    pipes: bool = True  # Whether ffmpeg can write it to a pipe.
    has_index_last: bool = False  # Then nothing can be decoded of its first half.


MANY, THREE, MONO = (2, 3, 4, 8), (3,), (1,)
KINDS = [
    *(Kind("wav", f"pcm_{name}", MANY) for name in ("u8", "s16le", "s24le", "s32le", "f32le", "f64le")),
    *(Kind("wav", name) for name in ("pcm_alaw", "pcm_mulaw", "pcm_s64le", "libmp3lame")),
    *(Kind("wav", f"adpcm_{name}") for name in ("ima_wav", "ms", "yamaha")),
    *(Kind("wav", name, MONO, (8000,)) for name in ("libgsm_ms", "g726", "g723_1")),
    Kind("wav", "g722", MONO, (16000,)),
    Kind("wav", "pcm_s24le", MANY, options="-rf64 always"),
    Kind("w64", "pcm_s16le", MANY),
    Kind("aiff", "pcm_s24be", MANY),
    Kind("aiff", "pcm_s16le"),
    Kind("aiff", "adpcm_ima_qt"),
    Kind("au", "pcm_f32be", MANY),
    Kind("caf", "pcm_s16be", MANY),
    Kind("caf", "alac", pipes=False, has_index_last=True),
    Kind("voc", "pcm_s16le"),
    Kind("sox", "pcm_s32le", MANY),
    Kind("flac", "flac", MANY),
    Kind("wv", "wavpack", (8,)),
    Kind("tta", "tta", MANY),
    Kind("ogg", "libvorbis", THREE),
    Kind("ogg", "vorbis"),
    Kind("ogg", "libopus", THREE, (48000,)),
    Kind("ogg", "flac", MANY),
    Kind("ogg", "libspeex", MONO, (16000,)),
    Kind("mp3", "libmp3lame", options="-q:a 2"),
    Kind("mp3", "libshine"),
    Kind("mp2", "mp2"),
    Kind("mp2", "libtwolame"),
    Kind("adts", "aac", THREE),
    Kind("latm", "aac"),
    Kind("ac3", "ac3", THREE),
    Kind("eac3", "eac3", THREE),
    Kind("dts", "dca"),
    Kind("truehd", "truehd"),
    Kind("mlp", "mlp"),
    Kind("ipod", "aac", pipes=False, has_index_last=True),
    Kind("ipod", "alac", (2, 3, 4), options="-movflags faststart", pipes=False),
    Kind("mp4", "aac", options="-movflags empty_moov -frag_duration 400000"),
    Kind("mov", "pcm_s24le", MANY, options="-movflags faststart", pipes=False),
    Kind("matroska", "aac"),
    Kind("matroska", "ac3"),
    Kind("matroska", "flac", (8,)),
    Kind("matroska", "pcm_s16le", MANY),
    Kind("webm", "libopus", rates=(48000,)),
    Kind("webm", "libvorbis", rates=(8000, 16000)),
    Kind("avi", "pcm_s16le"),
    Kind("avi", "libmp3lame"),
    Kind("asf", "wmav1"),
    Kind("asf", "wmav2"),
    Kind("flv", "aac"),
    Kind("flv", "adpcm_swf", rates=(44100,)),
    Kind("flv", "nellymoser", MONO, (16000,)),
    Kind("nut", "pcm_s16le_planar", (8,)),
    Kind("mpegts", "mp2"),
    Kind("mpegts", "aac"),
    Kind("mpegts", "s302m", (2, 4), (48000,)),
    Kind("mpegts", "ac3", options="-mpegts_m2ts_mode 1"),
    Kind("mpeg", "mp2"),
    Kind("vob", "ac3"),
    Kind("vob", "pcm_dvd", rates=(48000,)),
    Kind("mxf_opatom", "pcm_s24le", MONO, (48000,), pipes=False),
]


@functools.cache
def encoders():
    return {line.split()[1] for line in ffmpeg("-encoders").decode().splitlines() if line.startswith(" A")}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: f"{kind.container}-{kind.codec}")
def test_audio_comes_back_whole_or_with_word_of_what_is_missing(workdir, kind):
    if kind.codec not in encoders():
        pytest.skip(f"this ffmpeg has no {kind.codec}")
    random = np.random.default_rng(zlib.crc32(repr(kind).encode()))
    n_channels, rate = int(random.choice(kind.channels)), int(random.choice(kind.rates))
    seconds, pitch = random.uniform(2.2, 3), random.permutation(np.arange(300, 1200, 100))[:n_channels]
    audio = tones(pitch, seconds, rate)
    save("in.wav", audio, rate, "PCM_16")
    target = f"-af channelmap=channel_layout={LAYOUTS[n_channels]} -strict -2 -c:a {kind.codec} "
    target += f"{kind.options} -f {kind.container}"
    piped = ffmpeg(f"-i in.wav {target} whole" + f" {target} -" * kind.pipes)
    whole = Path("whole").read_bytes()

    forms = {"whole": (whole, 1), "joined": (whole + whole, 2)}
    forms |= {"piped": (piped, 1), "piped and joined": (piped + piped, 2)} if kind.pipes else {}
    for form, (contents, n_copies) in forms.items():
        found = read("file", contents)
        assert (found.recording.rate, len(found.audio), found.warnings) == (rate, n_channels, []), form
        assert found.recording.seconds == pytest.approx(n_copies * seconds, abs=n_copies * PADDING), form
        np.testing.assert_allclose(pitches(found.audio[:, -rate:], rate), pitch, atol=5, err_msg=form)
        if kind.codec.startswith(LOSSLESS) and kind.container != "mxf_opatom":  # Which fills its last frame.
            np.testing.assert_array_equal(found.audio, np.tile(audio, n_copies), err_msg=form)

    share = random.uniform(0.6, 0.8)
    cut = whole[: int(share * len(whole))]
    if kind.has_index_last:
        with pytest.raises(BssError, match="truncated"):
            read("file", cut)
        return
    found = read("file", cut)
    assert any("truncated" in warning for warning in found.warnings), found.warnings
    assert share * seconds - 1.1 < found.recording.seconds < seconds  # An Ogg page holds a second.
    np.testing.assert_allclose(pitches(found.audio, rate), pitch, atol=5)
