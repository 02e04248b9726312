import numpy as np
import pytest

from bss_cli import score
from bss_cli.evaluation.metrics.own_microphones import score_at_own_microphones
from tests.synthetic import make_scene


@pytest.fixture(scope="module")
def images():
    """Source 0 is close to microphone 1, source 1 to microphone 2, and source 2 to microphone 0."""
    return make_scene(3, 3, seconds=2).images * (0.2 + np.roll(np.eye(3), 1, axis=1))[..., None]


def quick(*signals, **options):
    return score(*signals, filter_length=16, **options)


def test_each_output_is_held_against_the_image_at_its_microphone(images):
    mixture, own = images.sum(axis=0), images[[2, 0, 1], [0, 1, 2]]
    scores = score_at_own_microphones(images, own + 0.1 * (mixture - own), mixture, quick)
    assert scores.permutation == [1, 2, 0]
    assert scores.sdr_improvement == pytest.approx([20] * 3, abs=0.3)
    assert not scores.missed


def test_a_silent_output_or_a_source_without_a_microphone_is_missed(images):
    estimates = np.stack([images[2, 0], 0 * images[0, 1]])
    scores = score_at_own_microphones(images[:, :2], estimates, images.sum(axis=0)[:2], quick)
    assert scores.permutation == [None, None, 0]
    assert sorted(lost["reference"] for lost in scores.missed) == [0, 1]
    assert "at microphone 2, the estimate is silent, so it is not scored." in scores.warnings
