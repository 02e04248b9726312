import numpy as np
import pytest

from bss_cli.core.problem import Problem
from bss_cli.dsp.alignment import reorder
from bss_cli.dsp.masks import image_powers
from bss_cli.dsp.stft import StftSettings
from bss_cli.models.alignment import source_order
from tests.synthetic import make_scene

BLIND = ["power", "delay", "combined", "musical"]


def true_bins(n_sources, n_channels=2, longest_delay=2e-4):
    """A problem and its STFT, with the true powers and with steering vectors of pure delays."""
    scene = make_scene(n_sources, n_channels, seconds=6)
    problem = Problem(scene.mixture, scene.rate, n_sources, references=scene.images)
    stft = problem.stft(StftSettings(512, 128, "hann"))
    delays = np.outer(np.linspace(0, 1, n_channels), np.linspace(-0.9, 1, n_sources)) * longest_delay
    mixing = np.exp(-2j * np.pi * stft.frequencies[:, None, None] * delays).astype(np.complex64)
    return problem, stft, image_powers(stft.analyse(scene.images)), mixing


def share_recovered(kind, problem, stft, power, mixing):
    """Shuffle every bin and align it. Returns the share of bins that end in the commonest order."""
    rng = np.random.default_rng(1)
    shuffle = rng.random(power.shape[:2]).argsort(axis=1)
    gains = np.exp(rng.standard_normal((*shuffle.shape, 2)) @ [1, 3j]).astype(np.complex64)
    steering = reorder(mixing.swapaxes(1, 2), shuffle) * gains[..., None]
    order = source_order(problem, stft, kind, reorder(power, shuffle), steering.swapaxes(1, 2))
    return np.unique(reorder(shuffle, order), axis=0, return_counts=True)[1].max() / len(order)


@pytest.mark.parametrize("kind", [*BLIND, "oracle"])
@pytest.mark.parametrize(("n_sources", "n_channels"), [(2, 2), (3, 3), (5, 4)])
def test_known_permutations_are_recovered(kind, n_sources, n_channels):
    assert share_recovered(kind, *true_bins(n_sources, n_channels)) > 0.93


def test_none_leaves_the_bins_as_they_are():
    problem, stft, power, mixing = true_bins(3)
    assert (source_order(problem, stft, "none", power[:, ::-1], mixing) == [0, 1, 2]).all()


def test_delays_align_microphones_a_metre_apart_whose_phases_wrap():
    assert share_recovered("delay", *true_bins(3, longest_delay=3e-3)) > 0.95


def test_delays_decide_where_activity_says_nothing():
    problem, stft, power, mixing = true_bins(2, longest_delay=1e-3)
    steady = np.ones_like(power)
    assert share_recovered("power", problem, stft, steady, mixing) < 0.6
    assert share_recovered("combined", problem, stft, steady, mixing) > 0.95


@pytest.mark.parametrize("kind", BLIND)
@pytest.mark.parametrize("n_bins", [1, 2, 9, 257])
def test_silence_and_few_bins_still_give_permutations(kind, n_bins):
    problem, stft, power, mixing = true_bins(3)
    order = source_order(problem, stft, kind, 0 * power[:n_bins], 0 * mixing[:n_bins])
    assert (np.sort(order, axis=1) == np.tile([0, 1, 2], (n_bins, 1))).all()
