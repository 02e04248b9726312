import shutil
import struct
from pathlib import Path

import numpy as np
import pytest

from bss_cli.audio.reading import read_audio
from bss_cli.errors import BssError
from tests.commands import QUICK, bss, save, shell, sources


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.wav", "PCM_U8"), ("a.WAV", "DOUBLE"), ("a.aiff", "PCM_24"), ("a.flac", "PCM_16"), ("a.au", "ULAW")],
)
def test_encodings_give_the_same_audio(workdir, scene, name, subtype):
    audio, rate = read_audio(save(name, 0.05 * scene.mixture, scene.rate, subtype))
    assert rate == scene.rate
    np.testing.assert_allclose(audio, 0.05 * scene.mixture, atol=0.02)


@pytest.mark.parametrize("claimed", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_placeholder_length_is_ignored(mix, scene, claimed):
    raw = bytearray(mix.read_bytes())
    struct.pack_into("<I", raw, raw.index(b"data") + 4, claimed)
    mix.write_bytes(raw)
    np.testing.assert_array_equal(read_audio(mix)[0], 0.05 * scene.mixture)


@pytest.mark.parametrize("name", ["cut.wav", "cut.aiff", "cut.flac"])
def test_a_truncated_file_gives_what_is_there_with_a_warning(workdir, scene, name):
    path = save(name, 0.05 * scene.mixture, scene.rate, "PCM_16")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    warnings = []
    audio, _ = read_audio(path, warnings.append)
    assert "truncated" in warnings[0]
    np.testing.assert_allclose(audio[:, :8000], 0.05 * scene.mixture[:, :8000], atol=1e-4)
    with pytest.raises(BssError, match=f"{name}.*truncated"):
        read_audio(path)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
@pytest.mark.parametrize("target", ["-c:a alac a.m4a", "-f lavfi -i color=s=16x16:d=4 -c:a flac a.mkv"])
def test_phone_and_video_files_are_decoded(mix, scene, target):
    shell(f"ffmpeg -i mix.wav {target}", check=True)
    np.testing.assert_allclose(read_audio(Path(target.split()[-1]))[0], 0.05 * scene.mixture, atol=1e-4)


def test_other_peoples_files_separate(workdir, shared_data):
    paths = [path for name in ("formats", "recordings") for path in sorted((shared_data / name).iterdir())]
    for index, path in enumerate(paths):
        audio, _ = read_audio(path, print)
        if len(audio) > 1:
            bss(f"separate '{path}' {QUICK} --set iterations=2 -o {index}")
            found = sources(next(Path(f"{index}/hva").iterdir()))
            error = found.sum(axis=0) - audio
            assert np.var(error, axis=1).sum() < 1e-3 * np.var(audio), path.name
