import json

import numpy as np
import pytest

from tests.commands import bss, save
from tests.synthetic import image_sdr

SCORE = "score -r data/a_sim_1.wav -r data/a_sim_2.wav -e 1.wav -e 2.wav"


@pytest.fixture
def write_estimates(write_case):
    """Writes leaky estimates in reverse order, after a `change`, and returns their image SDR."""
    scene = write_case("a")
    estimates = scene.images[::-1] + 0.1 * scene.images

    def write(change=lambda signal: signal, rate=scene.rate):
        for k, estimate in enumerate(estimates, 1):
            save(f"{k}.wav", change(estimate), rate)
        return image_sdr(scene.images, estimates)

    return write


def test_files_are_matched_and_scored(write_estimates):
    expected = write_estimates()
    scores = json.loads(bss(f"{SCORE} --json").stdout)
    assert np.mean(scores["sdr"]) == pytest.approx(expected, abs=1e-3)
    assert (scores["permutation"], scores["metric"]) == ([1, 0], "bss_eval_images")
    table = bss(SCORE).stdout.splitlines()
    assert table[1].startswith("data/a_sim_1.wav <- 2.wav")
    assert table[3].split()[:2] == ["mean", f"{expected:.2f}"]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda signal: 0 * signal, "estimate 1 is silent"),
        (lambda signal: signal[:, :-3], "its end was padded"),
        (lambda signal: np.roll(signal, 900, 1), "900 samples late"),
    ],
)
def test_oddities_are_warned_of_on_standard_error(write_estimates, change, warning):
    write_estimates(change)
    result = bss(SCORE)
    assert warning in result.stderr
    assert "nan" not in result.stdout


def test_another_rate_is_named(write_estimates):
    write_estimates(rate=16000)
    assert "1.wav is at 16000 Hz, but data/a_sim_1.wav at 8000 Hz" in bss(SCORE, status=1).stderr


def test_early_images_replace_the_references_but_not_the_baseline(write_case):
    scene = write_case("a")
    for k, image in enumerate(scene.images, 1):
        save(f"{k}.wav", 0.55 * image, scene.rate)
        save(f"data/a_early_{k}.wav", 0.5 * image, scene.rate)
    scores = json.loads(bss(f"{SCORE} --early --stoi --json").stdout)
    before = [image_sdr([0.5 * image], [scene.mixture]) for image in scene.images]
    assert scores["sdr"] == pytest.approx([20, 20], abs=1e-3)
    assert scores["sdr_improvement"] == pytest.approx(20 - np.array(before), abs=1e-3)
    assert scores["stoi"] == pytest.approx([1, 1])
    assert "Drop --early" in bss("score -r 1.wav -e 2.wav --early", status=1).stderr
