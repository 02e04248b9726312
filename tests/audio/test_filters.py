import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from bss_cli.audio.filters import read_filters
from bss_cli.errors import BssError

RATE = 16000
FILTERS = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 2, 50)).astype(np.float32)
ARRAY = FILTERS.swapaxes(0, 1)


def write_responses(folder, filters, rate=RATE):
    paths = [folder / f"{k}.wav" for k in range(len(filters))]
    for path, response in zip(paths, filters, strict=True):
        soundfile.write(path, response.T, rate, "FLOAT")
    return paths


def read(*paths):
    return read_filters(paths, RATE, 2, pytest.fail)


def test_every_format_gives_the_same_filters(tmp_path):
    np.save(tmp_path / "room.npy", ARRAY)
    savemat(tmp_path / "room_filt.mat", {"A": ARRAY.astype(float), "fs": RATE, "note": "ignored"})
    for paths in (write_responses(tmp_path, FILTERS), [tmp_path / "room.npy"], [tmp_path / "room_filt.mat"]):
        np.testing.assert_array_equal(read(*paths), FILTERS)


def test_shorter_filters_are_padded(tmp_path):
    found = read(*write_responses(tmp_path, [FILTERS[0], FILTERS[1, :, :20]]))
    np.testing.assert_array_equal(found[1], FILTERS[1] * (np.arange(50) < 20))


@pytest.mark.parametrize("rate", [8000, 44100, 48000])
def test_resampling_keeps_gain_and_delay(tmp_path, rate):
    def response(filters, rate):
        return filters @ np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[-1]), [0, 500, 2500]) / rate)

    filters, notes = np.pad(FILTERS, [(0, 0), (0, 0), (40, 0)]), []
    found = read_filters(write_responses(tmp_path, filters, rate), RATE, 2, notes.append)
    np.testing.assert_allclose(response(found, RATE), response(filters, rate), atol=0.01)
    assert f"0.wav is at {rate} Hz" in notes[0]


def test_a_mat_file_may_state_its_rate(tmp_path):
    savemat(tmp_path / "room.mat", {"A": ARRAY, "fs": 8000.0})
    from_audio = read_filters(write_responses(tmp_path, FILTERS, 8000), RATE, 2, lambda _: None)
    found = read_filters([tmp_path / "room.mat"], RATE, 2, lambda _: None)
    np.testing.assert_allclose(found, from_audio, atol=1e-6)


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        (FILTERS[:, :1], "0.wav has 1 channel, but the mixture has 2"),
        (FILTERS[:1], "0.wav holds the filter of one source"),
        ([FILTERS[0], 0 * FILTERS[1]], "1.wav is silent"),
    ],
)
def test_unfit_responses_are_named(tmp_path, filters, message):
    with pytest.raises(BssError, match=message):
        read(*write_responses(tmp_path, filters))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"A": FILTERS}, r"Order the axes as \(channels, sources, taps\)"),
        ({"A": ARRAY[0]}, "0 real arrays"),
        ({"A": ARRAY * 1j}, "0 real arrays"),
        ({"A": ARRAY, "B": ARRAY}, "2 real arrays"),
        ({"A": ARRAY * np.nan}, "NaN"),
        ({"A": ARRAY * [[1], [0], [1]]}, "source 2 in .* is silent"),
        ({"A": ARRAY, "fs": "fast"}, "not a sample rate"),
    ],
)
def test_unfit_arrays_are_explained(tmp_path, variables, message):
    savemat(tmp_path / "room.mat", variables)
    with pytest.raises(BssError, match=message):
        read(tmp_path / "room.mat")


@pytest.mark.parametrize("name", ["room.npy", "room.mat"])
def test_missing_damaged_and_doubled_arrays_are_refused(tmp_path, name):
    path = tmp_path / name
    with pytest.raises(BssError, match="Check the path"):
        read(path)
    path.write_text("not an array")
    with pytest.raises(BssError, match="cannot be read as an array"):
        read(path)
    with pytest.raises(BssError, match="the only --filter"):
        read(path, path)
