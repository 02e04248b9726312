import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import bss_cli
from tests.close_scenes import make_table
from tests.commands import QUICK, bss, metrics, save, sources


def test_python_and_the_command_agree(mix, scene):
    bss(f"separate mix.wav {QUICK}")
    result = bss_cli.separate(0.05 * scene.mixture.T, scene.rate, method="hva", config={"iterations": 20})
    np.testing.assert_array_equal(result.sources.swapaxes(1, 2), sources("separated/hva/mix"))


def test_separate_recorders_are_merged_as_the_command_does(workdir):
    table = make_table(2, seconds=10)
    parts = [table.mixture[0, table.rate :], resample_poly(table.mixture[1], 2, 1)]
    rates = [table.rate, 2 * table.rate]
    for name, part, rate in zip(("ann.wav", "bo.wav"), parts, rates, strict=True):
        save(name, part, rate)
    said = bss("separate ann.wav bo.wav --merge -m close-mic --span all -j 1").stderr
    stored = metrics("separated/close-mic/ann")
    assert stored["names"] == ["ann.wav", "bo.wav"] and "source 2 is bo.wav" in said

    result = bss_cli.separate(parts, rates, config=stored["config"])
    np.testing.assert_array_equal(result.sources.mT, sources("separated/close-mic/ann"))
    assert result.sync["files"][1]["offset_seconds"] == pytest.approx(-1, abs=1e-4)
    with pytest.warns(UserWarning, match=r"audio\[1\] has 1.00 s before"):
        assert bss_cli.separate(parts, rates, "close-mic").sources.shape == (2, len(parts[0]), 1)
    with pytest.warns(UserWarning):
        as_given = bss_cli.separate(parts, rates, "close-mic", sync="none")
    assert (as_given.rate, as_given.sources.shape[1]) == (table.rate, table.mixture.shape[1])


def test_as_published_lies_under_the_users_own_settings(mix, scene):
    bss(f"separate mix.wav {QUICK} --as-published")
    stored = metrics("separated/hva/mix")["config"]
    assert (stored["iterations"], stored["alignment"], stored["recording"]["bandwidth"]) == (20, "none", None)
    result = bss_cli.separate(
        scene.mixture.T, scene.rate, "hva", config={"iterations": 20}, as_published=True
    )
    assert result.config == stored

    Path("paper.yaml").write_text(bss("methods hva --as-published").stdout)
    bss("separate mix.wav -c paper.yaml --set iterations=20 -j 1 -o again")
    assert metrics("again/hva/mix")["config"] == stored
    assert "auto has no published settings" in bss("separate mix.wav --as-published", status=2).stderr
    assert "fastmnmf" not in bss("methods --as-published").stdout


def test_a_result_can_be_scored(scene):
    result = bss_cli.separate(scene.mixture.T, scene.rate, method="hva", n_sources=2)
    assert min(bss_cli.score(scene.images.swapaxes(1, 2), result.sources).sdr) > 8


def test_numpy_numbers_dotted_keys_and_filters_of_unequal_length(scene):
    short, long = (np.random.default_rng(n_taps).standard_normal((n_taps, 2)) for n_taps in (5, 9))
    audio, padded = scene.mixture.T[: scene.rate], [np.pad(short, [(0, 4), (0, 0)]), long]
    plain = bss_cli.separate(
        audio, scene.rate, "duet", filters=padded, config={"stft": {"length": 512}}, jobs=1
    )
    numbers = {"config": {"stft.length": np.int32(512)}, "seed": np.int64(0), "jobs": np.int64(1)}
    loose = bss_cli.separate(audio, np.float64(scene.rate), "duet", filters=[short, long], **numbers)
    np.testing.assert_array_equal(loose.sources, plain.sources)
    assert loose.config == plain.config


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"audio": np.ones((2, 9000))}, "Transpose"),
        ({"audio": np.ones(9000)}, r"shaped \(samples, channels\)"),
        ({"audio": np.ones((9000, 2), complex)}, "real numbers"),
        ({"rate": 16}, "Resample"),
        ({"rate": None}, "rate must be a whole number"),
        ({"audio": [[0.0, 1.0], [0.0]]}, "differ in shape"),
        ({"rate": [8000, 8000]}, "one array for each"),
        ({"audio": [np.ones(9000)] * 2, "rate": [8000, 0]}, "Resample"),
        ({"sync": "yes"}, "sync"),
        ({"n_sources": 3}, "a channel per source"),
        ({"n_sources": 0}, "1 to 16"),
        ({"n_sources": 1.5}, "whole number"),
        ({"method": "w-lasso"}, "impulse responses"),
        ({"config": {"alignment": "oracle"}}, "true source"),
    ],
)
def test_wrong_arguments_are_explained(scene, arguments, message):
    with pytest.raises(bss_cli.BssError, match=message):
        bss_cli.separate(**{"audio": scene.mixture.T, "rate": scene.rate, "method": "hva"} | arguments)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"numpy", "yaml"}),
        ("separate --help", {"numpy"}),
        ("evaluate --help", {"numpy"}),
        (f"separate mix.wav {QUICK}", {"scipy.signal", "mir_eval", "matplotlib"}),
    ],
)
def test_slow_imports_stay_off_the_common_paths(mix, arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-c", "from bss_cli.cli.main import main; main()"]
    done = subprocess.run([*command, *arguments.split()], capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & unwanted
