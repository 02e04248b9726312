import struct

import numpy as np
import pytest

from bss_cli.audio.reading import read_audio


@pytest.mark.parametrize(("n_bits", "n_bytes"), [(24, 4), (20, 4), (20, 3), (18, 3)])
@pytest.mark.parametrize("place", ["top", "bottom", "bottom, with the sign repeated"])
@pytest.mark.parametrize("is_extensible", [False, True])
def test_samples_with_spare_bits_are_read_at_their_level(tmp_path, n_bits, n_bytes, place, is_extensible):
    full = 2 ** (n_bits - 1)
    values = np.random.default_rng(0).integers(-full, full, (500, 2))
    words = {"top": values << 8 * n_bytes - n_bits, "bottom": values % (2 * full)}.get(place, values)
    data = words.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :n_bytes].tobytes()
    tag, stated = (0xFFFE, 8 * n_bytes) if is_extensible else (1, n_bits)
    fmt = struct.pack("<HHIIHH", tag, 2, 8000, 16000 * n_bytes, 2 * n_bytes, stated)
    fmt += struct.pack("<HHIH14x", 22, n_bits, 3, 1) * is_extensible
    body = b"WAVEfmt " + struct.pack("<I", len(fmt)) + fmt + b"data" + struct.pack("<I", len(data)) + data
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    audio, rate = read_audio(tmp_path / "a.wav")
    assert rate == 8000
    np.testing.assert_array_equal(audio.T, values / full)


@pytest.mark.parametrize("mask", [0xFFFFFF, -1])
def test_sound_of_16_bits_in_arecords_24_is_read_at_its_level(tmp_path, mask):
    values = np.random.default_rng(0).integers(-(2**15), 2**15, (500, 2))
    data = (values << 8 & mask).astype("<i4").tobytes()
    body = b"WAVEfmt " + struct.pack("<IHHIIHH4sI", 16, 1, 2, 8000, 64000, 8, 24, b"data", len(data)) + data
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav")[0].T, values / 2**15)
