"""A method that another package registered against the release keeps working."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.commands import metrics, save, shell, sources

DEFAULTS = """
stft: {length: 64ms, hop: 50%, window: sine}
offers_separator: true
moving: false
noise: false
start: null
"""
IN_BLOCKS = "--set 'recording={whole_seconds: 6, excerpt_seconds: 4, block_seconds: 4}'"


@pytest.fixture
def mixture():
    """Ten seconds in mix.wav, with the plug-in installed beside it."""
    shutil.copy(Path(__file__).with_name("channel_plugin.py"), ".")
    Path("channels.yaml").write_text(DEFAULTS)
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(
        "[bss_cli.methods]\nchannels = channel_plugin:METHOD\nwalkers = channel_plugin:MOVING"
    )
    audio, rate = soundfile.read("dataset/talk_mix.flac")
    audio = np.tile(audio.T, 4)
    save("mix.wav", audio, rate)
    return audio


def run(options="", method="channels"):
    done = shell(f"PYTHONPATH=.:$PYTHONPATH bss separate mix.wav -m {method} -j 1 {options}")
    assert done.returncode == 0, done.stderr
    return sources(f"separated/{method}/mix"), metrics(f"separated/{method}/mix")


def assert_split_by_channel(images, mixture):
    """In either order, but in the same one throughout."""
    order = np.argsort(np.std(images[:, 1], axis=-1))
    np.testing.assert_allclose(images[order], np.eye(2)[..., None] * mixture, atol=1e-3)


def test_all_that_a_plugin_returns_reaches_the_result(mixture):
    images, record = run("--seed 5")
    assert_split_by_channel(images, mixture)
    assert record["details"]["mine"] == {"answer": [4, 2], "seconds": 10}
    assert (record["iterations"], record["notes"]) == (7, ["a note of mine"])
    assert "called with seed 5" in record["warnings"]


@pytest.mark.parametrize(
    ("method", "options"), [("channels", ""), ("channels", IN_BLOCKS), ("walkers", IN_BLOCKS)]
)
def test_its_noise_is_written(mixture, method, options):
    images, _ = run(f"{options} --set noise=true", method)
    assert_split_by_channel(4 * images, mixture)
    np.testing.assert_allclose(
        soundfile.read(f"separated/{method}/mix/noise.wav")[0].T, 0.75 * mixture, atol=1e-3
    )


def test_its_separator_filters_a_long_recording(mixture):
    images, record = run(IN_BLOCKS)
    assert_split_by_channel(images, mixture)
    assert record["details"]["blocks"] > 1
    assert record["details"]["mine"]["answer"] == [4, 2]
    assert record["details"]["mine"]["seconds"] < 6


def test_without_a_separator_a_long_recording_is_still_separated(mixture):
    images, record = run(f"{IN_BLOCKS} --set offers_separator=false")
    assert record["details"]["blocks"] > 1
    np.testing.assert_allclose(images.sum(axis=0), mixture, atol=1e-3)
    assert np.std(images[0] - images[1]) > 0.3 * np.std(mixture)


def test_one_that_reports_motion_runs_on_every_block(mixture):
    images, record = run(f"{IN_BLOCKS} --set moving=true")
    assert record["details"]["moving"] is True
    np.testing.assert_allclose(images.sum(axis=0), mixture / 2, atol=1e-3)


@pytest.mark.parametrize("options", ["", IN_BLOCKS], ids=["whole", "in blocks"])
def test_it_can_call_and_pass_on_the_separator_of_its_start(mixture, options):
    images, record = run(f"{options} --set start=hva --set start.iterations=10")
    assert record["details"]["mine"]["answer"] == [4, 2]
    np.testing.assert_allclose(images, run(f"{options} --set iterations=10", "hva")[0], atol=1e-3)
