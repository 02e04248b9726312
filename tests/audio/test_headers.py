"""Uncompressed files whose headers are wrong, or say more than the format."""

import struct
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bss_cli.audio.reading import open_recording
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.errors import BssError
from tests.audio.media import ffmpeg, needs_ffmpeg, read, tones
from tests.commands import save

RATE = 8000
AUDIO = tones([300, 500], 5, RATE)
# The name of the chunk of samples, and where and how its size is stored.
SIZES = {"wav": (b"data", 4, "<I"), "aiff": (b"SSND", 4, ">I"), "au": (b".snd", 8, ">I")}
SIZES |= {"w64": (b"data", 16, "<Q"), "caf": (b"data", 4, ">Q"), "rf64": (b"ds64", 16, "<Q")}


def chunk(name, contents):
    return name + struct.pack("<I", len(contents)) + contents + b"\0" * (len(contents) % 2)


def declaring(ending, size):
    raw = bytearray(save(f"a.{ending}", AUDIO, RATE, "PCM_16").read_bytes())
    name, offset, layout = SIZES[ending]
    struct.pack_into(layout, raw, raw.index(name) + offset, size)
    return bytes(raw)


@pytest.mark.parametrize("ending", SIZES)
def test_samples_past_a_stale_length_are_read(workdir, ending):
    found = read("stale", declaring(ending, 2 * RATE * 4))
    np.testing.assert_array_equal(found.audio, AUDIO)
    assert (found.notes, found.warnings) == (["its header counts 2.0 s, but all 5.0 s are read"], [])


@pytest.mark.parametrize("size", [AUDIO.size * 2, 0, 2**32 - 1])
def test_chunks_behind_the_samples_are_not_sound(workdir, size):
    trailer = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"take 1\0")) + chunk(b"abcd", b"x" * 1001)
    found = read("tagged", declaring("wav", size) + trailer)
    np.testing.assert_array_equal(found.audio, AUDIO)
    assert not found.warnings


@pytest.mark.parametrize("trailer", [b"TAG" + b"x" * 125, b"\0" * 3000, b"smpl\xff\0\0\0cut short"], ids=len)
def test_tags_and_padding_behind_the_file_are_not_sound(workdir, trailer):
    np.testing.assert_array_equal(read("tagged", declaring("wav", AUDIO.size * 2) + trailer).audio, AUDIO)


def test_a_length_that_wrapped_at_4_gb(workdir):
    raw = declaring("wav", AUDIO.size * 2)
    with Path("long.wav").open("wb") as file:  # Sparse, so it takes no room.
        file.write(raw)
        file.seek(len(raw) - AUDIO.size * 2 + 2**32)
        file.write(raw[-AUDIO.size * 2 :] + chunk(b"abcd", b"notes"))
    with ExitStack() as stack:
        recording = open_recording(Path("long.wav"), stack, pytest.fail)
        assert recording.n_samples == 2**30 + AUDIO.shape[1]
        np.testing.assert_array_equal(recording.read(slice(2**30, recording.n_samples)), AUDIO)


def test_a_cut_file_with_another_behind_it(workdir):
    raw = declaring("wav", AUDIO.size * 2)
    found = read("joined", raw[: -3 * RATE * 4] + raw)
    np.testing.assert_array_equal(found.audio, np.hstack([AUDIO[:, : 2 * RATE], AUDIO]))
    assert found.warnings == ["the file is truncated: 2.0 s of 5.0 s are there"]


def test_a_flac_that_counts_too_few_samples(workdir):
    raw = bytearray(save("a.flac", AUDIO, RATE, "PCM_16").read_bytes())
    struct.pack_into(">I", raw, 22, RATE)
    np.testing.assert_array_equal(read("a.flac", raw).audio, AUDIO)


@pytest.mark.parametrize(("name", "subtype"), [("a.paf", "PCM_16"), ("a.wav", "NMS_ADPCM_32")])
def test_formats_that_only_libsndfile_knows(workdir, name, subtype):
    assert read(save(name, AUDIO[:1], RATE, subtype)).audio.shape == (1, 5 * RATE)


def bext(description, time_reference):
    return chunk(b"bext", struct.pack("<338sQ256x", description, time_reference))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32"])
def test_start_time_and_names_from_ixml(workdir, encoding):
    tracks = [(2, "Zoë &amp; Bo"), (1, "R&B")]
    ixml = "".join(
        f"<TRACK><INTERLEAVE_INDEX>{k}</INTERLEAVE_INDEX><NAME>{n}</NAME></TRACK>" for k, n in tracks
    )
    raw = declaring("wav", AUDIO.size * 2) + chunk(b"iXML", ixml.encode(encoding)) + bext(b"", 2**32 + RATE)
    recording = read("a.wav", raw).recording
    assert (recording.names, recording.start_seconds) == (("R&B", "Zoë & Bo"), 2**32 / RATE + 1)


@pytest.mark.parametrize(
    ("description", "names"),
    [
        (b"sTRK3=Boom\r\nsTRK5=Caf\xe9\r\n", ("Boom", "Café")),
        (b"zTRK2=Lav\r\n", ("", "Lav")),
        (b"Take 1", ()),
    ],
)
def test_names_from_the_description(workdir, description, names):
    raw = declaring("wav", AUDIO.size * 2)
    assert read("a.wav", raw[:12] + bext(description, 0) + raw[12:]).recording.names == names


@needs_ffmpeg
@pytest.mark.parametrize("encoding", [Encoding(), Encoding("wav", "16"), Encoding("flac", "24")], ids=str)
def test_a_written_start_time_is_read_by_others(workdir, encoding):
    path = Path(f"a.{encoding.format}")
    write_audio([(path, 2)], [AUDIO], 96000, AUDIO.shape[1], encoding, 23 * 3600)
    assert f"time_reference={23 * 3600 * 96000}\n" in ffmpeg(f"-i {path} -f ffmetadata -").decode().lower()
    assert read(path).recording.start_seconds == 23 * 3600
    np.testing.assert_allclose(soundfile.read(path)[0].T, AUDIO, atol=2**-15)


@pytest.mark.parametrize("rate", [768000, 96001])
def test_a_rate_that_flac_cannot_hold(workdir, rate):
    with pytest.raises(BssError, match=f"FLAC cannot be written at {rate} Hz"):
        write_audio([(Path("a.flac"), 2)], [AUDIO], rate, AUDIO.shape[1], Encoding("flac", "24"))


@needs_ffmpeg
def test_a_compressed_aiff_is_read_past_a_stale_length(workdir):
    ffmpeg("-f lavfi -i sine=duration=2 -ac 2 -c:a adpcm_ima_qt whole.aiff")
    raw = bytearray(Path("whole.aiff").read_bytes())
    struct.pack_into(">I", raw, raw.index(b"SSND") + 4, 8 + 68 * 100)
    assert read("stale.aiff", bytes(raw)).recording.seconds == pytest.approx(2, abs=0.01)
